package xtce

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/defined"
)

// maxWork bounds the entries of all containers together, with those that they inherit and refer to.
const maxWork = 4 << 20

// A space is the things of one kind, by their paths, and by their names where those are unique.
type space struct{ byPath, byName map[string]*node }

type loader struct {
	types, parameters, containers space
	order                         []*node // of containers
	derived                       map[*node][]*node
	built                         map[*node]bool
	work                          int
	warnings                      []error
	warnedOfOrder                 bool
}

func systemOf(n *node) string {
	var names []string
	for ; n != nil; n = n.parent {
		if n.name == "SpaceSystem" {
			names = append(names, n.attr("name"))
		}
	}
	slices.Reverse(names)
	return "/" + strings.Join(names, "/")
}

func (s *space) add(system string, nodes []*node) {
	if s.byPath == nil {
		s.byPath, s.byName = map[string]*node{}, map[string]*node{}
	}
	for _, n := range nodes {
		name := n.attr("name")
		if _, taken := s.byName[name]; taken {
			s.byName[name] = nil
		} else {
			s.byName[name] = n
		}
		s.byPath[path.Join(system, name)] = n
	}
}

// find resolves a reference that is made at an element: in its space system, or else in one above.
func (s *space) find(from *node, ref string) *node {
	if strings.HasPrefix(ref, "/") {
		return s.byPath[path.Clean(ref)]
	}
	for system := systemOf(from); ; system = path.Dir(system) {
		if n := s.byPath[path.Join(system, ref)]; n != nil || system == "/" {
			return cmp.Or(n, s.byName[ref])
		}
	}
}

func (l *loader) gather(system *node) {
	telemetry, name := system.child("TelemetryMetaData"), systemOf(system)
	l.types.add(name, telemetry.child("ParameterTypeSet").all())
	l.parameters.add(name, telemetry.child("ParameterSet").all())
	l.containers.add(name, telemetry.child("ContainerSet").all())
	l.order = append(l.order, telemetry.child("ContainerSet").all()...)
	for _, inner := range system.children {
		if inner.name == "SpaceSystem" {
			l.gather(inner)
		}
	}
}

func (l *loader) baseOf(container *node) *node {
	if base := container.child("BaseContainer"); base != nil {
		return l.containers.find(base, base.attr("containerRef"))
	}
	return nil
}

// Load returns the containers at which a packet can start. The warnings are about those that cannot be used, or are in doubt.
func Load(data []byte) (roots []*defined.Container, warnings []error, err error) {
	top, err := parse(data)
	if err != nil {
		return nil, nil, err
	}
	l := &loader{derived: map[*node][]*node{}, built: map[*node]bool{}}
	l.gather(top)
	starts, err := l.starts()
	if err != nil {
		return nil, nil, err
	}
	for _, start := range starts {
		root := l.build(start, nil, nil, 0)
		// A root that others derive from is only their header, though it may not say so.
		root.Abstract = root.Abstract || len(l.derived[start]) > 0
		root.Index()
		roots = append(roots, root)
	}
	if l.work > maxWork {
		return nil, nil, fmt.Errorf("its containers have over %d entries in all", maxWork)
	}
	for _, c := range l.order {
		if base := c.child("BaseContainer"); base != nil && !l.built[c] && (l.baseOf(c) == nil || l.isCyclic(c)) {
			l.warnings = append(l.warnings, fmt.Errorf("line %d: %s: its base %q is not defined, or derives from it", base.line, c.attr("name"), base.attr("containerRef")))
		}
	}
	return roots, l.warnings, nil
}

func (l *loader) isCyclic(c *node) bool {
	for depth := 0; c != nil; c, depth = l.baseOf(c), depth+1 {
		if depth > maxDepth {
			return true
		}
	}
	return false
}

// starts returns the containers that have no base, and that others derive from; or else the one that stands alone.
func (l *loader) starts() (roots []*node, err error) {
	referred := map[*node]bool{}
	for _, c := range l.order {
		if base := l.baseOf(c); base != nil {
			l.derived[base] = append(l.derived[base], c)
		}
		for _, entry := range c.child("EntryList").all() {
			if entry.name == "ContainerRefEntry" {
				referred[l.containers.find(entry, entry.attr("containerRef"))] = true
			}
		}
	}
	for _, wanted := range []func(*node) bool{
		func(c *node) bool { return len(l.derived[c]) > 0 && !referred[c] },
		func(c *node) bool { return len(l.derived[c]) > 0 },
		func(c *node) bool { return c.attr("name") == "CCSDSPacket" },
		func(c *node) bool { return !referred[c] && !c.flag("abstract", false) },
	} {
		roots = slices.DeleteFunc(slices.Clone(l.order), func(c *node) bool { return c.child("BaseContainer") != nil || !wanted(c) })
		if len(roots) > 1 && len(l.derived[roots[0]]) == 0 {
			return nil, fmt.Errorf("line %d: nothing says whether a packet is a %s or a %s", roots[1].line, roots[0].attr("name"), roots[1].attr("name"))
		} else if len(roots) > 0 {
			return roots, nil
		}
	}
	return nil, errors.New("it has no container at which a packet could start: none is concrete and without a base, or they derive from each other")
}

// A scope compiles one container.
type scope struct {
	*loader
	*defined.Builder
	columns map[reference]int // the latest of each parameter
	outer   *scope
	depth   int
	within  *node // the container that is referred to, if its entries are being compiled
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
	s.Fail(fmt.Errorf("line %d: %s: %s", at.line, s.Name, fmt.Sprintf(format, args...)))
}

func (s *scope) unsupported(at *node, what string) { s.fail(at, "%s is not supported", what) }

func (l *loader) build(n *node, parent *defined.Container, outer *scope, depth int) *defined.Container {
	name := n.attr("name")
	if l.containers.byName[name] != n { // another space system has the name too
		name = strings.ReplaceAll(systemOf(n)[1:], "/", "_") + "_" + name
	}
	s := &scope{loader: l, Builder: defined.NewBuilder(name, parent), columns: map[reference]int{}, outer: outer}
	l.built[n], l.work, s.Abstract = true, l.work+len(s.Columns), n.flag("abstract", false)
	if criteria := criteriaOf(n); criteria != nil {
		if s.When = s.condition(criteria); s.Err != nil {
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
		if l.work <= maxWork {
			l.build(child, c, s, depth+1)
		}
	}
	// One that always matches is the last resort.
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
	if s.work++; s.depth >= maxDepth {
		s.fail(at, "containers or types are over %d deep, or contain themselves", maxDepth)
	}
	if s.Err != nil || s.work > maxWork {
		return false
	}
	s.depth++
	return true
}

func (s *scope) leave() { s.depth-- }
