package xtce

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
)

func (s *scope) entries(container *node) {
	if !s.enter(container) {
		return
	}
	defer s.leave()
	if algorithm := container.child("BinaryEncoding", "FromBinaryTransformAlgorithm"); algorithm != nil {
		s.unsupported(algorithm, algorithm.name)
	}
	for _, entry := range container.child("EntryList").all() {
		if !s.spend(1) || s.Err != nil {
			return
		}
		if condition := entry.child("IncludeCondition"); condition != nil {
			s.If(s.condition(condition), func() { s.placed(entry) })
		} else {
			s.placed(entry)
		}
	}
}

func (s *scope) placed(entry *node) {
	location := entry.child("LocationInContainerInBits")
	switch from := cmp.Or(location.attr("referenceLocation"), "previousEntry"); {
	case location == nil:
	case from == "previousEntry":
		s.Seek(defined.Previous, s.number(location))
	case from == "containerStart":
		s.Seek(defined.Start, s.number(location))
	case from == "containerEnd": // it is then the entry's end that is placed
		size := s.sizeOf(s.within)
		if !s.Backwards(size, s.number(location), func() { s.repeated(entry) }) || size == nil && s.within != nil {
			s.unsupported(location, "containerEnd with an entry, or in an inner container, of no fixed size")
		}
		return
	default:
		s.unsupported(location, "the location "+from)
	}
	s.repeated(entry)
}

func (s *scope) repeated(entry *node) {
	repeat := entry.child("RepeatEntry")
	if repeat == nil {
		s.entry(entry)
		return
	}
	var gap *defined.Number
	if offset := repeat.child("Offset"); offset != nil {
		gap = s.number(offset)
	}
	s.Repeat(s.number(cmp.Or(repeat.child("Count"), repeat)), gap, func() { s.entry(entry) })
}

func (s *scope) entry(entry *node) {
	switch entry.name {
	case "ParameterRefEntry", "ArrayParameterRefEntry":
		if parameter := s.parameters.find(entry, entry.attr("parameterRef")); parameter == nil {
			s.fail(entry, "the parameter %q is not defined", entry.attr("parameterRef"))
		} else {
			s.parameter(parameter, entry.child("DimensionList"))
		}
	case "ContainerRefEntry":
		if inner := s.containers.find(entry, entry.attr("containerRef")); inner == nil {
			s.fail(entry, "the container %q is not defined", entry.attr("containerRef"))
		} else {
			s.referred(inner)
		}
	default:
		s.unsupported(entry, entry.name)
	}
}

// referred adds a container that an entry refers to.
func (s *scope) referred(inner *node) {
	// At the start of a packet it is a header, and those that derive from it are other packets.
	open := len(s.Columns) > 0 && !s.built[inner] && len(s.specialisations(inner)) > 0
	outer := s.within
	defer func() { s.within = outer }()
	s.within = inner
	if !open && !s.hasPlaces(inner) {
		s.inherited(inner)
		return
	}
	s.Nest(func() *defined.Number {
		s.inherited(inner)
		if open {
			s.specialise(inner)
		}
		return s.sizeOf(inner)
	})
}

// hasPlaces reports whether the entries of a container may be anything but back to back.
func (s *scope) hasPlaces(container *node) bool {
	has, isKnown := s.hasPlace[container]
	if !isKnown {
		has = s.searchPlaces(container)
		s.hasPlace[container] = has
	}
	return has
}

func (s *scope) searchPlaces(container *node) bool {
	for depth := 0; container != nil && depth <= maxDepth; container, depth = s.baseOf(container), depth+1 {
		if container.contains("LocationInContainerInBits") || container.child("BinaryEncoding", "SizeInBits") != nil {
			return true
		}
	}
	return false
}

// sizeOf is the size that a container states, or nil.
func (s *scope) sizeOf(container *node) *defined.Number {
	if size := container.child("BinaryEncoding", "SizeInBits"); size != nil {
		return s.number(size)
	}
	return nil
}

func criteriaOf(container *node) *node {
	if criteria := container.child("BaseContainer", "RestrictionCriteria"); len(criteria.all()) > 0 {
		return criteria
	}
	return nil
}

func (s *scope) specialisations(container *node) []*node {
	s.spend(len(s.derived[container]))
	return slices.DeleteFunc(slices.Clone(s.derived[container]), func(c *node) bool { return criteriaOf(c) == nil })
}

// specialise goes on with the first container that derives from one referred to, and whose criteria hold.
func (s *scope) specialise(container *node) {
	if !s.enter(container) {
		return
	}
	defer s.leave()
	children := s.specialisations(container)
	var criteria []*defined.Condition
	for _, child := range children {
		criteria = append(criteria, s.condition(criteriaOf(child)))
	}
	noneOf := func(parts []*defined.Condition) *defined.Condition {
		return &defined.Condition{Parts: parts, Any: true, Not: true}
	}
	for i, child := range children {
		if !s.spend(stepWork) {
			return
		}
		s.If(&defined.Condition{Parts: []*defined.Condition{criteria[i], noneOf(criteria[:i])}}, func() {
			s.entries(child)
			s.specialise(child)
		})
	}
	if container.flag("abstract", false) {
		s.If(noneOf(criteria), func() {
			s.Refuse(fmt.Errorf("%w: nothing that derives from %s matches", ccsds.ErrRange, container.attr("name")))
		})
	}
}

// inherited adds the entries of a container that is referred to, after those of its bases.
func (s *scope) inherited(container *node) {
	if !s.enter(container) {
		return
	}
	defer s.leave()
	if base := s.baseOf(container); base != nil {
		s.inherited(base)
	}
	s.entries(container)
}
