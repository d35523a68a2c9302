package defined

import (
	"math"
	"slices"

	"github.com/downlink/downlink/internal/codec/row"
)

// A Range is a span of numbers. An end that is absent is infinite.
type Range struct {
	Min, Max                 float64
	ExcludesMin, ExcludesMax bool
}

func (r *Range) has(x float64) bool {
	return (x > r.Min || x == r.Min && !r.ExcludesMin) && (x < r.Max || x == r.Max && !r.ExcludesMax)
}

// A ValidRange holds all the values that mean something.
type ValidRange struct {
	Range
	OfCount bool // it applies before calibration
	// When, if set, takes the place of the range.
	When *Condition
}

func (v *ValidRange) admits(r *Record, count, engineering float64) bool {
	switch {
	case v.When != nil:
		return v.When.holds(r)
	case v.OfCount:
		return v.has(count)
	}
	return v.has(engineering)
}

func (r *Record) itemOf(c *Column, raw uint64) item {
	it := item{kind: row.Present, raw: raw, eng: r.engineering(c.Field, raw)}
	it.isInvalid = c.Valid != nil && !c.Valid.admits(r, c.number(raw), it.eng)
	return it
}

func (it item) validOrNaN() float64 {
	if it.isInvalid {
		return math.NaN()
	}
	return it.eng
}

// IsValid reports whether a value lies in its valid range, if it has one. Lists are judged item by item.
func (r *Record) IsValid(column int) bool {
	c := &r.columns[column]
	return c.Valid == nil || c.Depth > 0 || c.Valid.admits(r, r.Count(column), r.Float(column))
}

// A Level is how grave an alarm is.
type Level uint8

// Some of the levels. Normal means no alarm.
const (
	Normal   Level = 0
	Warning  Level = 2
	Critical Level = 4
)

// Levels are the names of XTCE, in order.
var Levels = []string{"normal", "watch", "warning", "distress", "critical", "severe"}

func (l Level) String() string { return Levels[l] }

// A Limit gives a level to the values outside a range, or inside it.
type Limit struct {
	Range
	Level  Level
	Inside bool
}

// A LabelLevel gives a level to a label.
type LabelLevel struct {
	Label string
	Level Level
}

// An Alarm is the limits of a parameter in one context.
type Alarm struct {
	When      *Condition // over the monitor's memory; nil for the default
	Limits    []Limit
	Labels    []LabelLevel
	Otherwise Level // of the labels that are not listed
	// So many values in a row must be out of limits to raise it, and so many within them to end it.
	MinViolations, MinConformance int
	// Judge, if set, takes the place of the limits and the labels. x is NaN if there is no engineering value.
	Judge func(count, x float64) (level Level, ok bool)
}

// level is not ok for a value that cannot be judged.
func (a *Alarm) level(c *Column, it item) (level Level, ok bool) {
	switch {
	case it.isInvalid:
		return Normal, false
	case a.Judge != nil:
		return a.Judge(c.number(it.raw), it.eng)
	case math.IsNaN(it.eng):
		return Normal, false
	case c.Labels != nil:
		label := c.Label(int64(c.number(it.raw)))
		if i := slices.IndexFunc(a.Labels, func(l LabelLevel) bool { return l.Label == label }); i >= 0 {
			return a.Labels[i].Level, true
		}
		return a.Otherwise, true
	}
	return a.LevelOf(it.eng), true
}

// LevelOf returns the gravest level that the limits give to a number.
func (a *Alarm) LevelOf(x float64) (level Level) {
	for i := range a.Limits {
		if limit := &a.Limits[i]; limit.has(x) == limit.Inside {
			level = max(level, limit.Level)
		}
	}
	return level
}

// A Parameter is a value of a database, wherever it is sent.
type Parameter struct {
	Name   string  // that of no other parameter
	Alarms []Alarm // the first whose context holds applies
	// Remembered are its places in the monitor's memory, if a context depends on it.
	Remembered []Operand
	Memory     *[]Column
}

// A Change is a parameter's going to another level.
type Change struct {
	Parameter string
	Level     Level
	Value     float64
	Label     string // in place of the value, if it has one
}

// A Monitor checks the limits of records. It remembers the values that contexts depend on, since those may come in other packets.
type Monitor struct {
	OnChange func(Change)

	memory  Record
	states  map[*Parameter]*alarmState
	watches map[*Container][]watch
	last    *Container
	current []watch
	packets int64
}

type watch struct {
	column int
	*alarmState
}

type alarmState struct {
	level     Level
	against   int   // values in a row on the other side of the limits
	packet    int64 // that was last checked
	container *Container
}

// Check takes the next record.
func (m *Monitor) Check(r *Record) {
	if r.Container != m.last {
		m.last, m.current = r.Container, m.watchesOf(r.Container)
	}
	if r.given == 1 || r.Failure != nil {
		m.packets++
	}
	for _, w := range m.current {
		m.remember(r, w.column)
	}
	for _, w := range m.current {
		// Siblings share their base's values, which must count once.
		if isRepeat := w.packet == m.packets && w.container != r.Container; !isRepeat && r.Has(w.column) {
			w.packet, w.container = m.packets, r.Container
			m.check(r, w)
		}
	}
}

// Level returns the level that a parameter is at.
func (m *Monitor) Level(p *Parameter) Level {
	if state := m.states[p]; state != nil {
		return state.level
	}
	return Normal
}

// Watches reports whether Check has anything to do for the container of the last record.
func (m *Monitor) Watches() bool { return len(m.current) > 0 }

func (m *Monitor) watchesOf(c *Container) []watch {
	watches, known := m.watches[c]
	if known {
		return watches
	}
	if m.watches == nil {
		m.watches, m.states = map[*Container][]watch{}, map[*Parameter]*alarmState{}
	}
	for i := range c.Columns {
		p := c.Columns[i].Parameter
		if p == nil || p.Alarms == nil && p.Remembered == nil {
			continue
		}
		if p.Memory != nil && len(m.memory.columns) < len(*p.Memory) {
			n := len(*p.Memory)
			m.memory = Record{columns: *p.Memory, raw: make([]uint64, n), absent: slices.Repeat([]bool{true}, n)}
		}
		if m.states[p] == nil {
			m.states[p] = new(alarmState)
		}
		watches = append(watches, watch{i, m.states[p]})
	}
	m.watches[c] = watches
	return watches
}

func (m *Monitor) remember(r *Record, column int) {
	c := &r.columns[column]
	for _, place := range c.Parameter.Remembered {
		if r.absent[column] {
			return
		}
		m.memory.raw[place.Column], m.memory.absent[place.Column] = r.raw[column], !r.IsValid(column)
		if place.Calibrated {
			m.memory.raw[place.Column] = math.Float64bits(r.Float(column))
		}
	}
}

var noAlarm Alarm

// alarmOf returns the first whose context holds.
func (m *Monitor) alarmOf(r *Record, p *Parameter) *Alarm {
	for i := range p.Alarms {
		a := &p.Alarms[i]
		if a.When == nil || a.When.Test != nil && a.When.Test(r) || a.When.Test == nil && a.When.holds(&m.memory) {
			return a
		}
	}
	return &noAlarm
}

func (m *Monitor) check(r *Record, w watch) {
	c := &r.columns[w.column]
	alarm, items := m.alarmOf(r, c.Parameter), r.lists[w.column]
	if c.Depth == 0 {
		items = []item{r.itemOf(c, r.raw[w.column])}
	}
	var worst item
	level, isJudged := Normal, false
	for _, it := range items {
		if it.kind != row.Present {
			continue
		}
		if math.IsNaN(it.eng) { // a count beyond a spline's points has no value, but is surely no less out of limits for that
			r.isExtending = true
			it = r.itemOf(c, it.raw)
			r.isExtending = false
		}
		if own, ok := alarm.level(c, it); ok && (!isJudged || own > level) {
			worst, level, isJudged = it, own, true
		}
	}
	if !isJudged || !w.moveTo(level, alarm) {
		return
	}
	change := Change{Parameter: c.Parameter.Name, Level: level, Value: worst.eng}
	if c.Labels != nil {
		change.Value = c.number(worst.raw)
		if key, ok := c.labelKey(worst.raw, worst.eng); ok {
			change.Label = c.Label(key)
		}
	}
	m.OnChange(change)
}

// moveTo takes the level of a value, and reports whether that is the parameter's new one.
func (s *alarmState) moveTo(level Level, a *Alarm) bool {
	s.against++
	switch {
	case level == s.level:
		s.against = 0
		return false
	case s.level == Normal && s.against < a.MinViolations, level == Normal && s.against < a.MinConformance:
		return false
	}
	s.level, s.against = level, 0
	return true
}
