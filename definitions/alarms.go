package definitions

import (
	"strconv"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/defined"
)

// A Level is how grave an alarm is.
type Level uint8

// The levels, as XTCE names them.
const (
	Normal Level = iota
	Watch
	Warning
	Distress
	Critical
	Severe
)

func (l Level) String() string {
	if l > Severe {
		return "level " + strconv.Itoa(int(l))
	}
	return defined.Level(l).String()
}

// A Limit gives a level to the values outside a range, or inside it. An end that is absent is infinite.
type Limit struct {
	Level    Level
	Min, Max float64
	Inside   bool
}

func limitsOf(p *defined.Parameter) (limits []Limit, hasContexts bool) {
	for _, a := range p.Alarms {
		if a.When != nil {
			hasContexts = true
			continue
		}
		for _, l := range a.Limits {
			limits = append(limits, Limit{Level(l.Level), l.Min, l.Max, l.Inside})
		}
	}
	return limits, hasContexts
}

// A Change is a parameter's going to another level.
type Change struct {
	Parameter string // as in Column
	Level     Level
	Value     float64 // beyond the points of a spline, that of its last piece if it went on
	Label     string  // if the value has one
}

// A Monitor follows the alarms of the records of one Set. It needs them all, in order, since a limit may depend
// on a parameter of another packet, or on several values in a row. The zero value is ready, with every parameter normal.
type Monitor struct {
	monitor defined.Monitor
	changes []Change
}

// Check takes the next record, a *Record or a bound struct, and returns the changes that it makes. They are valid until the
// next call. If the packet matches several containers, call it again after each Next. Any other record changes nothing.
func (m *Monitor) Check(record downlink.Record) []Change {
	values := defined.ValuesOf(record)
	if values == nil || values.Container == nil {
		return nil
	}
	if m.monitor.OnChange == nil {
		m.monitor.OnChange = func(c defined.Change) {
			m.changes = append(m.changes, Change{c.Parameter, Level(c.Level), c.Value, c.Label})
		}
	}
	m.changes = m.changes[:0]
	m.monitor.Check(values)
	return m.changes
}

// Level returns the level that a value's parameter is at, after the records that have been checked.
func (m *Monitor) Level(v Value) Level { return Level(m.monitor.Level(v.field().Parameter)) }
