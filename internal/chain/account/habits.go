package account

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/counting"
)

// A Habit is the way in which an APID counts.
type Habit uint8

// The habits.
const (
	Regular   Habit = iota // by one for each packet
	Shared                 // by one for each packet of several APIDs
	Irregular              // in any other way, so that its gaps say nothing
)

const (
	// enoughSteps make a habit sure enough to report gaps as they come.
	enoughSteps = 16
	// maxUnreported bounds the gaps that wait for that.
	maxUnreported = 64
	// manyResumes are more than pieces of a recording in the wrong order would cause.
	manyResumes = 4
)

// habits tallies the steps of a count. Steps over a loss of frames say nothing, and are left out.
type habits struct {
	ones, others int64
	handovers    int64 // steps over counts that other APIDs have had
	handedCounts int64 // the counts that those steps skipped
	// relays are the times that it went on from the packet just before, of another APID, or that such a one went on from it.
	relays      int64
	rejoins     int64 // steps of one with packets of other APIDs between
	unexplained int64 // bytes of packets that the steps left out would have to stand for, beyond what was lost
	holes       int64
	exact       bool // the instrument has a count of its own

	resumes    int // jumps to where an earlier run ended, as when several counters take turns
	runEnds    [4]int64
	jumps      int
	unreported []gap
}

type gap struct {
	loss     ccsds.Loss
	ifShared int
}

func (h *habits) noteJump(from, to int64) {
	for _, end := range h.runEnds[:min(h.jumps, len(h.runEnds))] {
		if (to-end-1)&seqMask < nearby {
			h.resumes++
			break
		}
	}
	h.runEnds[h.jumps%len(h.runEnds)] = from
	h.jumps++
}

// Habit says how an APID has counted so far.
func (s *Sequence) Habit(apid uint16) Habit {
	if c := s.apids[apid]; c != nil {
		return s.habitOf(c)
	}
	return Regular
}

func (s *Sequence) habitOf(c *counter) Habit {
	others := c.others + c.handovers
	if c.ones < enoughSteps { // so few steps do not show that a handover was a coincidence
		others += enoughSteps * c.handovers
	}
	switch {
	case c.exact:
		return Regular
	case s.isShared(c):
		return Shared
	case c.resumes >= manyResumes, c.resumes > 0 && c.holes > c.ones+others:
		return Irregular
	case counting.IsIrregular(c.ones, others), c.ones == 0 && c.unexplained > 0:
		return Irregular
	}
	return Regular
}

// isShared reports whether one count for several APIDs is the simplest account of an APID's steps.
func (s *Sequence) isShared(c *counter) bool {
	const leastRelays = 4
	if c.handovers > 0 { // one over a single count may be a coincidence
		return c.handovers >= c.others && (c.handedCounts >= 2 || s.handovers >= 3)
	}
	// It has made no step of its own that could tell, so its neighbours do.
	return c.relays > 0 && c.others+c.rejoins == 0 && (s.handovers > 0 || s.relays >= leastRelays)
}

// sharing remembers which packet last had each count, whatever its APID.
type sharing struct {
	users     [seqMask + 1]uint32 // Sequence.packets at the time
	handovers int64
	relays    int64
	previous  *counter // of the latest packet
}

// noteRelay takes a count that does not follow the last of its own APID.
func (s *Sequence) noteRelay(c *counter, p *stage.Packet, position int64) {
	giver := s.previous
	if giver == nil || giver == c || !counting.StepsByOne(uint16(giver.latest), uint16(position)) || s.outage(p.Origin.Channel).isSince(giver.index, s.packets) {
		return
	}
	giver.relays++
	c.relays++
	s.relays++
}

// noteOne takes a step of one, before its count is used.
func (s *Sequence) noteOne(c *counter) {
	c.ones++
	if c.index != s.packets {
		c.rejoins++
	}
}

// noteSize takes the latest packet of an APID, and notes how much had been lost by then.
func (s *Sequence) noteSize(c *counter, size int, channel ccsds.Channel) {
	c.varies = c.varies || c.size != 0 && c.size != size
	c.size = size
	c.lostBefore = s.lostBytes(channel)
	s.previous = c
}

func (s *Sequence) use(c *counter, position int64) {
	s.packets++
	c.index = s.packets
	s.users[position&seqMask] = s.packets
}

// usedSince reports whether a count has been used since the last packet of c.
func (s *Sequence) usedSince(c *counter, position int64) bool {
	return s.users[position&seqMask]-c.index-1 <= s.packets-c.index
}

// judgeGap takes a count that skips forward.
func (s *Sequence) judgeGap(c *counter, p *stage.Packet, from, to int64) {
	// Counts that merely run abreast collide at one end of the gap.
	collides := s.usedSince(c, from) || s.usedSince(c, to)
	lost := s.outage(p.Origin.Channel)
	isOverLoss := lost.isSince(c.index, s.packets)
	skipped := to - from - 1
	switch {
	case isOverLoss:
		c.unexplained += max(skipped*int64(len(p.Data))-lost.bytes, 0)
	case s.usedSince(c, to-1) && !collides:
		c.handovers++
		s.handovers++
	default:
		c.others++
	}
	if c.others >= 4*enoughSteps && s.habitOf(c) == Irregular {
		p.Missing = int(skipped) // marking the holes would be slow, and of no use
		return
	}
	p.Missing = c.skip(from, to)
	for position := from + 1; position < to; position++ {
		if !s.usedSince(c, position) {
			p.MissingIfShared++
			s.users[position&seqMask] = s.packets + 1 // no other APID claims it again
		}
	}
	if !isOverLoss && !collides {
		c.handedCounts += skipped - int64(p.MissingIfShared)
	}
	if isOverLoss && s.zoneLen > 0 && len(c.lanes) == 1 {
		p.Missing = int(min(int64(p.Missing), s.capacity(c, p)))
	}
}

// capacity returns how many packets of an APID the frames could hold that were lost since its last.
func (s *Sequence) capacity(c *counter, p *stage.Packet) int64 {
	size := int64(ccsds.MinLen)
	if !c.varies && c.size == len(p.Data) {
		size = int64(c.size)
	}
	return (s.lostBytes(p.Origin.Channel) - c.lostBefore + size - 1) / size
}

// reportGaps reports the gap before p, and those that have waited, once the count is known to mean something.
func (s *Sequence) reportGaps(c *counter, p *stage.Packet) {
	if p.Missing > 0 || p.Order == stage.SteppedBack {
		loss := p.Loss(ccsds.PacketGap, "gap in the sequence count")
		loss.Missing, loss.Bytes, loss.Data = int64(p.Missing), 0, nil
		if p.Order == stage.SteppedBack {
			loss.Detail = "the sequence count steps back, or has come nearly full circle"
		}
		c.unreported = append(c.unreported, gap{loss, p.MissingIfShared})
	}
	if len(c.unreported) == 0 || c.jump.isOpen && c.jump.isFar { // the next packet may show that this one is a stray
		return
	}
	flawless := c.ones > 0 && c.others+c.handovers == 0
	if flawless || c.exact || c.ones+c.others+c.handovers >= enoughSteps || len(c.unreported) >= maxUnreported {
		s.flushGaps(c)
	}
}

func (s *Sequence) flushGaps(c *counter) {
	habit := s.habitOf(c)
	for _, g := range c.unreported {
		if habit == Shared {
			g.loss.Missing = int64(g.ifShared)
			g.loss.Detail = "gap in the sequence count that several APIDs share"
			g.loss.APID, g.loss.HasAPID = 0, false
		}
		if habit == Regular || habit == Shared && g.ifShared > 0 {
			s.Output.Loss(g.loss)
		}
	}
	c.unreported = c.unreported[:0]
}

// Flush reports the gaps that still wait, at the end of the input.
func (s *Sequence) Flush() {
	for _, c := range &s.apids {
		if c != nil {
			s.flushGaps(c)
		}
	}
}
