package defined

import (
	"math"
	"slices"
)

// tileRows are gathered before they are turned into columns, so that each column is written a cache line at a time.
const tileRows = 32

// A Gatherer turns the records of a container into columns of engineering values.
type Gatherer struct {
	container *Container
	columns   [][]float64
	computed  []int  // the columns that the tile holds as engineering values
	asFloat   []bool // those, and the floats
	tile      []uint64
	rows      int
}

// Begin empties the columns, and makes room for so many rows.
func (g *Gatherer) Begin(c *Container, rows int) {
	if c != g.container {
		*g = Gatherer{container: c, columns: make([][]float64, len(c.Columns))}
		for i := range c.Columns {
			column := &c.Columns[i]
			computed := !c.simple || column.IsCalibrated() || column.Boolean || column.isUint64() || column.Valid != nil
			g.asFloat = append(g.asFloat, computed || column.IsFloat())
			if computed {
				g.computed = append(g.computed, i)
			}
		}
	}
	for i := range g.columns {
		g.columns[i] = slices.Grow(g.columns[i][:0], rows)
	}
}

// Add takes a record of the container.
func (g *Gatherer) Add(r *Record) {
	start := len(g.tile)
	g.tile = append(g.tile, r.Raw()...)
	for _, i := range g.computed {
		x := math.NaN()
		if !r.absent[i] && r.columns[i].Depth == 0 && r.IsValid(i) {
			x = r.Float(i)
		}
		g.tile[start+i] = math.Float64bits(x)
	}
	g.rows++
	if g.rows == tileRows {
		g.End()
	}
}

// End returns the columns.
func (g *Gatherer) End() [][]float64 {
	tile, width := g.tile, len(g.columns)
	for i, column := range g.columns {
		g.columns[i] = column[:len(column)+g.rows]
		out := g.columns[i][len(column):]
		if g.asFloat[i] {
			for row := range out {
				out[row] = math.Float64frombits(tile[row*width+i])
			}
		} else {
			for row := range out {
				out[row] = float64(int64(tile[row*width+i]))
			}
		}
	}
	g.tile, g.rows = tile[:0], 0
	return g.columns
}
