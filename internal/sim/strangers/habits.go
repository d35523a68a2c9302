package strangers

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
)

// A Payload is a kind of bytes in packets.
type Payload uint8

// The kinds. All but the first are far more regular than chance.
const (
	Random Payload = iota
	Text
	Readings // 16-bit counts that drift
	Constant
	payloads
)

// Habits are what real missions and stations do, and a tidy simulation does not.
type Habits struct {
	Payload     Payload
	PacketLen   int  // of every packet, if not 0
	IdlePackets bool // fill the rest of some zones
	IdleShare   int  // of frames, in percent
	IdleCounts  bool // idle frames have a count that steps
	Fill        byte
	Clock       bool // is what the insert zone holds
	Stamp       int  // bytes that the receiver adds after each CADU
	Dropouts    bool
	Damage      bool // some frames are beyond repair
}

// WithHabits returns the link with some that suit it.
func (l Link) WithHabits(rng *rand.Rand) Link {
	one := func(in int) bool { return rng.IntN(in) == 0 }
	h, f := &l.Habits, l.Format
	h.Payload, h.Clock, h.IdlePackets = Payload(rng.IntN(int(payloads))), one(2), one(3) && !f.NoPointer
	if one(3) {
		h.PacketLen = 16 + rng.IntN([]int{100, 1500}[rng.IntN(2)])
	}
	h.IdleShare, h.IdleCounts, h.Fill = []int{0, 0, 30, 85}[rng.IntN(4)], one(2), []byte{0, 0x55, 0xff}[rng.IntN(3)]
	checked := l.Coding.E != 0 || f.CRC
	if one(5) && checked && !l.Bare && !f.Variable && l.Coding.Marker != cadu.NoMarker {
		h.Stamp = 4 + rng.IntN(29)
	}
	// Nothing shows a lost frame if counts do not step.
	h.Dropouts, h.Damage = one(3) && !l.StuckCount, one(3) && checked && !f.Variable
	return l
}

func (s *sender) payload(n int) []byte {
	data := s.noise(n)
	switch s.Payload {
	case Text:
		const line = "MODE=SCIENCE T=+21.5 V=28.1 OK\n"
		copy(data, bytes.Repeat([]byte(line), n/len(line)+1))
	case Readings:
		for i, level := 0, s.rng.IntN(4096); i+1 < n; i, level = i+2, level+s.rng.IntN(5)-2 {
			binary.BigEndian.PutUint16(data[i:], uint16(level))
		}
	case Constant:
		copy(data, s.fill(n))
	}
	return data
}

func (s *sender) fill(n int) []byte { return bytes.Repeat([]byte{s.Fill}, n) }

func (s *sender) idlePacket(n int) []byte {
	packet := spacePacket(ccsds.IdleAPID, 0, s.fill(max(n-ccsds.HeaderLen, 1)))
	packet[0] &^= 8 // it has no secondary header
	return packet
}

// clock returns a time code of n bytes.
func (s *sender) clock(n int) []byte {
	code := binary.BigEndian.AppendUint64(nil, 0x5f3a_0000_0000_0000+s.ticks*0x1_9999_9999)
	return append(code, make([]byte, n)...)[:n]
}

func (s *sender) insert(n int) []byte {
	if s.Clock {
		return s.clock(n)
	}
	return s.noise(n)
}

// ruin overwrites the middle half of a unit.
func (s *sender) ruin(unit []byte) []byte {
	unit = slices.Clone(unit)
	for i := len(unit) / 4; i < 3*len(unit)/4; i++ {
		unit[i] = byte(s.rng.IntN(0xc0)) // none is special to KISS
	}
	return unit
}
