package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/internal/defined"
)

const maxAlarms = 200

// alarms follows the limits of defined parameters.
type alarms struct {
	defined.Monitor
	rows   []alarmRow
	counts [6]int64
	raised []Value          // the parameters that are in alarm now
	packet *downlink.Packet // that is being checked
	time   ccsds.GPSTime    // its time, or 0
}

type alarmRow struct{ When, Parameter, Level, Value string }

func (a *alarms) changed(c defined.Change) {
	a.counts[c.Level]++
	a.raised = slices.DeleteFunc(a.raised, func(v Value) bool { return v.Name == c.Parameter })
	if c.Level != defined.Normal && len(a.raised) < maxAlarms {
		a.raised = append(a.raised, Value{Name: c.Parameter, Value: cmp.Or(c.Label, number(c.Value)), Level: c.Level.String()})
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
	level defined.Level
	y     float64
}

var levelColors = []color.RGBA{{26, 127, 75, 255}, {160, 160, 60, 255}, {230, 159, 0, 255}, {213, 94, 0, 255}, {200, 40, 40, 255}, {120, 0, 60, 255}}

// limitsOf returns those that hold where no context does, and a note if there are others.
func limitsOf(c *defined.Column) (limits []limit, note string) {
	if c.Parameter == nil {
		return nil, ""
	}
	for _, a := range c.Parameter.Alarms {
		if a.When != nil {
			note = "Other limits hold in some contexts."
			continue
		}
		for _, l := range a.Limits {
			for _, y := range []float64{l.Min, l.Max} {
				if !math.IsInf(y, 0) && !math.IsNaN(y) {
					limits = append(limits, limit{l.Level, y})
				}
			}
		}
	}
	return limits, note
}

func drawLimits(p *plot.Plot, limits []limit, from, to float64) {
	for _, l := range limits {
		style := draw.LineStyle{Color: levelColors[l.level], Width: 1, Dashes: []vg.Length{5, 3}}
		p.Add(&plotter.Line{XYs: plotter.XYs{{X: from, Y: l.y}, {X: to, Y: l.y}}, LineStyle: style})
	}
}
