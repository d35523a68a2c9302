package mib

import (
	"errors"
	"math"
	"slices"

	"github.com/downlink/downlink/internal/defined"
)

// A check is the records of ocp.dat that have one condition.
type check struct {
	gate, value string
	soft, hard  []columns
}

// checksOf leaves out the records that are no limits: those of changes, of consistency, and of events.
func checksOf(records []record) (checks []*check) {
	known := map[[2]string]*check{}
	for _, rec := range byPosition(records) {
		c := rec.columns()
		if !c.is(3, "S") && !c.is(3, "H") {
			continue
		}
		condition := [2]string{c[6], c[7]}
		if c[6] == "" || c[7] == "" {
			condition[1] = "1"
		}
		own := known[condition]
		if own == nil {
			own = &check{gate: condition[0], value: condition[1]}
			known[condition] = own
			checks = append(checks, own)
		}
		// The first range that applies is used, with a hard one that follows a soft one. A status may have many allowed values.
		isStatus := c[5] == ""
		if c.is(3, "H") && (isStatus || own.hard == nil) {
			own.hard = append(own.hard, c)
		} else if c.is(3, "S") && (isStatus || own.soft == nil && own.hard == nil) {
			own.soft = append(own.soft, c)
		}
	}
	return checks
}

// alarms returns those of a parameter. With no field it only checks them.
func (d *Database) alarms(parameter *columns, f *defined.Field) (all []defined.Alarm, err error) {
	name := parameter[pcfName]
	if d.limits[name] == nil {
		return nil, nil
	}
	if d.checks[name] == nil {
		return nil, errors.New("it is not in ocf.dat")
	}
	var n numbers
	how := d.checks[name][0].columns()
	ofCount := !how.is(4, "C")
	isText := how.is(5, "A") && !ofCount
	for _, c := range checksOf(d.limits[name]) {
		a := defined.Alarm{MinViolations: n.size(how[2], 1)}
		if c.gate != "" {
			a.When = d.condition(c.gate, n.real(c.value, 1), 0)
		}
		first := slices.Concat(c.soft, c.hard)[0]
		if isText || first[5] == "" && parameter.is(pcfCategory, "S") {
			a.Judge = c.judgeStatus(&n, f, isText)
		} else {
			c.addRanges(&a, &n, f, ofCount)
		}
		all = append(all, a)
	}
	if n.err != nil {
		return nil, n.err
	}
	return all, nil
}

func (c *check) addRanges(a *defined.Alarm, n *numbers, f *defined.Field, ofCount bool) {
	var ranges defined.Alarm
	for level, records := range [...][]columns{defined.Warning: c.soft, defined.Critical: c.hard} {
		if records != nil {
			span := defined.Range{Min: n.real(records[0][4], math.Inf(-1)), Max: n.real(records[0][5], math.Inf(1))}
			ranges.Limits = append(ranges.Limits, defined.Limit{Range: span, Level: defined.Level(level)})
		}
	}
	if f == nil || !f.IsCalibrated() || !ofCount && f.Labels == nil {
		a.Limits = ranges.Limits
		return
	}
	a.Judge = func(count, _ float64) (defined.Level, bool) { return ranges.LevelOf(count), !math.IsNaN(count) }
}

// judgeStatus takes each record for an allowed value. Any other is a warning, or critical if there are hard records and none allows it.
func (c *check) judgeStatus(n *numbers, f *defined.Field, isText bool) func(count, x float64) (defined.Level, bool) {
	allows := func(records []columns) func(count, x float64) bool {
		var texts []string
		var counts []float64
		for i := range records {
			if isText {
				texts = append(texts, printable(records[i][4]))
			} else {
				counts = append(counts, n.real(records[i][4], 0))
			}
		}
		return func(count, x float64) bool {
			return slices.Contains(counts, count) || isText && !math.IsNaN(x) && slices.Contains(texts, f.Label(int64(x)))
		}
	}
	soft, hard := allows(c.soft), allows(c.hard)
	return func(count, x float64) (defined.Level, bool) {
		switch {
		case soft(count, x), c.soft == nil && hard(count, x):
			return defined.Normal, true
		case c.hard == nil, hard(count, x):
			return defined.Warning, true
		}
		return defined.Critical, true
	}
}
