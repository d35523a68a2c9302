package simulate

import (
	"math"
	"time"

	"github.com/downlink/downlink/fgm"
)

const (
	spinPeriod = 4.0 // s
	sampleRate = 201.793
	clockRate  = 4096
)

// magnetometer writes option C formats and housekeeping, of a field that turns with the spacecraft.
func (m *mission) magnetometer(out *Channel) {
	decimation, sent := [2]float64{9, 67}, [2]float64{}
	for reset := 1; out.Sent < m.Size && out.Err == nil && m.err == nil; reset++ {
		elapsed := time.Duration(reset) * fgm.ResetPeriod
		clock := func(seconds float64) uint16 { return uint16(int64(math.Round(seconds * clockRate))) }
		var f fgm.Format
		f.Option, f.Resets, f.PrimaryMount, f.Filtered, f.ResetClock = 0xc, uint16(reset), fgm.Outboard, true, clock(elapsed.Seconds())
		f.FirstPrimaryClock, f.FirstSecondaryClock = clock(sent[0]*decimation[0]/sampleRate), clock(sent[1]*decimation[1]/sampleRate)
		for s := range f.Vectors {
			for ; sent[s]*decimation[s]/sampleRate < elapsed.Seconds(); sent[s]++ {
				t := sent[s] * decimation[s] / sampleRate
				sin, cos := math.Sincos(2 * math.Pi * t / spinPeriod)
				across := 2500 + 900*math.Sin(t/70)
				f.Vectors[s] = append(f.Vectors[s], fgm.Vector{
					X: int16(1500*math.Cos(t/110) + m.jitter(15)), Y: int16(across*cos + m.jitter(15)), Z: int16(across*sin + m.jitter(15)), Range: 2,
				})
			}
		}
		status := fgm.Housekeeping{Resets: f.Resets, Activity: f.Activity, Plus12V: 106, Minus12V: 1024 - 109, Plus5V: 248, PSUTemp: 140, DPUID: 3}
		m.carry = func(_ uint8, record []byte) { out.Send(record) }
		m.emit(0, &fgm.Record{Time: epoch.Add(elapsed), Spacecraft: 1, Format: &f})
		m.emit(0, &fgm.Record{Time: epoch.Add(elapsed), Spacecraft: 1, Housekeeping: &status})
	}
}
