package pus

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

// The standard services.
const (
	Verification uint8 = 1
	Housekeeping uint8 = 3
	Events       uint8 = 5
	Memory       uint8 = 6
	Test         uint8 = 17
)

// A CommandID is the first four bytes of a telecommand, which service 1 quotes.
type CommandID struct{ PktID, SeqCtrl uint16 }

// A MemoryRange is the subject of service 6. N counts the memory's addressable units.
type MemoryRange struct {
	ID      uint16
	Addr, N uint32
}

// A Report is any telemetry packet, with the fields that its standard service
// begins with. Those of other services are zero.
//
// By default it has Sentinel's layout: a secondary header of 12 bytes, a SID of 8 bits and an EID of 16. Nothing in a packet shows
// that it has another, so for any other mission set Layout, or the fields will be wrong.
type Report struct {
	Telemetry
	// Layout, unless it is zero, takes the place of Sentinel's. Decoding leaves it alone. The header then has only the service and
	// the subtype, and no time. Of the fields below only Command, SID and EID are read, and the last two only if they fit.
	Layout Layout
	// ID is the SID or the EID in all its bits, or the two words of Command. Packet is the whole packet. Both are set only under a Layout.
	ID     uint32
	Packet []byte

	Command  CommandID   // TM(1,x)
	FID      uint16      // TM(1,2), (1,4), (1,8): the fault
	SID      uint8       // TM(3,25), (3,26)
	EID      uint16      // TM(5,1) to (5,4); the subtype is the severity
	Range    MemoryRange // TM(6,6), (6,10)
	Checksum uint16      // TM(6,10)
	Data     []byte      // what follows them
}

// walk moves the standard fields in either direction.
func (r *Report) walk(c *cursor) {
	switch s := r.Subtype; {
	case r.Service == Verification:
		c.u16(&r.Command.PktID)
		c.u16(&r.Command.SeqCtrl)
		if s%2 == 0 {
			c.u16(&r.FID)
		}
	case r.Service == Housekeeping && (s == 25 || s == 26):
		c.u8(&r.SID)
	case r.Service == Events && s >= 1 && s <= 4:
		c.u16(&r.EID)
	case r.Service == Memory && (s == 6 || s == 10):
		c.memory(&r.Range)
		if s == 10 {
			c.u16(&r.Checksum)
		}
	}
}

// DecodeFromBytes reads a whole packet. Data points into it.
func (r *Report) DecodeFromBytes(data []byte) (err error) {
	*r = Report{Telemetry: Telemetry{Epoch: r.Epoch, C: HeaderC{TimeLength: r.C.TimeLength}}, Layout: r.Layout}
	if r.Layout != (Layout{}) {
		return r.decodeByLayout(data)
	}
	var c cursor
	c.data, err = r.Open(data)
	if err != nil {
		return err
	}
	r.walk(&c)
	r.Data = c.data
	return c.err(r.Service, r.Subtype)
}

// AppendBinary appends the packet.
func (r *Report) AppendBinary(b []byte) ([]byte, error) {
	if r.Layout != (Layout{}) {
		return r.appendByLayout(b)
	}
	c := cursor{writing: true}
	r.walk(&c)
	return r.Seal(b, append(c.data, r.Data...))
}

// A Request is any telecommand, with the fields that its standard service begins with.
type Request struct {
	Telecommand
	SID   uint8       // TC(3,5) to (3,8)
	Range MemoryRange // TC(6,2), (6,5), (6,9)
	Data  []byte      // what follows them
}

func (r *Request) walk(c *cursor) {
	switch s := r.Subtype; {
	case r.Service == Housekeeping && s >= 5 && s <= 8:
		c.u8(&r.SID)
	case r.Service == Memory && (s == 2 || s == 5 || s == 9):
		c.memory(&r.Range)
	}
}

// DecodeFromBytes reads a whole packet. Data points into it.
func (r *Request) DecodeFromBytes(data []byte) (err error) {
	*r = Request{}
	var c cursor
	c.data, err = r.Open(data)
	if err != nil {
		return err
	}
	r.walk(&c)
	r.Data = c.data
	return c.err(r.Service, r.Subtype)
}

// AppendBinary appends the packet.
func (r *Request) AppendBinary(b []byte) ([]byte, error) {
	c := cursor{writing: true}
	r.walk(&c)
	return r.Seal(b, append(c.data, r.Data...))
}

// A cursor reads fields from data, or appends them to it.
type cursor struct {
	data           []byte
	writing, short bool
}

func (c *cursor) move(field []byte) {
	if c.writing {
		c.data = append(c.data, field...)
		return
	}
	n := copy(field, c.data)
	c.data, c.short = c.data[n:], c.short || n < len(field)
}

func (c *cursor) u8(v *uint8) {
	field := [1]byte{*v}
	c.move(field[:])
	*v = field[0]
}

func (c *cursor) u16(v *uint16) {
	var field [2]byte
	binary.BigEndian.PutUint16(field[:], *v)
	c.move(field[:])
	*v = binary.BigEndian.Uint16(field[:])
}

func (c *cursor) u32(v *uint32) {
	high, low := uint16(*v>>16), uint16(*v)
	c.u16(&high)
	c.u16(&low)
	*v = uint32(high)<<16 | uint32(low)
}

func (c *cursor) memory(m *MemoryRange) {
	c.u16(&m.ID)
	c.u32(&m.Addr)
	c.u32(&m.N)
}

func (c *cursor) err(service, subtype uint8) error {
	if c.short {
		return fmt.Errorf("%w: too short for service (%d,%d)", ccsds.ErrLength, service, subtype)
	}
	return nil
}

// Clone returns a copy that shares no memory with r or with its packet.
func (r *Report) Clone() *Report {
	clone := *r
	clone.Data, clone.Packet = slices.Clone(r.Data), slices.Clone(r.Packet)
	return &clone
}

// Clone returns a copy that shares no memory with r or with its packet.
func (r *Request) Clone() *Request {
	clone := *r
	clone.Data = slices.Clone(r.Data)
	return &clone
}
