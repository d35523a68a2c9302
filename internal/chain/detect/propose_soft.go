package detect

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/kernel/marker"
)

// This file proposes turbo and LDPC codes. A marker and its period leave few of them, and decoding a block settles it.

const (
	softTrials = 4 // blocks that are tried with each code
	maxSliced  = 8
	ample      = 512 << 10 // bytes of a sample, after which more are not waited for
	// A marker with no other at its period is worth a trial of every code only if noise hardly ever fits so well.
	loneFit, loneFitIfShort = 6, 5.2
)

// softCodings lists the codes by their markers, the longest first, since a short one is half of a long one.
var softCodings = sync.OnceValue(func() (byMarker [][]cadu.Coding) {
	var all []cadu.Coding
	for _, c := range turbo.Codes() {
		all = append(all, cadu.Coding{Turbo: c.Rate, FrameLength: c.FrameLength})
	}
	for words := 1; words <= maxSliced; words++ {
		for _, c := range ldpc.Codes() { // with no frame length, each word is a block
			all = append(all, cadu.Coding{LDPC: c.Rate, Sliced: words, SliceLength: c.FrameLength})
		}
	}
	slices.SortStableFunc(all, func(a, b cadu.Coding) int { return len(b.CodeMarker()) - len(a.CodeMarker()) })
	for i, c := range all {
		if i == 0 || !bytes.Equal(c.CodeMarker(), all[i-1].CodeMarker()) {
			byMarker = append(byMarker, nil)
		}
		byMarker[len(byMarker)-1] = append(byMarker[len(byMarker)-1], c)
	}
	return byMarker
})

// softFormats returns the formats in which a sample's symbols are worth looking at.
func (h *Hints) softFormats(s Sample) []linecode.Symbols {
	formats := plausibleFormats(h.symbolFormats(s), s.Data)
	if len(formats) > 1 {
		others := slices.DeleteFunc(formats[2:], func(f linecode.Symbols) bool { return f == linecode.Packed })
		return append(others, byteFormats(s.Data)...)
	}
	return formats
}

// softReadings returns the readings of a turbo or LDPC code, in the first format in which one decodes.
func (h *Hints) softReadings(s Sample, formats []linecode.Symbols) (all []Reading) {
	if !h.wants(link.CADU) || s.Early && !s.Paused && !s.OnlyChecked {
		return nil
	}
	for _, format := range formats {
		v := &view{Sample: s, Hints: h, line: linecode.Line{Symbols: format}}
		if !h.allows(&link.Link{Line: v.line}, link.LineKeys) {
			continue
		}
		readings, isMarked := v.decodedReadings()
		all = append(all, readings...)
		isByte := format == linecode.Int8 || format == linecode.Uint8 // the two have the same markers
		if isByte && !isMarked || isDecoded(all) {
			break
		}
	}
	sortReadings(all)
	return all
}

func isDecoded(readings []Reading) bool {
	return slices.ContainsFunc(readings, func(r Reading) bool { return r.Proof == Parity })
}

func (v *view) decodedReadings() (all []Reading, isMarked bool) {
	if v.IsSoft() && v.IsWhole() {
		all = v.measureCoding(link.Link{Input: link.CADU, Coding: v.Coding, NoFECF: v.NoFECF})
		if isDecoded(all) && !v.Running {
			return all, true
		}
	}
	var lone [][]blocks.Hit
	for _, codings := range softCodings() {
		var hits []blocks.Hit
		if slices.ContainsFunc(codings, v.allowsCode) {
			hits = blocks.FindMarkers(v.Data, v.line.Symbols, codings[0].CodeMarker(), maxMarkers)
		}
		for _, c := range codings {
			paired := pairedHits(hits, c.Period())
			if len(paired) == 0 || !v.allowsCode(c) {
				continue
			}
			isMarked = true
			if readings := v.tryCode(c, paired); len(readings) > 0 {
				return append(all, readings...), true
			}
			if len(all) == 0 && len(paired) >= several && len(c.CodeMarker()) > marker.Len {
				all = append(all, undecoded(c, len(paired)))
			}
		}
		lone = append(lone, hits)
	}
	for i := 0; i < len(lone) && !isMarked && (v.AtEnd || v.Paused || len(v.Data) >= ample); i++ {
		if readings := v.tryLone(softCodings()[i], lone[i]); len(readings) > 0 {
			return append(all, readings...), true
		}
	}
	return all, isMarked
}

func (v *view) allowsCode(c cadu.Coding) bool {
	const unknown = link.KeyFrameLength | link.KeyMarker | link.KeyRandomised | link.KeyLongRandomiser | link.KeySliced | link.KeySliceLength
	return v.allows(&link.Link{Input: link.CADU, Coding: c}, link.CodingKeys&^unknown)
}

// pairedHits returns the hits that another follows after a period, with none as good between them; the best first.
func pairedHits(hits []blocks.Hit, period int) (paired []blocks.Hit) {
	for i, from := range hits {
		between := 0.0
		for _, to := range hits[i+1:] {
			if to.Place-from.Place == int64(period) && between < 0.9*min(from.Fit, to.Fit) {
				paired = append(paired, from)
			}
			if to.Place-from.Place >= int64(period) || between >= from.Fit {
				break
			}
			between = max(between, to.Fit)
		}
	}
	slices.SortStableFunc(paired, byFit)
	return paired
}

func byFit(a, b blocks.Hit) int { return cmp.Compare(b.Fit, a.Fit) }

// tryLone is for a burst of one block.
func (v *view) tryLone(codings []cadu.Coding, hits []blocks.Hit) []Reading {
	if len(hits) == 0 || len(hits) > 2*softTrials && v.line.Symbols == linecode.Packed {
		return nil
	}
	best, least := slices.MinFunc(hits, byFit), float64(loneFit)
	if len(codings[0].CodeMarker()) == marker.Len {
		least = loneFitIfShort
	}
	for _, c := range codings {
		if best.Fit < least || c.Sliced > 1 || !v.allowsCode(c) {
			continue
		}
		// Only the next marker, or the end, shows how many words a sliced stream has in a codeblock.
		if readings := v.tryCode(c, []blocks.Hit{best}); len(readings) > 0 && (readings[0].Coding.Sliced == 0 || v.AtEnd) {
			return readings
		}
	}
	return nil
}

// tryCode decodes the blocks after some markers with each randomiser, and measures the first that gives a word.
func (v *view) tryCode(c cadu.Coding, hits []blocks.Hit) []Reading {
	l := link.Link{Input: link.CADU, Line: v.line, NoFECF: v.NoFECF}
	for _, hit := range hits[:min(len(hits), softTrials)] {
		for _, r := range slices.Concat(randomisers[1:], randomisers[:1]) {
			l.Coding = c
			l.Coding.Randomised, l.Coding.LongRandomiser = r.Randomised, r.LongRandomiser
			if v.allows(&l, link.KeyRandomised|link.KeyLongRandomiser) && v.goodWordsAfter(hit, l) > 0 {
				return v.measureWords(v.withAllWords(hit, l))
			}
		}
	}
	return nil
}

func (v *view) goodWordsAfter(hit blocks.Hit, l link.Link) int {
	const margin = 8 // symbols
	width, trial := int64(v.line.Symbols.BitsEach()), *v
	from, to := max(hit.Place-margin, 0)/8*width, (hit.Place+int64(l.Coding.Period())+2*margin)/8*width
	trial.Data = v.Data[from:min(to, int64(len(v.Data)))]
	return trial.collect(&l).goodWords
}

// withAllWords lengthens an LDPC codeblock by the words that follow it with no marker.
func (v *view) withAllWords(hit blocks.Hit, l link.Link) link.Link {
	for longer := l; l.Coding.Sliced > 0 && l.Coding.Sliced < maxSliced; l = longer {
		longer.Coding.Sliced++
		if v.goodWordsAfter(hit, longer) <= v.goodWordsAfter(hit, l) {
			break
		}
	}
	return l
}

// measureWords finds out whether the words of a code are frames, or slices of a stream.
func (v *view) measureWords(l link.Link) (all []Reading) {
	words := l
	if l.Coding.Sliced == 1 {
		l.Coding.FrameLength, l.Coding.Sliced, l.Coding.SliceLength = l.Coding.SliceLength, 0, 0
	}
	if l.Coding.Sliced == 0 {
		all = v.measureCoding(l)
		sortReadings(all)
	}
	need := several
	if words.Coding.Sliced > 0 && !slices.ContainsFunc(all, Reading.hasTrueFrames) {
		sliced, hasMarker := v.slicedReadings(words)
		if len(sliced) > 0 {
			return sliced
		}
		if hasMarker {
			all = nil
		}
		need = math.MaxInt
	}
	if len(all) == 0 {
		r := Reading{name: words.Coding.String(), Proof: Parity}
		r.caveat = fmt.Sprintf("its %s%s codewords decode, but hold no frames that were recognised; a sliced stream needs sliced, slice_length, frame_length and marker in a profile", l.Coding.Turbo, l.Coding.LDPC)
		r.add(parityHolds, leastParity)
		return []Reading{r}
	}
	for i := range all {
		if all[i].blocks < need && !v.AtEnd && len(v.Data) < ample && (!v.Paused || need > several) {
			all[i].caveat = "there are too few codewords to show what they hold"
		}
	}
	return all
}

// hasTrueFrames reports whether a reading's headers are more than any bytes could give.
func (r Reading) hasTrueFrames() bool {
	countsOn := r.countSteps > 0 && r.countSteps >= r.otherSteps
	return !r.Format.Raw && (r.goodCRCs >= several || countsOn && 2*r.Frames > r.blocks && 2*r.countSteps >= r.Frames-1)
}

// slicedReadings looks for frame markers at a fixed distance in the joined words.
func (v *view) slicedReadings(l link.Link) (all []Reading, hasMarker bool) {
	joined := slices.Concat(v.collect(&l).frames...)
	markers := standardMarkers[:2]
	if !v.IsOpen(link.KeyMarker) {
		markers = []string{v.Coding.Marker}
	}
	for _, l.Coding.Marker = range markers {
		sync := l.Coding.MarkerBytes()
		if len(sync) < marker.Len {
			continue
		}
		found, _ := runs(joined, be.Uint32(sync[len(sync)-marker.Len:]))
		hasMarker = hasMarker || bytes.Contains(joined, sync)
		if len(found) == 0 {
			continue
		}
		commonest := slices.MaxFunc(found, func(a, b run) int { return len(a.hits) - len(b.hits) })
		l.Coding.FrameLength = commonest.bits/8 - len(sync)
		isExactly := slices.ContainsFunc(commonest.hits, func(h hit) bool { return isExact(joined, h, sync) })
		if isExactly && l.Coding.Validate() == nil {
			return v.measureCoding(l), true
		}
	}
	return nil, hasMarker
}

// undecoded explains markers at the period of a code, whose blocks all failed.
func undecoded(c cadu.Coding, markers int) Reading {
	r := Reading{name: fmt.Sprintf("markers every %d symbols", c.Period())}
	for range markers + 1 {
		r.addRow(markerInPlace, markerBits, true)
	}
	r.add(standardMarker, exactBits)
	r.caveat = fmt.Sprintf("it has the markers of the LDPC code of rate %s, but no codeword decodes: the signal is too weak", c.LDPC)
	if c.Code() == cadu.Turbo {
		r.caveat = fmt.Sprintf("it has the markers of the turbo code of rate %s for %d bytes, but no frame decodes with a good FECF: the signal is too weak, "+
			`or the link has no FECF, which a profile must then state as "frame_crc": false`, c.Turbo, c.FrameLength)
	}
	return r
}
