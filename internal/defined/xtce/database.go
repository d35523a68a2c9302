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

// An index has things of one kind by their paths, and by their names where those are unique.
type index struct{ byPath, byName map[string]*node }

func (x *index) add(system string, n *node) {
	if x.byPath == nil {
		x.byPath, x.byName = map[string]*node{}, map[string]*node{}
	}
	name := n.attr("name")
	if _, taken := x.byName[name]; taken {
		x.byName[name] = nil
	} else {
		x.byName[name] = n
	}
	x.byPath[path.Join(system, name)] = n
}

// find resolves a reference that is made in a space system: there, or else in one above.
func (x *index) find(system, ref string) *node {
	// Yamcs can load a file below another's space system, whose name then leads the path.
	for strings.HasPrefix(ref, "/") {
		_, rest, _ := strings.Cut(ref[1:], "/")
		if n := x.byPath[path.Clean(ref)]; n != nil || !strings.Contains(rest, "/") {
			return n
		}
		ref = "/" + rest
	}
	for ; ; system = path.Dir(system) {
		if n := x.byPath[path.Join(system, ref)]; n != nil || system == "/" {
			return cmp.Or(n, x.byName[ref])
		}
	}
}

// A space is the things of one kind. Files often use the same names, so a file's own come first.
type space struct {
	own   map[*File]*index
	all   index
	found map[lookup]*node
}

type lookup struct {
	file        *File
	system, ref string
}

func (s *space) add(system *node, nodes []*node) {
	if s.own == nil {
		s.own, s.found = map[*File]*index{}, map[lookup]*node{}
	}
	if s.own[system.file] == nil {
		s.own[system.file] = new(index)
	}
	name := systemOf(system)
	for _, n := range nodes {
		s.own[system.file].add(name, n)
		s.all.add(name, n)
	}
}

// find resolves a reference that is made at an element.
func (s *space) find(from *node, ref string) *node {
	key := lookup{from.file, systemOf(from), ref}
	n, isKnown := s.found[key]
	if !isKnown {
		n = s.search(from, key.system, ref)
		s.found[key] = n
	}
	return n
}

// addOthers adds those of the nodes whose names the space system does not have yet.
func (s *space) addOthers(system *node, nodes []*node) {
	s.add(system, slices.DeleteFunc(slices.Clone(nodes), func(n *node) bool {
		return s.own[system.file].byPath[path.Join(systemOf(system), n.attr("name"))] != nil
	}))
}

func (s *space) search(from *node, system, ref string) *node {
	if exact := s.all.byPath[ref]; exact != nil && s.own[from.file].byPath[ref] == nil {
		return exact
	}
	if n := s.own[from.file].find(system, ref); n != nil {
		return n
	}
	return s.all.find(system, ref)
}

func systemOf(n *node) string {
	switch {
	case n == nil:
		return "/"
	case n.system != "":
	case n.name == "SpaceSystem":
		n.system = strings.TrimSuffix(systemOf(n.parent), "/") + "/" + n.attr("name")
	default:
		n.system = systemOf(n.parent)
	}
	return n.system
}

type loader struct {
	types, parameters, containers space
	order                         []*node // of containers
	derived                       map[*node][]*node
	built, referred, sent, spared map[*node]bool
	whole                         map[*node]*node // types with what they inherit
	values                        map[reference]*value
	valueOrder                    []*value
	memory                        []defined.Column
	baseless                      map[*File][]*node // containers
	libraries                     map[*File]bool    // whose containers serve those of other files
	hasPlace                      map[*node]bool    // whether a container has places
	labelLists                    map[*node][]defined.Label
	curves                        map[*node]defined.Calibrator // that depend on nothing but the count
	workLeft                      int
	warnings                      []error
}

func (l *loader) gather(system *node) {
	telemetry := system.child("TelemetryMetaData")
	l.types.add(system, telemetry.child("ParameterTypeSet").all())
	l.parameters.add(system, telemetry.child("ParameterSet").all())
	l.types.addOthers(system, system.child("CommandMetaData", "ParameterTypeSet").all())
	l.parameters.addOthers(system, system.child("CommandMetaData", "ParameterSet").all())
	l.containers.add(system, telemetry.child("ContainerSet").all())
	l.order = append(l.order, telemetry.child("ContainerSet").all()...)
	for _, inner := range system.children {
		if inner.name == "SpaceSystem" {
			l.gather(inner)
		}
	}
}

// relate notes which containers derive from which, and what their entries refer to.
func (l *loader) relate() {
	for _, c := range l.order {
		if c.child("BaseContainer") == nil {
			l.baseless[c.file] = append(l.baseless[c.file], c)
		} else if base := l.baseOf(c); base != nil {
			l.derived[base] = append(l.derived[base], c)
			l.libraries[c.file] = l.libraries[c.file] || base.file != c.file
		}
		for _, entry := range c.child("EntryList").all() {
			if entry.name != "ContainerRefEntry" {
				l.sent[l.parameters.find(entry, entry.attr("parameterRef"))] = true
			} else if inner := l.containers.find(entry, entry.attr("containerRef")); inner != nil {
				l.referred[inner] = true
				l.libraries[inner.file] = l.libraries[inner.file] || inner.file != c.file
			}
		}
	}
}

func (l *loader) baseOf(container *node) *node {
	if base := container.child("BaseContainer"); base != nil {
		return l.containers.find(base, base.attr("containerRef"))
	}
	return nil
}

// Load returns the containers at which a packet can start: the one named root, if that is not empty.
// The warnings are about what cannot be used, or is in doubt. work is that of the files' Budget.
func Load(files []*File, root string, work int) (roots []*defined.Container, warnings []error, err error) {
	l := &loader{
		derived: map[*node][]*node{}, whole: map[*node]*node{}, values: map[reference]*value{},
		built: map[*node]bool{}, referred: map[*node]bool{}, sent: map[*node]bool{}, spared: map[*node]bool{},
		baseless: map[*File][]*node{}, libraries: map[*File]bool{}, hasPlace: map[*node]bool{},
		labelLists: map[*node][]defined.Label{}, curves: map[*node]defined.Calibrator{}, workLeft: work,
	}
	for _, f := range files {
		l.gather(f.top)
	}
	l.relate()
	starts, err := l.starts(files, root)
	if err != nil {
		return nil, nil, err
	}
	for _, start := range starts {
		c := l.build(start, nil, nil, 0)
		// A root that others derive from is only their header, though it may not say so.
		c.Abstract = c.Abstract && root == "" || len(l.derived[start]) > 0
		roots = append(roots, c)
	}
	l.nameValues()
	l.addAlarms()
	if l.workLeft < 0 {
		return nil, nil, fmt.Errorf("its containers unfold into too many entries, columns and conditions: over %d in all", work/stepWork)
	}
	for _, c := range roots {
		c.Index()
	}
	for _, c := range l.order {
		if base := c.child("BaseContainer"); base != nil && !l.built[c] && (l.baseOf(c) == nil || l.isCyclic(c)) {
			l.warnings = append(l.warnings, fmt.Errorf("%s: %s: its base %q is not defined, or derives from it", base.where(), c.attr("name"), base.attr("containerRef")))
		}
	}
	for _, f := range files {
		warnings = append(warnings, f.Warnings...)
	}
	return roots, append(warnings, l.warnings...), nil
}

func (l *loader) isCyclic(c *node) bool {
	for depth := 0; c != nil; c, depth = l.baseOf(c), depth+1 {
		if depth > maxDepth {
			return true
		}
	}
	return false
}

// starts returns the containers that have no base and that others derive from, and then those that stand alone in a file.
func (l *loader) starts(files []*File, root string) (roots []*node, err error) {
	if root != "" {
		return l.namedRoot(root)
	}
	var lone []*node
	for _, f := range files {
		switch own := l.rootsIn(f); {
		case len(own) == 0:
		case len(l.derived[own[0]]) > 0:
			roots = append(roots, own...)
			if len(own) > 1 {
				own[1].warnOnce("packets are tried as a %s and then as a %s; --root chooses one", own[0].attr("name"), own[1].attr("name"))
			}
		case len(own) == 1 && !l.libraries[f]:
			lone = append(lone, own[0])
		case len(own) > 1 && err == nil:
			err = fmt.Errorf("%s: nothing says whether a packet is a %s or a %s; --root chooses one", own[1].where(), own[0].attr("name"), own[1].attr("name"))
		}
	}
	if len(roots) > 0 && len(lone) > 0 {
		lone[0].warnOnce("every packet that nothing else matches is read as a %s; --root chooses one root", lone[0].attr("name"))
	}
	roots = append(roots, lone...)
	if len(roots) > 0 {
		return roots, nil
	}
	return nil, cmp.Or(err, errors.New("there is no container at which a packet could start: none is concrete and without a base, or they derive from each other"))
}

func (l *loader) rootsIn(f *File) (roots []*node) {
	for _, wanted := range []func(*node) bool{
		func(c *node) bool { return len(l.derived[c]) > 0 && !l.referred[c] },
		func(c *node) bool { return len(l.derived[c]) > 0 },
		func(c *node) bool { return c.attr("name") == "CCSDSPacket" },
		func(c *node) bool { return !l.referred[c] && !c.flag("abstract", false) },
	} {
		roots = slices.DeleteFunc(slices.Clone(l.baseless[f]), func(c *node) bool { return !wanted(c) })
		if len(roots) > 0 {
			break
		}
	}
	return roots
}

// namedRoot takes a name or a path. Several files may each have a root of the name.
func (l *loader) namedRoot(name string) (roots []*node, err error) {
	var others []string
	for _, c := range l.order {
		switch own := c.attr("name"); {
		case c.child("BaseContainer") != nil:
		case strings.EqualFold(own, name) || strings.EqualFold(path.Join(systemOf(c), own), path.Join("/", name)):
			roots = append(roots, c)
		case len(others) < 8 && !l.referred[c]:
			others = append(others, own)
		}
	}
	if roots == nil {
		return nil, fmt.Errorf("the root %q is no container without a base; those are %s", name, strings.Join(others, ", "))
	}
	return roots, nil
}
