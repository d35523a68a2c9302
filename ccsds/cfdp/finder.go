package cfdp

import (
	"bytes"
	"errors"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/encapsulation"
)

const (
	maxOffset = 128 // of a PDU in its packet, that is found
	// maxSightings are kept for each APID, and the packets of up to maxWaiting bytes in all.
	maxSightings, maxWaiting = 256, 16 << 20
	waitingOverhead          = 128
	// leastStrides of one length between the offsets of file data are beyond chance.
	leastStrides, leastStride = 8, 16
	leastName                 = 4
	protocolCFDP              = 3
)

// A Finder picks the PDUs out of packets. Nothing marks an APID as CFDP, so it looks for a place in the packets at which that is proved:
// two PDUs there agree with each other, as file data does that goes on where other data ends; or one is a directive with a good CRC, or Metadata with names that are text.
// Until then the packets that could be PDUs wait, up to 256 for each APID and 16 MiB in all.
type Finder struct {
	// OnPDU gets each PDU, which is valid during the call only, and the origin of its packet.
	OnPDU func(*PDU, ccsds.Origin) error
	// OnLoss, which may be nil, gets each packet that should hold a PDU and does not.
	OnLoss func(ccsds.Loss)

	offsets  [ccsds.IdleAPID + 1]int
	searches [ccsds.IdleAPID + 1]*search
	waiting  int
	pdu      PDU
}

type search struct {
	sightings []sighting
	packets   []waitingPacket
}

type waitingPacket struct {
	data []byte
	from ccsds.Origin
}

// A sighting is something that reads as a PDU.
type sighting struct {
	place
	kind       Kind
	start, end int64 // of its data, or of its file
}

// A place is what the PDUs of one transaction have in common.
type place struct {
	offset                        int
	lengths                       byte
	source, sequence, destination uint64
}

// SetOffset says that the packets of an APID hold a PDU, so many bytes from their start.
func (f *Finder) SetOffset(apid uint16, offset int) {
	f.offsets[apid&ccsds.IdleAPID] = max(offset, 0)
}

// Offset returns where the packets of an APID have their PDU. It is 0 while that is not known.
func (f *Finder) Offset(apid uint16) int { return f.offsets[apid&ccsds.IdleAPID] }

// MayHold reports whether an APID holds PDUs, or has had packets that could.
func (f *Finder) MayHold(apid uint16) bool {
	return f.Offset(apid) > 0 || f.searches[apid&ccsds.IdleAPID] != nil
}

// Add takes a whole space packet or encapsulation packet. Its error is that of OnPDU.
func (f *Finder) Add(packet []byte, from ccsds.Origin) error {
	if len(packet) > 0 && encapsulation.Starts(packet[0]) {
		if packet[0]>>2&7 != protocolCFDP {
			return nil
		}
		return f.deliver(packet, 1<<(packet[0]&3), from)
	}
	if len(packet) < ccsds.MinLen {
		return nil
	}
	apid := ccsds.HeaderOf(packet).APID
	if f.offsets[apid] == 0 {
		f.offsets[apid] = f.search(apid, packet, from)
	}
	if f.offsets[apid] == 0 {
		return nil
	}
	if s := f.searches[apid]; s != nil {
		f.searches[apid] = nil
		for _, p := range s.packets {
			f.waiting -= len(p.data) + waitingOverhead
			if err := f.deliver(p.data, f.offsets[apid], p.from); err != nil {
				return err
			}
		}
	}
	return f.deliver(packet, f.offsets[apid], from)
}

func (f *Finder) deliver(packet []byte, offset int, from ccsds.Origin) error {
	err := f.pdu.DecodeFromBytes(packet[min(offset, len(packet)):])
	if err == nil && f.OnPDU != nil {
		return f.OnPDU(&f.pdu, from)
	}
	if err == nil || f.OnLoss == nil {
		return nil
	}
	loss := ccsds.Loss{Cause: ccsds.Undecodable, Detail: "no CFDP PDU: " + err.Error(), Offset: from.Offset, Bytes: int64(len(packet)), Data: packet}
	if errors.Is(err, ccsds.ErrCRC) {
		loss.Cause, loss.Detail = ccsds.BadCRC, "the CFDP PDU fails its CRC"
	}
	if !encapsulation.Starts(packet[0]) {
		loss.APID, loss.HasAPID = ccsds.HeaderOf(packet).APID, true
	}
	f.OnLoss(loss)
	return nil
}

// search returns the offset that a packet proves, or else 0, and then keeps the packet if it could be a PDU.
func (f *Finder) search(apid uint16, packet []byte, from ccsds.Origin) int {
	isSighted := false
	for offset := ccsds.HeaderLen; offset <= maxOffset && offset+fixedLen <= len(packet); offset++ {
		seen, ok := f.sight(packet, offset)
		if !ok {
			continue
		}
		if f.searches[apid] == nil {
			f.searches[apid] = new(search)
		}
		s := f.searches[apid]
		if f.pdu.provesItself() || s.bearsOut(seen) {
			return offset
		}
		s.sightings = append(s.sightings[max(len(s.sightings)-maxSightings+1, 0):], seen)
		isSighted = true
	}
	if s := f.searches[apid]; isSighted && f.waiting < maxWaiting {
		if len(s.packets) == maxSightings {
			f.waiting -= len(s.packets[0].data) + waitingOverhead
			s.packets = slices.Delete(s.packets, 0, 1)
		}
		s.packets = append(s.packets, waitingPacket{bytes.Clone(packet), from})
		f.waiting += len(packet) + waitingOverhead
	}
	return 0
}

// sight reads a PDU that says something of a file, if one is at an offset. Few bytes may follow it, or else only fill.
func (f *Finder) sight(packet []byte, offset int) (s sighting, ok bool) {
	const maxTrailer = 16
	data, p := packet[offset:], &f.pdu
	_, whole := length(data)
	if data[0]>>5 > 1 || whole > len(data) || !isFill(data[whole:max(len(data)-maxTrailer, whole)]) || p.DecodeFromBytes(data) != nil || p.TowardsSender {
		return s, false
	}
	s = sighting{place: place{offset, data[3] & 0x77, p.Source, p.Sequence, p.Destination}, kind: p.Kind, end: p.Size}
	switch p.Kind {
	case FileData:
		s.start, s.end = p.Offset, p.Offset+int64(len(p.Data))
		return s, len(p.Data) > 0
	case Metadata:
		return s, isText(p.SourceName) && isText(p.DestinationName) && areOptions(p.Data)
	case EOF:
		return s, areOptions(p.Data) && (p.Condition == 0) == (len(p.Data) == 0)
	}
	return s, false
}

func isFill(data []byte) bool { return len(data) == 0 || bytes.Equal(data[1:], data[:len(data)-1]) }

func isText(name []byte) bool {
	return utf8.Valid(name) && !bytes.ContainsFunc(bytes.TrimRight(name, "\x00"), unicode.IsControl)
}

func areOptions(data []byte) bool {
	for len(data) >= 2 && len(data) >= 2+int(data[1]) {
		data = data[2+int(data[1]):]
	}
	return len(data) == 0
}

// provesItself is for a PDU that has been sighted.
func (p *PDU) provesItself() bool {
	hasName := len(bytes.TrimRight(p.DestinationName, "\x00")) >= leastName && !isFill(p.DestinationName)
	return p.Kind == Metadata && hasName || p.HasCRC && p.Kind != FileData
}

// bearsOut reports whether earlier sightings agree with one more in a way that filler and counters do not.
func (s *search) bearsOut(next sighting) bool {
	strides, stride := map[int64]bool{}, next.end-next.start
	for _, earlier := range s.sightings {
		if earlier.place != next.place {
			continue
		}
		isData := earlier.kind == FileData && next.kind == FileData
		switch {
		case isData && (earlier.end == next.start || earlier.start == next.end) && max(stride, earlier.end-earlier.start) >= leastStride:
			return true
		case isData && earlier.end-earlier.start == stride && stride >= leastStride && earlier.start%stride == 0:
			strides[earlier.start] = true
		case earlier.kind != next.kind && earlier.end == next.end && next.end > 0: // the end of a file, said in two ways
			return true
		}
	}
	return len(strides) >= leastStrides
}
