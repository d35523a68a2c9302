package frame

import (
	"bytes"
	"fmt"

	"github.com/downlink/downlink/ccsds"
)

const (
	tmUnsegmented  = 3 // the segment length ID
	packerCountLen = 3 // of USLP frames
)

// A Packer cuts the packets of one virtual channel into frames.
type Packer struct {
	next    Frame
	zoneLen int
	noStart uint16
	emit    func(frame []byte)
	buf     []byte
}

// NewPacker returns a packer whose first frame has the given count. It calls
// emit with each frame, which is valid during the call only.
func NewPacker(f Format, frameLen int, ch ccsds.Channel, count uint32, emit func(frame []byte)) (*Packer, error) {
	if err := f.Validate(frameLen); err != nil {
		return nil, err
	}
	if f.NoPointer || f.Variable || f.Raw {
		return nil, fmt.Errorf("%w: packets can be packed only into frames of one length, with a pointer", ErrFormat)
	}
	p := &Packer{zoneLen: f.ZoneLen(frameLen), emit: emit}
	p.next = Frame{
		Format: f, SCID: ch.SCID, VCID: ch.VCID, Count: count, Insert: make([]byte, f.InsertZone+f.SecondaryHeader),
		SecurityHeader: make([]byte, f.SecurityHeader), SecurityTrailer: make([]byte, f.SecurityTrailer),
	}
	if f.hasOCF(ch.VCID) {
		p.next.OCF = make([]byte, ocfLen)
	} else if f.OCFChannels != 0 {
		p.zoneLen += ocfLen
	}
	switch {
	case f.TM && f.SecondaryHeader > 0:
		p.next.Status, p.next.Insert[0] = tmSecondaryHeader|tmUnsegmented, byte(f.SecondaryHeader-1)&63
	case f.TM:
		p.next.Status = tmUnsegmented
	case f.USLP:
		p.next.Signal = packerCountLen
	case ch.Replay:
		p.next.Signal = aosReplay
	}
	p.next.Zone = make([]byte, p.zoneLen)
	p.noStart = p.next.noStart()
	err := p.next.fits()
	p.next.Pointer, p.next.Zone = p.noStart, p.next.Zone[:0]
	return p, err
}

// Add queues a whole packet, and emits the frames that it fills.
func (p *Packer) Add(packet []byte) {
	f := &p.next
	if p.emit == nil { // it was not made by NewPacker
		return
	}
	if f.Pointer == p.noStart {
		f.Pointer = uint16(len(f.Zone))
	}
	for len(packet) > 0 {
		n := min(len(packet), p.zoneLen-len(f.Zone))
		f.Zone, packet = append(f.Zone, packet[:n]...), packet[n:]
		if len(f.Zone) == p.zoneLen {
			p.send()
		}
	}
}

// Flush completes the open frame, if there is one, with an idle packet.
func (p *Packer) Flush() {
	if len(p.next.Zone) == 0 {
		return
	}
	n := p.zoneLen - len(p.next.Zone)
	for n < ccsds.MinLen {
		n += p.zoneLen
	}
	header := ccsds.Header{APID: ccsds.IdleAPID, Flags: ccsds.Standalone}
	idle, _ := header.AppendPacket(nil, bytes.Repeat([]byte{0x55}, n-ccsds.HeaderLen)) // the length is in range
	p.Add(idle)
}

// Idle flushes, and then emits a frame of idle data.
func (p *Packer) Idle() {
	p.Flush()
	if p.emit == nil {
		return
	}
	p.next.Pointer, p.next.Zone = p.noStart-1, bytes.Repeat([]byte{0x55}, p.zoneLen)
	p.send()
}

func (p *Packer) send() {
	f := &p.next
	p.buf, _ = f.AppendBinary(p.buf[:0]) // NewPacker checked the fields
	p.emit(p.buf)
	f.Count, f.Pointer, f.Zone = f.Count+1, p.noStart, f.Zone[:0]
}
