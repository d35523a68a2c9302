package detect

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const maxEnvelope = 128 // that is found beside a shortened code or a CRC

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
	coded, clean := propose.Fittest(v.variants(s, propose.Shapes(s.n, envelope, !s.IsBare())...), s.trial, !s.IsBare() && s.regular)
	measure(coded)
	isCoded := len(all) > 0 && all[0].goodWords > 0
	if isCoded && (clean || all[0].Coding.Fill == 0 && all[0].pointers.conflicts == 0) {
		return all
	}
	if !isCoded {
		measure(v.variants(s, cadu.Coding{FrameLength: s.n - envelope, Envelope: envelope}))
	}
	if !s.regular && !isCoded || len(all) > 0 && !all[0].IsCoded() && (all[0].Format.CRC || all[0].isSeamless()) {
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
	if noisy, words := propose.Noisy(v.variants(s, propose.Shapes(s.n, envelope, true)...), s.trial); words >= several {
		r := Reading{name: noisy[0].String(), Proof: Parity}
		r.caveat = fmt.Sprintf("it is a coded link that is too noisy to correct: as %s, some Reed-Solomon words hold, but no whole codeblock", noisy[0])
		measure(noisy)
		r.add(parityHolds, propose.LeastParity)
		if !slices.ContainsFunc(all, func(r Reading) bool { return r.Proof == Parity }) {
			all = append(all, r)
		}
	}
	return all
}

// variants returns codings with each randomiser that the spacing and the hints allow.
func (v *view) variants(s *spacing, codings ...cadu.Coding) (all []cadu.Coding) {
	for _, c := range codings {
		for _, r := range propose.Randomisers {
			c.Marker, c.Randomised, c.LongRandomiser = s.Coding.Marker, r.Randomised, r.LongRandomiser
			known := s.IsBare() && (c.Randomised != s.Coding.Randomised || c.LongRandomiser != s.Coding.LongRandomiser)
			stripped := s.IsBare() && c.E == 0 && !c.Randomised // the hints may be of the link that carried them
			if !known && c.Validate() == nil && (stripped || v.allows(&link.Link{Input: link.CADU, Coding: c}, link.CodingKeys)) {
				all = append(all, c)
			}
		}
	}
	return all
}

// enveloped returns the codings whose checks end short of the spacing, the rest being an envelope:
// a shortened code, or else a frame's CRC.
func (v *view) enveloped(s *spacing) (found []cadu.Coding) {
	if !v.IsOpen(link.KeyEnvelope) {
		return nil
	}
	var coded []cadu.Coding
	for envelope := 1; envelope <= min(maxEnvelope, s.n-1) && !s.IsBare(); envelope++ {
		coded = append(coded, propose.Shapes(s.n, envelope, false)...)
	}
	found, _ = propose.Fittest(v.variants(s, coded...), s.trial[:min(len(s.trial), 3)], false)
	if len(found) > 0 {
		return found
	}
	return propose.EndingInCRC(v.variants(s, cadu.Coding{FrameLength: s.n}), s.trial)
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
		slices.SortStableFunc(surveys, func(a, b propose.Survey) int { return cmp.Compare(b.Votes, a.Votes) })
		for _, survey := range surveys[:min(len(surveys), 2)] {
			for _, trailer := range survey.Trailers {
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
		for _, c := range propose.Shapes(s.n, 0, false) {
			c.SkipParity = true
			if 2*c.E*c.Depth == trailer && !c.Conventional {
				found = append(found, v.variants(s, c)...)
			}
		}
	}
	return found
}
