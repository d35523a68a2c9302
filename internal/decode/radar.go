package decode

import (
	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/table"
	"github.com/downlink/downlink/sar"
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
type Placement struct {
	Status string
	File   string
	Row    table.Optional[int]
}

type lineFacts struct {
	Burst, LostBefore int
	Erratic           bool
	SamplingRate      float64               `unit:"hz" only:"eng"`
	RampRate          float64               `unit:"hz_s" only:"eng"`
	StartFrequency    float64               `unit:"hz" only:"eng"`
	FirstSampleDelay  float64               `unit:"s" only:"eng"`
	CalibrationType   table.Optional[uint8] `only:"eng"`
	AntennaTest       table.Optional[bool]  `only:"eng"`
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
		head, table.PartOf[Placement], table.PartOf[sar.Header], table.PartOf[lineFacts])
}

var (
	sarLines      = LinesTable("sar_lines")
	orbitTable    = def("sar_orbit", "Earth-fixed states from the ancillary words, each once.", head, table.PartOf[sar.Orbit])
	attitudeTable = def("sar_attitude", "Attitudes from the ancillary words, each once. `q0` is the real part.", head, table.PartOf[sar.Attitude])

	temperatureFamily = newFamily("sar_temperatures", "Temperatures from the ancillary words, whenever they change.", layoutOf[sar.Temperatures](), head)
)

type radarTables struct {
	tracker   sar.Tracker
	ancillary Ancillary
	line      Line
	facts     lineFacts
}

// Ancillary assembles the words of every receive channel, and passes each record on once.
type Ancillary struct {
	OnOrbit        func(*sar.Orbit)
	OnAttitude     func(*sar.Attitude)
	OnTemperatures func(*sar.Temperatures)
	channels       []sar.Ancillary
}

// changes wraps f so that it is not called with one of the last two records again.
func changes[T comparable](f func(*T)) func(*T) {
	var last [2]T
	return func(record *T) {
		if f != nil && *record != last[0] && *record != last[1] {
			last[0], last[1] = *record, last[0]
			f(record)
		}
	}
}

// Add takes the word of a packet.
func (a *Ancillary) Add(h *sar.Header) {
	if a.channels == nil {
		one := sar.Ancillary{OnOrbit: changes(a.OnOrbit), OnAttitude: changes(a.OnAttitude), OnTemperatures: changes(a.OnTemperatures)}
		a.channels = []sar.Ancillary{one, one}
	}
	a.channels[h.Receive()&1].Add(h)
}

// FollowLine follows the counters and the ancillary words, and returns the packet's row.
func (t *Tables) FollowLine(p *downlink.Packet, r *sar.Packet) Line {
	t.head = packetHead{table.Some(r.GPSTime()), p.APID, p.Seq}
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
		stamped := func(at ccsds.GPSTime) table.Ref {
			return table.At(&packetHead{table.Some(at), t.head.APID, t.head.Seq})
		}
		a.OnOrbit = func(o *sar.Orbit) { t.Write(orbitTable, stamped(o.GPSTime()), table.At(o)) }
		a.OnAttitude = func(q *sar.Attitude) { t.Write(attitudeTable, stamped(q.GPSTime()), table.At(q)) }
		a.OnTemperatures = func(r *sar.Temperatures) {
			t.Write(temperatureFamily.main, table.At(&t.head), table.At(r))
			t.writeGroups(temperatureFamily, table.At(r))
		}
	}
	a.Add(&r.Header)
	return line
}

// WriteLine writes a line's row. A lost line has nothing but its placement.
func (t *Tables) WriteLine(def *table.Def, line *Line) {
	t.radar.line = *line
	l, facts := &t.radar.line, &t.radar.facts
	if l.Status == LineLost {
		t.Write(def, nil, table.At(&l.Placement), nil, nil)
		return
	}
	*facts = lineFacts{
		Burst: l.Step.Burst, LostBefore: l.Step.Lost, Erratic: l.Step.Erratic,
		SamplingRate: l.SamplingRate(), RampRate: l.RampRate(), StartFrequency: l.StartFrequency(), FirstSampleDelay: l.FirstSampleDelay(),
	}
	if kind, antennaTest, ok := l.CalibrationType(); ok {
		facts.CalibrationType, facts.AntennaTest = table.Some(kind), table.Some(antennaTest)
	}
	t.Write(def, table.At(&l.head), table.At(&l.Placement), table.At(&l.Header), table.At(facts))
}
