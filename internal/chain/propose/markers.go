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
	// MaxSurveyed is how many bytes after a zone are noticed: the longest parity, and some.
	MaxSurveyed = 320
	// UsualFrame is as long as frames commonly are.
	UsualFrame = 2048

	maxMarkers  = 1 << 14 // that are looked at
	trialBlocks = 24      // that are decoded with each coding that might fit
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
	for bit := 0; len(hits) < maxMarkers; bit++ {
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

// Blocks returns the n bytes after some markers from all over a run.
func (r Run) Blocks(data []byte, n int) (trial [][]byte) {
	for i := 0; i < len(r.Hits) && r.Bits%8 == 0; i += (len(r.Hits) + trialBlocks - 1) / trialBlocks {
		if block := cutBlock(data, r.Hits[i], n); block != nil {
			trial = append(trial, block)
		}
	}
	return trial
}

// Bursts returns as many bytes as a codeblock can have after the first few markers, with zeros where data ends.
func Bursts(data []byte, hits []Hit) (trial [][]byte) {
	const longest, most = 255 * rs.MaxDepth, 4
	for _, h := range hits[:min(len(hits), most)] {
		padded := make([]byte, longest+8)
		copy(padded, data[h.Bit/8:])
		trial = append(trial, cutBlock(padded, Hit{h.Bit % 8, h.Inverted}, longest))
	}
	return trial
}

// cutBlock returns the n bytes after a marker, upright; or nil if they are not all there.
func cutBlock(data []byte, at Hit, n int) []byte {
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
