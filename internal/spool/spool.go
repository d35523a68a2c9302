// Package spool keeps files that arrive in pieces, under names that come from the input. It writes nothing outside its folder, and over no other file.
package spool

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

const (
	// Partial ends the name of a file that is not, or not yet, whole.
	Partial = ".partial"
	maxOpen = 64
	maxName = 180 // bytes
)

// reserved are the names of our own files, and of devices on Windows.
var reserved = []string{"transfers.jsonl", "groups.jsonl", "manifest.json", "report.html", "con", "prn", "aux", "nul"}

// SafeName returns the last element of a path from any system, as a name that is harmless on all. It is empty if there is none.
func SafeName(name string) string {
	name = strings.TrimRight(name, "/\\\x00 ")
	name = name[strings.LastIndexAny(name, `/\`)+1:]
	name = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-+.,=() ", r) {
			return r
		}
		return '_'
	}, name)
	name = strings.TrimRight(strings.ToValidUTF8(name[:min(len(name), maxName)], ""), ". ")
	lower := strings.ToLower(name)
	stem, _, _ := strings.Cut(lower, ".")
	switch {
	case name == "":
		return ""
	case name[0] == '.', name[0] == '-', slices.Contains(reserved, lower), slices.Contains(reserved, stem):
		name = "_" + name
	}
	if strings.HasSuffix(lower, Partial) { // a whole file must not look as if it were not
		name += "_"
	}
	return name
}

// A Folder holds the files. It is made when the first is.
type Folder struct {
	Path string
	open []*File
	next map[string]int // the number to try for a name that was taken
}

// A File is one that is arriving.
type File struct {
	Name   string // in the folder
	folder *Folder
	file   *os.File // nil while it is closed for lack of room
}

// reserve makes an empty file with a safe name and an ending, and with a number if that is taken.
func (d *Folder) reserve(name, ending string) (*os.File, error) {
	if d.next == nil {
		if err := os.MkdirAll(d.Path, 0o777); err != nil {
			return nil, err
		}
		d.next = map[string]int{}
	}
	extension := path.Ext(name)
	for n := max(d.next[name+ending], 1); ; n++ {
		numbered := name
		if n > 1 {
			numbered = fmt.Sprint(strings.TrimSuffix(name, extension), "_", n, extension)
			d.next[name+ending] = n + 1
		}
		file, err := os.OpenFile(filepath.Join(d.Path, numbered+ending), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
		if !errors.Is(err, fs.ErrExist) {
			return file, err
		}
	}
}

// Begin makes a file under a safe name that is marked as partial.
func (d *Folder) Begin(name string) (*File, error) {
	file, err := d.reserve(name, Partial)
	if err != nil {
		return nil, err
	}
	f := &File{Name: filepath.Base(file.Name()), folder: d}
	return f, d.keepOpen(f, file)
}

func (d *Folder) keepOpen(f *File, file *os.File) (err error) {
	if len(d.open) == maxOpen {
		err = d.open[0].Close()
	}
	f.file = file
	d.open = append(d.open, f)
	return err
}

func (f *File) path() string { return filepath.Join(f.folder.Path, f.Name) }

// Open returns the file, which is valid until another of the folder is opened.
func (f *File) Open() (*os.File, error) {
	if f.file != nil {
		return f.file, nil
	}
	file, err := os.OpenFile(f.path(), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	return file, f.folder.keepOpen(f, file)
}

// WriteAt writes a piece.
func (f *File) WriteAt(data []byte, offset int64) error {
	file, err := f.Open()
	if err == nil {
		_, err = file.WriteAt(data, offset)
	}
	return err
}

// Close closes the file until it is next needed.
func (f *File) Close() error {
	if f.file == nil {
		return nil
	}
	file := f.file
	f.file = nil
	f.folder.open = slices.DeleteFunc(f.folder.open, func(other *File) bool { return other == f })
	return file.Close()
}

// Finish closes the file and gives it a safe name, which is marked as partial unless the file is whole.
func (f *File) Finish(name string, isWhole bool) error {
	ending := Partial
	if isWhole {
		ending = ""
	}
	if err := f.Close(); err != nil || f.Name == name+ending {
		return err
	}
	place, err := f.folder.reserve(name, ending)
	if err != nil {
		return err
	}
	if err := errors.Join(place.Close(), os.Rename(f.path(), place.Name())); err != nil {
		return errors.Join(err, os.Remove(place.Name()))
	}
	f.Name = filepath.Base(place.Name())
	return nil
}

// Remove deletes the file.
func (f *File) Remove() error {
	err := f.Close()
	return cmp.Or(err, os.Remove(f.path()))
}
