// Package detect works out how to read a sample of a recording. It is a pure function of the
// sample's bytes and of what the user has said, and works in four steps:
//
//  1. Propose (propose_*.go). Searches for markers, periods and chains of packets give links to try.
//  2. Measure (measure_*.go). The decoder's own stages read the sample under each, and events are counted.
//  3. Score (score.go). One table turns the events into a score, which only puts the readings in order.
//  4. Prove (proof.go). One function says, from the counts alone, which proof a reading has. The strongest is taken (decide.go).
//
// When a recording comes out wrong, ask which proof was too weak, or which reading was not proposed. Do not adjust a score.
package detect

import (
	"cmp"
	"slices"

	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/linecode"
)

// A Sample is a stretch of an input.
type Sample struct {
	Data    []byte
	AtStart bool // the input begins with it
	AtEnd   bool // the input ends with it
	Paused  bool // a live input has paused after it, most likely between two units
	Early   bool // it is all that has come so far, and little
	// OnlySymbols means that all before it was soft symbols of noise, so that no other reading is worth the time.
	OnlySymbols bool
	// OnlyChecked means that nothing but frames with parity or a CRC is looked for.
	OnlyChecked bool
	Holes       int // places at which data is known to be missing
}

// Hints are what is known beforehand.
type Hints struct {
	// Link has the values of the stated keys. Its other values are tried first, and cost nothing.
	link.Link
	Stated link.Keys
	// Fixed are the channels of which Link says for good whether they hold packets.
	Fixed frame.ChannelSet
	// Running means that Link has read the input so far, so that any other is a change.
	Running bool
	// Inner is the link inside LIAU superframes, unless Link is whole. It is Sentinel-1's.
	Inner link.Link
	// HasCRC reports whether a packet may end in a CRC.
	HasCRC func(packet []byte) bool
}

// IsOpen reports whether none of the keys is stated.
func (h *Hints) IsOpen(keys link.Keys) bool { return h.Stated&keys == 0 }

func (h *Hints) wants(input link.Input) bool { return h.Input == link.Auto || h.Input == input }

// differences returns the keys in which l departs from the hints. The profile of
// a coded link also serves for its frames, once a receiver has stripped them.
func (h *Hints) differences(l *link.Link) link.Keys {
	keys := h.Differences(l)
	if l.Input == link.Frames && h.Coding.FrameLen() == l.Coding.FrameLen() && h.IsWhole() && !h.Running {
		keys &^= link.CodingKeys
	}
	if !l.Input.HasFrames() {
		keys &^= link.FramingKeys | link.LayoutKeys | link.KeySharedCount | link.KeyShortSCID
	}
	return keys
}

// States reports whether the hints say all that there is to say of how l's frames are found and checked.
func (h *Hints) States(l *link.Link) bool {
	return h.IsWhole() && !h.Running && l.Input.HasFrames() && h.differences(l)&link.FramingKeys == 0
}

// allows reports whether l has what was stated, among the given keys.
func (h *Hints) allows(l *link.Link, among link.Keys) bool {
	return h.differences(l)&h.Stated&among == 0
}

// A view is a sample as it is seen through a line code.
type view struct {
	Sample
	*Hints
	line linecode.Line
	null *byteStats
	// strides are those of the standard markers that have been found. Headers at these need no second look.
	strides    []int
	hasMarkers bool // standard ones have been found at a regular distance
}

// Rank returns the readings of a sample, the best first.
func Rank(s Sample, h *Hints) []Reading {
	if h.Running && h.IsSoft() {
		return h.softReadings(s, []linecode.Symbols{h.Line.Symbols})
	}
	var all []Reading
	isDone := func() bool {
		sortReadings(all)
		return endsSearch(all) || slices.ContainsFunc(all, func(r Reading) bool { return r.IsSoft() && r.Proof == Parity })
	}
	isProved := func() bool { return slices.ContainsFunc(all, func(r Reading) bool { return r.Proof >= Pointers }) }
	hasTriedSoft := h.Running
	trySoft := func() {
		if !hasTriedSoft {
			all = append(all, h.softReadings(s, h.softFormats(s))...)
		}
		hasTriedSoft = true
	}
	looksSoft := !h.Running && LooksLikeSymbols(s.Data)
	if looksSoft {
		trySoft()
	}
	if isDone() {
		return all
	}
	for line, data := range h.views(s, looksSoft, isProved) {
		v := &view{Sample: s, Hints: h, line: line, null: statsOf(data)}
		v.Data = data
		likely := v.likelyReadings()
		all = append(all, likely...)
		switch {
		case h.Running || line != linecode.Line{Symbols: line.Symbols} || !v.hasMarkers || slices.ContainsFunc(likely, Reading.fillsItsBlocks):
		case line.Symbols == linecode.Packed:
			all = append(all, h.softReadings(s, []linecode.Symbols{linecode.Packed})...)
		default:
			trySoft()
		}
		if isDone() {
			return all
		}
		all = append(all, v.otherReadings()...)
		if isDone() {
			return all
		}
	}
	if !isProved() && !s.OnlyChecked && !isEven(s.Data) {
		trySoft()
	}
	// Hard bits of a low rate have too many errors for their markers to have been seen.
	if !isProved() && !looksSoft && !h.Running && (s.AtStart && len(s.Data) <= searchLen || h.IsSoft()) {
		all = append(all, h.softReadings(s, []linecode.Symbols{linecode.Packed})...)
	}
	sortReadings(all)
	return all
}

// fillsItsBlocks reports whether a reading is proved, and leaves no room for the parity of another code.
func (r Reading) fillsItsBlocks() bool {
	return r.Proof == Parity || r.Proof >= Pointers && !stepsOverBytes(&r.Link)
}

func endsSearch(ranked []Reading) bool {
	best, _ := choose(ranked)
	return best != nil && best.endsSearch()
}

func sortReadings(all []Reading) {
	slices.SortStableFunc(all, func(a, b Reading) int { return cmp.Compare(b.Bits(), a.Bits()) })
}

// likelyReadings are those that are quick to find.
func (v *view) likelyReadings() []Reading {
	return slices.Concat(v.markedReadings(), v.unbrokenRecords())
}

func (v *view) otherReadings() []Reading {
	if v.Running && !v.IsBare() {
		return v.variableReadings()
	}
	if !v.isGuessed() {
		return slices.Concat(v.bareReadings(), v.variableReadings(), v.brokenRecords())
	}
	if !v.AtStart || !v.AtEnd && len(v.Data)*v.line.Symbols.BitsEach() < 4*searchLen {
		return nil
	}
	return slices.DeleteFunc(v.bareReadings(), func(r Reading) bool { return !r.IsChecked() })
}

// isGuessed reports whether the view is through a line code that any bytes would pass, and that nobody has stated.
func (v *view) isGuessed() bool {
	return v.line != v.Line && (v.line.NRZM || v.line.Code.Rate != "" || v.line.Symbols != linecode.Packed && v.line.Symbols != linecode.Bits)
}
