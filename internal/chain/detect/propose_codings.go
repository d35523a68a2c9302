package detect

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	trialBlocks = 24  // decoded with each coding that might fit
	maxEnvelope = 128 // that is found beside a shortened code or a CRC
	leastParity = 48  // bits, for a code to be worth a reading
)

// A spacing is blocks at a fixed distance, whose coding is yet to be found.
type spacing struct {
	link.Link          // what is known: the marker, and for bare blocks the randomiser and the type of frame
	n         int      // bytes from one marker to the next, without the marker
	trial     [][]byte // some of them, as they were recorded
	regular   bool     // there are too many for chance
}

// readingsOf proposes codings for a spacing, and measures them.
func (v *view) readingsOf(s *spacing) (all []Reading) {
	measure := func(codings []cadu.Coding) {
		for _, c := range codings {
			l := s.Link
			if len(s.trial) == 1 && c.Envelope > maxEnvelope && v.IsOpen(link.KeyEnvelope) { // what is seen only once may be a loss
				c.Envelope = 0
			}
			l.Input, l.Coding = link.CADU, c
			if c.Marker == cadu.NoMarker && c.E == 0 && !c.Randomised {
				l.Input = link.Frames
			}
			all = append(all, v.measureCoding(l)...)
		}
		sortReadings(all)
	}
	envelope := v.Coding.Envelope * min(int(v.Stated&link.KeyEnvelope), 1)
	coded, clean := v.fittest(s, shapes(s.n, envelope, !s.IsBare()))
	measure(coded)
	isCoded := len(all) > 0 && all[0].goodWords > 0
	if isCoded && (clean || all[0].Coding.Fill == 0 && all[0].pointers.conflicts == 0) {
		return all
	}
	if !isCoded {
		measure(v.variants(s, cadu.Coding{FrameLength: s.n - envelope, Envelope: envelope}))
	}
	if !s.regular || len(all) > 0 && !all[0].IsCoded() && (all[0].Format.CRC || all[0].isSeamless()) {
		return all
	}
	// The frame may end short of the next marker. A shortened code takes a few bytes more for errors.
	if checked := v.enveloped(s); len(checked) > 0 {
		measure(checked)
	} else if !isCoded {
		measure(v.unchecked(s, all))
	}
	isKnownMarker := slices.Contains(standardMarkers, s.Coding.Marker) || s.Coding.Marker == v.Coding.Marker
	if s.IsBare() || !isKnownMarker || slices.ContainsFunc(all, func(r Reading) bool { return r.Proof >= Pointers }) {
		return all
	}
	if noisy, words := v.noisyCodings(s, envelope); words >= several {
		r := Reading{name: noisy[0].String(), Proof: Parity}
		r.caveat = fmt.Sprintf("it is a coded link that is too noisy to correct: as %s, some Reed-Solomon words hold, but no whole codeblock", noisy[0])
		measure(noisy)
		r.add(parityHolds, leastParity)
		if !slices.ContainsFunc(all, func(r Reading) bool { return r.Proof == Parity }) {
			all = append(all, r)
		}
	}
	return all
}

// variants returns a coding with each randomiser that the spacing and the hints allow.
func (v *view) variants(s *spacing, c cadu.Coding) (all []cadu.Coding) {
	for _, r := range randomisers {
		c.Marker, c.Randomised, c.LongRandomiser = s.Coding.Marker, r.Randomised, r.LongRandomiser
		known := s.IsBare() && (c.Randomised != s.Coding.Randomised || c.LongRandomiser != s.Coding.LongRandomiser)
		stripped := s.IsBare() && c.E == 0 && !c.Randomised // the hints may be of the link that carried them
		if !known && c.Validate() == nil && (stripped || v.allows(&link.Link{Input: link.CADU, Coding: c}, link.CodingKeys)) {
			all = append(all, c)
		}
	}
	return all
}

var randomisers = []cadu.Coding{{}, {Randomised: true}, {Randomised: true, LongRandomiser: true}}

// shapes lists the codes that fit in n bytes: shortened beside the given envelope, or whole with one to spare.
func shapes(n, envelope int, mayWrap bool) (all []cadu.Coding) {
	for _, e := range []int{16, 8} {
		for depth := rs.MaxDepth; depth >= 1; depth-- {
			for _, conventional := range []bool{false, true} {
				if (n-envelope)%depth == 0 && n-envelope <= 255*depth {
					all = append(all, cadu.Coding{E: e, Depth: depth, Fill: 255 - (n-envelope)/depth, Envelope: envelope, Conventional: conventional})
				}
				if mayWrap && envelope == 0 && n > 255*depth {
					all = append(all, cadu.Coding{E: e, Depth: depth, Envelope: n - 255*depth, Conventional: conventional})
				}
			}
		}
	}
	return all
}

// fittest returns the variants of shapes whose parity fits the trial blocks best, and whether some block is clean:
// it needs no correction at its edges, where a code that is too long for it would take an envelope for errors.
func (v *view) fittest(s *spacing, shapes []cadu.Coding) (best []cadu.Coding, clean bool) {
	var codings []cadu.Coding
	for _, shape := range shapes {
		codings = append(codings, v.variants(s, shape)...)
	}
	// What fits one block most likely fits all, and spares the others their trial.
	middle := len(s.trial) / 2
	for _, trial := range [][][]byte{s.trial[middle:min(middle+1, len(s.trial))], s.trial} {
		most := float64(leastParity)
		for _, c := range codings {
			switch bits, isClean := parityBits(c, trial, most); {
			case bits > most:
				best, most, clean = []cadu.Coding{c}, bits, isClean
			case bits == most && len(best) > 0 && c.E == best[0].E && c.Depth == best[0].Depth:
				best = append(best, c) // the parity cannot always tell the randomiser; the headers will
			}
		}
		if clean || len(s.trial) == 1 {
			break
		}
		if len(trial) == 1 {
			best = nil
		}
	}
	if len(best) == 0 && !s.IsBare() && s.regular {
		best = slices.DeleteFunc(codings, func(c cadu.Coding) bool { return !recovers(c, s.trial) })
	}
	return best[:min(len(best), 4)], clean
}

// parityBits weighs the parity of blocks. It gives 0 once least is out of reach.
func parityBits(c cadu.Coding, blocks [][]byte, least float64) (bits float64, clean bool) {
	perBlock := paritySurprise(c, 0, false)
	if perBlock*float64(len(blocks)) < least {
		return 0, false
	}
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	out, mask := make([]byte, code.Len()), c.Mask(code.Len())
	for i, block := range blocks {
		if bits+perBlock*float64(len(blocks)-i) < least {
			return 0, false
		}
		if result := code.Decode(out, block, 0, mask); result.OK && !isFill(out, mask, c.Depth) {
			bits += paritySurprise(c, result.Corrected, false)
			clean = clean || result.Edges == rs.Edges{}
		}
	}
	return bits, clean
}

// recovers is parityBits for a link on which every block has a burst.
func recovers(c cadu.Coding, blocks [][]byte) bool {
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	out, mask := make([]byte, code.Len()), c.Mask(code.Len())
	good := 0
	for _, block := range blocks[:min(len(blocks), 4)] {
		rs.Extract(out, block, 0, mask)
		if c.Depth > 1 && code.Recover(out, 0).OK && !isFill(out, mask, c.Depth) {
			good++
		}
	}
	return good >= 2
}

// noisyCodings returns the codings under which most single words of the trial blocks hold, and how many do.
func (v *view) noisyCodings(s *spacing, envelope int) (best []cadu.Coding, most int) {
	for _, shape := range shapes(s.n, envelope, true) {
		for _, c := range v.variants(s, shape) {
			switch words := goodWords(c, s.trial); {
			case words > most:
				best, most = []cadu.Coding{c}, words
			case words == most && len(best) > 0 && c.E == best[0].E:
				best = append(best, c)
			}
		}
	}
	return best, most
}

// goodWords counts the words of some blocks that can be corrected, with errors to spare, to something that is not fill.
func goodWords(c cadu.Coding, blocks [][]byte) (n int) {
	const leastSymbols = 24 // that differ, which fill and its parity do not have
	code := rs.New(c.E, 1, c.Fill, c.Conventional)
	size := code.Len()
	mask, sequence := c.Mask(size*c.Depth), cadu.Coding{Randomised: true}.Mask(size*c.Depth)
	word, out, zeros := make([]byte, size), make([]byte, size), make([]byte, size)
	for _, block := range blocks {
		for w := range c.Depth {
			for i := range word {
				word[i] = block[i*c.Depth+w] ^ mask[i*c.Depth+w]
			}
			if result := code.Decode(out, word, 0, zeros); !result.OK || c.E == 8 && result.Corrected >= c.E-1 {
				continue
			}
			plain, masked := map[byte]bool{}, map[byte]bool{}
			for i, symbol := range out {
				plain[symbol], masked[symbol^sequence[i*c.Depth+w]] = true, true
			}
			if min(len(plain), len(masked)) >= leastSymbols {
				n++
			}
		}
	}
	return n
}

// isFill reports whether a block has been corrected to mere fill. The usual randomiser's sequence is
// a codeword wherever it is cut, and over a fill of 0x55 it even holds something close to the marker.
// So idle frames would fit codes that the link does not have.
func isFill(block, mask []byte, depth int) bool {
	// The randomiser's polynomial takes its sequence away, from bytes as from bits.
	rest := func(i int) byte { return block[i] ^ block[i+3] ^ block[i+5] ^ block[i+7] ^ block[i+8] }
	for i := depth; i+8 < len(block); i++ {
		if rest(i) != rest(i-depth) {
			return mask != nil && rs.Hollow(block, mask, depth)
		}
	}
	return true
}

// enveloped returns the codings whose checks end short of the spacing, the rest being an envelope:
// a shortened code, or else a frame's CRC.
func (v *view) enveloped(s *spacing) (found []cadu.Coding) {
	if !v.IsOpen(link.KeyEnvelope) {
		return nil
	}
	few := *s
	few.trial, few.regular = s.trial[:min(len(s.trial), 3)], false
	var coded []cadu.Coding
	for envelope := 1; envelope <= min(maxEnvelope, s.n-1); envelope++ {
		coded = append(coded, shapes(s.n, envelope, false)...)
	}
	if !s.IsBare() {
		found, _ = v.fittest(&few, coded)
	}
	if len(found) > 0 {
		return found
	}
	most := 1
	for _, whole := range v.variants(s, cadu.Coding{FrameLength: s.n}) {
		good := map[int][]string{}
		out, mask := make([]byte, s.n), whole.Mask(s.n)
		for _, block := range s.trial {
			rs.Extract(out, block, 0, mask)
			for n := max(s.n-maxSurveyed, 16); n < s.n; n++ {
				if crc16.Sum(out[:n]) == 0 && out[n-1]|out[n-2] != 0 && !slices.Contains(good[n], string(out[:n])) {
					good[n] = append(good[n], string(out[:n]))
				}
			}
		}
		for n := range s.n {
			if len(good[n]) > most {
				whole.FrameLength, whole.Envelope = n, s.n-n
				most, found = len(good[n]), []cadu.Coding{whole}
			}
		}
	}
	return found
}

// unchecked returns the codings under which frames end where their own headers or pointers say,
// with an envelope or parity that does not hold after each. tried are the readings so far.
func (v *view) unchecked(s *spacing, tried []Reading) (found []cadu.Coding) {
	var trailers []int
	for _, whole := range v.variants(s, cadu.Coding{FrameLength: s.n}) {
		header := make([]byte, 8)
		rs.Extract(header, s.trial[len(s.trial)/2], 0, whole.Mask(8))
		if _, ok := (frame.Format{USLP: true}).Identify(header); ok {
			trailers = append(trailers, s.n-int(be.Uint16(header[4:]))-1)
		}
	}
	if i := slices.IndexFunc(tried, func(r Reading) bool { return r.Frames > 0 }); i >= 0 {
		l := tried[i].Link
		base := frame.Format{TM: l.Format.TM, USLP: l.Format.USLP, HeaderCheck: l.Format.HeaderCheck, SecondaryHeader: v.Format.SecondaryHeader,
			InsertZone: v.Format.InsertZone, SecurityHeader: v.Format.SecurityHeader, PacketVersion: v.Format.PacketVersion}
		surveys := v.surveys(base, v.collect(&l).frames)
		slices.SortStableFunc(surveys, func(a, b survey) int { return cmp.Compare(b.votes, a.votes) })
		for _, survey := range surveys[:min(len(surveys), 2)] {
			for _, trailer := range survey.trailers {
				trailers = append(trailers, trailer, trailer-ocfLen)
			}
		}
	}
	slices.Sort(trailers)
	for _, trailer := range slices.Compact(trailers) {
		if trailer <= 0 {
			continue
		}
		found = append(found, v.variants(s, cadu.Coding{FrameLength: s.n - trailer, Envelope: trailer})...)
		for _, c := range shapes(s.n, 0, false) {
			c.SkipParity = true
			if 2*c.E*c.Depth == trailer && !c.Conventional {
				found = append(found, v.variants(s, c)...)
			}
		}
	}
	return found
}
