// Package products makes the outputs of the downlink command that are no tables: Level-0 files by APID and day
// with their manifest, files from groups of segments, SAR arrays, orbit and attitude messages, captures and XTCE.
//
// What writes several files takes a function to create them, such as tables.InFolder.
package products

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

var errNotMade = errors.New("make it with its New function")

// ManifestName is the name that the command gives to a manifest's file.
const ManifestName = "manifest.json"

// A Manifest says what a run read, and which files of a folder it wrote. It has no date, so that like runs give the same bytes.
type Manifest struct {
	Version     string            `json:"version"` // of Downlink
	Inputs      []string          `json:"inputs"`  // as they were named
	InputFiles  []InputFile       `json:"input_files,omitempty"`
	Profile     *downlink.Profile `json:"profile"`
	Definitions []string          `json:"definitions,omitempty"`
	Files       []File            `json:"files"`
}

// An InputFile identifies a file that was read.
type InputFile struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// A File is an output. A table or an array has rows, and a file of one APID has Packets.
type File struct {
	Name string `json:"name"`
	Rows *int64 `json:"rows,omitempty"`
	*Packets
}

// Packets describes a file of one APID.
type Packets struct {
	APID  uint16        `json:"apid"`
	Count int64         `json:"packets"`
	From  ccsds.GPSTime `json:"from,omitzero"`
	To    ccsds.GPSTime `json:"to,omitzero"`
	// Missing counts what the sequence count skips, also between the file before and this one.
	Missing int64 `json:"missing"`
	// Gaps are the first 10,000 of those.
	Gaps []Gap `json:"gaps,omitempty"`
}

// A Gap is packets that are missing after the one with some count. From and To are the times of the packets on each side, if they have any.
type Gap struct {
	AfterSeq uint16        `json:"after_seq"`
	Missing  int64         `json:"missing"`
	From     ccsds.GPSTime `json:"from,omitzero"`
	To       ccsds.GPSTime `json:"to,omitzero"`
}

// NewManifest begins the manifest of a reader that has been read, with its profile and the names of its inputs.
func NewManifest(r *downlink.Reader, inputs ...string) *Manifest {
	return &Manifest{Version: Version(), Inputs: inputs, Profile: cmp.Or(r.Stats().Profile, r.Profile())}
}

// Version is that of Downlink in this program.
func Version() string {
	const module = "github.com/downlink/downlink"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(slices.Clip(info.Deps), &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}

// AddRows lists files by their names and numbers of rows, as a summary has them.
func (m *Manifest) AddRows(rows map[string]int64) {
	for name, n := range rows {
		m.Files = append(m.Files, File{Name: name, Rows: &n})
	}
}

// Identify reads files again, and lists each with its size and SHA-256. A folder stands for all in it. What is no regular file is passed over.
func (m *Manifest) Identify(paths ...string) error {
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case err != nil: // such as an address
			continue
		case info.IsDir():
			err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
				if err != nil || !entry.Type().IsRegular() {
					return err
				}
				return m.identify(filepath.Join(path, name))
			})
		case info.Mode().IsRegular():
			err = m.identify(path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *Manifest) identify(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	size, err := io.Copy(hash, file)
	m.InputFiles = append(m.InputFiles, InputFile{path, size, hex.EncodeToString(hash.Sum(nil))})
	return err
}

// Write writes the manifest as JSON, with its files in the order of their names. Of several entries with one name it keeps the first.
func (m *Manifest) Write(w io.Writer) error {
	slices.SortStableFunc(m.Files, func(a, b File) int { return cmp.Compare(a.Name, b.Name) })
	m.Files = slices.CompactFunc(m.Files, func(a, b File) bool { return a.Name == b.Name })
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(m)
}
