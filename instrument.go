package downlink

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/str"
)

// An Instrument is a family of packets that this module decodes.
type Instrument string

// The instruments.
const (
	NoInstrument    Instrument = "none"
	STR             Instrument = "str"
	GPSR            Instrument = "gpsr"
	SAR             Instrument = "sar"
	FGM             Instrument = "fgm"    // a science format as the whole data field
	FGMHousekeeping Instrument = "fgm_hk" // a housekeeping format as the whole data field
)

func (i Instrument) known() bool {
	return i == NoInstrument || i == STR || i == GPSR || i == SAR || i == FGM || i == FGMHousekeeping
}

// instruments holds the instrument of each APID.
type instruments [ccsds.IdleAPID + 1]Instrument

func newInstruments(p *Profile) *instruments {
	table := new(instruments)
	for apid := range uint16(len(table)) {
		switch prid := pus.PRID(apid); {
		case apid == sar.APID:
			table[apid] = SAR
		case prid == str.PRID1, prid == str.PRID2, prid == str.PRID3, prid == str.PRIDFallback:
			table[apid] = STR
		case prid == gpsr.PRIDA, prid == gpsr.PRIDB:
			table[apid] = GPSR
		default:
			table[apid] = NoInstrument
		}
	}
	if p != nil {
		for _, a := range p.APIDs {
			table[a.APID&ccsds.IdleAPID] = a.Instrument
		}
	}
	return table
}

// hasCRC reports whether a packet should end in a CRC. Another mission may use
// the same APIDs, so it must have a PUS header too.
func (t *instruments) hasCRC(packet []byte) bool {
	if len(packet) <= ccsds.HeaderLen || packet[0]&0x08 == 0 || packet[ccsds.HeaderLen]>>4&7 != 1 {
		return false
	}
	instrument := t[binary.BigEndian.Uint16(packet)&ccsds.IdleAPID]
	return instrument == STR || instrument == GPSR
}
