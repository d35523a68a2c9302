package frame

import (
	"encoding/binary"
	"fmt"

	"github.com/downlink/downlink/ccsds"
)

const (
	uslpVersion   = 0xc
	uslpHeaderLen = 7 // without the count

	// Bits of Signal.
	uslpExpedited = 0x80
	uslpOCF       = 0x08
	uslpCountLen  = 0x07

	// The low bits of Status, and the protocol that means fill. Protocol 0 is packets.
	uslpProtocol = 0x1f
	uslpIdle     = 0x1f
)

// The construction rules, which are the high bits of Status. The first three come with a pointer.
const (
	uslpSpanning = iota
	uslpFirstOfUnit
	uslpRestOfUnit
	uslpOctetStream
	uslpFirstSegment
	uslpMiddleSegment
	uslpLastSegment
	uslpUnsegmented
)

var errUSLPLength = fmt.Errorf("%w: the frame is not as long as its header says", ccsds.ErrLength)

// uslpLen is 0 for a truncated header, which is for the uplink and has no length.
func uslpLen(header []byte) int {
	if header[3]&1 != 0 {
		return 0
	}
	return int(binary.BigEndian.Uint16(header[4:])) + 1
}

func (f *Frame) decodeUSLP(data []byte) error {
	if uslpLen(data) != len(data) {
		return errUSLPLength
	}
	f.Destination, f.MAP, f.Signal = data[2]&8 != 0, data[3]>>1&15, data[6]
	insert := uslpHeaderLen + int(f.Signal&uslpCountLen)
	field := insert + f.Format.InsertZone + f.Format.SecurityHeader
	if field >= len(data) {
		return errShort
	}
	var count uint64
	for _, b := range data[uslpHeaderLen:insert] {
		count = count<<8 | uint64(b)
	}
	f.Count, f.CountHigh, f.Status, f.Pointer = uint32(count), uint32(count>>32), data[field], 0
	rule, fieldHeader := f.Status>>5, 1
	if rule <= uslpRestOfUnit {
		fieldHeader = 3
	}
	if err := f.cut(data, insert, f.Format.InsertZone, fieldHeader, f.Signal&uslpOCF != 0); err != nil {
		return err
	}
	if rule <= uslpRestOfUnit {
		f.Pointer = binary.BigEndian.Uint16(data[field+1:])
	} else if rule == uslpMiddleSegment || rule == uslpLastSegment {
		f.Pointer = wideNoStart
	}
	return nil
}

// appendUSLP appends all before the zone, and leaves the length for later.
func (f *Frame) appendUSLP(b []byte) []byte {
	id, flags := uslpVersion<<28|uint32(f.SCID)<<12|uint32(f.VCID)<<5|uint32(f.MAP)<<1, f.Signal&^uslpOCF
	if f.Destination {
		id |= 1 << 11
	}
	if len(f.OCF) > 0 {
		flags |= uslpOCF
	}
	b = append(binary.BigEndian.AppendUint32(b, id), 0, 0, flags)
	for i := int(flags&uslpCountLen) - 1; i >= 0; i-- {
		b = append(b, byte((uint64(f.CountHigh)<<32|uint64(f.Count))>>(8*i)))
	}
	b = append(append(append(b, f.Insert...), f.SecurityHeader...), f.Status)
	if f.Status>>5 <= uslpRestOfUnit {
		b = binary.BigEndian.AppendUint16(b, f.Pointer)
	}
	return b
}
