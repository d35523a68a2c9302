package downlink

import (
	"strings"

	"github.com/downlink/downlink/internal/codec/catalog"

	// An instrument registers itself when it is imported.
	_ "github.com/downlink/downlink/fgm"
	_ "github.com/downlink/downlink/gpsr"
	_ "github.com/downlink/downlink/sar"
	_ "github.com/downlink/downlink/str"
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

func (i Instrument) known() bool { return i == NoInstrument || catalog.Named(string(i)) != nil }

func nameOf(in *catalog.Instrument) Instrument {
	if in == nil {
		return NoInstrument
	}
	return Instrument(in.Name)
}

func instrumentNames() string {
	var names []string
	for _, in := range catalog.All() {
		names = append(names, in.Name)
	}
	return strings.Join(names, ", ") + " and " + string(NoInstrument)
}

func newRoutes(p *Profile) *catalog.Routes {
	routes := catalog.NewRoutes()
	if p != nil {
		routes.PUSHasCRC = p.PUS.CRC
		for _, a := range p.APIDs {
			if a.Instrument != "" {
				routes.Assign(a.APID, catalog.Named(string(a.Instrument)))
			}
			if a.CRC {
				routes.RequireCRC(a.APID)
			}
		}
	}
	return routes
}
