package files

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Found is one recording of an archive.
type Found struct {
	Path  string
	Name  string // below the folder that was named
	Stamp string // changes if the recording does
}

// Find lists the files that are named, and those in the folders that are, but for the
// folder of outputs. A SAFE product is one recording. What cannot be read is listed too, to fail in its turn.
func Find(names []string, outputs string) []Found {
	var w walker
	w.outputs, _ = os.Stat(outputs)
	for _, root := range names {
		if info, err := os.Stat(root); err == nil && info.IsDir() && !isProduct(root) {
			w.folder(root, "", info)
		} else {
			w.entry(root, filepath.Base(root))
		}
	}
	return w.found
}

func isProduct(path string) bool {
	return strings.EqualFold(filepath.Ext(filepath.Clean(path)), ".SAFE")
}

// A walker follows links to folders, but enters each folder once.
type walker struct {
	outputs fs.FileInfo
	entered []fs.FileInfo
	found   []Found
}

func (w *walker) folder(path, name string, info fs.FileInfo) {
	if slices.ContainsFunc(w.entered, func(other fs.FileInfo) bool { return os.SameFile(info, other) }) {
		return
	}
	w.entered = append(w.entered, info)
	entries, err := os.ReadDir(path)
	if err != nil {
		w.found = append(w.found, Found{Path: filepath.Clean(path), Name: cmp.Or(name, filepath.Base(path))})
	}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			w.entry(filepath.Join(path, entry.Name()), filepath.Join(name, entry.Name()))
		}
	}
}

func (w *walker) entry(path, name string) {
	found := Found{Path: filepath.Clean(path), Name: name}
	switch info, err := os.Stat(path); {
	case err != nil:
		w.found = append(w.found, found)
	case info.Mode().IsRegular() || info.IsDir() && isProduct(path):
		found.Stamp = fmt.Sprint(info.Size(), info.ModTime().UnixNano())
		w.found = append(w.found, found)
	case info.IsDir() && (w.outputs == nil || !os.SameFile(info, w.outputs)):
		w.folder(path, name, info)
	}
}
