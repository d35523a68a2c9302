package pus

import (
	"encoding/binary"
	"fmt"

	"github.com/downlink/downlink/ccsds"
)

const (
	versionC = 2
	// TimeOffsetC is where the time field of a PUS-C telemetry packet starts.
	TimeOffsetC = ccsds.HeaderLen + 7
	// MaxTimeLength is the longest time field that is read.
	MaxTimeLength = 16
)

// HeaderC is what a telemetry header of PUS-C (ECSS-E-ST-70-41C) has beside the service and its subtype.
//
//	| version 4 | time status 4 | service 8 | subtype 8 | count 16 | destination 16 | time |
type HeaderC struct {
	// TimeLength is the mission's length of the time field. PUS-C is read only if it is set. Decoding leaves it alone.
	TimeLength int
	// Is says that the packet is of PUS-C. OBT is then the time field, taken as 4 bytes of seconds and a fraction.
	Is          bool
	TimeStatus  uint8
	Count       uint16 // of messages of this type
	Destination uint16
	Time        [MaxTimeLength]byte
}

// IsC reports whether a packet has a secondary header of PUS-C.
func IsC(packet []byte) bool {
	return len(packet) > ccsds.HeaderLen && packet[0]&0x08 != 0 && packet[ccsds.HeaderLen]>>4 == versionC
}

func (h *Telemetry) openC(data []byte) (source []byte, err error) {
	c, end := &h.C, TimeOffsetC+min(h.C.TimeLength, MaxTimeLength)
	data, err = open(&h.Header, data, false, end, versionC)
	if err != nil {
		return nil, err
	}
	h.Spare, h.Service, h.Subtype, h.Destination, h.TimeQuality = 0, data[7], data[8], 0, 0
	*c = HeaderC{TimeLength: c.TimeLength, Is: true, TimeStatus: data[6] & 15, Count: binary.BigEndian.Uint16(data[9:]), Destination: binary.BigEndian.Uint16(data[11:])}
	copy(c.Time[:], data[TimeOffsetC:end])
	h.OBT = OBT(binary.BigEndian.Uint64(c.Time[:]) >> 8)
	return data[end:], nil
}

func (h *Telemetry) fieldC() ([]byte, error) {
	c := &h.C
	if c.TimeLength < 1 || c.TimeLength > MaxTimeLength {
		return nil, fmt.Errorf("%w: a time field of %d bytes", ccsds.ErrRange, c.TimeLength)
	}
	field := binary.BigEndian.AppendUint16([]byte{versionC<<4 | c.TimeStatus&15, h.Service, h.Subtype}, c.Count)
	return append(binary.BigEndian.AppendUint16(field, c.Destination), c.Time[:c.TimeLength]...), nil
}
