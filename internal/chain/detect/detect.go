// Package detect works out how to read a sample of a recording. It is a pure function of the
// sample's bytes and of what the user has said, and works in four steps:
//
//  1. Propose (propose_*.go). The searches of package propose give links to try, as far as the hints allow them.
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
	"github.com/downlink/downlink/internal/chain/propose"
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

// zoneKeys say where the zone lies on all channels alike.
const zoneKeys = link.LayoutKeys &^ (link.KeyOCF | link.KeyOCFChannels)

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
	null *propose.Rarity
	// strides are those of the standard markers that have been found. Headers at these need no second look.
	strides    []int
	hasMarkers bool // standard ones have been found at a regular distance
}

// A ranking gathers the readings of a sample.
type ranking struct {
	Sample
	*Hints
	all         []Reading
	tried       []linecode.Symbols // for a turbo or LDPC code
	triedLikely bool
}

// Rank returns the readings of a sample, the best first.
func Rank(s Sample, h *Hints) []Reading {
	if h.Running && h.IsSoft() {
		return h.softReadings(s, []linecode.Symbols{h.Line.Symbols})
	}
	r := ranking{Sample: s, Hints: h}
	looksSoft := !h.Running && linecode.LooksLikeSymbols(s.Data)
	if looksSoft && r.addLikelySoft() {
		return r.all
	}
	for line, data := range h.views(s, looksSoft, r.isProved) {
		v := &view{Sample: s, Hints: h, line: line, null: propose.RarityIn(data)}
		v.Data = data
		likely := slices.Concat(v.markedReadings(), v.unbrokenRecords())
		isDone := r.add(likely)
		if line == (linecode.Line{Symbols: line.Symbols}) && v.hasMarkers && !slices.ContainsFunc(likely, Reading.fillsItsBlocks) {
			isDone = r.addSoftLike(line.Symbols)
		}
		if isDone || r.add(v.otherReadings()) {
			return r.all
		}
	}
	if !r.isProved() && !s.OnlyChecked && !linecode.IsEven(s.Data) {
		r.addLikelySoft()
	}
	// Hard bits of a low rate have too many errors for their markers to have been seen.
	if !r.isProved() && !looksSoft && (s.AtStart && len(s.Data) <= propose.SearchLen || h.IsSoft()) {
		r.addSoft(linecode.Packed)
	}
	return r.all
}

// add takes more readings, and reports whether the search is over.
func (r *ranking) add(more []Reading) bool {
	r.all = append(r.all, more...)
	sortReadings(r.all)
	return endsSearch(r.all) || slices.ContainsFunc(r.all, func(r Reading) bool { return r.IsSoft() && r.Proof == Parity })
}

// addSoft is add for the turbo and LDPC codes, in those of some formats that are yet to be tried.
func (r *ranking) addSoft(formats ...linecode.Symbols) bool {
	formats = slices.DeleteFunc(formats, func(f linecode.Symbols) bool { return r.Running || slices.Contains(r.tried, f) })
	r.tried = append(r.tried, formats...)
	return r.add(r.softReadings(r.Sample, formats))
}

// addSoftLike is addSoft for symbols whose signs have shown markers. The signs do not tell one soft format from another.
func (r *ranking) addSoftLike(format linecode.Symbols) bool {
	if format == linecode.Packed {
		return r.addSoft(format)
	}
	return r.addLikelySoft()
}

// addLikelySoft is addSoft for the sample's likely formats. Finding those takes a pass over it, so that is done at most once.
func (r *ranking) addLikelySoft() bool {
	if r.Running || r.triedLikely {
		return r.add(nil)
	}
	r.triedLikely = true
	return r.addSoft(r.softFormats(r.Sample)...)
}

func (r *ranking) isProved() bool {
	return slices.ContainsFunc(r.all, func(r Reading) bool { return r.Proof >= Pointers })
}

func endsSearch(ranked []Reading) bool {
	best, _ := choose(ranked)
	return best != nil && best.endsSearch()
}

func sortReadings(all []Reading) {
	slices.SortStableFunc(all, func(a, b Reading) int { return cmp.Compare(b.Bits(), a.Bits()) })
}

func (v *view) otherReadings() []Reading {
	if v.Running && !v.IsBare() {
		return v.variableReadings()
	}
	if !v.isGuessed() {
		return slices.Concat(v.bareReadings(), v.variableReadings(), v.brokenRecords())
	}
	if !v.AtStart || !v.AtEnd && len(v.Data)*v.line.Symbols.BitsEach() < 4*propose.SearchLen {
		return nil
	}
	return slices.DeleteFunc(v.bareReadings(), func(r Reading) bool { return !r.IsChecked() })
}

// isGuessed reports whether the view is through a line code that any bytes would pass, and that nobody has stated.
func (v *view) isGuessed() bool {
	return v.line != v.Line && (v.line.NRZM || v.line.Code.Rate != "" || v.line.Symbols != linecode.Packed && v.line.Symbols != linecode.Bits)
}
