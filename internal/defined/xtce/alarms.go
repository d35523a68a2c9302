package xtce

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/text"
)

// addAlarms compiles the limits of every value. It comes last, since a context may be in any packet.
func (l *loader) addAlarms() {
	s := &scope{loader: l, Builder: defined.NewBuilder("", nil), remembers: true}
	for _, v := range l.valueOrder {
		elements := slices.Clone(v.t.child("ContextAlarmList").all())
		if n := v.t.child("DefaultAlarm"); n != nil {
			elements = append(elements, n)
		}
		if len(elements) == 0 || !l.spend(stepWork*len(elements)) {
			continue
		}
		if v.field.IsBytes() {
			elements[0].warnOnce("alarms on text and binary are not checked")
			continue
		}
		s.Name = v.Name
		if !s.spare(elements[0], "its limits are not checked", func() { v.Alarms = s.alarms(elements, v.field) }) {
			v.Alarms = nil
		}
	}
	l.memory = s.Columns
}

func (s *scope) alarms(elements []*node, f *defined.Field) (all []defined.Alarm) {
	for _, n := range elements {
		a := defined.Alarm{
			Otherwise:     s.level(n, cmp.Or(n.attr("defaultAlarmLevel"), "normal")),
			MinViolations: int(min(s.float(n, "minViolations", 1), 1<<30)), MinConformance: int(min(s.float(n, "minConformance", 1), 1<<30)),
		}
		if match := n.child("ContextMatch"); match != nil {
			a.When = s.condition(match)
		}
		if n.flag("disabled", false) {
			all = append(all, defined.Alarm{When: a.When})
			continue
		}
		ranges := n.child("StaticAlarmRanges")
		for _, r := range ranges.all() {
			if level, isRange := strings.CutSuffix(r.name, "Range"); isRange {
				a.Limits = append(a.Limits, defined.Limit{Range: s.span(r), Level: s.level(r, level), Inside: ranges.word("rangeForm") == "inside"})
			}
		}
		for _, e := range n.child("EnumerationAlarmList").all() {
			if !s.spend(1 + len(f.Labels)/bytesPerWork) {
				break
			}
			a.Labels = append(a.Labels, defined.LabelLevel{Label: s.alarmedLabel(e, f), Level: s.level(e, e.attr("alarmLevel"))})
		}
		all = append(all, a)
	}
	return all
}

// alarmedLabel takes a label, or as version 1.1 allows, its value.
func (s *scope) alarmedLabel(n *node, f *defined.Field) string {
	label := cmp.Or(n.attr("enumerationLabel"), n.attr("enumerationValue"))
	if slices.ContainsFunc(f.Labels, func(l defined.Label) bool { return l.Text == label }) {
		return label
	}
	count, ok := defined.ParseInt(label)
	if !ok {
		n.warnOnce("%s has an alarm on %q, which is none of its labels", s.Name, label)
		return label
	}
	return f.Label(count)
}

func (s *scope) level(n *node, name string) defined.Level {
	level := slices.Index(defined.Levels, text.Fold(name))
	if level < 0 {
		s.fail(n, "%q is no level of alarm", name)
	}
	return defined.Level(max(level, 0))
}

func (s *scope) span(n *node) defined.Range {
	return defined.Range{
		Min: s.float(n, "minInclusive", s.float(n, "minExclusive", math.Inf(-1))), ExcludesMin: n.attr("minInclusive") == "" && n.attr("minExclusive") != "",
		Max: s.float(n, "maxInclusive", s.float(n, "maxExclusive", math.Inf(1))), ExcludesMax: n.attr("maxInclusive") == "" && n.attr("maxExclusive") != "",
	}
}

// remembered returns the place in the monitor's memory that has a value's latest.
func (s *scope) remembered(v *value, calibrated bool, at *node) defined.Operand {
	if v.field.IsBytes() {
		s.unsupported(at, "a context that is text or binary")
		return defined.Operand{}
	}
	isNumber := calibrated && v.field.IsCalibrated()
	i := slices.IndexFunc(v.Remembered, func(o defined.Operand) bool { return o.Calibrated == isNumber })
	if i < 0 {
		f := &defined.Field{Encoding: v.field.Encoding, Bits: v.field.Bits, Boolean: v.field.Boolean, Truths: v.field.Truths, Labels: v.field.Labels, Lettered: v.field.Lettered}
		if isNumber {
			f = &defined.Field{Encoding: defined.IEEE754, Bits: 64}
		}
		i, v.Remembered = len(v.Remembered), append(v.Remembered, defined.Operand{Column: len(s.Columns), Calibrated: isNumber})
		s.Columns = append(s.Columns, defined.Column{Name: v.Name, Field: f})
	}
	return defined.Operand{Column: v.Remembered[i].Column, Calibrated: calibrated}
}
