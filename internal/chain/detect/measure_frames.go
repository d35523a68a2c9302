package detect

import (
	"bytes"
	"hash/maphash"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/input/counting"
)

// softParityBits is the least that a turbo or LDPC word shows.
const softParityBits = 256

// A collection is the blocks that a coding finds in the sample.
type collection struct {
	Reading
	sample     []byte
	frames     [][]byte // of the blocks that are not beyond repair
	start, end int      // of the first and the last
	seen       map[uint64]bool
}

func (c *collection) Block(b *cadu.Block) {
	if c.blocks == 0 {
		c.start = int(b.Offset)
	} else if int(b.Offset) <= c.end+c.Coding.Envelope+len(c.Coding.MarkerBytes()) {
		c.adjacent++
	}
	c.blocks++
	c.covered += b.Size + c.Coding.Envelope
	c.end = int(b.Offset) + b.Size
	if slices.Contains(standardMarkers, c.Coding.Marker) {
		c.addRow(markerInPlace, markerBits, true)
	}
	if !c.IsBare() && !c.IsSoft() && !propose.IsExact(c.sample, propose.Hit{Bit: 8*int(b.Offset) + int(b.Shift), Inverted: b.Inverted}, c.Coding.MarkerBytes()) {
		c.bitErrors++
	}
	if b.Uncorrectable {
		c.addRow(frameIsDamaged, 0, true)
		return
	}
	c.frames = append(c.frames, slices.Clone(b.Data))
	if c.IsSoft() { // a word has as many checks as several of Reed-Solomon, but a constant signal gives one of zeros
		c.add(parityHolds, softParityBits)
		c.goodWords += several * count(slices.Max(b.Data) > 0)
		return
	}
	if len(b.Parity) == 0 || propose.IsFill(slices.Concat(b.Data, b.Parity), nil, c.Coding.Depth) {
		return
	}
	c.add(parityHolds, propose.SpareBits(c.Coding, b.Corrected, b.Recovered))
	// Chance gives only words with as many errors as can be corrected, and a table gives the same word again and again.
	isAtLimit := c.Coding.E == 8 && c.Coding.Depth == 1 && b.Corrected >= c.Coding.E-1
	if hash := maphash.Bytes(seed, b.Parity); !isAtLimit && (!c.seen[hash] || b.Corrected == 0) {
		c.seen[hash] = true
		c.goodWords += c.Coding.Depth
	}
}

func (*collection) Skip(cadu.Skip) {}

func (*collection) Judge([]byte) cadu.Verdict { return cadu.Unknown }

// collect runs the decoder's first stage over the sample.
func (v *view) collect(l *link.Link) *collection {
	c := &collection{Reading: Reading{Link: *l}, sample: v.Data, seen: map[uint64]bool{}}
	c.sampleLen = len(v.Data)
	blocks.ReadAll(v.Data, l, c)
	atStart := v.AtStart && c.start <= l.Coding.Envelope+len(l.Coding.MarkerBytes())
	if c.counts[markerInPlace] >= 3 || c.counts[markerInPlace] > 0 && atStart {
		c.add(standardMarker, exactBits)
	}
	endsThere := (v.AtEnd || v.Paused) && c.end+l.Coding.Envelope >= len(v.Data)
	if c.blocks > 1 && atStart { // a lone block was cut to fit
		c.add(startsWithInput, boundaryBits)
	}
	if c.blocks > 1 && c.blocks <= 3 && endsThere {
		c.add(endsWithInput, boundaryBits)
	}
	return c
}

// measureCoding returns the readings of the sample's blocks under a coding. If l is bare, it has the type of frame too.
func (v *view) measureCoding(l link.Link) (all []Reading) {
	l.Line = v.line
	if !v.allows(&l, link.CodingKeys) {
		return nil
	}
	c := v.collect(&l)
	if len(c.frames) == 0 {
		return nil
	}
	if l.Input == link.CADU && !l.IsBare() && !l.IsSoft() && v.wants(link.LIAU) {
		all = v.measureSuperframes(l, c)
	}
	if !v.wants(l.Input) {
		return all
	}
	null := propose.RarityIn(c.frames...)
	for _, l.Format = range v.formats(&l, c.frames) {
		all = append(all, v.measureFormat(l, c, null)...)
	}
	return all
}

// measureFormat returns the readings of blocks as frames of one type, with their checks.
func (v *view) measureFormat(l link.Link, c *collection, null *propose.Rarity) []Reading {
	r := c.Reading
	r.Link = l
	if v.IsOpen(link.KeyShortSCID) {
		r.Format.ShortSCID = v.Inner.Differences(&l)&(link.FramingKeys&^link.KeyFrameLength) == 0
	}
	good := measureChecks(&r, c.frames)
	r.Spacecraft = propose.Spacecraft(&r.Link, good)
	good = measureHeaders(v.Hints, &r, good, null)
	r.Frames = len(good)
	if r.Frames == 0 {
		return nil
	}
	return v.measureLayouts(r, good, null)
}

// measureChecks returns the frames that pass the format's checks.
func measureChecks(r *Reading, frames [][]byte) (good [][]byte) {
	f := frame.Frame{Format: r.Format}
	seen, checked := map[ccsds.Channel]bool{}, map[uint64]bool{}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			r.bitErrors++
			r.addRow(frameIsDamaged, 0, true)
			if r.IsCoded() {
				r.add(codedButNoFrame, 0)
			}
			continue
		}
		if r.Format.CRC {
			hash := maphash.Bytes(seed, data)
			r.addRow(crcHolds, checkBits, checked[hash])
			checked[hash] = true
		}
		if r.Format.HeaderCheck && r.Format.Check(data) {
			r.addRow(headerCheckHolds, checkBits, seen[f.Channel()])
			seen[f.Channel()] = true
		} else if r.Format.HeaderCheck {
			r.bitErrors++
		}
		good = append(good, data)
	}
	r.goodCRCs = len(checked)
	return good
}

// measureHeaders adds the events of the primary headers, and finds out whether the
// channels share their count. It returns the frames of the link's spacecraft.
func measureHeaders(h *Hints, r *Reading, frames [][]byte, null *propose.Rarity) (own [][]byte) {
	if r.Format.Raw {
		return frames
	}
	m := headerMeter{null: null, channels: map[ccsds.Channel]*channelState{}}
	f := frame.Frame{Format: r.Format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			continue
		}
		if !slices.Contains(r.Spacecraft, f.SCID) {
			r.bitErrors++
			r.addRow(strangeSpacecraft, 0, !r.IsCoded())
			continue
		}
		m.add(&f, data)
		own = append(own, data)
	}
	if h.IsOpen(link.KeySharedCount) {
		r.Format.SharedCount = m.sharing.IsShared(r.Format.SharedCount)
	}
	m.finish(r)
	return own
}

// A headerMeter counts the events in a series of frame headers.
type headerMeter struct {
	t        tally
	counts   [2]tally // of the frame counts: if each channel has its own, and if they share one
	null     *propose.Rarity
	channels map[ccsds.Channel]*channelState
	frames   int
	previous []byte
	shared   counting.Shared
	sharing  counting.Sharing

	usual, masterSteps int
}

type channelState struct {
	frames          int
	count           uint32
	index, distance int // of its last frame among all, and from the one before
}

func (m *headerMeter) add(f *frame.Frame, data []byte) {
	if bytes.Equal(data, m.previous) && !f.Idle() {
		m.t.addRow(frameIsRepeated, 0, true)
		return
	}
	c := m.channels[f.Channel()]
	if c == nil {
		c = new(channelState)
		m.channels[f.Channel()] = c
		m.t.addRow(newChannel, m.null.Of[data[0]], true)
	} else {
		m.t.addRow(knownChannel, m.null.Pair(data)-math.Log2(float64(m.frames)/float64(c.frames)), true)
	}
	if propose.HasUsualFlags(f) {
		m.usual++
		m.t.addRow(usualFlags, 1, true)
	} else {
		m.t.addRow(unusualFlags, 0, true)
	}
	if f.Format.USLP {
		m.t.addRow(frameLengthFits, m.null.Pair(data[4:]), len(data) == len(m.previous))
	}
	if f.Format.TM && m.previous != nil && data[2] == m.previous[2]+1 {
		m.masterSteps++
		m.t.addRow(counterInPlace, m.null.Of[data[2]], true)
	}
	m.addCount(f, c)
	c.frames++
	m.frames++
	c.count, m.previous = f.Count, data
}

func (m *headerMeter) addCount(f *frame.Frame, c *channelState) {
	mask, surprise := f.CountMask(), m.null.Of[byte(f.Count)]
	if mask > 0xff {
		surprise += m.null.Of[byte(f.Count>>8)]
	}
	// In a table, rows of one kind come at one distance.
	inRow := c.frames < 2 || m.frames-c.index == c.distance
	c.index, c.distance = m.frames, m.frames-c.index
	count := func(t *tally, step uint32, tabular bool) {
		switch {
		case step == 1:
			t.addRow(frameCountSteps, surprise, tabular)
		case f.Idle(): // many missions give these no count
		case step == 0:
			t.addRow(frameCountStands, surprise, true)
		case step <= 16:
			t.addRow(frameCountSkips, surprise, true)
		default:
			t.addRow(frameCountJumps, 0, true)
		}
	}
	own, shared := (f.Count-c.count)&mask, uint32(0)
	if f.Idle() {
		m.shared.AddIdle(f.Count, mask)
		shared = own
	} else if _, started := m.shared.Last(); started == 0 {
		m.shared.Step(f.Count, mask, false)
	} else {
		shared = m.shared.Step(f.Count, mask, false)
		m.sharing.Add(c.frames > 0 && own == 1, shared == 1)
	}
	if c.frames > 0 {
		count(&m.counts[0], own, inRow)
	}
	if m.frames > 0 {
		count(&m.counts[1], shared, inRow)
	}
}

// finish credits, once, what a table would have only by chance: its fields lie where the standard has them.
func (m *headerMeter) finish(r *Reading) {
	t, counts := &r.tally, &m.counts[count(r.Format.SharedCount)]
	t.merge(&m.t)
	t.merge(counts)
	r.countSteps = max(counts.counts[frameCountSteps], m.masterSteps)
	r.otherSteps = counts.counts[frameCountStands] + counts.counts[frameCountSkips] + counts.counts[frameCountJumps]
	r.distinct = m.frames
	r.unusualHeaders = m.frames - m.usual
	isCounter := func(steps int) bool { return steps > 0 && 4*steps >= m.frames-1 }
	if isCounter(counts.counts[frameCountSteps]) && r.Format.TM {
		t.add(counterInPlace, counterBits)
	} else if isCounter(counts.counts[frameCountSteps]) {
		t.add(counterInPlace, counterBits+flagsBits) // it is longer, and a version of 0 is the likeliest
	}
	if isCounter(m.masterSteps) {
		t.add(counterInPlace, counterBits)
	}
	if 2*m.usual > m.frames {
		t.add(usualFlags, flagsBits)
	}
}

// measureSuperframes reads the blocks as LIAU superframes, which have a counter in their first byte.
func (v *view) measureSuperframes(outer link.Link, c *collection) []Reading {
	const headerBits = 24 // more than any frame header could make of the same bytes
	r := c.Reading
	r.Link, r.Frames = v.Inner, len(c.frames)
	if v.IsWhole() {
		r.Link = v.Link
	}
	r.Input, r.Line, r.Outer = link.LIAU, v.line, outer.Coding
	var last [3]*liau.Superframe // idle, channel 1, channel 2
	steps := 0
	for _, data := range c.frames {
		f := new(liau.Superframe)
		if f.DecodeFromBytes(data) != nil || f.Source > liau.Channel2 {
			continue
		}
		previous := &last[max(f.Source, liau.Idle1)-liau.Idle1]
		if p := *previous; p != nil && (f.Count-p.Count)&15 == 1 && f.SCID == p.SCID {
			r.add(frameCountSteps, headerBits)
			steps++
		}
		*previous = f
	}
	switch {
	case steps == 0 && len(c.frames) < 4 && len(c.frames[0]) == liau.Len && !v.AtEnd:
		r.name, r.caveat = "LIAU superframes", "there are too few blocks to tell frames from LIAU superframes"
		r.add(counterInPlace, checkBits) // a header check, or a packet, outweighs it
	case 2*steps < len(c.frames)-2 || steps == 0:
		return nil
	default:
		r.add(parityHolds, c.Lead()/2) // the CADUs inside have parity of their own
	}
	r.packets.count, r.countSteps = steps, steps
	r.Proof = prove(&outer, &r.measures, false)
	return []Reading{r}
}
