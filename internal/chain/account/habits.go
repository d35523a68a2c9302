package account

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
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
	// onesPerGap is the least share of steps of one in a regular count. Recordings of real
	// missions have 99 in 100 if it is regular, and up to a third if it is not.
	onesPerGap = 3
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
	unexplained  int64 // bytes of packets that the steps left out would have to stand for, beyond what was lost
	holes        int64
	exact        bool // the instrument has a count of its own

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
	// One handover may be a coincidence.
	handsOver := c.handovers >= 2 || c.handovers == 1 && s.handovers >= 3
	others := c.others + c.handovers
	if c.ones < enoughSteps { // and yet so few steps do not show that it was
		others += enoughSteps * c.handovers
	}
	switch {
	case c.exact:
		return Regular
	case handsOver && c.handovers >= c.others:
		return Shared
	case c.resumes >= manyResumes, c.resumes > 0 && c.holes > c.ones+others:
		return Irregular
	case onesPerGap*others > c.ones, c.ones == 0 && c.unexplained > 0:
		return Irregular
	}
	return Regular
}

// sharing remembers which packet last had each count, whatever its APID.
type sharing struct {
	users     [seqMask + 1]uint32 // Sequence.packets at the time
	handovers int64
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
	lost, anyLost := s.lostSince(c.index, p.Origin.Channel)
	switch {
	case s.usedSince(c, to-1) && !collides:
		c.handovers++
		s.handovers++
	case anyLost:
		c.unexplained += max((to-from-1)*int64(len(p.Data))-lost, 0)
	default:
		c.others++
	}
	if c.others >= 4*enoughSteps && s.habitOf(c) == Irregular {
		p.Missing = int(to - from - 1) // marking the holes would be slow, and of no use
		return
	}
	p.Missing = c.skip(from, to)
	for position := from + 1; position < to; position++ {
		if !s.usedSince(c, position) {
			p.MissingIfShared++
			s.users[position&seqMask] = s.packets + 1 // no other APID claims it again
		}
	}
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
	if len(c.unreported) == 0 {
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

// outages remembers when each virtual channel last lost data, and how much it has lost.
type outages struct {
	channels [64]outage
	file     outage // of an input with no frames
	zoneLen  int64
}

type outage struct {
	index uint32 // Sequence.packets at the time
	bytes int64
}

// Frame notes how much a lost frame could hold.
func (s *Sequence) Frame(f *stage.Frame) {
	s.zoneLen = int64(len(f.Zone))
	s.Output.Frame(f)
}

// Loss notes what the stages before this one have lost.
func (s *Sequence) Loss(l ccsds.Loss) {
	o := &s.file
	if l.HasChannel {
		o = &s.channels[l.Channel.VCID&63]
	}
	o.index = s.packets
	o.bytes += l.Bytes + l.Missing*s.zoneLen
	s.Output.Loss(l)
}

// lostSince reports whether a channel has lost data since a packet, and how much it has lost in all.
func (s *Sequence) lostSince(index uint32, channel ccsds.Channel) (bytes int64, lost bool) {
	o := &s.file
	if s.zoneLen > 0 {
		o = &s.channels[channel.VCID&63]
	}
	return o.bytes, o.bytes > 0 && o.index-index <= s.packets-index
}
