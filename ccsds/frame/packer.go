package frame

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
)

// A Packer cuts the packets of one virtual channel into frames.
type Packer struct {
	next    Frame
	zoneLen int
	emit    func(frame []byte)
	buf     []byte
}

// NewPacker returns a packer whose first frame has the given count. It calls
// emit with each frame, which is valid during the call only.
func NewPacker(f Format, frameLen int, ch ccsds.Channel, count uint32, emit func(frame []byte)) (*Packer, error) {
	if err := f.Validate(frameLen); err != nil {
		return nil, err
	}
	p := &Packer{zoneLen: f.ZoneLen(frameLen), emit: emit}
	p.next = Frame{Format: f, SCID: ch.SCID, VCID: ch.VCID, Count: count, Pointer: NoStart, Insert: make([]byte, f.InsertZone)}
	if f.OCF {
		p.next.OCF = make([]byte, ocfLen)
	}
	if f.TM {
		p.next.Status = 3 // the segment length ID of unsegmented packets
	}
	return p, p.next.fits()
}

// Add queues a whole packet, and emits the frames that it fills.
func (p *Packer) Add(packet []byte) {
	f := &p.next
	if f.Pointer == NoStart {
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
	p.next.Pointer, p.next.Zone = IdleOnly, bytes.Repeat([]byte{0x55}, p.zoneLen)
	p.send()
}

func (p *Packer) send() {
	f := &p.next
	p.buf, _ = f.AppendBinary(p.buf[:0]) // NewPacker checked the fields
	p.emit(p.buf)
	f.Count, f.Pointer, f.Zone = f.Count+1, NoStart, f.Zone[:0]
}
