// Package account watches the packets go by, and says what is missing, late or repeated.
// It never changes which of them are delivered, except to drop exact repeats on request.
package account

import (
	"encoding/binary"
	"hash/maphash"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
)

const (
	seqMask  = 1<<14 - 1
	maxLanes = 8
	nearby   = 64      // a count this close to the last one is no restart and no long gap
	maxBack  = 1 << 12 // a count that seems to go further back has skipped forward

	// The first APIDs remember a packet for every count, and the others the latest few.
	fullMemories = 64
	shortMemory  = 512
)

// A mark is what an APID remembers of a count: nothing, a hole, or a packet's hash with its lane.
type mark uint64

const (
	hole      mark = 1
	markWhole mark = 8 // the hash is of all the packet's bytes
	markShift      = 4
)

func (m mark) isPacket() bool { return m > hole }

func (m mark) lane() int { return int(m % maxLanes) }

var seed = maphash.MakeSeed()

func markOf(packet []byte, whole bool) mark {
	if whole || len(packet) < leastSampled {
		return mark(maphash.Bytes(seed, packet))<<markShift | 1<<63 | markWhole
	}
	return sampleMark(packet)
}

const leastSampled = 16 // bytes

// sampleMark goes by the start, middle and end of a packet of leastSampled bytes or more.
func sampleMark(packet []byte) mark {
	const prime = 0x9e3779b97f4a7c15
	le, n := binary.LittleEndian, len(packet)
	sum := (le.Uint64(packet)*prime ^ le.Uint64(packet[8:])) * prime
	sum = ((sum>>29^sum^le.Uint64(packet[n/2:]))*prime ^ le.Uint64(packet[n-8:])) * prime
	return mark(sum>>markShift<<markShift | 1<<63)
}

// matches reports whether the mark is that of packet.
func (m mark) matches(packet []byte) bool {
	return m.isPacket() && (m^markOf(packet, m&markWhole != 0))>>markShift == 0
}

// A Sequence follows the sequence counts, and marks each packet with what they show.
type Sequence struct {
	stage.Output
	Routes *catalog.Routes
	// Exact compares every byte of every packet. Otherwise that is done only on APIDs whose counts have stood still or gone back.
	Exact bool

	apids   [ccsds.IdleAPID + 1]*counter
	known   int
	packets uint32 // so far
	sharing
	outages
}

// A counter follows the sequence count of an APID. Its positions are counts that do not wrap.
type counter struct {
	head, latest int64 // the highest position since the count last started, and that of the last packet
	origin       int64 // where it started
	lanes        []lane
	marks        []mark // by count
	index        uint32 // Sequence.packets at its last packet
	careful      int    // packets for which all bytes are still compared
	apart        bool   // its lanes have counts of their own
	long         func(packet []byte) (catalog.Count, bool)
	habits

	size       int   // of its last packet
	varies     bool  // its packets have had several sizes
	lostBefore int64 // Sequence.lostBytes at its last packet
	jump       jump
	stray      int64 // the position of the latest stray, which may only have come early
	hasStray   bool
}

// A lane is the packets of an APID on one channel. An APID may be spread over
// several channels with one count, or sent on each with a count of its own.
type lane struct {
	channel   ccsds.Channel
	recording int // as in stage.Packet
	at        int64
	long      catalog.Count
}

func (c *counter) mark(position int64) *mark { return &c.marks[position&int64(len(c.marks)-1)] }

func (s *Sequence) counter(apid uint16) *counter {
	if s.apids[apid] != nil {
		return s.apids[apid]
	}
	s.known++
	size := seqMask + 1
	if s.known > fullMemories {
		size = shortMemory
	}
	c := &counter{marks: make([]mark, size), careful: 16}
	if in := s.Routes.Assigned(apid); in != nil {
		c.long = in.Counter
	}
	s.apids[apid] = c
	return c
}

func (c *counter) lane(p *stage.Packet, stream uint8) (index int, fresh bool) {
	for i := range c.lanes {
		if l := &c.lanes[i]; l.channel == p.Origin.Channel && l.recording == p.Recording && l.long.Stream == stream {
			return i, false
		}
	}
	c.lanes = append(c.lanes[:min(len(c.lanes), maxLanes-1)], lane{channel: p.Origin.Channel, recording: p.Recording, long: catalog.Count{Stream: stream}})
	return len(c.lanes) - 1, true
}

// Packet marks a packet, and passes it on.
func (s *Sequence) Packet(p *stage.Packet) {
	if !p.Encapsulated && (p.Recording != 0 || s.Onward(p.Data, &p.Origin) == 0) {
		s.follow(p)
	}
	s.Output.Packet(p)
}

// Onward takes the usual packets, which need no mark: each is the next of an APID that has one lane. It goes through
// packets that lie back to back, for as long as they are such and of one APID, and returns how many bytes it has taken.
func (s *Sequence) Onward(packets []byte, from *ccsds.Origin) (n int) {
	id := binary.BigEndian.Uint16(packets)
	c := s.apids[id&ccsds.IdleAPID]
	if s.Exact || c == nil || c.careful > 0 || len(c.lanes) != 1 || len(c.unreported) > 0 || c.jump.isOpen {
		return 0
	}
	l := &c.lanes[0]
	if l.at != c.head || l.channel != from.Channel {
		return 0
	}
	for n+leastSampled <= len(packets) {
		next, size := c.head+1, ccsds.Len(packets[n:])
		header := binary.BigEndian.Uint32(packets[n:])
		if size < leastSampled || uint16(header>>16) != id || (uint32(next)^header)&seqMask != 0 {
			break
		}
		slot, m := c.mark(next), sampleMark(packets[n:n+size])
		if *slot&markWhole != 0 || *slot == m && !c.hasLapped() {
			break
		}
		if c.long != nil && !l.stepLong(c.long(packets[n:n+size])) {
			break
		}
		*slot = m
		c.head = next
		c.varies = c.varies || size != c.size
		s.noteOne(c)
		s.use(c, next)
		n += size
	}
	if n > 0 {
		c.latest, l.at = c.head, c.head
		s.noteSize(c, c.size, from.Channel)
	}
	return n
}

// stepLong takes a long count if it is the next.
func (l *lane) stepLong(long catalog.Count, ok bool) bool {
	ok = ok && long.Stream == l.long.Stream && long.Run == l.long.Run && int64(long.Count) == int64(l.long.Count)+1
	if ok {
		l.long.Count = long.Count
	}
	return ok
}

// Packets returns how many have gone by, modulo 2^32.
func (s *Sequence) Packets() uint32 { return s.packets }

// hasLapped reports whether the count has gone round since it started. Some packets are the same each time round.
func (c *counter) hasLapped() bool { return c.head-c.origin >= seqMask }

func (s *Sequence) follow(p *stage.Packet) {
	header := binary.BigEndian.Uint32(p.Data)
	c, seq := s.counter(uint16(header>>16)&ccsds.IdleAPID), int64(header&seqMask)
	var long catalog.Count
	hasLong := false
	if c.long != nil {
		long, hasLong = c.long(p.Data)
	}
	index, fresh := c.lane(p, long.Stream)
	if fresh && len(c.lanes) == 1 {
		c.head, c.latest, c.origin = seq, seq, seq
	}
	l := &c.lanes[index]
	undone := c.undoStray(seq)
	from, step := c.stepTo(l, seq, fresh)
	before := *c.mark(seq)
	elsewhere := before.isPacket() && before.lane() != index
	if before.matches(p.Data) && (elsewhere || !c.hasLapped() || step <= 0 || step > nearby) {
		c.repeat(p, l, from+step, before, elsewhere || step == 1)
		l.long = long
		p.Missing, p.MissingIfShared = -undone.missing, -undone.ifShared
		return
	}
	c.apart = c.apart || elsewhere && from+step <= c.head

	if fresh || step != 1 {
		s.noteRelay(c, p, seq)
	}
	jump := c.beforeStep(l)
	switch {
	case fresh:
		c.enter(p, l, from+step)
	case hasLong && long.Follows(l.long, step):
		s.followLong(c, p, l, long, step)
	default:
		s.followStep(c, p, l, from, step)
		c.afterStep(jump, p, l)
	}
	l.long = long
	c.careful = max(c.careful-1, 0)
	*c.mark(seq) = markOf(p.Data, s.Exact || c.careful > 0) | mark(index)
	s.use(c, seq)
	s.noteSize(c, len(p.Data), p.Origin.Channel)
	s.reportGaps(c, p)
	p.Missing -= undone.missing
	p.MissingIfShared -= undone.ifShared
}

// stepTo returns the position that a count follows, and how far ahead of that it is, from -2^13 on.
func (c *counter) stepTo(l *lane, seq int64, fresh bool) (from, step int64) {
	own := int64(ccsds.SeqStep(uint16(l.at), uint16(seq)))
	overall := int64(ccsds.SeqStep(uint16(c.latest), uint16(seq)))
	if fresh || !c.apart && overall > 0 && overall < own&seqMask {
		return c.latest, overall
	}
	return l.at, own
}

// repeat takes a packet that has come before. If moves, its lane goes on from here.
func (c *counter) repeat(p *stage.Packet, l *lane, position int64, before mark, moves bool) {
	p.Order, p.Exact = stage.Repeated, before&markWhole != 0
	c.careful = nearby
	if moves {
		l.at, c.head = position, max(c.head, position)
	}
}

// enter takes the first packet of a lane. Nothing is missing before it, since the lane may have a count of its own.
func (c *counter) enter(p *stage.Packet, l *lane, position int64) {
	for skipped := max(c.head+1, position-int64(len(c.marks))); skipped < position; skipped++ {
		*c.mark(skipped) = 0
	}
	c.moveTo(p, l, position)
}

// moveTo puts a lane at a position, and fills the hole there if there is one.
func (c *counter) moveTo(p *stage.Packet, l *lane, position int64) {
	if c.isHole(position) {
		c.fill(p)
	}
	l.at, c.latest, c.head = position, position, max(c.head, position)
}

func (c *counter) isHole(position int64) bool {
	behind := c.head - position
	return !c.apart && behind > 0 && behind < int64(len(c.marks)) && *c.mark(position) == hole
}

func (c *counter) fill(p *stage.Packet) {
	p.Order = stage.Late
	p.Missing--
	p.MissingIfShared--
	c.holes--
}

// restart forgets the order of the counts so far. The packets stay marked, so that repeats are still known.
func (c *counter) restart(l *lane, position int64) {
	l.at, c.latest, c.head, c.origin = position, position, position, position
}

// skip marks the counts between two positions as holes, and returns how many of them no other lane has had.
func (c *counter) skip(from, to int64) int {
	missing := int(to - from - 1)
	for position := max(from+1, to-int64(len(c.marks))); position < to; position++ {
		slot := c.mark(position)
		if position <= c.head && *slot != 0 && !c.apart || c.hasStray && position == c.stray {
			missing--
		} else {
			*slot = hole
		}
	}
	c.holes += int64(missing)
	return missing
}

// followStep says what a step of the sequence count means.
func (s *Sequence) followStep(c *counter, p *stage.Packet, l *lane, from, step int64) {
	position := from + step
	unseen := *c.mark(position) == 0
	far := step > nearby || step < -nearby
	if far {
		c.noteJump(from, position)
	}
	switch {
	case step == 1:
		s.noteOne(c)
		c.moveTo(p, l, position)
	case step == 0:
		c.others++
		c.careful = nearby
	case step < 0 && c.isHole(position):
		c.others = max(c.others-1, 0) // the gap was none
		c.fill(p)
	case step < 0 && !far && unseen && (position&seqMask != 0 || step >= -2):
		p.Order = stage.Late // from before the first
	case position&seqMask == 0 && (far || step < 0):
		p.Order = stage.Restarted
		c.restart(l, position)
	case step < 0 && step >= -maxBack:
		p.Order, c.careful = stage.SteppedBack, nearby
		c.others++
		c.restart(l, position)
	default:
		position = from + step&seqMask
		s.judgeGap(c, p, from, position)
		c.moveTo(p, l, position)
	}
}

// followLong goes by an instrument's own count, which starts again at zero with each run.
func (s *Sequence) followLong(c *counter, p *stage.Packet, l *lane, long catalog.Count, step int64) {
	longStep := int64(long.Count) - int64(l.long.Count)
	switch {
	case longStep == 1, longStep <= 0 && long.Run == l.long.Run && c.isHole(l.at+longStep):
		s.followStep(c, p, l, l.at, step)
	case longStep > 1 && long.Run == l.long.Run:
		p.Missing = c.skip(l.at, l.at+longStep)
		c.exact = true
		c.moveTo(p, l, l.at+longStep)
	default:
		p.Order = stage.Restarted
		if long.Run != l.long.Run {
			p.Missing, c.exact = int(long.Count), true
		}
		c.restart(l, l.at+step)
	}
}
