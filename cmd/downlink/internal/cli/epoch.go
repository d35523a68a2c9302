package cli

import (
	"slices"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/pus"
)

const (
	epochSamples = 64
	// maxEpochError leaves room for the age of a solution, and for an on-board clock that has drifted a little.
	maxEpochError = 5 * time.Second
)

// An epochCheck compares the on-board time of the receiver's packets with the GPS time inside them.
type epochCheck struct {
	router *downlink.Router
	errors []time.Duration
}

// wants reports whether a packet may be one more sample.
func (e *epochCheck) wants(p *downlink.Packet) bool {
	isHousekeeping := len(p.Data) >= pus.TelemetryHeaderLen && p.Data[7] == 3
	return len(e.errors) < epochSamples && isHousekeeping && e.router.Instrument(p.APID) == downlink.GPSR
}

func (e *epochCheck) take(profile *downlink.Profile, p *downlink.Packet) {
	if e.router == nil {
		e.router = downlink.NewRouter(profile)
	}
	if !e.wants(p) {
		return
	}
	var gps, onBoard ccsds.GPSTime
	record, _ := e.router.Decode(p) // whoever wants the packet reports what is wrong with it
	switch r := record.(type) {
	case *gpsr.NavSol:
		if r.V {
			gps, onBoard = r.Instant(), r.GPSTime()
		}
	case *gpsr.TimeCorr:
		gps, onBoard = r.Instant(), r.GPSTime()
	}
	if gps > unsetClock {
		e.errors = append(e.errors, gps.Sub(onBoard))
	}
}

// warn says which epoch would be right, if that of the profile, which may be nil, is wrong.
func (e *epochCheck) warn(c *console, p *downlink.Profile) {
	all := e.errors
	if len(all) == 0 {
		return
	}
	slices.Sort(all)
	usual, spread := all[len(all)/2], all[len(all)*3/4]-all[len(all)/4]
	if usual.Abs() <= maxEpochError || spread > maxEpochError {
		return
	}
	var epoch ccsds.GPSTime
	if p != nil {
		epoch = p.Epoch
	}
	// A packet is stamped a little after the instant that it tells of, so the epoch is the next whole second.
	right := epoch.Add(all[len(all)*3/4] + 400*time.Millisecond).UTC().Round(time.Second)
	c.warn(`by the receiver's GPS time, on-board times are wrong by %s; the right epoch is "epoch": %q, in a profile`, usual.Abs().Round(time.Second), right.Format(time.RFC3339))
}
