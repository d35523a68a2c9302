package open

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// A Found is one recording of an archive.
type Found struct {
	Path  string
	Name  string // below the folder that was named
	Stamp string // changes if the recording does
}

// Recordings lists the files that are named, and those in the folders that are, but for the
// folder of outputs. A SAFE product is one recording. What cannot be read is listed too, to fail in its turn.
func Recordings(names []string, outputs string) (all []Found) {
	skipped, _ := os.Stat(outputs)
	for _, root := range names {
		if info, err := os.Stat(root); err == nil && info.IsDir() {
			root += string(filepath.Separator) // it may be a link
		}
		_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, walkErr error) error { // it meets no error of ours
			info, err := os.Stat(path)
			found, isProduct := Found{Path: filepath.Clean(path), Name: filepath.Base(path)}, strings.EqualFold(filepath.Ext(filepath.Clean(path)), ".SAFE")
			if below, relErr := filepath.Rel(root, path); relErr == nil && path != root {
				found.Name = below
			}
			hidden := path != root && strings.HasPrefix(filepath.Base(path), ".")
			switch {
			case err != nil || walkErr != nil:
				all = append(all, found)
			case entry.IsDir() && (hidden || path != root && skipped != nil && os.SameFile(info, skipped)):
				return fs.SkipDir
			case hidden, entry.IsDir() && !isProduct, !entry.IsDir() && !info.Mode().IsRegular():
			default:
				found.Stamp = fmt.Sprint(info.Size(), info.ModTime().UnixNano())
				if all = append(all, found); entry.IsDir() {
					return fs.SkipDir
				}
			}
			return nil
		})
	}
	return all
}
