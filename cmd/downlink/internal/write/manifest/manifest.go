// Package manifest says which files of a folder belong to the last run into it.
package manifest

import (
	"encoding/json"
	"io"
	"os"
	"slices"

	"github.com/downlink/downlink"
)

// Name is that of the manifest's file.
const Name = "manifest.json"

// A Manifest describes a run. It has no date, so that like runs give the same bytes.
type Manifest struct {
	Version     string            `json:"version"`
	Inputs      []string          `json:"inputs"`
	Profile     *downlink.Profile `json:"profile"`
	Definitions []string          `json:"definitions,omitempty"`
	Files       []File            `json:"files"`
}

// A File is an output. A table or an array has rows.
type File struct {
	Name string `json:"name"`
	Rows *int64 `json:"rows,omitempty"`
}

// Write writes the manifest, with the files of those names.
func (m Manifest) Write(w io.Writer, names []string, rows map[string]int64) error {
	for _, name := range slices.Sorted(slices.Values(names)) {
		if m.Files = append(m.Files, File{Name: name}); rows != nil {
			if n, ok := rows[name]; ok {
				m.Files[len(m.Files)-1].Rows = &n
			}
		}
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(m)
}

// Leftovers lists the files in a folder that are none of these.
func Leftovers(dir string, own []string) (others []string) {
	entries, _ := os.ReadDir(dir) // what cannot be listed cannot be named
	own = slices.Sorted(slices.Values(own))
	for _, entry := range entries {
		if _, ours := slices.BinarySearch(own, entry.Name()); !ours && !entry.IsDir() && entry.Name()[0] != '.' {
			others = append(others, entry.Name())
		}
	}
	return others
}
