package fgm

import (
	"math"
	"time"

	"github.com/downlink/downlink/ccsds"
)

// Two sun pulses are believed to be a spin apart if that is between these. Cluster's is about 4 s.
const minSpin, maxSpin = 3 * time.Second, 5 * time.Second

// A Rotation is the spin of the spacecraft near one sun pulse. The zero value means that there is none to go by.
//
// In the despun frame X is the spin axis, and Y and Z are where the sensor's own axes point at a sun pulse.
// It is fixed to the Sun and the spin axis, but is not GSE: that needs the spacecraft's attitude.
type Rotation struct {
	Pulse  ccsds.GPSTime
	Period time.Duration
}

// Valid reports whether there is a pulse to go by.
func (r Rotation) Valid() bool { return r.Period > 0 }

// Phase returns the angle turned since the last pulse, in degrees from 0 to 360, or NaN if r is not valid.
func (r Rotation) Phase(at ccsds.GPSTime) float64 {
	if !r.Valid() {
		return math.NaN()
	}
	return 360 * float64((at.Sub(r.Pulse)%r.Period+r.Period)%r.Period) / float64(r.Period)
}

// Despin turns a field that was measured at some time into the despun frame. Y and Z are NaN if r is not valid.
func (r Rotation) Despin(at ccsds.GPSTime, field [3]float64) [3]float64 {
	sin, cos := math.Sincos(r.Phase(at) * math.Pi / 180)
	return [3]float64{field[0], float64(field[1]*cos) - float64(field[2]*sin), float64(field[1]*sin) + float64(field[2]*cos)}
}

func ticks(count uint16) time.Duration { return time.Duration(count) * time.Second / clockRate }

// rotationAt is that of a pulse which came some ticks before a time. A pulse that is overdue, as in eclipse, gives none.
func rotationAt(at ccsds.GPSTime, age uint16, period time.Duration) Rotation {
	if period < minSpin || period > maxSpin || ticks(age) > period+period/50 {
		return Rotation{}
	}
	return Rotation{at.Add(-ticks(age)), period}
}

// A SunClock follows the sun pulses in the science formats of one spacecraft.
type SunClock struct {
	sun, reset uint16
	last       Rotation
	seen       bool
}

// Add takes the next format and the time of its record, and returns the rotation that holds for its vectors.
func (c *SunClock) Add(f *Format, record ccsds.GPSTime) Rotation {
	switch {
	case f.MemoryDump || f.CodePatch || f.IsExtended():
		return Rotation{}
	case c.seen && f.SunClock == c.sun && f.ResetClock != c.reset: // the counts stand still, and only seem recent whenever the clock comes round
		c.last = Rotation{}
	case !c.seen || f.ResetClock != c.reset || c.last.Valid():
		c.last = rotationAt(record, f.ResetClock-f.SunClock, ticks(f.SunClock-f.PreviousSunClock))
	}
	c.sun, c.reset, c.seen = f.SunClock, f.ResetClock, true
	return c.last
}
