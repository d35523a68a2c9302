package report

import (
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/defined"
)

const maxDefined = 200

// definedTables counts the rows of the tables of definitions.
type definedTables struct {
	plots   []string
	byTable map[definitions.Table]*definedTable
	order   []*definedTable
}

type definedTable struct {
	Name    string
	Columns int
	rows    int64
	plotted []int // columns
	charts  []*chart
}

func (t *definedTable) Rows() string { return summary.Count(t.rows) }

func (r *Report) addDefined(record *definitions.Record, at ccsds.GPSTime, timed bool) {
	d, table := &r.defined, record.Table()
	t := d.byTable[table]
	if t == nil {
		t = &definedTable{Name: table.Name(), Columns: len(table.Columns())}
		for _, name := range d.plots {
			if column := table.Index(name); column >= 0 {
				c := &chart{section: "Parameters", title: name, note: record.At(column).Unit(), names: []string{""}}
				var note string
				c.limits, note = limitsOf(&defined.Unwrap(record).Container.Columns[column])
				c.note = strings.TrimSpace(c.note + " " + note)
				if !timed {
					c.xLabel = "row (a profile can say where the time is)"
				}
				t.plotted, t.charts = append(t.plotted, column), append(t.charts, c)
			}
		}
		if d.byTable == nil {
			d.byTable = map[definitions.Table]*definedTable{}
		}
		d.byTable[table], d.order = t, append(d.order, t)
	}
	t.rows++
	for i, c := range t.charts {
		if y := record.At(t.plotted[i]).Float(); c.xLabel != "" {
			r.plot(c, t.Name, float64(t.rows), y)
		} else if timed {
			r.plot(c, t.Name, seconds(at), y)
		}
	}
}
