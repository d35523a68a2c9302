// Package stage holds the interfaces between the stages of a chain, and the
// ledger in which they account for every byte.
//
//	Source ─► Blocks ─► Frames ─► Output
//
// What a stage is given is valid during the call only.
package stage

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
)

// A Source drives a chain.
type Source interface {
	// Step reads some more, and passes on what it finds. It returns io.EOF at the end, and
	// may return a *stream.Gap or stream.ErrPause, after which it can go on.
	Step() error
}

// A SourceFunc is a function that is a Source.
type SourceFunc func() error

// Step calls f.
func (f SourceFunc) Step() error { return f() }

// Blocks takes the codeblocks of one stream, and what lies between them.
type Blocks interface {
	Block(*cadu.Block)
	Skip(cadu.Skip)
	// Judge is asked where parity cannot tell a frame from a misplaced read of one.
	Judge(data []byte) cadu.Verdict
}

// A Frame is a good frame. A superframe has only its Origin, with Frames 0.
type Frame struct {
	frame.Frame
	Origin ccsds.Origin
	Data   []byte
	Repeat bool
}

// IsChecked reports whether parity or an FECF vouches for the frame.
func (f *Frame) IsChecked() bool { return len(f.Parity) > 0 || f.Format.CRC }

// Frames takes the frames of a link.
type Frames interface {
	Frame(*Frame)
	// Damaged takes a block that gave no frame, and its channel if the header still names it.
	Damaged(b *cadu.Block, channel *ccsds.Channel)
	// Blind says that input the size of n frames gave none.
	Blind(n int64)
}

// A Packet is a whole packet, and how it follows those before it.
type Packet struct {
	Data         []byte
	Origin       ccsds.Origin
	Encapsulated bool

	Order Order
	Exact bool // a repeat has been compared in all its bytes
	// Missing counts the packets that its count skips. It is negative if the packet takes back what had been missed.
	Missing int
	// MissingIfShared leaves out the counts that other APIDs have had.
	MissingIfShared int

	// Time is set by a sort. Recording is too, for a packet with no time, whose count need not follow that of another recording.
	Time      ccsds.GPSTime
	Recording int

	Instrument string // if it is certain
	GoodCRC    bool   // an earlier stage has checked it
	BadCRC     bool
}

// Reset makes p a packet with no marks. A literal would be built aside and then copied, which stalls the CPU.
func (p *Packet) Reset(data []byte, from *ccsds.Origin) {
	*p = Packet{}
	p.Data, p.Origin = data, *from
}

// An Order says how a packet's count follows the one before.
type Order uint8

// The orders.
const (
	Onward Order = iota
	Repeated
	Late
	Restarted   // from zero
	SteppedBack // to a count that other contents have had
)

// Loss describes the loss of the whole packet.
func (p *Packet) Loss(cause ccsds.Cause, detail string) ccsds.Loss {
	return ccsds.Loss{
		Cause: cause, Detail: detail, Offset: p.Origin.Offset, Bytes: int64(len(p.Data)), Data: p.Data, Time: p.Time,
		Channel: p.Origin.Channel, HasChannel: p.Origin.Frames > 0, APID: binary.BigEndian.Uint16(p.Data) & ccsds.IdleAPID, HasAPID: true,
	}
}

// An Output takes what a chain finds, in order.
type Output interface {
	Frame(*Frame)
	Packet(*Packet)
	Loss(ccsds.Loss)
}

// A Run is space packets that lie back to back, in one frame or in a file that has no frames.
type Run struct {
	Data    []byte
	Origin  ccsds.Origin // of the first
	GoodCRC bool         // an earlier stage has checked that of each
}

// Advance drops the first n bytes, which are whole packets.
func (r *Run) Advance(n int) {
	r.Data = r.Data[n:]
	if r.Origin.Frames == 0 {
		r.Origin.Offset += int64(n)
	}
}

// Alike returns how many bytes of packets at the start have the APID, the sequence flags and the length of the first.
func (r *Run) Alike() (n int) {
	const allButCount = 0xffff_c000_ffff
	header := func(at int) uint64 {
		return (uint64(binary.BigEndian.Uint32(r.Data[at:]))<<16 | uint64(binary.BigEndian.Uint16(r.Data[at+4:]))) & allButCount
	}
	first, size := header(0), ccsds.Len(r.Data)
	for n = size; n < len(r.Data) && header(n) == first; {
		n += size
	}
	return n
}

// offsetBits hold an offset in one recording. Where a chain has several, the bits above say which.
const offsetBits = 44

// Tag puts the number of a recording, from 1, into an offset. The stages pass that along as they would any other.
func Tag(recording int, offset int64) int64 { return int64(recording)<<offsetBits | offset }

// Untag undoes Tag.
func Untag(tagged int64) (recording int, offset int64) {
	return int(tagged >> offsetBits), tagged & (1<<offsetBits - 1)
}
