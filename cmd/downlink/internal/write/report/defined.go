package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/definitions"
)

const maxDefined = 200

// definedTables counts the rows of the tables of definitions.
type definedTables struct {
	plots   []string
	byTable map[definitions.Table]*definedTable
	order   []*definedTable
	newest  []Value           // of the plots
	seen    map[string]bool   // the plots that a packet has had
	refused map[string]string // why a parameter cannot be drawn
	list    []float64
}

type definedTable struct {
	Name    string
	Columns int
	rows    int64
	plotted []int    // columns
	watched [][2]int // the index of each of its values among the newest, and its column
	charts  []*chart
}

func (t *definedTable) Rows() string { return summary.Count(t.rows) }

// A Value is the newest of a parameter.
type Value struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	Unit  string `json:"unit"`
	Level string `json:"level"`

	parameter string  // as the alarms know it
	number    float64 // it is put into words only when it is asked for
}

func (v *Value) take(value definitions.Value) {
	switch {
	case !value.Valid():
	case value.Bytes() != nil:
		v.Value = fmt.Sprintf("%.40q", value.Bytes())
	case len(value.AppendFloats(nil)) > 0:
		list := value.AppendFloats(nil)
		v.Value, v.Unit = fmt.Sprintf("%.6g", list[:min(len(list), 8)]), value.Unit()
	default:
		v.Value, v.number, v.Unit = value.Label(), value.Float(), value.Unit()
	}
}

// Values returns the newest of each plotted parameter, and of those in alarm.
func (r *Report) Values() []Value {
	all := append([]Value{}, r.defined.newest...)
	for _, raised := range r.alarms.raised {
		if i := slices.IndexFunc(all, func(v Value) bool { return v.parameter == raised.parameter }); i >= 0 {
			all[i].Level = raised.Level
		} else {
			all = append(all, raised.Value)
		}
	}
	for i := range all {
		all[i].Value = cmp.Or(all[i].Value, number(all[i].number))
	}
	return all
}

// unplotted says why each parameter that has no chart has none.
func (d *definedTables) unplotted() (all []string) {
	for _, name := range d.plots {
		if !d.seen[name] {
			all = append(all, name+" is not drawn: no packet has had it.")
		} else if why := d.refused[name]; why != "" {
			all = append(all, name+" is not drawn: "+why+".")
		}
	}
	return all
}

func (d *definedTables) newTable(record *definitions.Record, timed bool) *definedTable {
	table := record.Table()
	t := &definedTable{Name: table.Name(), Columns: len(table.Columns())}
	if d.byTable == nil {
		d.byTable, d.seen, d.refused = map[definitions.Table]*definedTable{}, map[string]bool{}, map[string]string{}
	}
	d.byTable[table], d.order = t, append(d.order, t)
	for _, name := range d.plots {
		index := table.Index(name)
		if index < 0 {
			continue
		}
		column := table.Column(index)
		d.seen[name] = true
		newest := slices.IndexFunc(d.newest, func(v Value) bool { return v.parameter == column.Parameter })
		if newest < 0 {
			newest = len(d.newest)
			d.newest = append(d.newest, Value{Name: column.Parameter, Level: definitions.Normal.String(), parameter: column.Parameter, number: math.NaN()})
		}
		t.watched = append(t.watched, [2]int{newest, index})
		if column.Kind == definitions.Text || column.Kind == definitions.Bytes {
			d.refused[name] = "it is text or binary"
			continue
		}
		t.plotted = append(t.plotted, index)
		t.charts = append(t.charts, chartOf(&column, len(record.At(index).AppendFloats(nil)), timed))
	}
	return t
}

// chartOf makes the chart of a parameter. If that is an array, it had so many elements at first.
func chartOf(column *definitions.Column, elements int, timed bool) *chart {
	c := &chart{section: "Parameters", title: column.Name, yLabel: column.Unit, names: []string{""}}
	if column.Description != "" {
		c.title = fmt.Sprintf("%s: %.80s", column.Name, column.Description)
	}
	c.limits, c.note = limitsOf(column)
	if !timed {
		c.xLabel = "row (a profile can say where the time is)"
	}
	if column.Depth > 0 {
		c.names = []string{"[0]", "[1]", "[2]", "[3]"}[:min(max(elements, 1), len(palette))]
		if elements > len(c.names) {
			c.names, c.note = []string{"least", "mean", "greatest"}, strings.TrimSpace(c.note+" The least, the mean and the greatest of its elements.")
		}
	}
	const maxTicks, maxText = 16, 20
	for i := 0; i < len(column.Labels) && len(column.Labels) <= maxTicks; i++ {
		c.ticks = append(c.ticks, plot.Tick{Value: float64(column.Labels[i].Low), Label: fmt.Sprintf("%.*s", maxText, column.Labels[i].Label)})
	}
	return c
}

func (r *Report) addDefined(record *definitions.Record, at ccsds.GPSTime, timed bool) {
	d := &r.defined
	t := d.byTable[record.Table()]
	if t == nil {
		t = d.newTable(record, timed)
	}
	t.rows++
	for _, w := range t.watched {
		d.newest[w[0]].take(record.At(w[1]))
	}
	for i, c := range t.charts {
		if ys := d.samples(record.At(t.plotted[i]), c); c.xLabel != "" {
			r.plot(c, t.Name, float64(t.rows), ys...)
		} else if timed {
			r.plot(c, t.Name, seconds(at), ys...)
		}
	}
}

// samples returns one for each series of a chart.
func (d *definedTables) samples(v definitions.Value, c *chart) []float64 {
	d.list = v.AppendFloats(d.list[:0])
	switch {
	case c.names[0] == "":
		d.list = append(d.list[:0], v.Float())
	case c.names[0] == "least" && len(d.list) > 0:
		sum := 0.0
		for _, x := range d.list {
			sum += x
		}
		d.list = append(d.list[:0], slices.Min(d.list), sum/float64(len(d.list)), slices.Max(d.list))
	}
	return d.list[:min(len(d.list), len(c.names))]
}
