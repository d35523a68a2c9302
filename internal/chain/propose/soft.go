package propose

import (
	"bytes"
	"cmp"
	"slices"
	"sync"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/soft"
)

const softTrials = 4 // blocks that are tried with each code

// softCodings lists the codes by their markers, the longest first, since a short one is half of a long one.
var softCodings = sync.OnceValue(func() (byMarker [][]cadu.Coding) {
	var all []cadu.Coding
	for _, c := range turbo.Codes() {
		all = append(all, cadu.Coding{Turbo: c.Rate, FrameLength: c.FrameLength})
	}
	for words := 1; words <= soft.MaxSliced; words++ {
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

// A SoftSearch looks for a turbo or LDPC code. A marker and its period leave few of them, and decoding a block settles it.
type SoftSearch struct {
	Data []byte
	Link link.Link // all but the coding
	// Allows reports whether a link has what was stated, among the given keys.
	Allows func(*link.Link, link.Keys) bool
}

// A SoftCode is what such a search has found. If nothing decodes, its coding is that which the markers suggest, if any.
type SoftCode struct {
	link.Link
	Decodes bool
	Pairs   int // of markers, one period apart
}

// Run searches. If tryLone, a marker with no other at its period is tried too, as a burst of one block has it.
func (s *SoftSearch) Run(tryLone bool) (found SoftCode) {
	hits := make([][]blocks.Hit, len(softCodings()))
	for i, codings := range softCodings() {
		codings = slices.DeleteFunc(slices.Clone(codings), s.forbids)
		if len(codings) > 0 {
			hits[i] = blocks.FindMarkers(s.Data, s.Link.Line.Symbols, codings[0].CodeMarker(), maxMarkers)
		}
		for _, c := range codings {
			paired := pairedHits(hits[i], c.Period())
			if l, ok := s.try(c, paired); ok {
				return SoftCode{l, true, len(paired)}
			}
			if len(paired) == 0 || found.Coding.Code().IsSoft() {
				continue
			}
			found.Pairs = len(paired)
			if len(paired) > 1 && len(c.CodeMarker()) > marker.Len {
				found.Coding = c
			}
		}
	}
	for i := 0; i < len(hits) && tryLone && found.Pairs == 0 && !found.Decodes; i++ {
		found.Link, found.Decodes = s.tryLone(softCodings()[i], hits[i])
	}
	return found
}

func (s *SoftSearch) forbids(c cadu.Coding) bool {
	const unknown = link.KeyFrameLength | link.KeyMarker | link.KeyRandomised | link.KeyLongRandomiser | link.KeySliced | link.KeySliceLength
	return !s.Allows(&link.Link{Input: link.CADU, Coding: c}, link.CodingKeys&^unknown)
}

// tryLone tries every code on the best hit of their marker, if noise hardly ever fits so well.
func (s *SoftSearch) tryLone(codings []cadu.Coding, hits []blocks.Hit) (link.Link, bool) {
	const leastFit, leastIfShort = 6, 5.2
	if len(hits) == 0 || len(hits) > 2*softTrials && s.Link.Line.Symbols == linecode.Packed {
		return link.Link{}, false
	}
	best := slices.MinFunc(hits, byFit)
	fits := best.Fit >= leastFit || len(codings[0].CodeMarker()) == marker.Len && best.Fit >= leastIfShort
	for _, c := range codings {
		if !fits || c.Sliced > 1 || s.forbids(c) {
			continue
		}
		if l, ok := s.try(c, []blocks.Hit{best}); ok {
			return l, true
		}
	}
	return link.Link{}, false
}

// try decodes the blocks after some markers with each randomiser, until one gives a word.
func (s *SoftSearch) try(c cadu.Coding, hits []blocks.Hit) (link.Link, bool) {
	l := s.Link
	for _, hit := range hits[:min(len(hits), softTrials)] {
		for _, r := range slices.Concat(Randomisers[1:], Randomisers[:1]) {
			l.Coding = c
			l.Coding.Randomised, l.Coding.LongRandomiser = r.Randomised, r.LongRandomiser
			if !s.Allows(&l, link.KeyRandomised|link.KeyLongRandomiser) {
				continue
			}
			if good := s.wordsAfter(hit, l); good > 0 {
				return s.withAllWords(hit, l, good), true
			}
		}
	}
	return link.Link{}, false
}

// withAllWords lengthens an LDPC codeblock, of which so many words are good, by those that follow it with no marker.
func (s *SoftSearch) withAllWords(hit blocks.Hit, l link.Link, good wordCount) link.Link {
	for l.Coding.Sliced > 0 && l.Coding.Sliced < soft.MaxSliced {
		longer := l
		longer.Coding.Sliced++
		more := s.wordsAfter(hit, longer)
		if more <= good {
			break
		}
		l, good = longer, more
	}
	return l
}

func (s *SoftSearch) wordsAfter(hit blocks.Hit, l link.Link) (good wordCount) {
	const margin = 8 // symbols
	width := int64(l.Line.Symbols.BitsEach())
	from, to := max(hit.Place-margin, 0)/8*width, (hit.Place+int64(l.Coding.Period())+2*margin)/8*width
	blocks.ReadAll(s.Data[from:min(to, int64(len(s.Data)))], &l, &good)
	return good
}

// A wordCount counts the words that decode, but for those of zeros, which a constant signal gives.
type wordCount int

func (n *wordCount) Block(b *cadu.Block) {
	if !b.Uncorrectable && slices.Max(b.Data) > 0 {
		*n++
	}
}

func (*wordCount) Skip(cadu.Skip)            {}
func (*wordCount) Judge([]byte) cadu.Verdict { return cadu.Unknown }
