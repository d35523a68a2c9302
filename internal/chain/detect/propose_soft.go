package detect

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/kernel/marker"
)

const ample = 512 << 10 // bytes of a sample, after which more are not waited for

// softFormats returns the formats in which a sample's symbols are worth looking at, the likeliest first.
func (h *Hints) softFormats(s Sample) []linecode.Symbols {
	formats := linecode.Plausible(h.symbolFormats(s), s.Data)
	if len(formats) == 1 {
		return formats
	}
	wide := slices.DeleteFunc(formats, func(f linecode.Symbols) bool { return f.BitsEach() <= 8 })
	return append(wide, linecode.ByteFormats(s.Data)...)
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
	search := propose.SoftSearch{Data: v.Data, Link: link.Link{Input: link.CADU, Line: v.line, NoFECF: v.NoFECF}, Allows: v.allows}
	found := search.Run(v.AtEnd || v.Paused || len(v.Data) >= ample)
	switch {
	case found.Decodes:
		// Only the next marker, or the end, shows how many words a sliced stream has in a codeblock.
		if readings := v.measureWords(found.Link); found.Pairs > 0 || readings[0].Coding.Sliced == 0 || v.AtEnd {
			return append(all, readings...), true
		}
	case len(all) == 0 && found.Coding.Code().IsSoft():
		all = append(all, undecoded(found.Coding, found.Pairs))
	}
	return all, found.Pairs > 0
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
		r.add(parityHolds, propose.LeastParity)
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
		found, _ := propose.Runs(joined, sync)
		hasMarker = hasMarker || bytes.Contains(joined, sync)
		if len(found) == 0 {
			continue
		}
		commonest := slices.MaxFunc(found, func(a, b propose.Run) int { return len(a.Hits) - len(b.Hits) })
		l.Coding.FrameLength = commonest.Bits/8 - len(sync)
		isExactly := slices.ContainsFunc(commonest.Hits, func(h propose.Hit) bool { return propose.IsExact(joined, h, sync) })
		if isExactly && l.Coding.Validate() == nil {
			return v.measureCoding(l), true
		}
	}
	return nil, hasMarker
}

// undecoded explains markers at the period of a code, whose blocks all failed.
func undecoded(c cadu.Coding, pairs int) Reading {
	r := markersAlone(fmt.Sprint(c.Period(), " symbols"), pairs)
	r.caveat = fmt.Sprintf("it has the markers of the LDPC code of rate %s, but no codeword decodes: the signal is too weak", c.LDPC)
	if c.Code() == cadu.Turbo {
		r.caveat = fmt.Sprintf("it has the markers of the turbo code of rate %s for %d bytes, but no frame decodes with a good FECF: the signal is too weak, "+
			`or the link has no FECF, which a profile must then state as "frame_crc": false`, c.Turbo, c.FrameLength)
	}
	return r
}
