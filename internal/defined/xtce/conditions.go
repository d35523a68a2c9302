package xtce

import (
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
	// Names may have dots, and so may what follows one: the path of a member.
	for end := len(ref); end > 0; end = strings.LastIndexAny(ref[:end], "./") {
		if column, ok := s.column(reference{s.parameters.find(n, ref[:end]), strings.ReplaceAll(ref[end:], "/", ".")}); ok {
			return defined.Operand{Column: column, Calibrated: n.flag("useCalibratedValue", true)}, s.Err == nil
		}
	}
	s.fail(n, "%q does not come earlier in the packet", ref)
	return o, false
}

// condition compiles a comparison, or an element that holds some.
func (s *scope) condition(n *node) *defined.Condition {
	c := new(defined.Condition)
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
	var ok bool
	if c.Left, ok = s.operand(left); !ok {
		return
	}
	f := s.Columns[c.Left.Column].Field
	if right != nil {
		other, ok := s.operand(right)
		if c.Right = &other; ok && s.Columns[other.Column].IsBytes() != f.IsBytes() {
			s.fail(left, "text is compared with a number")
		}
	} else if !constant(c, f, value) {
		s.fail(left, "%s cannot be compared with %q", left.attr("parameterRef"), value)
	}
	if c.Accepts = operators[strings.TrimSpace(operator)]; c.Accepts == 0 {
		s.unsupported(left, "the operator "+operator)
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
	if c.Int, c.IsInt = parseInt(value); c.IsInt {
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
	x, err := strconv.ParseFloat(value, 64)
	if whole, ok := parseInt(value); err != nil && ok {
		return float64(whole)
	} else if err != nil {
		s.fail(n, "%s is %q, which is no number", name, value)
	}
	return x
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
		value, ok := parseInt(fixed.text)
		if !ok || value > 1<<24 || value < -1<<24 {
			s.fail(fixed, "%q is no size, count or place", fixed.text)
		}
		return defined.Fixed(int(value))
	}
	if dynamic := cmp.Or(n.child("DynamicValue"), n.child("Fixed", "DynamicValue")); dynamic.child("ParameterInstanceRef") != nil {
		from, _ := s.operand(dynamic.child("ParameterInstanceRef"))
		adjustment := dynamic.child("LinearAdjustment")
		return &defined.Number{From: &from, Slope: s.float(adjustment, "slope", 1), Intercept: s.float(adjustment, "intercept", 0)}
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
