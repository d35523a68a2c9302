package detect

import (
	"bytes"
	"fmt"
	"maps"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	maxMarkers = 1 << 14
	maxStride  = 17 << 10

	turboMarker = "034776c7272895b0" // of LDPC and rate 1/2 turbo codes, and the start of that of rate 1/4
)

// standardMarkers are those of CCSDS 131.0-B: the usual one, that of an embedded stream, and those of turbo and LDPC codes.
var standardMarkers = []string{"", "352ef853", turboMarker, "25d5c0ce8990f6c9461bf79c"}

// A hit is a marker, at a bit.
type hit struct {
	bit      int
	inverted bool
}

// A run is a distance between markers, in bits, and where it occurs.
type run struct {
	bits int
	hits []hit
}

// runs returns the commonest distances between markers, the shortest first.
func runs(data []byte, word uint32) (found []run, hits []hit) {
	m := marker.For(word)
	for bit := 0; len(hits) < maxMarkers; bit++ {
		var inverted, ok bool
		bit, inverted, ok = m.Find(data, bit)
		if !ok {
			break
		}
		hits = append(hits, hit{bit, inverted})
	}
	byDistance := map[int][]hit{}
	for i, from := range hits {
		for _, to := range hits[i+1 : min(i+5, len(hits))] {
			if d := to.bit - from.bit; d/8 <= maxStride && from.inverted == to.inverted {
				byDistance[d] = append(byDistance[d], from)
			}
		}
	}
	for _, d := range slices.Sorted(maps.Keys(byDistance)) {
		if d%8 == 0 || len(byDistance[d]) > 2 {
			found = append(found, run{d, byDistance[d]})
		}
	}
	slices.SortStableFunc(found, func(a, b run) int { return len(b.hits) - len(a.hits) })
	found = found[:min(len(found), 5)]
	slices.SortFunc(found, func(a, b run) int { return a.bits - b.bits })
	return found, hits
}

// markedReadings looks for CADUs.
func (v *view) markedReadings() (all []Reading) {
	if !v.wants(link.CADU) && !v.wants(link.LIAU) || v.Running && v.Coding.Marker == cadu.NoMarker {
		return nil
	}
	if v.IsWhole() && !v.IsBare() && !v.IsSoft() {
		for _, c := range v.variants(&spacing{Link: link.Link{Coding: v.Coding}}, v.Coding) {
			all = append(all, v.measureCoding(link.Link{Input: link.CADU, Coding: c})...)
		}
		sortReadings(all)
	}
	markers := standardMarkers
	if !v.IsOpen(link.KeyMarker) || v.Running {
		markers = []string{v.Coding.Marker}
	}
	for _, sync := range markers {
		if endsSearch(all) && all[0].pointers.conflicts == 0 {
			break
		}
		if sync != cadu.NoMarker {
			all = append(all, v.markedBy(sync)...)
			sortReadings(all)
		}
	}
	return all
}

// markedBy looks for CADUs with one marker.
func (v *view) markedBy(sync string) (all []Reading) {
	whole := cadu.Coding{Marker: sync}.MarkerBytes()
	found, hits := runs(v.Data, be.Uint32(whole[len(whole)-marker.Len:]))
	if len(hits) > 0 && len(hits) < 8 && !slices.ContainsFunc(found, func(r run) bool { return len(r.hits) > 1 }) && (v.AtEnd || v.Paused) { // a lone CADU
		found = append(found, run{8 * min(len(v.Data)-hits[0].bit/8+len(whole)-marker.Len, maxStride), hits[:1]})
	}
	shortest := 0 // regular distance. A multiple would check out too, with the other CADUs for an envelope
	for _, r := range found {
		stride := r.bits / 8
		s := spacing{n: stride - len(whole), regular: len(r.hits) >= 4 && 4*len(r.hits) > len(hits) || len(r.hits) >= 8 || 2*len(r.hits) >= len(hits) && len(hits) > 1}
		s.Coding.Marker = sync
		// Chance gives markers with a few wrong bits: pairs of them in noise, and one in every row of constant bytes.
		byChance := (len(hits) > 8 || len(r.hits) > 3) && !slices.ContainsFunc(r.hits, func(h hit) bool { return isExact(v.Data, h, whole) })
		if s.n <= 8 || shortest > 0 && r.bits%shortest == 0 || byChance {
			continue
		}
		if s.regular && shortest == 0 && 2*len(r.hits) > len(hits) {
			shortest = r.bits
		}
		if s.regular && slices.Contains(standardMarkers, sync) && len(r.hits) > 1 {
			all = append(all, v.unreadBlocks(sync, r))
		}
		v.hasMarkers = v.hasMarkers || s.regular
		for i := 0; i < len(r.hits) && r.bits%8 == 0; i += (len(r.hits) + trialBlocks - 1) / trialBlocks {
			if block := cutBlock(v.Data, r.hits[i], s.n); block != nil {
				s.trial = append(s.trial, block)
			}
		}
		if len(s.trial) == 0 {
			continue
		}
		readings := v.readingsOf(&s)
		all = append(all, readings...)
		if s.regular && slices.ContainsFunc(readings, func(r Reading) bool { return r.Proof >= Pointers || r.pointers.borne >= several }) {
			v.strides = append(v.strides, stride)
		}
		if endsSearch(readings) {
			break
		}
	}
	if sync == "" && !slices.ContainsFunc(all, func(r Reading) bool { return r.Proof > Stated }) {
		all = append(all, v.burstReadings(slices.DeleteFunc(hits, func(h hit) bool { return !isExact(v.Data, h, whole) }))...)
	}
	return all
}

// burstReadings looks for codeblocks after markers that keep no distance: whole codes, or else shortened ones of depth 1.
func (v *view) burstReadings(hits []hit) (all []Reading) {
	const longest, maxBursts = 255 * rs.MaxDepth, 4
	s := spacing{n: longest}
	for _, h := range hits[:min(len(hits), maxBursts)] {
		padded := append(slices.Clone(v.Data[h.bit/8:min(h.bit/8+longest+8, len(v.Data))]), make([]byte, longest+8)...)
		s.trial = append(s.trial, cutBlock(padded, hit{h.bit % 8, h.inverted}, longest))
	}
	var whole, shortened []cadu.Coding
	for depth := 1; depth <= rs.MaxDepth && len(hits) > 0; depth++ {
		whole = append(whole, slices.DeleteFunc(shapes(255*depth, 0, false), func(c cadu.Coding) bool { return c.Fill != 0 })...)
	}
	for n := 48; n < 255 && len(hits) > 1; n++ {
		shortened = append(shortened, slices.DeleteFunc(shapes(n, 0, false), func(c cadu.Coding) bool { return c.Depth != 1 })...)
	}
	codings, _ := v.fittest(&s, whole)
	if len(codings) == 0 && !v.Running {
		codings, _ = v.fittest(&s, shortened)
	}
	for _, c := range codings {
		all = append(all, v.measureCoding(link.Link{Input: link.CADU, Coding: c})...)
	}
	return all
}

func isExact(data []byte, h hit, sync []byte) bool {
	return marker.For(be.Uint32(sync[len(sync)-marker.Len:])).Errors(data, h.bit, h.inverted) == 0
}

// unreadBlocks explains regular markers alone. A reading of the blocks between them has to do better.
func (v *view) unreadBlocks(sync string, r run) Reading {
	blocks := Reading{name: fmt.Sprintf("markers every %d bits", r.bits)}
	for range len(r.hits) + 1 {
		blocks.addRow(markerInPlace, markerBits, true)
	}
	blocks.add(standardMarker, exactBits)
	blocks.caveat = fmt.Sprintf("it has sync markers every %d bytes, but what lies between them is no TM, AOS or USLP frame, "+
		"and no Reed-Solomon parity holds, with E=8 or E=16, at any depth, in either basis, and no LDPC parity; a coded link that is too noisy to correct looks like that too", r.bits/8)
	if len(sync) >= len(turboMarker) {
		blocks.caveat = fmt.Sprintf("it has the sync marker of a turbo or LDPC code every %d bits, but no codeword decodes: the signal is too weak, "+
			`or a turbo code has no FECF, which a profile must then state as "frame_crc": false`, r.bits)
	}
	return blocks
}

// cutBlock returns the n bytes after a marker, upright; or nil if they are not all there.
func cutBlock(data []byte, at hit, n int) []byte {
	if at.bit+32+8*n > 8*len(data) {
		return nil
	}
	block := make([]byte, n)
	if at.inverted {
		block = bytes.Repeat([]byte{0xff}, n)
	}
	rs.Extract(block, data[at.bit/8+marker.Len:], uint(at.bit%8), slices.Clone(block))
	return block
}
