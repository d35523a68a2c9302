package detect

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	maxMarkers  = 1 << 14
	maxSpacing  = 17 << 10
	maxEnvelope = 128 // that is found beside a shortened code or a CRC
	trialBlocks = 24  // decoded with each coding that might fit
)

// markers are those of CCSDS 131.0-B: the usual one, that of an embedded stream, and that of LDPC and rate 1/2 turbo codes.
var markers = []string{"", "352ef853", "034776c7272895b0"}

// A hit is a marker, at a bit.
type hit struct {
	bit      int
	inverted bool
}

// A run is a spacing of markers, in bytes, and where it occurs.
type run struct {
	spacing int
	hits    []hit
}

// stretches returns where the run is, with some CADUs to spare, in a sample of n bytes. If open, it may go on unseen.
func (r run) stretches(n int, open bool) (all [][2]int) {
	for _, h := range r.hits {
		from, to := max(h.bit/8-16*r.spacing, 0), min(h.bit/8+18*r.spacing, n)
		if last := len(all) - 1; last >= 0 && from <= all[last][1] {
			all[last][1] = to
		} else {
			all = append(all, [2]int{from, to})
		}
	}
	if open {
		all[len(all)-1][1] = n
	}
	return all
}

// runs returns the commonest distances between markers, the shortest first.
func runs(head []byte, word uint32) (found []run, hits []hit) {
	m := marker.For(word)
	for bit := 0; len(hits) < maxMarkers; bit++ {
		var inverted, ok bool
		if bit, inverted, ok = m.Find(head, bit); !ok {
			break
		}
		hits = append(hits, hit{bit, inverted})
	}
	byDistance := map[int][]hit{}
	for i, from := range hits {
		for _, to := range hits[i+1 : min(i+5, len(hits))] {
			if d := to.bit - from.bit; d%8 == 0 && d/8 <= maxSpacing && from.inverted == to.inverted {
				byDistance[d/8] = append(byDistance[d/8], from)
			}
		}
	}
	for _, spacing := range slices.Sorted(maps.Keys(byDistance)) {
		found = append(found, run{spacing, byDistance[spacing]})
	}
	slices.SortStableFunc(found, func(a, b run) int { return len(b.hits) - len(a.hits) })
	found = found[:min(len(found), 5)]
	slices.SortFunc(found, func(a, b run) int { return a.spacing - b.spacing })
	return found, hits
}

// marked looks for CADUs.
func (s sample) marked() (all []reading) {
	if s.isWhole() && s.Coding.Marker != cadu.NoMarker && !s.Format.Variable {
		r := s.cadus(s.Coding, nil)
		if r.rank > refused && (r.sure || s.Stated == AllKeys) {
			return []reading{r}
		}
		if r.rank == refused && r.bits <= 0 {
			r.contra = []string{"there are none that fit the profile"}
		}
		r.bits += 32 // it wins a tie
		all = append(all, r)
	}
	tried := markers
	if !s.open(KeyMarker) {
		tried = []string{s.Coding.Marker}
	}
	for _, sync := range tried {
		if sync != cadu.NoMarker && (sync == tried[0] || bestRank(all) == refused) {
			all = append(all, s.markedBy(sync, sync == tried[0])...)
		}
	}
	return all
}

// markedBy looks for CADUs with one marker. If it finds nothing, it says so only if asked.
func (s sample) markedBy(sync string, explain bool) (all []reading) {
	whole := cadu.Coding{Marker: sync}.MarkerBytes()
	found, hits := runs(s.head, binary.BigEndian.Uint32(whole[len(whole)-marker.Len:]))
	if len(found) == 0 && len(hits) > 0 && (s.whole || s.early && hits[0].bit < 8) { // a lone CADU
		found = []run{{min(len(s.head)-hits[0].bit/8+len(whole)-marker.Len, maxSpacing), hits[:1]}}
	}
	shortest := 0 // regular spacing. A multiple would check out too, with the other CADUs for an envelope
	for _, r := range found {
		// Noise has pairs of markers too.
		if len(r.hits) < 3 && len(hits) > 3*len(r.hits)+2 && !s.final || r.spacing <= len(whole)+8 || shortest > 0 && r.spacing%shortest == 0 {
			continue
		}
		var blocks [][]byte
		for i := 0; i < len(r.hits); i += (len(r.hits) + trialBlocks - 1) / trialBlocks {
			if block := cutBlock(s.head, r.hits[i], r.spacing-len(whole)); block != nil {
				blocks = append(blocks, block)
			}
		}
		regular := len(r.hits) >= 4 && 4*len(r.hits) > len(hits) || len(r.hits) >= 8
		if regular && shortest == 0 && 2*len(r.hits) > len(hits) {
			shortest = r.spacing
		}
		var best []reading
		stretches := r.stretches(len(s.head), len(hits) == maxMarkers)
		try := func(codings []candidate) {
			for _, c := range codings {
				if len(r.hits) == 1 && c.Envelope > maxEnvelope && s.open(KeyEnvelope) { // what is seen only once may be a loss
					c.Envelope = 0
				}
				if c.E != 0 || regular || len(hits) <= 2*len(r.hits)+1 {
					best = append(best, s.cadus(c.Coding, stretches))
				}
			}
		}
		try(s.codingsOf(blocks, r.spacing-len(whole), sync))
		// The randomiser's own sequence is a codeword, so a block of fill can suggest a code where there is none.
		if len(best) > 0 && !slices.ContainsFunc(best, func(r reading) bool { return r.Coding.E == 0 || r.structure || r.rank > refused }) {
			try(s.codingsOf(nil, r.spacing-len(whole), sync))
		}
		if len(best) == 0 {
			continue
		}
		if regular && s.open(KeyEnvelope) && slices.MinFunc(best, byMerit).mayHideEnvelope {
			try(s.enveloped(blocks, r.spacing-len(whole), sync))
		}
		// The parity cannot always tell the randomiser; the headers have.
		first := slices.MinFunc(best, byMerit)
		if first.structure = first.structure || regular; first.rank == refused && first.Coding.E == 0 && regular {
			first.refuse("markers are %d bytes apart, but no parity checks out with E=8 or E=16, at any depth, in either basis", r.spacing)
			first.remedy = cmp.Or(first.remedy, "if the receiver overwrote the parity, set skip_parity in a profile")
		}
		if all = append(all, first); first.rank > framesOnly || first.Coding.E != 0 && regular {
			break
		}
	}
	if len(all) == 0 && explain {
		r := reading{name: "CADUs or LIAU superframes", remedy: `if the marker is another, give it in a profile: {"marker": "…"}`}
		if len(hits) == 0 {
			r.refuse("no sync marker at any bit offset")
		} else {
			r.refuse("no sync markers at a regular spacing")
		}
		all = append(all, r)
	}
	return all
}

// cutBlock returns the n bytes after a marker, upright; or nil if they are not all there.
func cutBlock(head []byte, at hit, n int) []byte {
	if at.bit+32+8*n > 8*len(head) {
		return nil
	}
	block := make([]byte, n)
	if at.inverted {
		block = bytes.Repeat([]byte{0xff}, n)
	}
	rs.Extract(block, head[at.bit/8+marker.Len:], uint(at.bit%8), slices.Clone(block))
	return block
}

// cadus weighs the reading of the sample, or of some stretches of it, as CADUs of a coding.
func (s sample) cadus(c cadu.Coding, stretches [][2]int) reading {
	var found collection
	d, err := cadu.NewDecoder(c, 1, cadu.Handler{Block: found.Block, Judge: found.Judge})
	if err != nil {
		return reading{name: c.String(), contra: []string{err.Error()}}
	}
	if stretches == nil {
		stretches = [][2]int{{0, len(s.head)}}
	}
	for _, part := range stretches {
		for at := part[0]; at < part[1] && !found.full(); at += 64 << 10 {
			_, _ = d.Write(s.head[at:min(at+64<<10, part[1])])
		}
		d.Flush()
	}
	r := reading{Description: Description{Input: InputCADU, Coding: c}, name: c.String()}
	if r.credit(float64(16*found.blocks), "%s", counted(found.blocks, "marker")); c.E != 0 && !c.SkipParity {
		r.credit(float64(16*c.E*c.Depth*found.good-14*found.corrected), "the parity holds in %d", found.good)
		r.structure = found.good > 1
	}
	s.weighFrames(&r, found.frames, complete)
	// A shortened code takes a few bytes more for errors, and its parity then lies in the frame.
	// USLP frames with an envelope are refused for their length, before their counts are seen.
	r.mayHideEnvelope = r.Input == InputCADU && ((c.Fill > 0 || c.Envelope > 0 && !r.holds) && found.corrected >= found.good || c.E == 0 && !r.Format.CRC && (r.steps > 0 || r.rank == refused) && !r.seamless)
	checked := c.E != 0 || r.Format.CRC || r.Format.HeaderCheck || r.Input == InputLIAU || c == s.Coding
	if r.rank > refused && !checked && found.size < int64(len(s.head))/8 && (!r.counts || found.size < 4096) {
		r.refuse("they cover only %d of %d bytes, and no check vouches for them", found.size, len(s.head))
	}
	return r
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
