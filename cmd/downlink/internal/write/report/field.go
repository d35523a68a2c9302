package report

import (
	"fmt"
	"math"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
)

// Field takes a magnetometer's record.
func (r *Report) Field(rec *fgm.Record) {
	r.saw(rec.Offset, rec.Time)
	r.tallies.packets.add(rec.Offset, 1)
	unit := fmt.Sprint("Cluster ", rec.Spacecraft)
	if rec.Housekeeping != nil {
		r.fieldHousekeeping(rec, unit)
		return
	}
	// Calibrated and nominal values are nT apart, so they never share a chart.
	units := map[bool]string{false: unit + ", nominal", true: unit + ", calibrated"}
	f := rec.Format
	rotation, invalid := r.sun[rec.Spacecraft].Add(f, rec.Time), f.CorruptData || rec.OptionChanged
	for i, v := range f.Vectors[fgm.Primary] {
		at := f.VectorTime(rec.Time, fgm.Primary, i)
		b, calibrated := r.Calibration.ApplyAt(rec.Spacecraft, at, f.PrimaryMount, v.Range, v.NT())
		if rotation.Valid() {
			r.plotField(despunChart, units[calibrated], at, invalid, rotation.Despin(at, b))
		}
		if !r.OnlyDespun {
			r.plotField(fieldChart, units[calibrated], at, invalid, b)
		}
	}
	msa, spacecraft := &r.msa[rec.Spacecraft], rec.Spacecraft
	msa.OnSpin = func(s fgm.Spin) {
		b, calibrated := r.Calibration.ApplyToSpin(spacecraft, s)
		r.plotField(extendedChart, units[calibrated], s.Time, s.Suspect || s.Earlier, b)
	}
	msa.AddRecord(rec)
}

func (r *Report) fieldHousekeeping(rec *fgm.Record, unit string) {
	h := rec.Housekeeping
	if h.Blank() != r.extended[rec.Spacecraft] && len(r.events) < maxEvents {
		what := "Extended mode had ended"
		if h.Blank() {
			what = "Extended mode began"
		}
		r.events = append(r.events, event{Time: clock(rec.Time, "2006-01-02 15:04:05.0"), Unit: unit, What: what, Detail: "by the housekeeping"})
	}
	r.extended[rec.Spacecraft] = h.Blank()
	counts := h.Analogue()
	r.plot(analogueChart, unit+", "+h.DPU(), seconds(rec.Time), float64(counts[0]), float64(counts[1]), float64(counts[2]), float64(counts[3]))
	b, ok := h.NT(fgm.Primary)
	r.plotField(housekeepingChart, unit, rec.Time, !ok, b)
}

func (r *Report) plotField(c *chart, unit string, at ccsds.GPSTime, invalid bool, b [3]float64) {
	r.plot(c, unit, seconds(at), unless(invalid, b[0], b[1], b[2], math.Sqrt(b[0]*b[0]+b[1]*b[1]+b[2]*b[2]))...)
}
