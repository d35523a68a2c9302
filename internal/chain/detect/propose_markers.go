package detect

import (
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/kernel/marker"
)

const turboMarker = "034776c7272895b0" // of LDPC and rate 1/2 turbo codes, and the start of that of rate 1/4

// standardMarkers are those of CCSDS 131.0-B: the usual one, that of an embedded stream, and those of turbo and LDPC codes.
var standardMarkers = []string{"", "352ef853", turboMarker, "25d5c0ce8990f6c9461bf79c"}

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
	found, hits := propose.Runs(v.Data, whole)
	if len(hits) > 0 && len(hits) < 8 && !slices.ContainsFunc(found, func(r propose.Run) bool { return len(r.Hits) > 1 }) && (v.AtEnd || v.Paused) { // a lone CADU
		found = append(found, propose.Run{Bits: 8 * min(len(v.Data)-hits[0].Bit/8+len(whole)-marker.Len, propose.MaxStride), Hits: hits[:1]})
	}
	shortest := 0 // regular distance. A multiple would check out too, with the other CADUs for an envelope
	for _, r := range found {
		stride := r.Bits / 8
		s := spacing{n: stride - len(whole), regular: len(r.Hits) >= 4 && 4*len(r.Hits) > len(hits) || len(r.Hits) >= 8 || 2*len(r.Hits) >= len(hits) && len(hits) > 1}
		s.Coding.Marker = sync
		// Chance gives markers with a few wrong bits: pairs of them in noise, and one in every row of constant bytes.
		byChance := (len(hits) > 8 || len(r.Hits) > 3) && !slices.ContainsFunc(r.Hits, func(h propose.Hit) bool { return propose.IsExact(v.Data, h, whole) })
		if s.n <= 8 || shortest > 0 && r.Bits%shortest == 0 || byChance {
			continue
		}
		if s.regular && shortest == 0 && 2*len(r.Hits) > len(hits) {
			shortest = r.Bits
		}
		if s.regular && slices.Contains(standardMarkers, sync) && len(r.Hits) > 1 {
			all = append(all, unreadBlocks(sync, r))
		}
		v.hasMarkers = v.hasMarkers || s.regular
		s.trial = r.Blocks(v.Data, s.n)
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
		all = append(all, v.burstReadings(slices.DeleteFunc(hits, func(h propose.Hit) bool { return !propose.IsExact(v.Data, h, whole) }))...)
	}
	return all
}

// burstReadings looks for codeblocks after markers that keep no distance: whole codes, or else shortened ones of depth 1.
func (v *view) burstReadings(hits []propose.Hit) (all []Reading) {
	if len(hits) == 0 {
		return nil
	}
	trial := propose.Bursts(v.Data, hits)
	whole, shortened := propose.BurstShapes()
	codings, _ := propose.Fittest(v.variants(new(spacing), whole...), trial, false)
	if len(codings) == 0 && len(hits) > 1 && !v.Running {
		codings, _ = propose.Fittest(v.variants(new(spacing), shortened...), trial, false)
	}
	for _, c := range codings {
		all = append(all, v.measureCoding(link.Link{Input: link.CADU, Coding: c})...)
	}
	return all
}

// markersAlone explains regular markers. A reading of the blocks between them has to do better.
func markersAlone(distance string, pairs int) Reading {
	r := Reading{name: "markers every " + distance}
	for range pairs + 1 {
		r.addRow(markerInPlace, markerBits, true)
	}
	r.add(standardMarker, exactBits)
	return r
}

func unreadBlocks(sync string, r propose.Run) Reading {
	blocks := markersAlone(fmt.Sprint(r.Bits, " bits"), len(r.Hits))
	blocks.caveat = fmt.Sprintf("it has sync markers every %d bytes, but what lies between them is no TM, AOS or USLP frame, "+
		"and no Reed-Solomon parity holds, with E=8 or E=16, at any depth, in either basis, and no LDPC parity; a coded link that is too noisy to correct looks like that too", r.Bits/8)
	if len(sync) >= len(turboMarker) {
		blocks.caveat = fmt.Sprintf("it has the sync marker of a turbo or LDPC code every %d bits, but no codeword decodes: the signal is too weak, "+
			`or a turbo code has no FECF, which a profile must then state as "frame_crc": false`, r.Bits)
	}
	return blocks
}
