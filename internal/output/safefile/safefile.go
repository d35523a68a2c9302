// Package safefile writes files so that a failed or killed run leaves none that
// looks finished, and so that no input is replaced.
package safefile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
)

const maxFiles = 100_000

// ErrIsInput is wrapped by the refusal to replace an input.
var ErrIsInput = errors.New("an output would replace an input")

// A Batch is the files of one run. Each is written under a name that ends in
// .partial, and gets its own at Commit.
type Batch struct {
	inputs []fs.FileInfo
	files  []*File
	open   atomic.Int32 // of them
}

// Protect says that files are inputs. A path that names none is passed over.
func (b *Batch) Protect(paths ...string) {
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			b.inputs = append(b.inputs, info)
		}
	}
}

// ProtectFiles is Protect for files that have no path, such as standard input.
func (b *Batch) ProtectFiles(files ...fs.FileInfo) { b.inputs = append(b.inputs, files...) }

// Check refuses a path that leads to an input. Create always asks it, and a run can do so before it has done any work.
func (b *Batch) Check(path string) error {
	existing, err := os.Stat(path)
	if err == nil && existing.Mode().IsRegular() && slices.ContainsFunc(b.inputs, func(input fs.FileInfo) bool { return os.SameFile(existing, input) }) {
		return fmt.Errorf("%w: %s", ErrIsInput, path)
	}
	return nil
}

// Create starts a file.
func (b *Batch) Create(path string) (*File, error) {
	if len(b.files) == maxFiles {
		return nil, fmt.Errorf("more than %d output files", maxFiles)
	}
	name := filepath.Base(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f := &File{name: name, final: path, partial: path + ".partial"}
	if _, err := os.Lstat(f.partial); err == nil { // of another run, which may hold what a pass sent
		f.partial = fmt.Sprintf("%s.%08x.partial", path, rand.Uint32())
	}
	opened, flags := f.partial, os.O_RDWR|os.O_CREATE|os.O_EXCL
	if err := b.Check(path); err != nil {
		return nil, err
	}
	if existing, err := os.Stat(path); err == nil && !existing.Mode().IsRegular() {
		f, opened, flags = &File{name: name}, path, os.O_WRONLY
	}
	var err error
	f.file, err = os.OpenFile(opened, flags, 0o666)
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	b.files, f.open = append(b.files, f), &b.open
	if b.open.Add(1) > maxOpen && f.partial != "" {
		return f, f.release()
	}
	return f, nil
}

// CreateIn starts a file in a folder, which is made if need be.
func (b *Batch) CreateIn(dir, name string) (*File, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return b.Create(filepath.Join(dir, name))
}

// Len is the number of files.
func (b *Batch) Len() int { return len(b.files) }

// Commit gives every file its name, once all have closed without an error.
func (b *Batch) Commit() (err error) {
	for _, f := range b.files {
		err = cmp.Or(err, f.Close())
	}
	for err == nil && len(b.files) > 0 {
		if f := b.files[0]; f.partial != "" {
			err = os.Rename(f.partial, f.final)
		}
		if err == nil {
			b.files = b.files[1:]
		}
	}
	return err
}

// Names lists the files, without their folders.
func (b *Batch) Names() (names []string) {
	for _, f := range b.files {
		names = append(names, f.name)
	}
	return names
}

// Keep leaves the files as they are, marked as partial, and returns their paths.
func (b *Batch) Keep() (paths []string) {
	for _, f := range b.files {
		_ = f.Close() // whatever it has is kept
		paths = append(paths, cmp.Or(f.partial, f.name))
	}
	b.files = nil
	return paths
}

// Discard removes the files that were not committed.
func (b *Batch) Discard() {
	for _, f := range b.files {
		_ = f.Close()
		if f.partial != "" {
			_ = os.Remove(f.partial) // one that stays is still marked as partial
		}
	}
	b.files = nil
}
