package xtce

import (
	"fmt"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/defined"
)

// A scope compiles one container.
type scope struct {
	*loader
	*defined.Builder
	columns map[reference]int // the latest of each parameter
	outer   *scope
	depth   int
	within  *node     // the container that is referred to, if its entries are being compiled
	inside  reference // the member that is being compiled
	// remembers means that operands are places in the monitor's memory, not in the packet.
	remembers bool
}

// A reference is a parameter, or a member of one.
type reference struct {
	parameter *node
	member    string
}

// column is the latest of a parameter in the packet.
func (s *scope) column(ref reference) (column int, ok bool) {
	for ; s != nil && !ok; s = s.outer {
		column, ok = s.columns[ref]
	}
	return column, ok
}

func (s *scope) fail(at *node, format string, args ...any) {
	if s.Err == nil {
		s.Fail(fmt.Errorf("%s: %s: %s", at.where(), s.Name, fmt.Sprintf(format, args...)))
	}
}

func (s *scope) unsupported(at *node, what string) { s.fail(at, "%s is not supported", what) }

// spare runs a step whose failure costs only what it was to give. The warning says what that is.
func (s *scope) spare(at *node, cost string, step func()) (ok bool) {
	if s.Err != nil {
		return false
	}
	step()
	if s.Err != nil && !s.spared[at] {
		s.spared[at] = true
		s.warnings = append(s.warnings, fmt.Errorf("%w, so %s", s.Err, cost))
	}
	ok, s.Err = s.Err == nil, nil
	return ok
}

func (l *loader) build(n *node, parent *defined.Container, outer *scope, depth int) *defined.Container {
	name := n.attr("name")
	if l.containers.own[n.file].byName[name] != n { // another space system has the name too
		name = strings.ReplaceAll(systemOf(n)[1:], "/", "_") + "_" + name
	}
	s := &scope{loader: l, Builder: defined.NewBuilder(name, parent), columns: map[reference]int{}, outer: outer}
	l.built[n], s.Abstract = true, n.flag("abstract", false)
	l.spend(len(s.Columns))
	if criteria := criteriaOf(n); criteria != nil {
		s.When = s.condition(criteria)
		if s.Err != nil {
			s.When = &defined.Condition{Any: true} // it cannot be known to match
		}
	}
	if depth > maxDepth {
		s.fail(n, "it derives from over %d containers", maxDepth)
	}
	s.entries(n)
	c := s.Finish()
	if c.Err != nil {
		l.warnings = append(l.warnings, c.Err)
		return c
	}
	for _, child := range l.derived[n] {
		if l.workLeft >= 0 {
			l.build(child, c, s, depth+1)
		}
	}
	// One that always matches says the least, so it comes last.
	slices.SortStableFunc(c.Children, func(a, b *defined.Container) int { return rankOf(a) - rankOf(b) })
	return c
}

func rankOf(c *defined.Container) int {
	if c.When == nil {
		return 1
	}
	return 0
}

// enter counts a level of nesting and a unit of work. If it returns true, leave must follow.
func (s *scope) enter(at *node) bool {
	if s.depth >= maxDepth {
		s.fail(at, "containers or types are over %d deep, or contain themselves", maxDepth)
	}
	if !s.spend(stepWork) || s.Err != nil {
		return false
	}
	s.depth++
	return true
}

func (s *scope) leave() { s.depth-- }
