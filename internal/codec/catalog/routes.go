package catalog

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/pus"
)

// Routes say which instrument sends on each APID. Another mission may use the
// same APIDs, so an instrument's own are its only once a packet has borne that out.
type Routes struct {
	// PUSHasCRC means that every packet with a PUS header ends in a CRC.
	PUSHasCRC bool

	apids [ccsds.IdleAPID + 1]route
}

type route struct {
	instrument   *Instrument
	certain, crc bool
}

// NewRoutes gives every instrument its own APIDs.
func NewRoutes() *Routes {
	r := new(Routes)
	for _, in := range instruments {
		for _, prid := range in.PRIDs {
			for pcat := range uint8(16) {
				r.apids[pus.APID(prid, pcat)].instrument = in
			}
		}
		for _, apid := range in.APIDs {
			r.apids[apid].instrument = in
		}
	}
	return r
}

// Assign says for certain whose an APID is; nil for nobody's.
func (r *Routes) Assign(apid uint16, in *Instrument) {
	r.apids[apid&ccsds.IdleAPID].instrument, r.apids[apid&ccsds.IdleAPID].certain = in, true
}

// RequireCRC says that every packet of an APID ends in a CRC.
func (r *Routes) RequireCRC(apid uint16) { r.apids[apid&ccsds.IdleAPID].crc = true }

// Assigned returns the instrument of an APID, borne out or not.
func (r *Routes) Assigned(apid uint16) *Instrument { return r.apids[apid&ccsds.IdleAPID].instrument }

// Certain returns it only if it has been borne out.
func (r *Routes) Certain(apid uint16) *Instrument {
	if route := &r.apids[apid&ccsds.IdleAPID]; route.certain {
		return route.instrument
	}
	return nil
}

// Plain reports whether an APID has neither an instrument nor a CRC.
func (r *Routes) Plain(apid uint16) bool {
	route := &r.apids[apid&ccsds.IdleAPID]
	return route.instrument == nil && !route.crc && !r.PUSHasCRC
}

// Resolve is Certain, with the evidence of one more packet.
func (r *Routes) Resolve(packet []byte) *Instrument {
	apid := binary.BigEndian.Uint16(packet) & ccsds.IdleAPID
	route := &r.apids[apid]
	in := route.instrument
	if route.certain || in == nil {
		return in
	} else if !in.bornOutBy(packet) {
		return nil
	}
	for pcat := range uint8(16) { // a process has all its categories
		if other := &r.apids[pus.APID(pus.PRID(apid), pcat)]; other.instrument == in {
			other.certain = true
		}
	}
	return in
}

func hasPUSHeader(packet []byte) bool {
	return len(packet) > ccsds.HeaderLen && packet[0]&0x08 != 0 && packet[ccsds.HeaderLen]>>4&7 == 1
}

// bornOutBy asks for a kind of the instrument's, and either its very length or, if it has no one length, a good CRC.
func (in *Instrument) bornOutBy(packet []byte) bool {
	if in.Kinds == nil {
		return in.Fits != nil && in.Fits(packet)
	}
	k := in.Match(packet)
	if k == nil || k.AnyID || !hasPUSHeader(packet) {
		return false
	}
	if _, start := bodyStart(packet); k.Len >= 0 {
		return len(packet) == start+k.Len+pus.CRCLen
	}
	return crc16.Sum(packet) == 0 && k.New().DecodeFromBytes(packet) == nil
}

// MayHaveCRC reports whether a good CRC would be no accident.
func (r *Routes) MayHaveCRC(packet []byte) bool {
	if len(packet) < ccsds.MinLen {
		return false
	}
	route := &r.apids[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID]
	return route.crc || r.PUSHasCRC && pus.HasHeader(packet) || route.instrument != nil && route.instrument.Kinds != nil && hasPUSHeader(packet)
}

// HasCRC reports whether the packets of an APID are known to end in a CRC.
func (r *Routes) HasCRC(apid uint16) bool {
	route := &r.apids[apid&ccsds.IdleAPID]
	return route.crc || r.PUSHasCRC || route.certain && route.instrument != nil && route.instrument.Kinds != nil
}

// FailsCRC reports whether a packet that has been through Resolve should end in a CRC, and does not.
func (r *Routes) FailsCRC(packet []byte) bool {
	route := &r.apids[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID]
	return (route.crc || (route.certain || r.PUSHasCRC) && r.MayHaveCRC(packet)) && crc16.Sum(packet) != 0
}
