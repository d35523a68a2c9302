package packets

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
	nearby   = 64 // a count this close to the last one is no restart and no long gap

	// The first APIDs remember a packet for every count, and the others the latest few.
	fullMemories = 64
	shortMemory  = 512
	lateSpan     = shortMemory / 2

	// The low bits of a mark are its lane, and whether it is of all the packet's bytes.
	markWhole = 8
	markShift = 4
	hole      = 1 // the mark of a count that was skipped
)

// A Sequence follows the sequence counts, and marks each packet with what they show.
type Sequence struct {
	stage.Output
	Routes *catalog.Routes
	// Exact compares every byte of every packet. Otherwise that is done only on APIDs whose counts have stood still or gone back.
	Exact bool

	apids  [ccsds.IdleAPID + 1]*apidState
	known  int
	recent [8]*apidState // the latest APIDs, each once, the last first
}

// apidState follows the sequence count of an APID. An APID may be spread over
// several channels with one count, or sent on each with a count of its own.
type apidState struct {
	last    uint16
	lanes   []lane
	marks   []uint64 // by count
	careful int      // packets for which all bytes are still compared
	static  bool     // its packets are the same each time round the count
	counter func(packet []byte) (lane uint8, count uint32, ok bool)
	group   *group
}

type lane struct {
	channel ccsds.Channel
	part    uint8
	last    uint16
	long    uint32 // the instrument's own count
}

var seed = maphash.MakeSeed()

func markOf(packet []byte, whole bool) uint64 {
	if whole || len(packet) < 16 {
		return maphash.Bytes(seed, packet)<<markShift | 1<<63 | markWhole
	}
	return sampleMark(packet)
}

// sampleMark goes by the start, middle and end of a packet of 16 bytes or more.
func sampleMark(packet []byte) uint64 {
	const prime = 0x9e3779b97f4a7c15
	le, n := binary.LittleEndian, len(packet)
	sum := (le.Uint64(packet)*prime ^ le.Uint64(packet[8:])) * prime
	sum = ((sum>>29^sum^le.Uint64(packet[n/2:]))*prime ^ le.Uint64(packet[n-8:])) * prime
	return sum>>markShift<<markShift | 1<<63
}

func (a *apidState) mark(seq uint16) *uint64 { return &a.marks[int(seq)&(len(a.marks)-1)] }

func (s *Sequence) state(apid uint16) *apidState {
	if s.apids[apid] == nil {
		size := seqMask + 1
		if s.known++; s.known > fullMemories {
			size = shortMemory
		}
		s.apids[apid] = &apidState{marks: make([]uint64, size), careful: 16}
		if in := s.Routes.Assigned(apid); in != nil {
			s.apids[apid].counter = in.Counter
		}
	}
	return s.apids[apid]
}

func (a *apidState) lane(channel ccsds.Channel, part uint8) (index int, fresh bool) {
	for i := range a.lanes {
		if l := &a.lanes[i]; l.channel == channel && l.part == part {
			return i, false
		}
	}
	a.lanes = append(a.lanes[:min(len(a.lanes), maxLanes-1)], lane{channel: channel, part: part})
	return len(a.lanes) - 1, true
}

// Packet marks a packet, and passes it on.
func (s *Sequence) Packet(p *stage.Packet) {
	if !p.Encapsulated && !s.onward(p.Data, &p.Origin) {
		s.follow(p)
	}
	s.Output.Packet(p)
}

// onward is follow for the usual packet: the next of an APID that has one lane and
// a count of its own. For any other it returns false, and has changed nothing.
func (s *Sequence) onward(packet []byte, from *ccsds.Origin) bool {
	if len(packet) < 16 || s.Exact {
		return false
	}
	a, seq := s.apids[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID], binary.BigEndian.Uint16(packet[2:])&seqMask
	if a == nil || a.careful > 0 || a.counter != nil || a.group != nil || len(a.lanes) != 1 {
		return false
	}
	l, slot, mark := &a.lanes[0], a.mark(seq), sampleMark(packet)
	if seq != (l.last+1)&seqMask || l.channel != from.Channel || *slot&markWhole != 0 || *slot == mark && !a.static {
		return false
	}
	if *slot, a.last, l.last = mark, seq, seq; s.recent[0] != a {
		s.promote(a)
	}
	return true
}

func (s *Sequence) follow(p *stage.Packet) {
	a, seq := s.state(binary.BigEndian.Uint16(p.Data)&ccsds.IdleAPID), binary.BigEndian.Uint16(p.Data[2:])&seqMask
	part, long, hasLong := uint8(0), uint32(0), false
	if a.counter != nil {
		part, long, hasLong = a.counter(p.Data)
	}
	index, fresh := a.lane(p.Origin.Channel, part)
	l, slot, mark := &a.lanes[index], a.mark(seq), markOf(p.Data, s.Exact || a.careful > 0)
	step := int((seq - l.last) & seqMask)
	longStep := int(int32(long - l.long))
	hasLong = hasLong && !fresh && longStep&seqMask == step && max(longStep, -longStep) < 1<<21
	if overall := ccsds.SeqStep(a.last, seq); fresh || overall > 0 && overall < step && !hasLong {
		if step = overall; fresh {
			step = 1
		}
	}

	if before := *slot; before > hole {
		same := mark
		if (before^mark)&markWhole != 0 {
			same = markOf(p.Data, before&markWhole != 0)
		}
		if elsewhere := int(before%maxLanes) != index; (before^same)>>markShift == 0 {
			a.static = a.static || step == 1 && !elsewhere
			if elsewhere || step == 0 || step > seqMask-nearby || !a.static {
				if p.Order, p.Exact, a.careful = stage.Repeated, before&markWhole != 0, nearby; elsewhere {
					l.last, l.long = seq, long
				}
				return
			}
		}
	}
	a.careful = max(a.careful-1, 0)
	switch {
	case hasLong && longStep > 1:
		p.Missing = longStep - 1
		a.skip(l.last, min(longStep, len(a.marks)))
	case hasLong && longStep < 0 && *slot != hole && long > nearby:
		p.Order = stage.Repeated
		return
	case step == 1 && a.group == nil && !fresh:
	case s.shares(a, p, seq, step, fresh && len(a.lanes) == 1):
	default:
		a.classify(p, seq, step)
	}
	if *slot = mark | uint64(index); p.Order != stage.Late || a.group != nil {
		a.last, l.last, l.long = seq, seq, long
	}
	if s.recent[0] != a {
		s.promote(a)
	}
}

// classify says what a step of an APID's own count means.
func (a *apidState) classify(p *stage.Packet, seq uint16, step int) {
	back := seqMask + 1 - step
	switch before := *a.mark(seq); {
	case step == 1:
	case step == 0: // a count that stands still
		a.careful = nearby
	case back <= lateSpan && before == hole:
		p.Order, p.Missing = stage.Late, -1
	case seq == 0 && step > nearby && (before != 0 || back > 2):
		p.Order = stage.Restarted
	case back <= nearby && before == 0: // from before the first
		p.Order = stage.Late
	case back <= lateSpan:
		p.Order, a.careful = stage.SteppedBack, nearby
	default:
		p.Missing = step - 1
		a.skip(seq-uint16(step), min(step, len(a.marks)))
	}
}

// skip marks the counts between from and from+step.
func (a *apidState) skip(from uint16, step int) {
	for i := 1; i < step; i++ {
		*a.mark(from + uint16(i)) = hole
	}
}
