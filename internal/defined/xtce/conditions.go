package xtce

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/downlink/downlink/internal/defined"
)

var operators = map[string]defined.Outcome{
	"==": defined.Equal, "!=": defined.Less | defined.Greater, "<": defined.Less, "<=": defined.Less | defined.Equal,
	">": defined.Greater, ">=": defined.Greater | defined.Equal,
}

// operand resolves a reference to a parameter that has been read already, or to a member of one.
func (s *scope) operand(n *node) (o defined.Operand, ok bool) {
	ref := n.attr("parameterRef")
	if instance := n.attr("instance"); instance != "" && instance != "0" {
		s.unsupported(n, "a value from another packet")
	}
	calibrated := n.flag("useCalibratedValue", true)
	for _, candidate := range s.candidates(n, ref) {
		if v := s.values[candidate]; v != nil && s.remembers {
			return s.remembered(v, calibrated, n), s.Err == nil
		}
		if column, ok := s.column(candidate); ok {
			if s.Columns[column].Opaque {
				s.fail(n, "%q has no value", ref)
			}
			return defined.Operand{Column: column, Calibrated: calibrated}, s.Err == nil
		}
	}
	if s.remembers {
		s.fail(n, "%q is in no packet", ref)
	}
	s.fail(n, "%q does not come earlier in the packet", ref)
	return o, false
}

// candidates lists what a reference could mean: a member of the aggregates that it stands in, or else a parameter.
func (s *scope) candidates(n *node, ref string) (all []reference) {
	member := func(path string) string { return strings.ReplaceAll(path, "/", ".") }
	for within := s.inside.member; within != ""; {
		within = within[:strings.LastIndexByte(within, '.')]
		all = append(all, reference{s.inside.parameter, within + "." + member(ref)})
	}
	// Names may have dots, and so may what follows one: the path of a member.
	for end := len(ref); end > 0; end = strings.LastIndexAny(ref[:end], "./") {
		all = append(all, reference{s.parameters.find(n, ref[:end]), member(ref[end:])})
	}
	return all
}

// constantAt returns the value of the parameter that n refers to, if no packet can change it.
func (s *scope) constantAt(n *node) (value string, ok bool) {
	parameter := s.parameters.find(n, n.attr("parameterRef"))
	if parameter == nil || s.sent[parameter] || parameter.child("ParameterProperties").word("dataSource") == "derived" {
		return "", false
	}
	value = cmp.Or(parameter.attr("initialValue"), s.typeOf(parameter, parameter.attr("parameterTypeRef")).attr("initialValue"))
	return value, value != ""
}

// fold settles a comparison of the constant that n refers to.
func (s *scope) fold(c *defined.Condition, n *node, own string, accepts defined.Outcome, value string) {
	parameter := s.parameters.find(n, n.attr("parameterRef"))
	t, f := s.typeOf(parameter, parameter.attr("parameterTypeRef")), new(defined.Field)
	if t == nil {
		return
	}
	s.meaning(f, t)
	if t.name == "StringParameterType" {
		f.Encoding = defined.String
	}
	if encoding := encodingOf(t); !n.flag("useCalibratedValue", true) && (encoding.child("DefaultCalibrator") != nil || encoding.child("ContextCalibratorList") != nil) {
		s.unsupported(n, "the raw value of a calibrated constant")
	}
	left, right := defined.Condition{Left: defined.Operand{Calibrated: true}}, defined.Condition{Left: defined.Operand{Calibrated: true}}
	if !constant(&left, f, own) || !constant(&right, f, value) {
		s.fail(n, "%q cannot be compared with %q", own, value)
	}
	// Any of no parts never holds, and all of none always.
	c.Any = !accepts.Has(cmp.Or(cmp.Compare(left.Float, right.Float), cmp.Compare(left.Int, right.Int), bytes.Compare(left.Bytes, right.Bytes)))
}

// condition compiles a comparison, or an element that holds some.
func (s *scope) condition(n *node) *defined.Condition {
	c := new(defined.Condition)
	if !s.spend(stepWork) {
		return c
	}
	switch n.name {
	case "Comparison":
		s.compare(c, n, cmp.Or(n.attr("comparisonOperator"), "=="), n.attr("value"), nil)
	case "Condition":
		var sides []*node
		for _, child := range n.children {
			if child.name == "ParameterInstanceRef" {
				sides = append(sides, child)
			}
		}
		operator, value := n.child("ComparisonOperator"), n.child("Value")
		if operator == nil || len(sides) == 0 || len(sides) == 1 && value == nil {
			s.fail(n, "the condition lacks a side or its operator")
		} else if len(sides) > 1 {
			s.compare(c, sides[0], operator.text, "", sides[1])
		} else {
			s.compare(c, sides[0], operator.text, value.text, nil)
		}
	case "RestrictionCriteria", "IncludeCondition", "ContextMatch", "DiscreteLookup", "ComparisonList", "BooleanExpression", "ANDedConditions", "ORedConditions":
		c.Any = n.name == "ORedConditions"
		for _, child := range n.children {
			c.Parts = append(c.Parts, s.condition(child))
		}
	default:
		s.unsupported(n, n.name)
	}
	return c
}

func (s *scope) compare(c *defined.Condition, left *node, operator, value string, right *node) {
	accepts := operators[strings.TrimSpace(operator)]
	if accepts == 0 {
		s.unsupported(left, "the operator "+operator)
	}
	if right != nil {
		if _, isConstant := s.constantAt(left); isConstant {
			left, right, accepts = right, left, accepts.Mirrored()
		}
		if own, isConstant := s.constantAt(right); isConstant {
			right, value = nil, own
		}
	}
	if own, isConstant := s.constantAt(left); isConstant {
		s.fold(c, left, own, accepts, value)
		return
	}
	var ok bool
	c.Left, ok = s.operand(left)
	if !ok {
		return
	}
	c.Accepts = accepts
	f := s.Columns[c.Left.Column].Field
	s.spend(len(f.Labels) / bytesPerWork)
	if right != nil {
		other, ok := s.operand(right)
		c.Right = &other
		if ok && s.Columns[other.Column].IsBytes() != f.IsBytes() {
			s.fail(left, "text is compared with a number")
		}
	} else if !constant(c, f, value) {
		s.fail(left, "%s cannot be compared with %q", left.attr("parameterRef"), value)
	}
}

// constant reads a value as what it is compared with.
func constant(c *defined.Condition, f *defined.Field, value string) (ok bool) {
	var err error
	switch word := strings.ToLower(strings.TrimSpace(value)); {
	case f.Encoding == defined.String:
		c.Bytes = []byte(value)
		return true
	case f.Encoding == defined.Binary:
		c.Bytes, err = hex.DecodeString(strings.TrimPrefix(word, "0x"))
		return err == nil
	case f.Boolean && c.Left.Calibrated && slices.Contains(f.Truths[:], value):
		value = strconv.Itoa(slices.Index(f.Truths[:], value))
	case word == "true" && f.Labels == nil:
		value = "1"
	case word == "false" && f.Labels == nil:
		value = "0"
	}
	for _, label := range f.Labels {
		if label.Text != value || !c.Left.Calibrated && strings.Trim(value, "0123456789") == "" {
			continue
		}
		if c.IsInt || label.Low != label.High { // several counts have it
			c.Label, c.Bytes = true, []byte(value)
		}
		c.Int, c.Float, c.IsInt = label.Low, float64(label.Low), true
	}
	if c.IsInt {
		return true
	}
	if f.Lettered {
		c.Int, c.IsInt = defined.CountOf([]byte(value)), true
		c.Float = float64(c.Int)
		return true
	}
	c.Int, c.IsInt = defined.ParseInt(value)
	if c.IsInt {
		c.Float = float64(c.Int)
		return true
	}
	c.Float, err = strconv.ParseFloat(strings.TrimSpace(value), 64)
	return err == nil
}

// float reads an attribute that may be absent.
func (s *scope) float(n *node, name string, absent float64) float64 {
	value := strings.TrimSpace(n.attr(name))
	if value == "" {
		return absent
	}
	return s.parseFloat(n, name, value)
}

func (s *scope) parseFloat(n *node, name, value string) float64 {
	x, err := strconv.ParseFloat(value, 64)
	if err == nil {
		return x
	}
	whole, ok := defined.ParseInt(value)
	if !ok {
		s.fail(n, "%s is %q, which is no number", name, value)
	}
	if whole < 0 && !strings.Contains(value, "-") {
		return float64(uint64(whole))
	}
	return float64(whole)
}

// needed reads an attribute that must be there.
func (s *scope) needed(n *node, name string) float64 {
	if strings.TrimSpace(n.attr(name)) == "" {
		s.fail(n, "the %s has no %s", n.name, name)
	}
	return s.float(n, name, 0)
}

// number compiles an element that holds a fixed value, a dynamic one, or a list to look one up in.
func (s *scope) number(n *node) *defined.Number {
	if fixed := cmp.Or(n.child("FixedValue"), n.child("Fixed", "FixedValue"), n.child("Fixed")); fixed != nil && len(fixed.children) == 0 {
		value, ok := defined.ParseInt(fixed.text)
		if !ok || value > 1<<24 || value < -1<<24 {
			s.fail(fixed, "%q is no size, count or place", fixed.text)
		}
		return defined.Fixed(int(value))
	}
	if dynamic := cmp.Or(n.child("DynamicValue"), n.child("Fixed", "DynamicValue")); dynamic.child("ParameterInstanceRef") != nil {
		ref, adjustment := dynamic.child("ParameterInstanceRef"), dynamic.child("LinearAdjustment")
		number := &defined.Number{Slope: s.float(adjustment, "slope", 1), Intercept: s.float(adjustment, "intercept", 0)}
		if value, isConstant := s.constantAt(ref); isConstant {
			return defined.Fixed(int(max(min(number.Slope*s.parseFloat(ref, "its initialValue", value)+number.Intercept, 1<<24), -1<<24)))
		}
		from, _ := s.operand(ref)
		number.From = &from
		return number
	}
	number := new(defined.Number)
	for _, lookup := range n.child("DiscreteLookupList").all() {
		number.Choices = append(number.Choices, defined.Choice{When: s.condition(lookup), Value: int(max(min(s.needed(lookup, "value"), 1<<24), -1<<24))})
	}
	if number.Choices == nil {
		s.fail(n, "%s gives no value", n.name)
	} else if list := n.child("DiscreteLookupList"); list.attr("defaultValue") != "" {
		number.Choices = append(number.Choices, defined.Choice{When: new(defined.Condition), Value: int(max(min(s.float(list, "defaultValue", 0), 1<<24), -1<<24))})
	}
	return number
}
