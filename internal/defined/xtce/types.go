package xtce

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/text"
)

// A value is a parameter, or a member of one, that is sent in some container.
type value struct {
	defined.Parameter
	field *defined.Field
	t     *node
	path  string // from the top of the database
}

// nameValues gives each a name that no other has: that of its first column, or else its path. Those with alarms choose first.
func (l *loader) nameValues() {
	taken := map[string]bool{}
	names := text.Names{IsTaken: func(name string) bool { return taken[name] }}
	for _, withAlarms := range []bool{true, false} {
		for _, v := range l.valueOrder {
			if hasAlarms := v.t.child("DefaultAlarm") != nil || v.t.child("ContextAlarmList") != nil; hasAlarms != withAlarms {
				continue
			}
			if taken[v.Name] {
				v.Name = names.Unique(v.path)
			}
			taken[v.Name] = true
		}
	}
}

// parameter adds the columns of an entry. dimensions, if given, override those of an array.
func (s *scope) parameter(parameter, dimensions *node) {
	first := len(s.Columns)
	path := append([]string{parameter.attr("name")}, make([]string, s.Depth())...)
	s.value(reference{parameter: parameter}, path, parameter, parameter.attr("parameterTypeRef"), dimensions)
	for i := first; i < len(s.Columns); i++ {
		s.Columns[i].First = first
	}
}

func (s *scope) value(ref reference, path []string, at *node, typeRef string, dimensions *node) {
	t := s.typeOf(at, typeRef)
	if !s.enter(at) {
		return
	}
	defer s.leave()
	path = slices.Clip(path)
	switch t.name {
	case "AggregateParameterType":
		outer := s.inside
		for _, member := range t.child("MemberList").all() {
			if s.workLeft < 0 {
				break
			}
			name := member.attr("name")
			s.inside = reference{ref.parameter, ref.member + "." + name}
			s.value(s.inside, append(path, cmp.Or(name, "_")), member, member.attr("typeRef"), nil)
		}
		s.inside = outer
	case "ArrayParameterType":
		dimensions = cmp.Or(dimensions, t.child("DimensionList"))
		if n := len(dimensions.all()); n == 0 || s.Depth()+n > maxDepth {
			s.fail(t, "the array has no dimensions, or over %d", maxDepth)
		} else {
			s.array(dimensions.all(), func() { s.value(ref, append(path, make([]string, n)...), t, t.attr("arrayTypeRef"), nil) })
		}
	default:
		s.scalar(ref, path, at, t)
	}
}

func (s *scope) scalar(ref reference, path []string, at, t *node) {
	name, f := ref.parameter.attr("name")+ref.member, s.field(t)
	if s.Err != nil {
		return
	}
	column := s.Field(name, f)
	if s.Err != nil {
		return
	}
	if s.values[ref] == nil {
		s.values[ref] = &value{defined.Parameter{Name: s.Columns[column].Name, Memory: &s.memory}, f, t, systemOf(ref.parameter) + "/" + name}
		s.valueOrder = append(s.valueOrder, s.values[ref])
	}
	c := &s.Columns[column]
	c.Parameter, c.Path, c.About = &s.values[ref].Parameter, path, cmp.Or(descriptionOf(at), descriptionOf(ref.parameter), descriptionOf(t))
	s.spend(len(path) + len(t.children) + (2*len(name)+len(c.About))/bytesPerWork)
	if earlier, ok := s.column(ref); ok {
		c.Earlier = column - earlier
	}
	s.columns[ref] = column
	// Its contexts may depend on its own raw value, so this comes last.
	if !s.spare(t, name+" has only its count", func() { s.calibrate(f, t) }) {
		f.Contexts, f.Clock, f.Calibrator = nil, nil, func(float64, *defined.Record) float64 { return math.NaN() }
	}
}

func descriptionOf(n *node) string {
	short, long := strings.TrimSpace(n.attr("shortDescription")), ""
	if element := n.child("LongDescription"); element != nil && element.text != short {
		long = element.text
	}
	return strings.TrimSpace(short + "\n" + long)
}

func (s *scope) array(dimensions []*node, element func()) {
	if len(dimensions) == 0 {
		element()
		return
	}
	size := dimensions[0].child("Size")
	if dimensions[0].name == "Size" {
		size = dimensions[0]
	}
	if size != nil {
		s.Repeat(s.number(size), nil, func() { s.array(dimensions[1:], element) })
		return
	}
	first, last := dimensions[0].child("StartingIndex"), dimensions[0].child("EndingIndex")
	if last == nil {
		s.fail(dimensions[0], "the dimension has no EndingIndex and no Size")
		return
	}
	count, start := s.number(last), defined.Fixed(0)
	if first != nil {
		start = s.number(first)
	}
	if start.From != nil || start.Choices != nil {
		s.unsupported(first, "a StartingIndex that varies")
	}
	count.Add(1 - int(start.Intercept))
	s.Repeat(count, nil, func() { s.array(dimensions[1:], element) })
}

// typeOf finds a type, and gives it what it inherits.
func (s *scope) typeOf(at *node, ref string) *node {
	t := s.types.find(at, ref)
	if t == nil {
		s.fail(at, "the type %q is not defined", ref)
	}
	if t.attr("baseType") == "" || s.whole[t] != nil {
		return cmp.Or(s.whole[t], t)
	}
	if !s.enter(t) {
		return nil
	}
	defer s.leave()
	if base := s.typeOf(t, t.attr("baseType")); base != nil {
		s.whole[t] = inherit(t, base)
	}
	return s.whole[t]
}

// inherit returns a copy of n with what it lacks and base has. Their encodings are joined likewise.
func inherit(n, base *node) *node {
	whole := *n
	whole.attrs, whole.children = slices.Clone(n.attrs), slices.Clone(n.children)
	for _, a := range base.attrs {
		// What one kind of encoding says of the bits does not hold for another.
		if n.attr(a.Name.Local) == "" && (n.name == base.name || !isEncoding(n)) {
			whole.attrs = append(whole.attrs, a)
		}
	}
	for _, inherited := range base.children {
		own := slices.IndexFunc(n.children, func(c *node) bool { return c.name == inherited.name || isEncoding(c) && isEncoding(inherited) })
		switch {
		case own < 0:
			whole.children = append(whole.children, inherited)
		case isEncoding(inherited) || inherited.name == "Encoding":
			whole.children[own] = inherit(n.children[own], inherited)
		}
	}
	return &whole
}

func isEncoding(n *node) bool { return strings.HasSuffix(n.name, "DataEncoding") }

func encodingOf(t *node) *node {
	all := slices.Concat(t.all(), t.child("Encoding").all())
	if i := slices.IndexFunc(all, isEncoding); i >= 0 {
		return all[i]
	}
	return nil
}
