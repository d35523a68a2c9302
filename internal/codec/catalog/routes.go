package catalog

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/pus"
)

// Routes holds the instrument of each APID, or nil.
type Routes [ccsds.IdleAPID + 1]*Instrument

// NewRoutes gives every instrument its own APIDs.
func NewRoutes() *Routes {
	r := new(Routes)
	for _, in := range instruments {
		for _, prid := range in.PRIDs {
			for pcat := range uint8(16) {
				r[pus.APID(prid, pcat)] = in
			}
		}
		for _, apid := range in.APIDs {
			r[apid] = in
		}
	}
	return r
}

// HasCRC reports whether a packet should end in a CRC. Another mission may use
// the same APIDs, so it must have a PUS header too.
func (r *Routes) HasCRC(packet []byte) bool {
	if len(packet) <= ccsds.HeaderLen || packet[0]&0x08 == 0 || packet[ccsds.HeaderLen]>>4&7 != 1 {
		return false
	}
	in := r[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID]
	return in != nil && in.Kinds != nil
}
