package xtce

import (
	"cmp"
	"encoding/hex"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/input/text"
)

var encodings = map[string]defined.Encoding{
	"unsigned": defined.Unsigned, "signed": defined.TwosComplement, "twoscomplement": defined.TwosComplement, "twoscompliment": defined.TwosComplement,
	"onescomplement": defined.OnesComplement, "onescompliment": defined.OnesComplement, "signmagnitude": defined.SignMagnitude,
	"bcd": defined.BCD, "packedbcd": defined.PackedBCD,
	"ieee754": defined.IEEE754, "ieee7541985": defined.IEEE754, "milstd1750a": defined.MIL1750A, "mil1750a": defined.MIL1750A,
}

var charsets = map[string]defined.Charset{
	"": defined.UTF8, "utf8": defined.UTF8, "usascii": defined.UTF8, "ascii": defined.UTF8, "iso88591": defined.Latin1, "windows1252": defined.Windows1252,
	"utf16": defined.UTF16, "utf16be": defined.UTF16BE, "utf16le": defined.UTF16LE,
}

// field says how a value of a type is sent, and what kind of value it is.
func (s *scope) field(t *node) *defined.Field {
	f, encoding := new(defined.Field), encodingOf(t)
	if encoding == nil {
		s.fail(t, "the type %s has no encoding", t.attr("name"))
		return f
	}
	if encoding.word("bitOrder") == "leastsignificantbitfirst" {
		encoding.warnOnce("bitOrder is ignored, as Yamcs ignores it; by the schema the bits would be reversed")
	}
	if time := s.yamcsTime(encoding.child("FromBinaryTransformAlgorithm")); time != nil {
		return time
	}
	switch algorithm := encoding.child("FromBinaryTransformAlgorithm"); {
	case algorithm != nil:
		s.transformed(f, encoding, algorithm)
		if f.Opaque {
			return f
		}
	case encoding.name == "StringDataEncoding":
		s.text(f, encoding)
	case encoding.name == "BinaryDataEncoding":
		f.Encoding = defined.Binary
		s.size(f, cmp.Or(encoding.child("SizeInBits"), encoding))
	default:
		s.numeric(f, encoding)
	}
	kind := strings.TrimSuffix(t.name, "ParameterType")
	switch {
	case !slices.Contains([]string{"Integer", "Float", "String", "Binary", "Boolean", "Enumerated", "AbsoluteTime", "RelativeTime"}, kind):
		s.unsupported(t, t.name)
	case kind == "Binary" && !f.IsBytes():
		f = &defined.Field{Encoding: defined.Binary, Bits: f.Bits}
	case kind == "String" || kind == "Binary" || !f.IsBytes():
	case f.Encoding == defined.String && kind == "Float":
		f = &defined.Field{Encoding: defined.IEEE754, Bits: 64, Wire: f}
	case f.Encoding == defined.String || kind == "Enumerated" || kind == "Boolean":
		f = &defined.Field{Encoding: defined.TwosComplement, Bits: 64, Wire: f}
	default:
		encoding.warnOnce("a %s with a %s has no value, and is left empty", t.name, encoding.name)
		f.Opaque = true
		return f
	}
	s.meaning(f, t)
	return f
}

// meaning adds the names of a type's values, and its unit.
func (s *scope) meaning(f *defined.Field, t *node) {
	switch t.name {
	case "BooleanParameterType":
		f.Boolean, f.Truths = true, [2]string{cmp.Or(t.attr("zeroStringValue"), "False"), cmp.Or(t.attr("oneStringValue"), "True")}
	case "EnumeratedParameterType":
		s.labels(f, t.child("EnumerationList"))
	}
	var units []string
	s.spend(len(t.child("UnitSet").all()))
	for _, unit := range t.child("UnitSet").all() {
		if power := unit.attr("power"); power != "" && s.float(unit, "power", 1) != 1 {
			units = append(units, unit.text+"^"+power)
		} else if unit.word("form") != "raw" {
			units = append(units, unit.text)
		}
	}
	f.Unit = strings.Join(units, " ")
}

// yamcsDecoder matches the two algorithms that Yamcs has for binary of variable length.
var yamcsDecoder = regexp.MustCompile(`^org\.yamcs\.algo\.(?:RemainingBinaryDecoder|LeadingSizeBinaryDecoder\((\d\d?)\))`)

// transformed describes a field that an algorithm decodes. If that is not known, the field is stepped over.
func (s *scope) transformed(f *defined.Field, encoding, algorithm *node) {
	f.Encoding = defined.Binary
	var known []string
	if code := algorithm.child("AlgorithmText"); code != nil {
		known = yamcsDecoder.FindStringSubmatch(code.text)
	}
	size := encoding.child("SizeInBits")
	switch {
	case known != nil:
		f.SizeTag, _ = strconv.Atoi(known[1]) // it is empty for the rest of the packet
		f.SizeTag, f.Bits, f.Shrinks = min(f.SizeTag, 64), 1<<20, true
		return
	case encoding.attr("sizeInBits") != "":
		f.Bits = int(min(s.float(encoding, "sizeInBits", 0), 1<<20))
	case size != nil && !isIgnored(size.child("DynamicValue")):
		s.size(f, size)
	}
	f.Opaque = true
	if f.Bits <= 0 && (f.Size == nil || f.Size.From == nil && f.Size.Choices == nil) {
		s.unsupported(algorithm, "a FromBinaryTransformAlgorithm of no known size")
		return
	}
	algorithm.warnOnce("the FromBinaryTransformAlgorithm of %s is not run, so its parameters are left empty", encoding.parent.attr("name"))
}

// isIgnored reports whether a DynamicValue is only there because the schema wants one.
func isIgnored(dynamic *node) bool {
	return dynamic.child("ParameterInstanceRef").attr("parameterRef") == "_yamcs_ignore"
}

func (s *scope) numeric(f *defined.Field, encoding *node) {
	name, bits := "unsigned", 8.0
	if encoding.name == "FloatDataEncoding" {
		name, bits = "ieee754", 32
	}
	var known bool
	f.Encoding, known = encodings[cmp.Or(encoding.word("encoding"), name)]
	if !known {
		s.unsupported(encoding, "the encoding "+encoding.attr("encoding"))
	}
	f.Bits = int(max(min(s.float(encoding, "sizeInBits", bits), 1<<20), 0))
	s.byteOrder(f, encoding)
	if problem := f.Check(); problem != "" {
		s.unsupported(encoding, problem)
	}
}

func (s *scope) byteOrder(f *defined.Field, encoding *node) {
	significance := strings.Split(encoding.attr("byteOrder"), ",")
	if list := encoding.child("ByteOrderList"); list != nil { // version 1.1
		significance = nil
		for _, b := range list.children {
			significance = append(significance, b.attr("byteSignificance"))
		}
	}
	if len(significance) <= 1 {
		order := text.Fold(strings.Join(significance, ""))
		f.LowBitFirst = order == "leastsignificantbytefirst"
		if !f.LowBitFirst && order != "" && order != "0" && order != "mostsignificantbytefirst" {
			s.unsupported(encoding, "the byte order "+significance[0])
		}
		if f.LowBitFirst && (f.Bits%8 != 0 || s.IsOffByte()) {
			encoding.warnOnce("little-endian fields that are not whole bytes are counted from the low end of each byte, as Yamcs counts them")
		}
		return
	}
	for _, digits := range significance {
		n, err := strconv.Atoi(strings.TrimSpace(digits))
		if place := len(significance) - 1 - n; err != nil || n < 0 || place < 0 || slices.Contains(f.Order, place) {
			s.fail(encoding, "the byte order is %v", significance)
		} else {
			f.Order = append(f.Order, place)
		}
	}
	if slices.Equal(f.Order, defined.LittleEndian(f.Bits)) {
		f.Order, f.LowBitFirst = nil, true
	}
}

func (s *scope) size(f *defined.Field, n *node) {
	f.Size = s.number(n)
	if f.Size.From == nil && f.Size.Choices == nil && f.Size.Intercept >= 0 {
		f.Bits, f.Size = int(f.Size.Intercept), nil
	}
}

func (s *scope) text(f *defined.Field, encoding *node) {
	var known bool
	name := encoding.word("encoding")
	f.Charset, known = charsets[name]
	if !known {
		s.unsupported(encoding, "the character set "+encoding.attr("encoding"))
	}
	f.Encoding = defined.String
	if name == "utf16" && encoding.word("byteOrder") == "leastsignificantbytefirst" {
		f.Charset = defined.UTF16LE
	}
	size := cmp.Or(encoding.child("SizeInBits"), encoding.child("Variable"), encoding)
	if end := size.child("TerminationChar"); end != nil {
		var err error
		f.Terminator, err = hex.DecodeString(cmp.Or(strings.TrimPrefix(end.text, "0x"), "00"))
		if err != nil {
			s.fail(end, "%q is not hex", end.text)
		}
	}
	if tag := size.child("LeadingSize"); tag != nil {
		f.SizeTag = int(min(s.float(tag, "sizeInBitsOfSizeTag", 16), 65))
		if f.SizeTag < 1 || f.SizeTag > 64 {
			s.fail(tag, "a size tag has 1 to 64 bits")
		}
	}
	givesSize := func(c *node) bool { return c.name != "TerminationChar" && c.name != "LeadingSize" && !isIgnored(c) }
	if !slices.ContainsFunc(size.children, givesSize) && len(size.children) > 0 {
		f.Bits, f.Shrinks = int(max(min(s.float(size, "maxSizeInBits", 1<<20), 1<<20), 0)), true
	} else {
		s.size(f, size)
	}
}

func (s *scope) labels(f *defined.Field, list *node) {
	f.Lettered = f.Wire != nil && f.Wire.Encoding == defined.String && slices.ContainsFunc(list.all(), func(e *node) bool {
		s.spend(1)
		_, isNumber := defined.ParseInt(e.attr("value"))
		return !isNumber
	})
	f.Labels = s.labelLists[list]
	if f.Labels != nil && !f.Lettered {
		return
	}
	s.spend(len(list.all()))
	f.Labels = []defined.Label{}
	for _, e := range list.all() {
		low, ok := defined.ParseInt(e.attr("value"))
		high, highOK := defined.ParseInt(cmp.Or(e.attr("maxValue"), e.attr("value")))
		if f.Lettered {
			low = defined.CountOf([]byte(strings.TrimSpace(e.attr("value"))))
			high = low
		} else if !ok || !highOK {
			s.fail(e, "the value of %q is no whole number", e.attr("label"))
		}
		f.Labels = append(f.Labels, defined.Label{Low: low, High: high, Text: e.attr("label")})
	}
	// An exact value comes before a range that has it too.
	isRange := func(l defined.Label) int { return cmp.Compare(l.High, l.Low) }
	slices.SortStableFunc(f.Labels, func(a, b defined.Label) int { return isRange(a) - isRange(b) })
	if s.Err == nil && !f.Lettered {
		s.labelLists[list] = f.Labels
	}
}
