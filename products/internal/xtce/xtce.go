// Package xtce writes the layouts of the catalogue as XTCE.
package xtce

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"strings"

	_ "github.com/downlink/downlink" // registers the instruments
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/pus"
)

//go:generate go run -C ../../../tools ./generate $PWD

// An element is a node of the XML.
type element struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []*element
}

// el makes an element from its name and pairs of attribute and value.
func el(name string, pairs ...string) *element {
	e := &element{XMLName: xml.Name{Local: name}}
	for pair := range slices.Chunk(pairs, 2) {
		e.Attrs = append(e.Attrs, xml.Attr{Name: xml.Name{Local: pair[0]}, Value: pair[1]})
	}
	return e
}

func (e *element) with(children ...*element) *element {
	e.Children = append(e.Children, children...)
	return e
}

func textEl(name, text string) *element {
	e := el(name)
	e.Text = text
	return e
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// The headers, as XTCE has to see them: with the fields that the records leave implicit.
//
//downlink:layout
//nolint:unused // the generator reads them
type (
	primaryHeader struct {
		Version         uint8          `bits:"3"`
		Type, Secondary uint8          `bits:"1"`
		PRID            uint8          `bits:"7"`
		PCAT            uint8          `bits:"4"`
		Flags           ccsds.SeqFlags `bits:"2"`
		Seq             uint16         `bits:"14"`
		Length          uint16
	}
	commonHeader struct {
		Spare            uint8 `bits:"1"`
		Version          uint8 `bits:"3"`
		Ack              uint8 `bits:"4"`
		Service, Subtype uint8
		Peer             uint8
	}
	timeHeader struct {
		OBT         pus.OBT `bits:"56" scale:"1/2^24" unit:"s"`
		TimeQuality uint8
	}
)

type xtceDocument struct {
	types, parameters, containers *element
	defined                       map[string]bool
}

// Write writes the star tracker's and the receiver's packets as XTCE 1.2.
// Telecommands are containers too, so that a log of them can be read.
func Write(w io.Writer) error {
	d := &xtceDocument{el("ParameterTypeSet"), el("ParameterSet"), el("ContainerSet"), map[string]bool{}}
	d.container("ccsds_packet", "", nil, true, d.entries("ccsds", layoutPrimaryHeader().Slots()))
	d.container("pus_packet", "ccsds_packet", comparisons(is("ccsds_secondary", "==", 1)), true, d.entries("pus", layoutCommonHeader().Slots()))
	d.container("pus_tm", "pus_packet", comparisons(is("ccsds_type", "==", 0)), true, d.entries("pus", layoutTimeHeader().Slots()))
	d.container("pus_tc", "pus_packet", comparisons(is("ccsds_type", "==", 1)), true, nil)
	for _, in := range catalog.All() {
		d.instrument(in)
	}

	root := el("SpaceSystem", "xmlns", "http://www.omg.org/spec/XTCE/20180204", "name", "downlink",
		"shortDescription", "ASTRO APS star tracker and GPS receiver packets").
		with(el("TelemetryMetaData").with(d.types, d.parameters, d.containers))
	text, err := xml.MarshalIndent(root, "", " ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}

func is(parameter, operator string, value int) *element {
	return el("Comparison", "parameterRef", parameter, "comparisonOperator", operator, "value", strconv.Itoa(value), "useCalibratedValue", "false")
}

func comparisons(all ...*element) *element { return el("ComparisonList").with(all...) }

func (d *xtceDocument) container(name, base string, criteria *element, abstract bool, entries []*element) {
	c := el("SequenceContainer", "name", name, "abstract", strconv.FormatBool(abstract)).with(el("EntryList").with(entries...))
	if base != "" {
		c.with(el("BaseContainer", "containerRef", base).with(el("RestrictionCriteria").with(criteria)))
	}
	d.defined[name] = true
	d.containers.with(c)
}

func (d *xtceDocument) instrument(in *catalog.Instrument) {
	for _, k := range in.Kinds {
		if k.AnyID {
			continue
		}
		direction := "tm"
		if k.Telecommand {
			direction = "tc"
		}
		base := in.Name + "_" + direction
		if !d.defined[base] {
			anyPRID := el("ORedConditions")
			for _, prid := range in.PRIDs {
				anyPRID.with(el("Condition").with(el("ParameterInstanceRef", "parameterRef", "ccsds_prid"),
					textEl("ComparisonOperator", "=="), textEl("Value", strconv.Itoa(int(prid)))))
			}
			d.container(base, "pus_"+direction, el("BooleanExpression").with(anyPRID), true, nil)
		}
		d.packet(in.Name, base, k)
	}
}

func (d *xtceDocument) packet(instrument, base string, k *catalog.Kind) {
	name, slots := instrument+"_"+strings.ToLower(k.Name), k.Layout().Slots()
	criteria := comparisons(is("pus_service", "==", int(k.Service)), is("pus_subtype", "==", int(k.Subtype)))
	if k.HasID { // the ID has to be read, in a container between, before it can choose
		between := fmt.Sprintf("%s_%d_%d", base, k.Service, k.Subtype)
		if k.IsEvent() {
			between, criteria = base+"_event", comparisons(is("pus_service", "==", int(k.Service)), is("pus_subtype", "<=", 4))
		}
		if !d.defined[between] {
			d.container(between, base, criteria, true, d.entries(between, slots[:1]))
		}
		id := between + "_" + slots[0].Name
		base, slots, criteria = between, slots[1:], comparisons(is(id, ">=", int(k.FirstID)), is(id, "<=", int(k.LastID)))
	}
	entries := d.entries(name, slots)
	if k.Layout().Tail != nil {
		entries = append(entries, d.tail(name, k))
	}
	crc := layout.Field{Name: "crc", Size: 16, Bits: 16}
	d.container(name, base, criteria, false, append(entries, d.entries("pus", []layout.Slot{{Field: crc}})...))
}

// tail describes what follows the fixed part: so many bytes, or so many of a
// container. A list with no count of its own stays bytes, since counting it from
// the packet's length takes a fractional slope, which Yamcs does not have.
func (d *xtceDocument) tail(name string, k *catalog.Kind) *element {
	l := k.Layout()
	linear := func(parameter string, slope, intercept int) *element {
		return el("DynamicValue").with(el("ParameterInstanceRef", "parameterRef", parameter),
			el("LinearAdjustment", "slope", strconv.Itoa(slope), "intercept", strconv.Itoa(intercept)))
	}
	item := name + "_" + l.Fields[len(l.Fields)-1].Name
	if l.Tail.Fields != nil {
		item = name + "_" + l.Tail.Name
	}
	if l.CountBits == 0 {
		fixed := pus.TelemetryHeaderLen + l.Bits/8 + pus.CRCLen
		if k.Telecommand {
			fixed += pus.TelecommandHeaderLen - pus.TelemetryHeaderLen
		}
		return d.parameter(item, binaryType(linear("ccsds_length", 8, 8*(ccsds.MinLen-fixed))))
	}
	count := name + "_" + l.Slots()[len(l.Slots())-1].Name
	if l.Tail.Fields == nil {
		return d.parameter(item, binaryType(linear(count, 8, 0)))
	}
	var slots []layout.Slot
	for _, f := range l.Tail.Fields {
		slots = append(slots, layout.Slot{Field: f})
	}
	d.container(item, "", nil, false, d.entries(item, slots))
	return el("ContainerRefEntry", "containerRef", item).with(el("RepeatEntry").with(el("Count").with(linear(count, 1, 0))))
}

func (d *xtceDocument) entries(prefix string, slots []layout.Slot) (entries []*element) {
	for _, s := range slots {
		name := prefix + "_" + s.Name
		if s.Group != "" {
			name = fmt.Sprintf("%s_%s_%d_%s", prefix, s.Group, s.Index, s.Name)
		}
		entries = append(entries, d.parameter(name, typeOf(&s.Field)))
	}
	return entries
}

// parameter defines a parameter, and its type unless an equal one exists, and returns its entry.
func (d *xtceDocument) parameter(name string, t *element) *element {
	if !d.defined["parameter "+name] {
		d.defined["parameter "+name] = true
		same := slices.IndexFunc(d.types.Children, func(other *element) bool {
			return other.XMLName == t.XMLName && slices.Equal(other.Attrs[1:], t.Attrs[1:]) && reflect.DeepEqual(other.Children, t.Children)
		})
		t.Attrs[0].Value = name + "_type"
		if same < 0 {
			d.types.with(t)
		} else {
			t = d.types.Children[same]
		}
		d.parameters.with(el("Parameter", "name", name, "parameterTypeRef", t.Attrs[0].Value))
	}
	return el("ParameterRefEntry", "parameterRef", name)
}

func binaryType(size *element) *element {
	return el("BinaryParameterType", "name", "").with(el("BinaryDataEncoding").with(el("SizeInBits").with(size)))
}

func typeOf(f *layout.Field) *element {
	bits, units, encoding := strconv.Itoa(f.Bits), el("UnitSet"), "unsigned"
	if f.Unit != "" {
		units.with(textEl("Unit", layout.UnitSymbol(f.Unit)))
	}
	if f.Kind == layout.Signed {
		encoding = "twosComplement"
	}
	integer := el("IntegerDataEncoding", "sizeInBits", bits, "encoding", encoding)
	switch {
	case f.Kind == layout.Bytes:
		return binaryType(textEl("FixedValue", bits))
	case f.Kind == layout.Float32:
		return el("FloatParameterType", "name", "", "sizeInBits", "32").with(units, el("FloatDataEncoding", "sizeInBits", "32", "encoding", "IEEE754_1985"))
	case f.Kind == layout.Bool:
		return el("BooleanParameterType", "name", "").with(units, integer)
	case f.Scale != "":
		integer.with(el("DefaultCalibrator").with(el("PolynomialCalibrator").with(
			el("Term", "coefficient", decimal(f.Bias), "exponent", "0"), el("Term", "coefficient", decimal(f.Mul/f.Div), "exponent", "1"))))
		t := el("FloatParameterType", "name", "", "sizeInBits", "64").with(units, integer)
		if bound := [...]string{"minExclusive", "maxExclusive"}[max(cmp.Compare(f.NA, 0), 0)]; f.HasNA {
			t.with(el("ValidRange", bound, strconv.FormatInt(f.NA, 10), "validRangeAppliesToCalibrated", "false"))
		}
		return t
	case f.Label != nil:
		return el("EnumeratedParameterType", "name", "").with(units, integer, enumeration(f))
	}
	return el("IntegerParameterType", "name", "", "signed", strconv.FormatBool(f.Kind == layout.Signed), "sizeInBits", strconv.Itoa(max(32, f.Size))).with(units, integer)
}

func enumeration(f *layout.Field) *element {
	list, first, count := el("EnumerationList"), int64(0), int64(1)<<min(f.Bits, 16)
	if f.Kind == layout.Signed {
		first = -count / 2
	}
	for v := first; v < first+count; v++ {
		if label := f.Label(v); !strings.HasPrefix(label, "unknown(") {
			list.with(el("Enumeration", "value", strconv.FormatInt(v, 10), "label", label))
		}
	}
	return list
}
