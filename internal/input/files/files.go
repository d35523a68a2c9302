// Package files finds recordings on disk, and reads several files, SAFE products and their zips as one.
package files

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
)

// A Set is the pieces of one recording. Add them all, and then call Join.
type Set struct {
	Flow   string       // of a capture
	OnRead func([]byte) // gets the bytes as they are in the files
	// Files are all that is read, so that no output replaces it.
	Files []fs.FileInfo

	pieces      []piece
	closers     []io.Closer
	isUnwrapped bool // some pieces are, so that offsets are not those of the files
}

// AddStream adds a piece that can be read only once.
func (r *Set) AddStream(name string, in io.Reader) {
	r.pieces = append(r.pieces, piece{name, -1, func() (io.ReadCloser, error) { return io.NopCloser(in), nil }})
}

// Size is the sum of those that are known.
func (r *Set) Size() (size int64) {
	for _, p := range r.pieces {
		size += max(p.size, 0)
	}
	return size
}

// NameAt returns the name of the piece that has an offset. It is empty if there is only one, or if a size is not known.
func (r *Set) NameAt(offset int64) string {
	for i, p := range r.pieces {
		offset -= p.size
		if len(r.pieces) == 1 || p.size < 0 || r.isUnwrapped {
			break
		}
		if offset < 0 || i == len(r.pieces)-1 {
			return p.name
		}
	}
	return ""
}

// Close releases everything. All was only read, so no error matters.
func (r *Set) Close() {
	for _, c := range r.closers {
		_ = c.Close()
	}
}

// Add adds a file, or the measurement files of a SAFE product.
func (r *Set) Add(name string) error {
	for _, suffix := range []string{"-annot.dat", "-index.dat"} {
		if stem, ok := strings.CutSuffix(name, suffix); ok {
			return fmt.Errorf("%s only describes the packets; they are in %s.dat", name, stem)
		}
	}
	info, err := os.Stat(name)
	r.Files = append(r.Files, info)
	switch {
	case err != nil:
		return fmt.Errorf("cannot read %s: %w", name, errors.Unwrap(err))
	case info.IsDir():
		return r.addProduct(name, os.DirFS(name))
	case !info.Mode().IsRegular():
		file, err := os.Open(name)
		if err == nil {
			r.closers = append(r.closers, file)
			r.AddStream(name, file)
		}
		return err
	case isZip(name):
		archive, err := zip.OpenReader(name)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		r.closers = append(r.closers, archive)
		if err := r.addProduct(name, archive); err != nil {
			return err
		}
		return r.checkRatio(name, info.Size())
	}
	r.pieces = append(r.pieces, piece{name, info.Size(), func() (io.ReadCloser, error) { return openShared(name) }})
	return nil
}

func isZip(name string) bool {
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	var magic [4]byte
	_, err = io.ReadFull(file, magic[:])
	return err == nil && string(magic[:]) == "PK\x03\x04"
}

// checkRatio refuses an archive that unpacks without end. The zip reader holds each file to its stated size.
func (r *Set) checkRatio(name string, packed int64) error {
	var unpacked float64
	for _, p := range r.pieces {
		if strings.HasPrefix(p.name, name+"/") {
			unpacked += float64(uint64(p.size))
		}
	}
	if unpacked > 256<<20 && unpacked > 500*float64(packed) {
		return fmt.Errorf("%s unpacks to over 500 times its size; unpack it first if that is meant", name)
	}
	return nil
}

// addProduct adds the measurement files of a SAFE product.
func (r *Set) addProduct(name string, product fs.FS) error {
	before := len(r.pieces)
	for _, pattern := range []string{"*.dat", "*.SAFE/*.dat"} {
		files, _ := fs.Glob(product, pattern) // the patterns are sound
		for _, file := range files {
			if strings.HasSuffix(file, "-annot.dat") || strings.HasSuffix(file, "-index.dat") || strings.HasPrefix(path.Base(file), ".") {
				continue
			}
			info, err := fs.Stat(product, file)
			if err != nil {
				return err
			}
			r.Files = append(r.Files, info)
			r.pieces = append(r.pieces, piece{name + "/" + file, info.Size(), func() (io.ReadCloser, error) { return product.Open(file) }})
		}
	}
	if len(r.pieces) == before {
		return fmt.Errorf("%s is no Level-0 SAFE product: it has no measurement .dat file", name)
	}
	return nil
}
