package mib

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/downlink/downlink/internal/defined"
)

// A calibration turns counts into numbers, or into texts. All are compiled when the MIB is loaded.
type calibration struct {
	calibrator defined.Calibrator
	labels     []defined.Label
	unit       string
	err        error
}

type calibrations struct {
	numeric, textual map[string]*calibration
	choices          map[string][]record // of cur.dat, in order
}

func noValue(float64, *defined.Record) float64 { return math.NaN() }

// byPosition sorts records by the number in their second column.
func byPosition(records []record) []record {
	position := func(r record) int64 {
		n, _ := defined.ParseInt(r.columns()[2])
		return n
	}
	type placed struct {
		record
		position int64
	}
	all := make([]placed, len(records))
	for i, r := range records {
		all[i] = placed{r, position(r)}
	}
	slices.SortStableFunc(all, func(a, b placed) int { return cmp.Compare(a.position, b.position) })
	sorted := make([]record, len(all))
	for i, p := range all {
		sorted[i] = p.record
	}
	return sorted
}

func (c *calibrations) readCalibrations(r *reader) {
	c.numeric, c.textual, c.choices = map[string]*calibration{}, map[string]*calibration{}, r.grouped("cur")
	for name, records := range c.choices {
		c.choices[name] = byPosition(records)
	}
	for rec := range r.table("lgf") {
		c.numeric[rec.key()] = polynomial(rec, true)
	}
	for rec := range r.table("mcf") {
		c.numeric[rec.key()] = polynomial(rec, false)
	}
	points := r.grouped("cap")
	for rec := range r.table("caf") {
		if c.numeric[rec.key()] == nil || points[rec.key()] != nil {
			c.numeric[rec.key()] = curve(rec, points[rec.key()])
			delete(points, rec.key())
		}
	}
	for name, records := range r.grouped("txp") {
		c.textual[name] = texts(records)
	}
}

// polynomial is one of the count, or the reciprocal of one of its logarithm.
func polynomial(rec record, isLogarithmic bool) *calibration {
	var n numbers
	var terms []defined.Term
	c := rec.columns()
	for power, field := range c[3:8] {
		if a := n.real(field, 0); a != 0 {
			terms = append(terms, defined.Term{Coefficient: a, Exponent: float64(power)})
		}
	}
	sum := defined.Polynomial(terms)
	if !isLogarithmic {
		return &calibration{calibrator: sum, err: n.err}
	}
	return &calibration{err: n.err, calibrator: func(x float64, r *defined.Record) float64 {
		if y := 1 / sum(math.Log(x), r); x > 0 && !math.IsInf(y, 0) {
			return y
		}
		return math.NaN()
	}}
}

func curve(rec record, records []record) *calibration {
	var n numbers
	var points []defined.Point
	c := rec.columns()
	base := 0
	if c.is(4, "U") && c.is(5, "H") {
		base = 16
	} else if c.is(4, "U") && c.is(5, "O") {
		base = 8
	}
	for _, point := range records {
		p := point.columns()
		if p[2] == "" || p[3] == "" {
			n.err = errors.New("a point lacks a value")
		}
		x, err := strconv.ParseUint(p[2], base, 64)
		if base == 0 {
			points = append(points, defined.Point{Raw: n.real(p[2], 0), Calibrated: n.real(p[3], 0)})
		} else {
			points = append(points, defined.Point{Raw: float64(x), Calibrated: n.real(p[3], 0)})
			n.err = cmp.Or(n.err, err)
		}
	}
	if points == nil {
		return &calibration{err: errors.New("it has no points")}
	}
	slices.SortStableFunc(points, func(a, b defined.Point) int { return cmp.Compare(a.Raw, b.Raw) })
	return &calibration{calibrator: defined.Spline(points, true, c.is(8, "P")), unit: printable(c[6]), err: n.err}
}

func texts(records []record) *calibration {
	var n numbers
	var labels []defined.Label
	for _, rec := range records {
		c := rec.columns()
		from := n.whole(c[2], 0)
		labels = append(labels, defined.Label{Low: from, High: n.whole(c[3], from), Text: printable(c[4])})
	}
	return &calibration{labels: labels, err: n.err}
}

func (c *calibrations) named(name string, isStatus bool) *calibration {
	if isStatus {
		return c.textual[name]
	}
	return c.numeric[name]
}

// check says why a calibration cannot be used, if it cannot.
func (c *calibrations) check(name string, isStatus bool) error {
	switch found := c.named(name, isStatus); {
	case found == nil:
		return fmt.Errorf("the calibration %s is not defined", name)
	case found.err != nil:
		return fmt.Errorf("the calibration %s: %w", name, found.err)
	}
	return nil
}

// labelAt returns the index of the label that has a count, or -1.
func labelAt(labels []defined.Label, count float64) int {
	for i := range labels {
		if count >= float64(labels[i].Low) && count <= float64(labels[i].High) {
			return i
		}
	}
	return -1
}

// calibrate gives a field the calibration that its parameter names, or else those that conditions choose among.
func (d *Database) calibrate(f *defined.Field, c *columns) {
	name, isStatus, choices := c[pcfCalibration], c.is(pcfCategory, "S"), d.choices[c[pcfName]]
	if name == "" && choices == nil {
		return
	}
	f.Calibrator = noValue
	if name != "" {
		if d.check(name, isStatus) == nil {
			d.named(name, isStatus).apply(f)
		}
		return
	}
	firsts := map[*calibration]int{} // where each one's texts start among the field's
	for _, choice := range choices {
		var n numbers
		cur := choice.columns()
		context := defined.Context{When: d.condition(cur[3], n.real(cur[4], 1), 0), Calibrator: noValue}
		if chosen := d.named(cur[5], isStatus); d.check(cur[5], isStatus) == nil && isStatus {
			context.Calibrator = chosen.numberLabels(f, firsts)
		} else if d.check(cur[5], isStatus) == nil {
			context.Calibrator, f.Unit = chosen.calibrator, cmp.Or(f.Unit, chosen.unit)
		}
		f.Contexts = append(f.Contexts, context)
	}
}

func (c *calibration) apply(f *defined.Field) {
	if c.labels == nil {
		f.Calibrator, f.Unit = c.calibrator, cmp.Or(f.Unit, c.unit)
		return
	}
	f.Labels = c.labels
	f.Calibrator = func(x float64, _ *defined.Record) float64 {
		if labelAt(c.labels, x) < 0 {
			return math.NaN()
		}
		return x
	}
}

// numberLabels adds the texts to a field that has those of several calibrations. A count has a text in each, so they are known by their numbers instead.
func (c *calibration) numberLabels(f *defined.Field, firsts map[*calibration]int) defined.Calibrator {
	first, isAdded := firsts[c]
	if !isAdded {
		first = len(f.Labels)
		firsts[c] = first
		for i, l := range c.labels {
			f.Labels = append(f.Labels, defined.Label{Low: int64(first + i), High: int64(first + i), Text: l.Text})
		}
	}
	return func(x float64, _ *defined.Record) float64 {
		if i := labelAt(c.labels, x); i >= 0 {
			return float64(first + i)
		}
		return math.NaN()
	}
}
