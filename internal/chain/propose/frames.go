package propose

import (
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
)

// Spacecraft returns those of a link, and those whose frames are no accident: the commonest, and any whose counts step.
func Spacecraft(l *link.Link, frames [][]byte) []uint16 {
	if l.Format.Raw {
		return nil
	}
	type sighting struct{ frames, steps int }
	var order []uint16
	sightings, counts := map[uint16]sighting{}, map[ccsds.Channel]uint32{}
	f := frame.Frame{Format: l.Format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			continue
		}
		s := sightings[f.SCID]
		if s.frames == 0 {
			order = append(order, f.SCID)
		}
		if last, seen := counts[f.Channel()]; seen && uint8(f.Count-last) == 1 {
			s.steps++
		}
		s.frames++
		sightings[f.SCID], counts[f.Channel()] = s, f.Count
	}
	slices.SortStableFunc(order, func(a, b uint16) int { return sightings[b].frames - sightings[a].frames })
	known := slices.Clone(l.Spacecraft)
	for _, scid := range order[:min(len(order), 16)] {
		s := sightings[scid]
		isReal := len(known) == 0 || l.IsChecked() || s.steps >= 2 && 3*s.steps >= s.frames
		if isReal && !slices.Contains(known, scid) {
			known = append(known, scid)
		}
	}
	return known
}

// Passing counts the blocks that pass the checks of a format.
func Passing(f frame.Format, blocks [][]byte) (n int) {
	for _, data := range blocks {
		if f.Check(data) {
			n++
		}
	}
	return n
}

// HasUsualFlags reports whether the spare bits of a header, and those with one right value, are as the standard says.
func HasUsualFlags(f *frame.Frame) bool {
	switch {
	case f.Format.TM:
		return f.Status&0x0f == 3 || f.Status&0x08 != 0
	case f.Format.USLP:
		return f.Signal&0x70 == 0
	}
	return f.Signal&0x4f == 0 || f.Signal&0x40 != 0
}
