package detect

import (
	"bytes"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/stream"
)

// A collection is the blocks that a coding finds in the sample.
type collection struct {
	tally
	coding     cadu.Coding
	frames     [][]byte // of the blocks that are not beyond repair
	blocks     int
	corrected  int   // blocks
	start, end int64 // of the first and the last
	size       int64
	endsThere  bool // the last ends where the input does, or pauses
}

func (c *collection) Block(b *cadu.Block) {
	if c.blocks == 0 {
		c.start = b.Offset
	}
	c.blocks++
	c.end = b.Offset + int64(b.Size)
	c.size += int64(b.Size + c.coding.Envelope)
	if slices.Contains(standardMarkers, c.coding.Marker) {
		c.addRow(markerInPlace, markerBits, true)
	}
	if b.Uncorrectable {
		c.addRow(frameIsDamaged, 0, true)
		return
	}
	if len(b.Parity) > 0 && !isFill(slices.Concat(b.Data, b.Parity), nil, c.coding.Depth) {
		c.add(parityHolds, paritySurprise(c.coding, b.Corrected, b.Recovered))
	}
	c.corrected += min(b.Corrected, 1)
	c.frames = append(c.frames, slices.Clone(b.Data))
}

func (*collection) Skip(cadu.Skip) {}

func (*collection) Judge([]byte) cadu.Verdict { return cadu.Unknown }

// paritySurprise weighs the checks that are left over when a block has been corrected.
func paritySurprise(c cadu.Coding, corrected int, jointly bool) float64 {
	if jointly {
		return float64(4 * c.E)
	}
	return float64(16*c.E*c.Depth - 14*corrected)
}

// collect runs the decoder's first stage over the sample.
func (v *view) collect(l *link.Link) *collection {
	c := &collection{coding: l.Coding}
	source, err := blocks.Open(stream.New(bytes.NewReader(v.Data), 0), l, 1, c)
	for err == nil {
		err = source.Step()
	}
	atStart := v.AtStart && c.start <= int64(l.Coding.Envelope+len(l.Coding.MarkerBytes()))
	if c.counts[markerInPlace] >= 3 || c.counts[markerInPlace] > 0 && atStart {
		c.add(standardMarker, exactBits)
	}
	c.endsThere = (v.AtEnd || v.Paused) && c.end+int64(l.Coding.Envelope) >= int64(len(v.Data))
	if c.blocks > 1 && atStart { // a lone block was cut to fit
		c.add(startsWithInput, boundaryBits)
	}
	if c.blocks > 1 && c.blocks <= 3 && c.endsThere {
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
	if l.Input == link.CADU && !l.IsBare() && v.wants(link.LIAU) {
		all = v.measureSuperframes(l, c)
	}
	if !v.wants(l.Input) {
		return all
	}
	null := statsOf(c.frames...)
	for _, l.Format = range v.formats(&l, c.frames) {
		all = append(all, v.measureFormat(l, c, null)...)
	}
	return all
}

// measureFormat returns the readings of blocks as frames of one type, with their checks.
func (v *view) measureFormat(l link.Link, c *collection, null *byteStats) (all []Reading) {
	good, headers := measureChecks(&l, c.frames)
	l.Spacecraft = spacecraftOf(&l, good)
	good = measureHeaders(v.Hints, &l, good, null, &headers)
	if len(good) == 0 {
		return nil
	}
	readings := v.measureLayouts(l, good, null)
	// Frames that are repeated, or that fail a check, are taken to hold what the others do. Loose packets would be credited for it.
	unseen := float64(headers.counts[frameIsRepeated])
	if l.IsChecked() {
		unseen += float64(c.blocks - len(good))
	}
	distinct := float64(len(good) - headers.counts[frameIsRepeated])
	sortReadings(readings)
	for _, r := range readings {
		r.tabular += max(readings[0].Bits(), 0) * unseen / distinct
		r.merge(&c.tally)
		r.merge(&headers)
		r.fits = c.endsThere && (r.IsCoded() || r.counts[zoneIsFilled]+r.counts[pointerAgrees] > 0)
		r.Frames, r.covered = len(good), float64(c.size)/float64(len(v.Data))
		if r.Coding.SkipParity && !v.Coding.SkipParity && !r.Format.CRC {
			r.Caveat, r.OnRequest = "its frames are followed by Reed-Solomon parity that does not hold: the receiver has overwritten it, or the link is too noisy", true
		}
		if r.Line.Code.Rate != "" && !r.IsChecked() && v.IsOpen(link.CodingKeys) && !r.isFlawless() {
			r.Caveat, r.OnRequest = "the convolutional code leaves errors in its frames, and neither parity nor a CRC holds: the signal is too weak, or the link has no check", true
		}
		if r.IsBare() && !r.IsChecked() && r.isOdd() && v.IsOpen(link.LayoutKeys) && !v.Running {
			r.Caveat = "it could be frames, but no marker or check shows that, their flags are not the standard's, and first header pointers do not bear them out"
		}
		all = append(all, r)
	}
	return all
}

// measureChecks returns the frames that pass the format's checks.
func measureChecks(l *link.Link, frames [][]byte) (good [][]byte, t tally) {
	f := frame.Frame{Format: l.Format}
	seen := map[ccsds.Channel]bool{}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			t.addRow(frameIsDamaged, 0, true)
			if l.IsCoded() {
				t.add(codedButNoFrame, 0)
			}
			continue
		}
		if l.Format.CRC {
			t.addRow(crcHolds, checkBits, len(good) > 0 && bytes.Equal(data, good[len(good)-1]))
		}
		if l.Format.HeaderCheck && l.Format.Check(data) {
			t.addRow(headerCheckHolds, checkBits, seen[f.Channel()])
			seen[f.Channel()] = true
		}
		good = append(good, data)
	}
	return good, t
}

// spacecraftOf lists the spacecraft whose frames are no accident: the commonest, and any whose counts step.
func spacecraftOf(l *link.Link, frames [][]byte) []uint16 {
	if l.Format.Raw {
		return nil
	}
	type sighting struct{ frames, steps int }
	var order []uint16
	sightings, counts := map[uint16]sighting{}, map[ccsds.Channel]uint32{}
	f := frame.Frame{Format: l.Format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			continue
		}
		s := sightings[f.SCID]
		if s.frames == 0 {
			order = append(order, f.SCID)
		}
		if last, seen := counts[f.Channel()]; seen && uint8(f.Count-last) == 1 {
			s.steps++
		}
		s.frames++
		sightings[f.SCID], counts[f.Channel()] = s, f.Count
	}
	slices.SortStableFunc(order, func(a, b uint16) int { return sightings[b].frames - sightings[a].frames })
	known := slices.Clone(l.Spacecraft)
	for _, scid := range order[:min(len(order), 16)] {
		s := sightings[scid]
		isReal := len(known) == 0 || l.IsChecked() || s.steps >= 2 && 3*s.steps >= s.frames
		if isReal && !slices.Contains(known, scid) {
			known = append(known, scid)
		}
	}
	return known
}

// measureHeaders adds the events of the primary headers, and finds out whether the
// channels share their count. It returns the frames of the link's spacecraft.
func measureHeaders(h *Hints, l *link.Link, frames [][]byte, null *byteStats, t *tally) (own [][]byte) {
	if l.Format.Raw {
		return frames
	}
	m := headerMeter{null: null, channels: map[ccsds.Channel]*channelState{}}
	f := frame.Frame{Format: l.Format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			continue
		}
		if !slices.Contains(l.Spacecraft, f.SCID) {
			t.addRow(strangeSpacecraft, 0, !l.IsCoded())
			continue
		}
		m.add(&f, data)
		own = append(own, data)
	}
	if h.IsOpen(link.KeySharedCount) {
		other := *l
		other.Format.SharedCount = !l.Format.SharedCount
		gain := m.counts[1].novel + m.counts[1].tabular - m.counts[0].novel - m.counts[0].tabular
		if l.Format.SharedCount {
			gain = -gain
		}
		if gain > h.cost(&other)-h.cost(l) {
			*l = other
		}
	}
	m.finish(l, t)
	return own
}

// A headerMeter counts the events in a series of frame headers.
type headerMeter struct {
	t        tally
	counts   [2]tally // of the frame counts: if each channel has its own, and if they share one
	null     *byteStats
	channels map[ccsds.Channel]*channelState
	frames   int
	previous []byte
	shared   uint32 // the count of the last frame that was not idle
	idles    uint32 // since then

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
		m.t.addRow(newChannel, m.null.of[data[0]], true)
	} else {
		m.t.addRow(knownChannel, m.null.pair(data)-math.Log2(float64(m.frames)/float64(c.frames)), true)
	}
	if hasUsualFlags(f) {
		m.usual++
		m.t.addRow(usualFlags, 1, true)
	} else {
		m.t.addRow(unusualFlags, 0, true)
	}
	if f.Format.USLP {
		m.t.addRow(frameLengthFits, m.null.pair(data[4:]), len(data) == len(m.previous))
	}
	if f.Format.TM && m.previous != nil && data[2] == m.previous[2]+1 {
		m.masterSteps++
		m.t.addRow(counterInPlace, m.null.of[data[2]], true)
	}
	m.addCount(f, c)
	c.frames++
	m.frames++
	c.count, m.previous = f.Count, data
}

func (m *headerMeter) addCount(f *frame.Frame, c *channelState) {
	mask, surprise := uint32(0xff), m.null.of[byte(f.Count)]
	if !f.Format.TM && (!f.Format.USLP || f.Signal&7 > 1) {
		mask, surprise = 0xffff, surprise+m.null.of[byte(f.Count>>8)]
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
	if c.frames > 0 {
		count(&m.counts[0], (f.Count-c.count)&mask, inRow)
	}
	step := (f.Count - m.shared) & mask
	switch {
	case f.Idle() && c.frames > 0 && (f.Count-c.count)&mask == 1:
		count(&m.counts[1], 1, inRow)
	case f.Idle() && c.frames > 0 && f.Count == c.count: // it has no count, though the value may follow another's
	case m.frames == int(m.idles):
	case step == m.idles+1:
		count(&m.counts[1], 1, inRow)
	case step == 0:
		m.counts[1].addRow(frameCountJumps, 0, true)
	default:
		count(&m.counts[1], step, true)
	}
	m.idles++
	if !f.Idle() {
		m.shared, m.idles = f.Count, 0
	}
}

// finish credits, once, what a table would have only by chance: its fields lie where the standard has them.
func (m *headerMeter) finish(l *link.Link, t *tally) {
	counts := &m.counts[0]
	if l.Format.SharedCount {
		counts = &m.counts[1]
	}
	t.merge(&m.t)
	t.merge(counts)
	isCounter := func(steps int) bool { return steps > 0 && 4*steps >= m.frames-1 }
	if isCounter(counts.counts[frameCountSteps]) && l.Format.TM {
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

// hasUsualFlags reports whether the spare bits of a header, and those with one right value, are as the standard says.
func hasUsualFlags(f *frame.Frame) bool {
	switch {
	case f.Format.TM:
		return f.Status&0x0f == 3 || f.Status&0x08 != 0
	case f.Format.USLP:
		return f.Signal&0x70 == 0
	}
	return f.Signal&0x4f == 0 || f.Signal&0x40 != 0
}

// measureSuperframes reads the blocks as LIAU superframes, which have a counter in their first byte.
func (v *view) measureSuperframes(outer link.Link, c *collection) []Reading {
	const headerBits = 24 // more than any frame header could make of the same bytes
	r := Reading{Link: v.Inner, tally: c.tally, Frames: len(c.frames), covered: float64(c.size) / float64(len(v.Data))}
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
	if steps == 0 && len(c.frames) < 4 && len(c.frames[0]) == liau.Len && !v.AtEnd {
		return []Reading{r.instead("LIAU superframes", "there are too few blocks to tell frames from LIAU superframes", checkBits)}
	}
	if 2*steps < len(c.frames)-2 || steps == 0 {
		return nil
	}
	// The CADUs inside have parity of their own.
	r.add(parityHolds, c.novel/2)
	r.packets.count = steps
	return []Reading{r}
}
