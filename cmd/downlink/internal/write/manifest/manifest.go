// Package manifest says which files of a folder belong to the last run into it.
package manifest

import (
	"cmp"
	"encoding/json"
	"io"
	"os"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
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
	*Packets
}

// maxGaps of a file are listed.
const maxGaps = 100

// Packets describes a file of one APID.
type Packets struct {
	APID  uint16        `json:"apid"`
	Count int64         `json:"packets"`
	From  ccsds.GPSTime `json:"from,omitzero"`
	To    ccsds.GPSTime `json:"to,omitzero"`
	// Missing counts what the sequence count skips, also between the file before and this one.
	Missing int64 `json:"missing"`
	Gaps    []Gap `json:"gaps,omitempty"`
}

// A Gap is packets that are missing after the one with some count.
type Gap struct {
	AfterSeq uint16 `json:"after_seq"`
	Missing  int64  `json:"missing"`
}

// Step takes the counts of the APID's last packet and of its next.
func (p *Packets) Step(from, to uint16) {
	if missing := int64(ccsds.SeqStep(from, to)) - 1; missing > 0 {
		if p.Missing += missing; len(p.Gaps) < maxGaps {
			p.Gaps = append(p.Gaps, Gap{from, missing})
		}
	}
}

// Add counts a packet.
func (p *Packets) Add(t ccsds.GPSTime, isTimed bool) {
	if p.Count++; isTimed {
		p.From, p.To = min(cmp.Or(p.From, t), t), max(cmp.Or(p.To, t), t)
	}
}

// Write writes the manifest, with the files of those names.
func (m Manifest) Write(w io.Writer, names []string, rows map[string]int64, packets map[string]*Packets) error {
	for _, name := range slices.Sorted(slices.Values(names)) {
		if m.Files = append(m.Files, File{Name: name, Packets: packets[name]}); rows != nil {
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
