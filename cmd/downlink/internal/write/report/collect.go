// Package report shows a pass in one HTML file, whose size does not grow with the pass.
package report

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/output/describe"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

// Limits of what is shown.
const (
	maxCharts = 20
	maxEvents = 200 // of each: routine, and not
	maxPhotos = 6
	maxLanes  = 256
)

// A Report collects what it will show.
type Report struct {
	HasDefinitions bool // so any packet may have a record
	IsOutput       bool // it is what the command makes, not only what it serves

	Survey *downlink.Survey

	// Calibration is the magnetometer's. OnlyDespun leaves out its spinning field.
	Calibration *fgm.Calibration
	OnlyDespun  bool

	defined  definedTables
	alarms   alarms
	tallies  tallies
	times    timeMarks
	noise    noise
	fixes    map[string]*series // the times of each receiver's solutions
	extended [5]bool            // each spacecraft is in extended mode
	channels []*lane
	apids    [ccsds.IdleAPID + 1]*lane

	charts  []*chart
	omitted bool
	events  []event
	counts  [2]int // of routine events and of others, shown or not
	log     str.CommandLog
	photos  str.PhotoAssembler
	shots   []*str.Photo
	radar   radar
	msa     [5]fgm.MSAReader
	sun     [5]fgm.SunClock

	first, last ccsds.GPSTime
}

type event struct {
	Time, Unit, What, Detail string
	Severity                 uint8
}

// New returns an empty report, which will draw the named parameters of definitions.
func New(plots []string) *Report {
	r := &Report{defined: definedTables{plots: plots}, fixes: map[string]*series{}}
	r.photos.OnPhoto = func(p *str.Photo) {
		if len(r.shots) < maxPhotos {
			r.shots = append(r.shots, p)
		} else {
			r.omitted = true
		}
	}
	r.initRadar()
	return r
}

func (r *Report) channel(ch ccsds.Channel) *lane {
	i := slices.IndexFunc(r.channels, func(l *lane) bool { return l.channel == ch })
	if i < 0 && len(r.channels) == maxLanes {
		return new(lane)
	} else if i < 0 {
		i, r.channels = len(r.channels), append(r.channels, &lane{channel: ch})
	}
	return r.channels[i]
}

func (r *Report) apid(apid uint16) *lane {
	if r.apids[apid] == nil {
		r.apids[apid] = new(lane)
	}
	return r.apids[apid]
}

// Packet takes a packet, its record if it has one, and its time if it is timed.
func (r *Report) Packet(p *downlink.Packet, record downlink.Record, at ccsds.GPSTime, timed bool) {
	r.tallies.packets.add(p.Offset, 1)
	_, _ = r.Survey.Write(p.Data) // it does not fail
	r.apid(p.APID).data.add(p.Offset, 1)
	if timed {
		r.saw(p.Offset, at)
	}
	if values, ok := record.(*definitions.Record); ok {
		r.alarms.packet, r.alarms.time = p, 0
		if timed {
			r.alarms.time = at
		}
		for more := true; more; more = values.Next() {
			r.alarms.check(values)
			r.addDefined(values, at, timed)
		}
	} else if record != nil {
		r.record(record)
	}
}

// Finish takes in what was waiting for more. Write may be called before it, for the pass so far.
func (r *Report) Finish() {
	r.photos.Flush()
	for i := range r.msa {
		r.msa[i].Flush()
	}
}

func seconds(t ccsds.GPSTime) float64 { return float64(t) / 1e9 }

// plot adds a sample to each series of a chart, which is made from its template when first needed.
func (r *Report) plot(template *chart, unit string, x float64, ys ...float64) {
	i := slices.IndexFunc(r.charts, func(c *chart) bool { return c.template == template && c.unit == unit })
	if i < 0 && len(r.charts) == maxCharts {
		r.omitted = true
		return
	} else if i < 0 {
		i, r.charts = len(r.charts), append(r.charts, template.instance(unit))
	}
	for j, y := range ys {
		r.charts[i].series[j].add(x, y)
	}
}

// unless turns values into breaks in their lines.
func unless(invalid bool, values ...float64) []float64 {
	for i := 0; invalid && i < len(values); i++ {
		values[i] = math.NaN()
	}
	return values
}

// saw widens the span of the pass. Clocks that were never set count from 1980, and are left out.
func (r *Report) saw(offset int64, t ccsds.GPSTime) {
	const tenYears = 10 * 365 * 86400e9
	if t > tenYears {
		r.first, r.last = min(cmp.Or(r.first, t), t), max(r.last, t)
		r.times.add(offset, t, r.last)
	}
}

func (r *Report) record(record downlink.Record) {
	switch rec := record.(type) {
	case *str.ADB:
		unit, t, q, rate := summary.Unit(rec.APID, downlink.STR), seconds(rec.CenterOfIntegrationTimeStamp.OBT().GPS(rec.Epoch)), rec.Quaternion(), rec.Rate()
		r.plot(attitudeChart, unit, t, unless(rec.AttitudeQuality != str.ValidAttitude, q[:]...)...)
		r.plot(rateChart, unit, t, unless(!rec.IsValidRate, rate[:]...)...)
	case *gpsr.NavSol:
		unit := summary.Unit(rec.APID, downlink.GPSR)
		if r.fixes[unit] == nil {
			r.fixes[unit] = new(series)
		}
		if r.fixes[unit].followsGap(seconds(rec.Instant())) {
			r.plot(trackChart, unit, 0, math.NaN())
		}
		r.plot(trackChart, unit, rec.LongitudeValue(), unless(!rec.V, rec.LatitudeValue())...)
		r.plot(heightChart, unit, seconds(rec.Instant()), unless(!rec.V, rec.HeightValue()/1e3)...)
	case str.Command:
		r.log.Add(rec)
	case str.Record:
		r.tracker(rec)
	default:
		r.radar.add(record)
	}
}

func (r *Report) tracker(record str.Record) {
	kind := catalog.KindOf(record)
	tm, ok := record.(interface{ TelemetryHeader() *pus.Telemetry })
	if !ok || kind == nil || kind.Instrument.Name != string(downlink.STR) {
		return
	}
	h := tm.TelemetryHeader()
	unit := summary.Unit(h.APID, downlink.STR)
	r.photos.Add(record)
	if sdb, ok := record.(*str.SDB); ok {
		t := seconds(h.GPSTime())
		r.plot(starsChart, unit, t, float64(sdb.NumStarsTracked), float64(sdb.NumStarsUsedForAttitude))
		r.plot(temperatureChart, unit, t, sdb.TemperatureDetectorValue(), sdb.TemperatureOpticsValue(), sdb.TemperatureHousingValue())
	}
	failure := failureOf(record)
	e := event{Unit: unit, What: kind.Name, Severity: h.Subtype}
	switch {
	case kind.IsEvent():
		if _, alive := record.(*str.EventAlive); !alive {
			e.Detail = describe.Record(record)
		}
	case failure != nil:
		e.What = cmp.Or(r.log.Name(failure.CommandID), fmt.Sprint("Command ", failure.SeqCtrl&0x3fff)) + " failed"
		e.Detail, e.Severity = describe.Failure(failure), 3
	default:
		return
	}
	class := min(e.Severity-1, 1)
	r.counts[class]++
	if r.counts[class] <= maxEvents {
		e.Time = clock(h.GPSTime(), "2006-01-02 15:04:05.0")
		r.events = append(r.events, e)
	}
}

func failureOf(record str.Record) *str.Failure {
	switch r := record.(type) {
	case *str.Rejected:
		return &r.Failure
	case *str.Failed:
		return &r.Failure
	}
	return nil
}

// stretch makes a small picture of a photo, keeping the brightest of the pixels that it joins.
func stretch(photo *image.Gray16) *image.Gray {
	const most = 340
	size := photo.Rect.Size()
	factor := (max(size.X, size.Y) + most - 1) / most
	small := image.NewGray(image.Rect(0, 0, (size.X+factor-1)/factor, (size.Y+factor-1)/factor))
	counts := make([]uint16, 0, size.X*size.Y)
	for i := range cap(counts) {
		counts = append(counts, photo.Gray16At(photo.Rect.Min.X+i%size.X, photo.Rect.Min.Y+i/size.X).Y)
	}
	sorted := slices.Sorted(slices.Values(counts))
	black, white := float64(sorted[len(sorted)/4]), float64(sorted[len(sorted)-1])
	for i, count := range counts {
		pixel := &small.Pix[i/size.X/factor*small.Stride+i%size.X/factor]
		*pixel = max(*pixel, uint8(255*math.Sqrt(max(float64(count)-black, 0)/max(white-black, 1))))
	}
	return small
}
