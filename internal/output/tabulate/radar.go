package tabulate

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/ancillary"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/sar"
)

//downlink:row
type (
	radarAttitude     = sar.Attitude
	radarHeader       = sar.Header
	radarOrbit        = sar.Orbit
	radarTemperatures = sar.Temperatures
)

// The states of a line.
const (
	LineOK       = "ok"
	LineFlagged  = "flagged"
	LineRepeated = "repeated"
	LineLost     = "lost"
	LineBad      = "bad"
)

// A Placement says what became of a line.
//
//downlink:row
type Placement struct {
	Status string
	File   string
	Row    row.Optional[int]
}

//downlink:row
type lineFacts struct {
	Burst, LostBefore int
	Erratic           bool
	SamplingRate      float64             `unit:"hz" only:"eng"`
	RampRate          float64             `unit:"hz_s" only:"eng"`
	StartFrequency    float64             `unit:"hz" only:"eng"`
	FirstSampleDelay  float64             `unit:"s" only:"eng"`
	CalibrationType   row.Optional[uint8] `only:"eng"`
	AntennaTest       row.Optional[bool]  `only:"eng"`
}

// A Line is a SAR packet's row.
type Line struct {
	Placement
	sar.Header
	Step sar.Step
	head packetHead
}

// LinesTable describes the table of SAR headers under a name.
func LinesTable(name string) *table.Def {
	return def(name, "One row for each SAR packet; `downlink sar` calls it `lines`, fills in `file` and `row`, and adds a row for each lost line.",
		layoutPacketHead, layoutPlacement, layoutRadarHeader, layoutLineFacts)
}

var (
	sarLines      = LinesTable("sar_lines")
	orbitTable    = def("sar_orbit", "Earth-fixed states from the ancillary words, each once.", layoutPacketHead, layoutRadarOrbit)
	attitudeTable = def("sar_attitude", "Attitudes from the ancillary words, each once. `q0` is the scalar, and `q1` to `q3` are x, y and z.", layoutPacketHead, layoutRadarAttitude)
)

func (t *Tables) temperatureFamily() *family {
	return t.newFamily("sar_temperatures", "Temperatures from the ancillary words, whenever they change.", layoutPacketHead, layoutRadarTemperatures)
}

type radarTables struct {
	tracker   sar.Tracker
	ancillary ancillary.Records
	columns   int // of a line
}

// FollowLine follows the counters and the ancillary words, and returns the packet's row.
func (t *Tables) FollowLine(r *sar.Packet) Line {
	t.head = packetHead{row.Some(r.GPSTime()), r.Primary.APID, r.Primary.Seq}
	line := Line{Placement{Status: LineOK}, r.Header, t.radar.tracker.Add(&r.Header), t.head}
	switch {
	case line.Step.Repeated:
		line.Status = LineRepeated
		return line
	case r.ErrorFlag:
		line.Status = LineFlagged
	}
	a := &t.radar.ancillary
	if a.OnOrbit == nil {
		stamped := func(def *table.Def, at ccsds.GPSTime) *row.Batch {
			b := t.Row(def)
			putPacketHead(b, &packetHead{row.Some(at), t.head.APID, t.head.Seq})
			return b
		}
		temperatures := t.temperatureFamily()
		a.OnOrbit = func(o *sar.Orbit) { putRadarOrbit(stamped(orbitTable, o.GPSTime()), o) }
		a.OnAttitude = func(q *sar.Attitude) { putRadarAttitude(stamped(attitudeTable, q.GPSTime()), q) }
		a.OnTemperatures = func(r *sar.Temperatures) {
			putRadarTemperatures(t.begin(temperatures.main), r)
			putItemsRadarTemperatures(r, temperatures.item)
		}
	}
	a.Add(&r.Header)
	return line
}

// WriteLine writes a line's row. A lost line has nothing but its placement.
func (t *Tables) WriteLine(def *table.Def, l *Line) {
	b := t.Row(def)
	if l.Status == LineLost {
		nulls := func(n int) {
			for range n {
				b.Null()
			}
		}
		if t.radar.columns == 0 {
			t.radar.columns = len(def.Columns(t.Raw))
		}
		start := len(b.Cells)
		nulls(3)
		putPlacement(b, &l.Placement)
		nulls(start + t.radar.columns - len(b.Cells))
		return
	}
	facts := lineFacts{
		Burst: l.Step.Burst, LostBefore: l.Step.Lost, Erratic: l.Step.Erratic,
		SamplingRate: l.SamplingRate(), RampRate: l.RampRate(), StartFrequency: l.StartFrequency(), FirstSampleDelay: l.FirstSampleDelay(),
	}
	if kind, antennaTest, ok := l.CalibrationType(); ok {
		facts.CalibrationType, facts.AntennaTest = row.Some(kind), row.Some(antennaTest)
	}
	putPacketHead(b, &l.head)
	putPlacement(b, &l.Placement)
	putRadarHeader(b, &l.Header)
	putLineFacts(b, &facts)
}
