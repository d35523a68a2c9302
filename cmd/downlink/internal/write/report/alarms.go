package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/definitions"
)

const maxAlarms = 200

// alarms follows the limits of defined parameters.
type alarms struct {
	monitor definitions.Monitor
	rows    []alarmRow
	counts  [6]int64
	raised  []raised         // the parameters that are in alarm now
	packet  *downlink.Packet // that is being checked
	time    ccsds.GPSTime    // its time, or 0
}

type alarmRow struct{ When, Parameter, Level, Value string }

// A raised is a parameter in alarm, and where its newest value is.
type raised struct {
	Value
	table  definitions.Table
	column int
}

func (a *alarms) check(record *definitions.Record) {
	for _, c := range a.monitor.Check(record) {
		a.changed(c, record.Table())
	}
	for i := range a.raised {
		if r := &a.raised[i]; r.table == record.Table() {
			r.take(record.At(r.column))
		}
	}
}

func (a *alarms) changed(c definitions.Change, table definitions.Table) {
	a.counts[c.Level]++
	a.raised = slices.DeleteFunc(a.raised, func(r raised) bool { return r.Name == c.Parameter })
	if c.Level != definitions.Normal && len(a.raised) < maxAlarms {
		value := Value{Name: c.Parameter, Value: cmp.Or(c.Label, number(c.Value)), Level: c.Level.String(), parameter: c.Parameter}
		column := table.Index(c.Parameter[strings.LastIndex(c.Parameter, "/")+1:])
		if table.Column(column).Parameter != c.Parameter {
			column = -1
		}
		a.raised = append(a.raised, raised{value, table, column})
	}
	if len(a.rows) == maxAlarms {
		return
	}
	when := fmt.Sprintf("APID %#x, count %d", a.packet.APID, a.packet.Seq)
	if a.time != 0 {
		when = clock(a.time, time.DateTime) + " UTC"
	}
	a.rows = append(a.rows, alarmRow{when, c.Parameter, c.Level.String(), cmp.Or(c.Label, number(c.Value))})
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', 8, 64) }

func (r *Report) addAlarms(p *page) {
	p.Alarms, p.AlarmCount = r.alarms.rows, summary.Alarms(r.alarms.counts[:])
	if len(p.Alarms) == maxAlarms {
		p.Omitted = append(p.Omitted, "later alarms")
	}
}

// A limit is a line on a chart.
type limit struct {
	level definitions.Level
	y     float64
}

var levelColors = []color.RGBA{{26, 127, 75, 255}, {160, 160, 60, 255}, {230, 159, 0, 255}, {213, 94, 0, 255}, {200, 40, 40, 255}, {120, 0, 60, 255}}

// limitsOf returns the lines of the limits that hold where no context does, and a note if there are others.
func limitsOf(c *definitions.Column) (limits []limit, note string) {
	for _, l := range c.Limits {
		for _, y := range []float64{l.Min, l.Max} {
			if !math.IsInf(y, 0) && !math.IsNaN(y) {
				limits = append(limits, limit{l.Level, y})
			}
		}
	}
	if c.HasContexts {
		note = "Other limits hold in some contexts."
	}
	return limits, note
}

func drawLimits(p *plot.Plot, limits []limit, from, to float64) {
	for _, l := range limits {
		style := draw.LineStyle{Color: levelColors[l.level], Width: 1, Dashes: []vg.Length{5, 3}}
		p.Add(&plotter.Line{XYs: plotter.XYs{{X: from, Y: l.y}, {X: to, Y: l.y}}, LineStyle: style})
	}
}
