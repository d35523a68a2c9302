// Package propose searches bytes for what could be a link: markers, recurring headers, codes that fit, and the ends of zones.
// It knows no hints, scores or proofs, so nothing that it finds is used until package detect has measured and proved it.
package propose

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	// MaxStride is the greatest distance between frames that is found.
	MaxStride = 17 << 10
	// MaxMarkers is how many are looked at.
	MaxMarkers = 1 << 14
	// MaxSurveyed is how many bytes after a zone are noticed: the longest parity, and some.
	MaxSurveyed = 320
	// UsualFrame is as long as frames commonly are.
	UsualFrame = 2048
)

var be = binary.BigEndian

// A Hit is a marker, at a bit.
type Hit struct {
	Bit      int
	Inverted bool
}

// A Run is a distance between markers, in bits, and where it occurs.
type Run struct {
	Bits int
	Hits []Hit
}

// Runs returns the commonest distances between markers, the shortest first.
func Runs(data, sync []byte) (found []Run, hits []Hit) {
	m := matcher(sync)
	for bit := 0; len(hits) < MaxMarkers; bit++ {
		var inverted, ok bool
		bit, inverted, ok = m.Find(data, bit)
		if !ok {
			break
		}
		hits = append(hits, Hit{bit, inverted})
	}
	byDistance := map[int][]Hit{}
	for i, from := range hits {
		for _, to := range hits[i+1 : min(i+5, len(hits))] {
			if d := to.Bit - from.Bit; d/8 <= MaxStride && from.Inverted == to.Inverted {
				byDistance[d] = append(byDistance[d], from)
			}
		}
	}
	for _, d := range slices.Sorted(maps.Keys(byDistance)) {
		if d%8 == 0 || len(byDistance[d]) > 2 {
			found = append(found, Run{d, byDistance[d]})
		}
	}
	slices.SortStableFunc(found, func(a, b Run) int { return len(b.Hits) - len(a.Hits) })
	found = found[:min(len(found), 5)]
	slices.SortFunc(found, func(a, b Run) int { return a.Bits - b.Bits })
	return found, hits
}

// IsExact reports whether a hit has no wrong bit.
func IsExact(data []byte, h Hit, sync []byte) bool {
	return matcher(sync).Errors(data, h.Bit, h.Inverted) == 0
}

// CutBlock returns the n bytes after a marker, upright; or nil if they are not all there.
func CutBlock(data []byte, at Hit, n int) []byte {
	if at.Bit+32+8*n > 8*len(data) {
		return nil
	}
	block := make([]byte, n)
	if at.Inverted {
		block = bytes.Repeat([]byte{0xff}, n)
	}
	rs.Extract(block, data[at.Bit/8+marker.Len:], uint(at.Bit%8), slices.Clone(block))
	return block
}

// matcher finds a marker by its last four bytes.
func matcher(sync []byte) *marker.Marker { return marker.For(be.Uint32(sync[len(sync)-marker.Len:])) }
