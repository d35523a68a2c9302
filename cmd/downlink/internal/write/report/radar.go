package report

import (
	"math"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/output/ancillary"
	"github.com/downlink/downlink/internal/output/quicklook"
	"github.com/downlink/downlink/sar"
)

const (
	maxTakes = 60
	maxLooks = 6

	radarUnit = "SAR ancillary data"
)

// A take sums up one swath of a data take, in one receive polarisation.
type take struct {
	first                        sar.Header
	end                          ccsds.GPSTime
	echoes, other, lost, flagged int64
	look                         *quicklook.Look
}

type radar struct {
	tracker   sar.Tracker
	ancillary ancillary.Records
	takes     []*take
	looks     int
	omitted   bool
}

func (r *Report) initRadar() {
	r.radar.ancillary.OnOrbit = func(o *sar.Orbit) {
		latitude, height := geodetic(math.Hypot(o.PosX, o.PosY), o.PosZ)
		r.plot(trackChart, radarUnit, math.Atan2(o.PosY, o.PosX)*180/math.Pi, latitude)
		r.plot(heightChart, radarUnit, seconds(o.GPSTime()), height/1e3)
	}
	r.radar.ancillary.OnAttitude = func(a *sar.Attitude) {
		r.plot(attitudeChart, radarUnit, seconds(a.GPSTime()), unless(a.Mode == sar.NoAttitudeMode, float64(a.Q1), float64(a.Q2), float64(a.Q3), float64(a.Q0))...)
	}
}

// geodetic converts to degrees and metres above WGS 84, by Bowring's formula.
func geodetic(axial, z float64) (latitude, height float64) {
	const a, b = 6378137.0, 6356752.314245
	sin, cos := math.Sincos(math.Atan2(z*a, axial*b))
	latitude = math.Atan2(z+(a*a-b*b)/b*sin*sin*sin, axial-(a*a-b*b)/a*cos*cos*cos)
	sin, cos = math.Sincos(latitude)
	return latitude * 180 / math.Pi, axial*cos + z*sin - math.Hypot(a*cos, b*sin)
}

func (r *radar) add(record downlink.Record) {
	p, ok := record.(*sar.Packet)
	if !ok {
		return
	}
	step := r.tracker.Add(&p.Header)
	r.ancillary.Add(&p.Header)
	t := r.take(&p.Header)
	if t == nil || step.Repeated {
		return
	}
	t.end, t.lost = p.GPSTime(), t.lost+int64(step.Lost)
	switch {
	case p.ErrorFlag:
		t.flagged++
	case p.SignalType != sar.Echo:
		t.other++
	default:
		r.draw(t, p)
	}
}

func (r *radar) take(h *sar.Header) *take {
	i := slices.IndexFunc(r.takes, func(t *take) bool {
		return t.first.DataTakeID == h.DataTakeID && t.first.Swath == h.Swath && t.first.Receive() == h.Receive()
	})
	if i < 0 && len(r.takes) == maxTakes {
		r.omitted = true
		return nil
	} else if i < 0 {
		i, r.takes = len(r.takes), append(r.takes, &take{first: *h})
	}
	return r.takes[i]
}

func (r *radar) draw(t *take, p *sar.Packet) {
	if t.look == nil && r.looks < maxLooks {
		t.look, r.looks = quicklook.New(480, 192), r.looks+1
	}
	row := int(min(t.echoes+t.lost, math.MaxInt32))
	t.echoes++
	if t.look != nil && t.look.Wants(row) {
		t.look.Add(row, &p.Header, p.Data)
	}
}
