package pus

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// leastHeader holds the version, the service and the subtype.
const leastHeader = 3

// A Layout says what differs between missions in their PUS telemetry. It cannot be worked out from the packets.
type Layout struct {
	// HeaderLength is that of the secondary header, in bytes.
	HeaderLength int `json:"header_length"`
	// EventBits and SIDBits are the sizes of an event's ID and of a housekeeping structure's: 8, 16, 24 or 32. With 0 that stays in the data.
	EventBits int `json:"event_bits,omitempty"`
	SIDBits   int `json:"sid_bits,omitempty"`
	// CRC says that each packet ends in one.
	CRC bool `json:"crc,omitempty"`
}

// Validate says what is wrong with l, if anything.
func (l Layout) Validate() error {
	const longestHeader = 255
	sizes := []int{0, 8, 16, 24, 32}
	switch {
	case l.HeaderLength < leastHeader || l.HeaderLength > longestHeader:
		return fmt.Errorf("%w: header_length is that of the secondary header, from %d to %d bytes", ccsds.ErrRange, leastHeader, longestHeader)
	case !slices.Contains(sizes, l.EventBits), !slices.Contains(sizes, l.SIDBits):
		return fmt.Errorf("%w: event_bits and sid_bits are 8, 16, 24 or 32", ccsds.ErrRange)
	}
	return nil
}

// HasHeader reports whether a packet has a secondary header with the version of PUS-A or PUS-C. Other packets do by chance.
func HasHeader(packet []byte) bool {
	if len(packet) < ccsds.HeaderLen+leastHeader || packet[0]&0x08 == 0 {
		return false
	}
	own := packet[ccsds.HeaderLen] >> 4
	return own&7 == version || own == versionC
}

// Is reports whether a packet is beyond fair doubt one of PUS: its header is, and it ends in a CRC that holds.
func Is(packet []byte) bool {
	if !HasHeader(packet) || packet[7] == 0 || packet[8] == 0 {
		return false
	}
	isTelemetry, first := packet[0]&0x10 == 0, packet[ccsds.HeaderLen]
	hasSpareBits := isTelemetry && first>>4&7 == version && first&15 != 0 // as the top byte of a time would
	return !hasSpareBits && crc16.Sum(packet) == 0
}

// idLen returns the bytes of the field that the data of the report's service begins with.
func (r *Report) idLen() int {
	switch s := r.Subtype; {
	case r.Service == Verification:
		return 4
	case r.Service == Housekeeping && (s == 25 || s == 26):
		return r.Layout.SIDBits / 8
	case r.Service == Events && s >= 1 && s <= 4:
		return r.Layout.EventBits / 8
	}
	return 0
}

func (r *Report) decodeByLayout(data []byte) error {
	var p ccsds.Packet
	if err := cmp.Or(r.Layout.Validate(), p.DecodeFromBytes(data)); err != nil {
		return err
	}
	start, end := ccsds.HeaderLen+r.Layout.HeaderLength, len(p.Data)
	if r.Layout.CRC {
		end -= CRCLen
	}
	switch {
	case p.Telecommand || !HasHeader(p.Data):
		return fmt.Errorf("%w: it is no PUS telemetry", ErrOtherPacket)
	case r.Layout.CRC && crc16.Sum(p.Data) != 0:
		return ccsds.ErrCRC
	}
	r.Header, r.Service, r.Subtype = p.Header, data[7], data[8]
	idEnd := start + r.idLen()
	if idEnd > end {
		return fmt.Errorf("%w: %d bytes do not hold TM(%d,%d) in this layout", ccsds.ErrLength, len(p.Data), r.Service, r.Subtype)
	}
	r.Packet, r.Data = p.Data, data[idEnd:end]
	for _, b := range data[start:idEnd] {
		r.ID = r.ID<<8 | uint32(b)
	}
	switch {
	case r.Service == Verification:
		r.Command = CommandID{PktID: uint16(r.ID >> 16), SeqCtrl: uint16(r.ID)}
	case r.Service == Housekeeping && r.ID>>8 == 0:
		r.SID = uint8(r.ID)
	case r.Service == Events && r.ID>>16 == 0:
		r.EID = uint16(r.ID)
	}
	return nil
}

// appendByLayout takes the secondary header from Packet, since a layout does not say what is in it.
func (r *Report) appendByLayout(b []byte) ([]byte, error) {
	if err := r.Layout.Validate(); err != nil {
		return b, err
	}
	field := make([]byte, r.Layout.HeaderLength, r.Layout.HeaderLength+4)
	field[0] = version << 4
	copy(field, r.Packet[min(ccsds.HeaderLen, len(r.Packet)):])
	field[1], field[2] = r.Service, r.Subtype
	field = append(field, binary.BigEndian.AppendUint32(nil, r.ID)[4-r.idLen():]...)
	if r.Layout.CRC {
		return seal(b, r.Header, field, r.Data)
	}
	h := r.Header
	h.HasSecondary = true
	return h.AppendPacket(b, append(field, r.Data...))
}
