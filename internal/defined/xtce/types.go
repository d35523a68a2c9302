package xtce

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/downlink/downlink/internal/defined"
)

// value adds the columns of a parameter, or of a member of one. dimensions, if given, override those of an array.
func (s *scope) value(ref reference, at *node, typeRef string, dimensions *node) {
	t := s.types.find(at, typeRef)
	if t == nil {
		s.fail(at, "the type %q is not defined", typeRef)
	}
	if !s.enter(at) {
		return
	}
	defer s.leave()
	switch t.name {
	case "AggregateParameterType":
		for _, member := range t.child("MemberList").all() {
			s.value(reference{ref.parameter, ref.member + "." + member.attr("name")}, member, member.attr("typeRef"), nil)
		}
	case "ArrayParameterType":
		if dimensions = cmp.Or(dimensions, t.child("DimensionList")); len(dimensions.all()) == 0 || len(dimensions.all()) > maxDepth {
			s.fail(t, "the array has no dimensions, or over %d", maxDepth)
		} else {
			s.array(dimensions.all(), func() { s.value(ref, t, t.attr("arrayTypeRef"), nil) })
		}
	default:
		if f := s.field(t); s.Err == nil {
			column := s.Field(ref.parameter.attr("name")+ref.member, f)
			if earlier, ok := s.column(ref); ok && s.Err == nil {
				s.Columns[column].Earlier = column - earlier
			}
			s.columns[ref] = column
			s.calibrate(f, t) // its contexts may depend on its own raw value
		}
	}
}

func (s *scope) array(dimensions []*node, element func()) {
	if len(dimensions) == 0 {
		element()
		return
	}
	first, last := dimensions[0].child("StartingIndex"), dimensions[0].child("EndingIndex")
	if last == nil {
		s.fail(dimensions[0], "the dimension has no EndingIndex")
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

// part finds an element of a type, or of the types that it is based on.
func (s *scope) part(t *node, path ...string) *node {
	for range maxDepth {
		if found := t.child(path...); found != nil || t.attr("baseType") == "" {
			return found
		}
		t = s.types.find(t, t.attr("baseType"))
	}
	return nil
}

func (s *scope) encodingOf(t *node) (encoding *node) {
	for _, name := range []string{"IntegerDataEncoding", "FloatDataEncoding", "StringDataEncoding", "BinaryDataEncoding"} {
		encoding = cmp.Or(encoding, t.child(name), t.child("Encoding", name))
	}
	for _, name := range []string{"IntegerDataEncoding", "FloatDataEncoding", "StringDataEncoding", "BinaryDataEncoding"} {
		encoding = cmp.Or(encoding, s.part(t, name), s.part(t, "Encoding", name))
	}
	return encoding
}

var encodings = map[string]defined.Encoding{
	"unsigned": defined.Unsigned, "signed": defined.TwosComplement, "twoscomplement": defined.TwosComplement, "twoscompliment": defined.TwosComplement,
	"onescomplement": defined.OnesComplement, "onescompliment": defined.OnesComplement, "signmagnitude": defined.SignMagnitude,
	"bcd": defined.BCD, "packedbcd": defined.PackedBCD,
	"ieee754": defined.IEEE754, "ieee754_1985": defined.IEEE754, "ieee-754": defined.IEEE754, "milstd_1750a": defined.MIL1750A, "mil-1750a": defined.MIL1750A,
}

var charsets = map[string]defined.Charset{
	"": defined.UTF8, "UTF-8": defined.UTF8, "US-ASCII": defined.UTF8, "ISO-8859-1": defined.Latin1, "WINDOWS-1252": defined.Windows1252,
	"UTF-16": defined.UTF16, "UTF-16BE": defined.UTF16BE, "UTF-16LE": defined.UTF16LE,
}

func (s *scope) field(t *node) *defined.Field {
	f, encoding := new(defined.Field), s.encodingOf(t)
	if encoding == nil {
		s.fail(t, "the type %s has no encoding", t.attr("name"))
		return f
	}
	for _, algorithm := range []string{"FromBinaryTransformAlgorithm", "MathOperationCalibrator"} {
		if encoding.contains(algorithm) {
			s.unsupported(encoding, algorithm)
		}
	}
	switch encoding.name {
	case "StringDataEncoding":
		s.text(f, encoding)
	case "BinaryDataEncoding":
		f.Encoding = defined.Binary
		s.size(f, cmp.Or(encoding.child("SizeInBits"), encoding))
	default:
		s.numeric(f, encoding)
	}
	// No two tools agree on what these mean.
	if encoding.attr("bitOrder") == "leastSignificantBitFirst" && (f.IsBytes() || f.Order != nil) {
		s.unsupported(encoding, "leastSignificantBitFirst with text, binary or another byte order")
	}
	switch kind := strings.TrimSuffix(t.name, "ParameterType"); {
	case kind == "Binary" && !f.IsBytes():
		*f = defined.Field{Encoding: defined.Binary, Bits: f.Bits}
	case kind == "Boolean" && !f.IsBytes():
		f.Boolean, f.Truths = true, [2]string{cmp.Or(t.attr("zeroStringValue"), "False"), cmp.Or(t.attr("oneStringValue"), "True")}
	case kind == "Enumerated" && !f.IsBytes():
		s.labels(f, s.part(t, "EnumerationList"))
	case !slices.Contains([]string{"Integer", "Float", "String", "Binary", "Boolean", "Enumerated", "AbsoluteTime", "RelativeTime"}, kind):
		s.unsupported(t, t.name)
	case f.IsBytes() && kind != "String" && kind != "Binary":
		s.unsupported(encoding, "a "+t.name+" with a "+encoding.name)
	}
	var units []string
	for _, unit := range s.part(t, "UnitSet").all() {
		if power := unit.attr("power"); power != "" && s.float(unit, "power", 1) != 1 {
			units = append(units, unit.text+"^"+power)
		} else if unit.attr("form") != "raw" {
			units = append(units, unit.text)
		}
	}
	f.Unit = strings.Join(units, " ")
	return f
}

func (s *scope) numeric(f *defined.Field, encoding *node) {
	name, bits := "unsigned", 8.0
	if encoding.name == "FloatDataEncoding" {
		name, bits = "IEEE754", 32
	}
	name = cmp.Or(encoding.attr("encoding"), name)
	var known bool
	if f.Encoding, known = encodings[strings.ToLower(name)]; !known {
		s.unsupported(encoding, "the encoding "+name)
	}
	f.Bits, f.ReverseBits = int(max(min(s.float(encoding, "sizeInBits", bits), 1<<20), 0)), encoding.attr("bitOrder") == "leastSignificantBitFirst"
	significance := strings.Split(encoding.attr("byteOrder"), ",")
	if list := encoding.child("ByteOrderList"); list != nil { // version 1.1
		significance = nil
		for _, b := range list.children {
			significance = append(significance, b.attr("byteSignificance"))
		}
	}
	if slices.Equal(significance, []string{"leastSignificantByteFirst"}) {
		if f.Order = defined.LittleEndian(f.Bits); f.Bits < 8 && !s.warnedOfOrder {
			s.warnedOfOrder, s.warnings = true, append(s.warnings, fmt.Errorf(
				"line %d: little-endian fields of under 8 bits are read from the top of their byte; if the file is for Yamcs, which reads from the bottom, their values are wrong", encoding.line))
		}
	} else if len(significance) > 1 {
		for _, digits := range significance {
			n, err := strconv.Atoi(strings.TrimSpace(digits))
			if place := len(significance) - 1 - n; err != nil || n < 0 || place < 0 || slices.Contains(f.Order, place) {
				s.fail(encoding, "the byte order is %v", significance)
			} else {
				f.Order = append(f.Order, place)
			}
		}
	} else if len(significance) == 1 && !slices.Contains([]string{"", "0", "mostSignificantByteFirst"}, significance[0]) {
		s.unsupported(encoding, "the byte order "+significance[0])
	}
	if problem := f.Check(); problem != "" {
		s.unsupported(encoding, problem)
	}
}

func (s *scope) size(f *defined.Field, n *node) {
	if f.Size = s.number(n); f.Size.From == nil && f.Size.Choices == nil && f.Size.Intercept >= 0 {
		f.Bits, f.Size = int(f.Size.Intercept), nil
	}
}

func (s *scope) text(f *defined.Field, encoding *node) {
	var known bool
	name := strings.ToUpper(encoding.attr("encoding"))
	if f.Charset, known = charsets[name]; !known {
		s.unsupported(encoding, "the character set "+name)
	}
	if f.Encoding = defined.String; name == "UTF-16" && encoding.attr("byteOrder") == "leastSignificantByteFirst" {
		f.Charset = defined.UTF16LE
	}
	size := cmp.Or(encoding.child("SizeInBits"), encoding.child("Variable"), encoding)
	if end := size.child("TerminationChar"); end != nil {
		var err error
		if f.Terminator, err = hex.DecodeString(cmp.Or(strings.TrimPrefix(end.text, "0x"), "00")); err != nil {
			s.fail(end, "%q is not hex", end.text)
		}
	}
	if tag := size.child("LeadingSize"); tag != nil {
		if f.SizeTag = int(min(s.float(tag, "sizeInBitsOfSizeTag", 16), 65)); f.SizeTag < 1 || f.SizeTag > 64 {
			s.fail(tag, "a size tag has 1 to 64 bits")
		}
	}
	if !slices.ContainsFunc(size.children, func(c *node) bool { return c.name != "TerminationChar" && c.name != "LeadingSize" }) && len(size.children) > 0 {
		f.Bits, f.Shrinks = int(max(min(s.float(size, "maxSizeInBits", 1<<20), 1<<20), 0)), true
	} else {
		s.size(f, size)
	}
}

func (s *scope) labels(f *defined.Field, list *node) {
	f.Labels = []defined.Label{}
	for _, e := range list.all() {
		low, ok := parseInt(e.attr("value"))
		high, highOK := parseInt(cmp.Or(e.attr("maxValue"), e.attr("value")))
		if f.Labels = append(f.Labels, defined.Label{Low: low, High: high, Text: e.attr("label")}); !ok || !highOK {
			s.fail(e, "the value of %q is no whole number", e.attr("label"))
		}
	}
}
