package strangers

import (
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

// A Wrapping is what a station or an archive does to the packets of a file.
type Wrapping uint8

// The wrappings.
const (
	Plain Wrapping = iota
	TimeFirst
	LengthFirst
	SwappedLengthFirst
	MarkerFirst
	SumLast
	MarkerAndLineEnd
	PaddedToWords
	PaddedToBlocks
	IdleBetween
	CutAtStart
	CutAtEnd
	PaddedAtEnd
	wrappings
)

// A File is packets with no frames.
type File struct {
	Wrapping       Wrapping
	Payload        Payload
	Fill           byte
	Packets, APIDs int
	Step           int // of a sequence count
	SharedCount    bool
	Timed          bool // a packet has a secondary header, with a time and a count
	Flags          ccsds.SeqFlags
}

func oneOf[T any](rng *rand.Rand, some ...T) T { return some[rng.IntN(len(some))] }

// DrawFile returns a file with any habits.
func DrawFile(rng *rand.Rand) File {
	return File{
		Wrapping: Wrapping(max(rng.IntN(int(wrappings)+4)-4, 0)), Payload: Payload(rng.IntN(int(payloads))), Fill: oneOf[byte](rng, 0, 0, 0xff),
		Packets: oneOf(rng, 5, 10, 30, 30, 200, 200, 1000), APIDs: oneOf(rng, 1, 1, 2, 5, 40), Step: oneOf(rng, 1, 1, 1, 1, 0, 10),
		SharedCount: rng.IntN(6) == 0, Timed: rng.IntN(5) > 0, Flags: oneOf(rng, ccsds.Standalone, ccsds.Standalone, ccsds.Standalone, ccsds.Continuation),
	}
}

// Record writes the file.
func (f File) Record(rng *rand.Rand) Pass {
	s := sender{rng: rng}
	s.Payload, s.Fill = f.Payload, f.Fill
	apids, sizes, counts := rng.Perm(oneOf(rng, 64, 2046))[:f.APIDs], make([]int, f.APIDs), make([]int, f.APIDs)
	for i := range apids {
		sizes[i], counts[i] = oneOf(rng, 0, 1+rng.IntN(40), 1+rng.IntN(300), 1+rng.IntN(3000), 16<<rng.IntN(7)-ccsds.HeaderLen), rng.IntN(2)*rng.IntN(1<<14)
	}
	for i := range f.Packets {
		which := rng.IntN(f.APIDs)
		payload, count := s.payload(sizes[which]+(1+rng.IntN(800))*max(1-sizes[which], 0)), &counts[which]
		s.ticks++
		if f.Timed {
			copy(payload, binary.BigEndian.AppendUint16(s.clock(4), uint16(i)))
		}
		if f.SharedCount {
			count = &counts[0]
		}
		*count += f.Step
		packet, _ := ccsds.Header{APID: uint16(1 + apids[which]), HasSecondary: f.Timed, Flags: f.Flags, Seq: uint16(*count)}.AppendPacket(nil, payload) // all fits
		s.Sent, s.Recording = append(s.Sent, packet), f.wrap(&s, packet)
	}
	s.Due = s.Sent
	switch f.Wrapping {
	case CutAtStart:
		s.Recording, s.Due = s.Recording[1+rng.IntN(len(s.Sent[0])-1):], s.Sent[1:]
	case CutAtEnd:
		s.Recording, s.Due = s.Recording[:len(s.Recording)-1-rng.IntN(len(s.Sent[f.Packets-1])-1)], s.Sent[:f.Packets-1]
	case PaddedAtEnd:
		s.Recording = padded(s.Recording, 512)
	}
	return s.Pass
}

func padded(data []byte, to int) []byte { return append(data, make([]byte, -len(data)&(to-1))...) }

// wrap returns the recording with one more packet.
func (f File) wrap(s *sender, packet []byte) []byte {
	out := s.Recording
	switch f.Wrapping {
	case TimeFirst:
		out = append(out, s.clock(4<<(f.Packets%3))...)
	case LengthFirst:
		out = binary.BigEndian.AppendUint16(out, uint16(len(packet)))
	case SwappedLengthFirst:
		out = binary.LittleEndian.AppendUint32(out, uint32(len(packet)))
	case MarkerFirst:
		out = append(out, 0x1a, 0xcf, 0xfc, 0x1d)
	case SumLast:
		return binary.BigEndian.AppendUint32(append(out, packet...), crc32.ChecksumIEEE(packet))
	case MarkerAndLineEnd:
		return append(out, slices.Concat([]byte{0xeb, 0x90}, packet, []byte("\r\n"))...)
	case PaddedToWords:
		return padded(append(out, packet...), 4)
	case PaddedToBlocks:
		if len(out)%4096+len(packet) > 4096 {
			out = padded(out, 4096)
		}
	case IdleBetween:
		if len(out) > 0 && s.rng.IntN(3) == 0 {
			out = append(out, s.idlePacket(16)...)
		}
	}
	return append(out, packet...)
}

// Interrupted returns a file of the packets, with a few stretches of noise between them.
// None begins like a header, which could leave the chain of lengths unbroken by chance.
func Interrupted(packets [][]byte, rng *rand.Rand) Pass {
	const apart, stretches = 10, 3
	s := sender{rng: rng, Pass: Pass{Sent: packets, Due: packets}}
	for i, packet := range packets {
		if i > 0 && i%apart == 0 && i+apart <= len(packets) && rng.IntN(len(packets)) < apart*stretches {
			s.Recording = append(append(s.Recording, 0xa0), s.noise(rng.IntN(10<<rng.IntN(13)))...)
		}
		s.Recording = append(s.Recording, packet...)
	}
	return s.Pass
}
