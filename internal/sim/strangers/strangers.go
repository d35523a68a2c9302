// Package strangers draws other missions' links at random, and records a pass on each.
// It lays its frames out by hand, so that it shares no mistake with package frame.
package strangers

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// A Link is all that may differ from one mission to the next.
type Link struct {
	Coding cadu.Coding
	Format frame.Format
	Bare   bool // frames without markers, randomiser or parity

	Channels                                       int
	SharedCount, StuckCount, SharedSeq, Replay     bool
	Encapsulation, Opaque, Repeats, Cut, Sparse    bool // Opaque: the last channel holds no packets. Sparse: payload is mostly zeros
	KISS, NRZM, Bits, Soft, Float, Inverted, Noisy bool
	Delay                                          int // bits

	Habits
}

// Draw returns a link.
func Draw(rng *rand.Rand) (l Link) {
	one := func(in int) bool { return rng.IntN(in) == 0 }
	some := func(in, most int) int {
		if one(in) {
			return 1 + rng.IntN(most)
		}
		return 0
	}
	c, f := &l.Coding, &l.Format
	f.TM = one(3)
	f.USLP = !f.TM && one(3)
	f.Variable, f.OCF, f.CRC = f.USLP && one(4), one(3), one(2)
	l.Channels, l.Bare = 1+rng.IntN(3), one(4)
	c.FrameLength = 160 + rng.IntN(1800)
	if !f.TM && one(8) {
		c.FrameLength += 3000
	}
	if !l.Bare && !f.Variable && !one(4) {
		*c = cadu.Coding{E: 8 << rng.IntN(2), Depth: 1 + rng.IntN(8), Fill: some(4, 50), Conventional: one(4)}
		l.Noisy = one(3)
	}
	c.Randomised = !l.Bare && !one(4)
	if !l.Bare && !f.Variable {
		c.LongRandomiser, c.Marker = c.Randomised && one(5), []string{"", "", "", "", "", cadu.NoMarker, "352ef853", "034776c7272895b0", "faf32047"}[rng.IntN(9)]
	}
	if f.TM {
		f.SecondaryHeader = some(4, 12)
	} else {
		f.InsertZone = some(4, 20)
	}
	if (c.E != 0 || f.CRC) && one(6) {
		f.SecurityHeader, f.SecurityTrailer = 2+rng.IntN(12), 16*rng.IntN(2)
	}
	if aos := !f.TM && !f.USLP; aos {
		f.HeaderCheck, f.NoPointer, l.Replay = one(3), one(8), one(6)
		if !f.OCF && one(5) {
			f.OCFChannels = 1 << 1
		}
	}
	l.SharedCount, l.SharedSeq, l.Sparse = one(6) && !l.Replay, one(5), one(5)
	l.StuckCount, l.Encapsulation, l.Opaque = !l.SharedCount && one(10), one(6) && !f.NoPointer, l.Channels > 1 && one(5)
	l.Repeats, l.Cut, l.KISS = one(8), one(3), l.Bare && one(4)
	if !l.Bare && !f.Variable && c.Marker != cadu.NoMarker && c.Marker != "faf32047" {
		l.NRZM, l.Inverted, l.Delay = one(6), one(4), some(3, 7)
		l.Bits = one(10)
		l.Soft = !l.Bits && one(10)
		l.Float = !l.Bits && !l.Soft && one(16)
	}
	return l
}

// A Pass is a recording, and what a receiver should make of it.
type Pass struct {
	Recording []byte
	Sent      [][]byte // every space packet
	Due       [][]byte // those that lie wholly in the recording
}

type channel struct {
	vcid    uint8
	replay  bool
	idle    bool
	count   uint32
	pending []byte
	starts  []int // of packets in pending
	ends    []int
	packets []int // indexes in Sent; -1 for others
}

type sender struct {
	Link
	Pass
	rng    *rand.Rand
	scid   uint16
	count  uint32
	master uint8
	ticks  uint64
	seq    [8]uint16
}

func (s *sender) noise(n int) []byte {
	data := make([]byte, n)
	for i := range data {
		if !s.Sparse || s.rng.IntN(8) == 0 {
			data[i] = byte(s.rng.Uint32())
		}
	}
	return data
}

func spacePacket(apid, seq uint16, payload []byte) []byte {
	be := binary.BigEndian
	return append(be.AppendUint16(be.AppendUint16(be.AppendUint16(nil, 0x800|apid), 0xc000|seq&0x3fff), uint16(len(payload)-1)), payload...)
}

// queue adds a packet of about the given size to a channel. 0 leaves the size to chance.
func (s *sender) queue(c *channel, which, size int) {
	index := -1
	var packet []byte
	if s.Encapsulation && s.rng.IntN(4) == 0 {
		n := 4 + s.rng.IntN(200)
		packet = append([]byte{0xea, 0, 0, byte(n)}, s.noise(n-4)...)
	} else {
		kind := 2*which + s.rng.IntN(2)
		counter := &s.seq[kind]
		if s.SharedSeq {
			counter = &s.seq[2*which]
		}
		size = cmp.Or(size, s.PacketLen)
		if size == 0 {
			size = 11 + s.rng.IntN([]int{30, 300, 3000}[s.rng.IntN(3)])
		}
		payload := s.payload(size - 6)
		binary.BigEndian.PutUint32(payload, uint32(len(s.Sent)))
		packet, index, *counter = spacePacket(uint16(0x40+17*kind), *counter, payload), len(s.Sent), *counter+1
		s.Sent = append(s.Sent, packet)
	}
	c.add(packet, index)
}

func (c *channel) add(packet []byte, index int) {
	c.starts, c.pending = append(c.starts, len(c.pending)), append(c.pending, packet...)
	c.ends, c.packets = append(c.ends, len(c.pending)), append(c.packets, index)
}

// zone returns the next n bytes of a channel, and the pointer; -1 if no packet starts, and -2 if it is idle.
func (s *sender) zone(c *channel, which, n int, recorded bool) (zone []byte, pointer int) {
	if c.idle {
		return s.fill(n), -2
	}
	if s.Opaque && which == s.Channels-1 {
		return s.noise(n), s.rng.IntN(n) * s.rng.IntN(2)
	}
	for len(c.pending) < n {
		switch {
		case s.Format.NoPointer:
			s.queue(c, which, n)
		case s.IdlePackets && len(c.pending) > 0 && s.rng.IntN(3) == 0:
			c.add(s.idlePacket(n-len(c.pending)), -1)
		default:
			s.queue(c, which, 0)
		}
	}
	pointer = -1
	if i := slices.IndexFunc(c.starts, func(at int) bool { return at >= 0 }); i >= 0 && c.starts[i] < n {
		pointer = c.starts[i]
	}
	for i := range c.starts {
		if c.starts[i] < n && !recorded {
			c.packets[i] = -1
		}
		c.starts[i], c.ends[i] = c.starts[i]-n, c.ends[i]-n
	}
	for ; len(c.ends) > 0 && c.ends[0] <= 0; c.starts, c.ends, c.packets = c.starts[1:], c.ends[1:], c.packets[1:] {
		if c.packets[0] >= 0 {
			s.Due = append(s.Due, s.Sent[c.packets[0]])
		}
	}
	zone, c.pending = c.pending[:n], c.pending[n:]
	return zone, pointer
}

// Record sends so many frames.
func (l Link) Record(rng *rand.Rand, frames int) Pass {
	s := &sender{Link: l, rng: rng, scid: uint16(1 + rng.IntN(1022)), count: rng.Uint32()}
	for i := range s.seq {
		s.seq[i] = uint16(rng.IntN(2) * rng.IntN(1<<14))
	}
	channels := make([]channel, l.Channels)
	for i := range channels {
		channels[i] = (channel{vcid: uint8(i), count: uint32(rng.IntN(2)) * rng.Uint32()})
		if l.Replay && i == 1 {
			channels[i].vcid, channels[i].replay = 0, true
		}
	}
	encoder, err := cadu.NewEncoder(l.Coding)
	if err != nil {
		panic(fmt.Sprintf("%+v: %v", l, err))
	}
	idle := channel{vcid: 63, idle: true}
	if l.Format.TM {
		idle.vcid = 7
	}
	for i := range frames {
		which := rng.IntN(l.Channels)
		c := &channels[which]
		if l.IdleShare > 0 && rng.IntN(100) < l.IdleShare {
			c = &idle
		}
		dropped, ruined := l.Dropouts && rng.IntN(12) == 0, l.Damage && rng.IntN(10) == 0
		unit := s.wrap(encoder, s.frame(c, which, (i > 0 || !l.Cut) && !dropped && !ruined))
		s.ticks++
		if dropped {
			continue
		}
		if ruined {
			unit = s.ruin(unit)
		}
		unit = append(unit, s.clock(l.Stamp)...)
		if i == 0 && l.Cut {
			unit = unit[len(unit)/3+rng.IntN(len(unit)/2):]
		}
		s.Recording = append(s.Recording, unit...)
		if l.Repeats && i > 0 && rng.IntN(2) == 0 {
			s.Recording = append(s.Recording, unit...)
		}
	}
	s.Recording = s.modulate(s.Recording)
	return s.Pass
}

func (s *sender) frame(c *channel, which int, recorded bool) []byte {
	f, be, length, count := s.Format, binary.BigEndian, s.Coding.FrameLen(), &c.count
	if s.SharedCount && (!c.idle || s.IdleCounts) {
		count = &s.count
	}
	s.master++
	if !s.StuckCount && (!c.idle || s.IdleCounts) {
		*count++
	}
	ocf, trailer := uint16(0), s.noise(f.SecurityTrailer)
	if f.OCF || f.OCFChannels>>c.vcid&1 != 0 {
		ocf, trailer = 1, append(trailer, 1, 4, 0, s.master>>3)
	}
	var b []byte
	switch {
	case f.TM:
		b = append(be.AppendUint16(b, s.scid<<4|uint16(c.vcid)<<1|ocf), s.master, byte(*count), 0x18, 0)
		if f.SecondaryHeader > 0 {
			b[4] |= 0x80
			b = append(append(b, byte(f.SecondaryHeader-1)), s.insert(f.SecondaryHeader-1)...)
		}
	case f.USLP:
		if f.Variable {
			length = 100 + s.rng.IntN(length)
		}
		b = be.AppendUint16(be.AppendUint32(b, 0xc<<28|uint32(s.scid)<<14|uint32(c.vcid)<<5), uint16(length-1))
		b = be.AppendUint16(append(b, byte(ocf<<3|2)), uint16(*count))
	default:
		signal := uint32(s.scid >> 8 << 4)
		if c.replay {
			signal |= 0x80
		}
		b = be.AppendUint32(be.AppendUint16(b, 1<<14|s.scid&0xff<<6|uint16(c.vcid)), *count<<8|signal)
		if f.HeaderCheck {
			checked, _ := (&frame.Frame{Format: frame.Format{HeaderCheck: true}, SCID: s.scid, VCID: c.vcid, Signal: byte(signal)}).AppendBinary(nil) // all is in range
			b = append(b, checked[6:8]...)
		}
	}
	b = append(b, s.insert(f.InsertZone+f.SecurityHeader)...)
	if f.USLP {
		b = append(b, 0)
	}
	at := 4
	if !f.TM && !f.NoPointer {
		at, b = len(b), append(b, 0, 0)
	}
	n := length - len(b) - len(trailer)
	if f.CRC {
		n -= 2
	}
	zone, pointer := s.zone(c, which, n, recorded)
	if mask := uint16(0x7ff); !f.NoPointer {
		if f.USLP || n > 2046 {
			mask = 0xffff
		}
		be.PutUint16(b[at:], be.Uint16(b[at:])|uint16(pointer)&mask)
	}
	b = slices.Concat(b, zone, trailer)
	if f.CRC {
		b = crc16.Append(b, 0)
	}
	return b
}
