package definitions_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// document has a root that steps over the primary header, and a container T with the given entries. Each type is also a parameter.
func document(types, entries, more string) string {
	var parameters string
	for _, rest := range strings.Split(types, `Type name="`)[1:] {
		name, _, _ := strings.Cut(rest, `"`)
		parameters += fmt.Sprintf(`<Parameter name=%q parameterTypeRef=%[1]q/>`, name)
	}
	return `<x:SpaceSystem xmlns:x="urn:any" name="S"><TelemetryMetaData><ParameterTypeSet>` + integer("n", 8, "") + types + `</ParameterTypeSet>
<ParameterSet><Parameter name="n" parameterTypeRef="n"/>` + parameters + `</ParameterSet><ContainerSet><SequenceContainer name="root" abstract="true"><EntryList>
<ParameterRefEntry parameterRef="n"><LocationInContainerInBits><FixedValue>48</FixedValue></LocationInContainerInBits></ParameterRefEntry></EntryList></SequenceContainer>
<SequenceContainer name="T"><EntryList>` + entries + `</EntryList><BaseContainer containerRef="root"/></SequenceContainer>` + more + `</ContainerSet></TelemetryMetaData></x:SpaceSystem>`
}

func integer(name string, bits int, attributes string, inner ...string) string {
	return fmt.Sprintf(`<IntegerParameterType name=%q><IntegerDataEncoding sizeInBits="%d" %s>%s</IntegerDataEncoding></IntegerParameterType>`, name, bits, attributes, strings.Join(inner, ""))
}

func float(name string, bits int, attributes string) string {
	return fmt.Sprintf(`<FloatParameterType name=%q><FloatDataEncoding sizeInBits="%d" %s/></FloatParameterType>`, name, bits, attributes)
}

func text(name, attributes, size string) string {
	return fmt.Sprintf(`<StringParameterType name=%q><StringDataEncoding %s>%s</StringDataEncoding></StringParameterType>`, name, attributes, size)
}

func asText(kind, name string, bits int, attributes string) string {
	return fmt.Sprintf(`<%sParameterType name=%q %s><StringDataEncoding><SizeInBits>%s</SizeInBits></StringDataEncoding></%[1]sParameterType>`, kind, name, attributes, fixed("Fixed", bits))
}

func entries(names ...string) (list string) {
	for _, name := range names {
		list += entry(name, "")
	}
	return list
}

func entry(name, inner string) string {
	return fmt.Sprintf(`<ParameterRefEntry parameterRef=%q>%s</ParameterRefEntry>`, name, inner)
}

func fixed(element string, n int) string {
	name, _, _ := strings.Cut(element, " ")
	return fmt.Sprintf("<%s><FixedValue>%d</FixedValue></%s>", element, n, name)
}

func place(from string, n int) string {
	return fixed(`LocationInContainerInBits referenceLocation="`+from+`"`, n)
}

func only(name, value string) string {
	return fmt.Sprintf(`<IncludeCondition><Comparison parameterRef=%q value=%q/></IncludeCondition>`, name, value)
}

func container(name, attributes, entries, more string) string {
	return fmt.Sprintf(`<SequenceContainer name=%q %s><EntryList>%s</EntryList>%s</SequenceContainer>`, name, attributes, entries, more)
}

func innerIf(comparison string) string {
	return `<BaseContainer containerRef="inner"><RestrictionCriteria><Comparison parameterRef="a" ` + comparison + `/></RestrictionCriteria></BaseContainer>`
}

var variants = container("inner", `abstract="true"`, entries("a"), "") +
	container("one", "", entries("a"), innerIf(`value="1"`)) + container("few", "", entries("b"), innerIf(`comparisonOperator="&lt;" value="3"`))

const inner = `<ContainerRefEntry containerRef="inner"/>`

const byN = `<DynamicValue><ParameterInstanceRef parameterRef="n"/></DynamicValue>`

// The floats of MIL-STD-1750A are from the table in that standard.
var elements = []struct{ name, types, entries, more, data, want string }{
	{"signs", integer("a", 8, `encoding="onesComplement"`) + integer("b", 8, `encoding="signMagnitude"`) + integer("c", 4, `encoding="twosComplement"`) + integer("d", 64, ""),
		entries("a", "b", "c", "d"), "", "00 fe 85 df ffffffffffffff f0", `"a":-1,"b":-5,"c":-3,"d":18446744073709551615}`},
	{"decimals", integer("a", 16, `encoding="BCD"`) + integer("b", 16, `encoding="packedBCD"`), entries("a", "b"), "", "00 0402 123d", `"a":42,"b":-123}`},
	{"no decimal", integer("a", 8, `encoding="BCD"`), entries("a"), "", "00 0a", "a is 0xa, which is no decimal number"},
	{"orders", integer("a", 24, `byteOrder="leastSignificantByteFirst" encoding="signed"`) + integer("b", 32, `byteOrder="1,0,3,2"`) + integer("c", 8, `bitOrder="leastSignificantBitFirst"`) +
		integer("d", 16, "", `<ByteOrderList><Byte byteSignificance="0"/><Byte byteSignificance="1"/></ByteOrderList>`),
		entries("a", "b", "c", "d"), "", "00 feffff 00020001 80 0100", `"a":-2,"b":65538,"c":128,"d":1}`},
	{"floats", float("a", 16, "") + float("b", 32, `byteOrder="leastSignificantByteFirst"`) + float("c", 32, `encoding="MILSTD_1750A"`) + float("d", 32, `encoding="MILSTD_1750A"`) + float("e", 48, `encoding="MILSTD_1750A"`),
		entries("a", "b", "c", "d", "e"), "", "00 c100 0000c03f 50000004 80000000 a00000ff0000", `"a":-2.5,"b":1.5,"c":10.0,"d":-1.0,"e":-0.375}`},
	{"strings", text("a", "", "<SizeInBits>"+fixed("Fixed", 32)+"<TerminationChar>00</TerminationChar></SizeInBits>") + text("b", "", `<Variable maxSizeInBits="80"><LeadingSize sizeInBitsOfSizeTag="8"/></Variable>`) +
		text("c", `encoding="UTF-16LE"`, "<SizeInBits><TerminationChar>0000</TerminationChar></SizeInBits>") + text("d", `encoding="ISO-8859-1"`, "<SizeInBits>"+fixed("Fixed", 8)+"</SizeInBits>"),
		entries("a", "b", "c", "d"), "", "00 6869007f 026f6b e9000001 0000 e9", `"a":"hi","b":"ok","c":"éĀ","d":"é"}`},
	{"lookup", `<BinaryParameterType name="a"><BinaryDataEncoding><SizeInBits><DiscreteLookupList><DiscreteLookup value="8"><Comparison parameterRef="n" value="1"/></DiscreteLookup>` +
		`<DiscreteLookup value="12"><Comparison parameterRef="n" value="2"/></DiscreteLookup></DiscreteLookupList></SizeInBits></BinaryDataEncoding></BinaryParameterType>`, entries("a"), "", "02 abcd", `"a":"0abc"}`},
	{"calibrators", integer("a", 8, "", `<DefaultCalibrator><SplineCalibrator><SplinePoint raw="10" calibrated="1"/><SplinePoint raw="20" calibrated="3"/></SplineCalibrator></DefaultCalibrator>`) +
		integer("b", 8, "", `<DefaultCalibrator><SplineCalibrator order="0"><SplinePoint raw="10" calibrated="1"/><SplinePoint raw="20" calibrated="3"/></SplineCalibrator></DefaultCalibrator>`) +
		integer("c", 8, "", `<ContextCalibratorList><ContextCalibrator><ContextMatch><Comparison parameterRef="a" comparisonOperator="&gt;" value="1.5"/></ContextMatch>`+
			`<Calibrator><PolynomialCalibrator><Term coefficient="2" exponent="2"/></PolynomialCalibrator></Calibrator></ContextCalibrator></ContextCalibratorList>`),
		entries("a", "b", "c", "a"), "", "00 0f 0f 03 63", `"a":2.0,"b":1.0,"c":18.0,"a_2":null}`},
	{"labels", `<EnumeratedParameterType name="a"><IntegerDataEncoding/><EnumerationList><Enumeration value="1" maxValue="3" label="LOW"/></EnumerationList></EnumeratedParameterType>` +
		`<BooleanParameterType name="b"><IntegerDataEncoding/></BooleanParameterType>`,
		entries("a") + entry("b", `<IncludeCondition><Comparison parameterRef="a" value="LOW"/></IncludeCondition>`) + entry("n", `<IncludeCondition><Comparison parameterRef="b" value="false"/></IncludeCondition>`) + entries("a"),
		"", "00 02 07 09", `"a":"LOW","b":true,"n_2":null,"a_2":"unknown(9)"}`},
	{"time", `<AbsoluteTimeParameterType name="a"><Encoding scale="0.5" offset="1"><IntegerDataEncoding sizeInBits="32"/></Encoding><ReferenceTime><Epoch>UNIX</Epoch></ReferenceTime></AbsoluteTimeParameterType>`,
		entries("a"), "", "00 77359401", `"a":1000000001.5,"a_utc":"2001-09-09T01:46:41.500000000Z"}`},
	{"lists", `<AggregateParameterType name="p"><MemberList><Member name="x" typeRef="n"/><Member name="y" typeRef="n"/></MemberList></AggregateParameterType>` +
		`<ArrayParameterType name="a" arrayTypeRef="p"><DimensionList><Dimension>` + fixed("StartingIndex", 1) + `<EndingIndex>` + byN + `</EndingIndex></Dimension></DimensionList></ArrayParameterType>`,
		entries("a", "p") + entry("n", `<RepeatEntry><Count><DynamicValue><ParameterInstanceRef parameterRef="p.y"/></DynamicValue></Count>`+fixed("Offset", 8)+`</RepeatEntry>`),
		"", "02 01020304 0902 05ff06", `"a.x":[1,3],"a.y":[2,4],"p.x":9,"p.y":2,"n_2":[5,6]}`},
	{"places", integer("a", 8, "") + integer("b", 8, ""), `<ContainerRefEntry containerRef="/S/inner"/>` + entry("b", place("containerEnd", 0)),
		container("inner", "", entry("a", place("containerStart", 8)), ""), "00 010203", `"a":2,"b":3}`},
	{"from the end", integer("a", 16, ""), entry("a", place("containerEnd", 8)+"<RepeatEntry>"+fixed("Count", 2)+"</RepeatEntry>") + entries("n"), "", "00 ff 0001 0002 03", `"a":[1,2],"n_2":3}`},
	{"from the end, of any size", "", entry("n", place("containerEnd", 0)+"<RepeatEntry><Count>"+byN+"</Count></RepeatEntry>"), "", "01 02", "containerEnd with an entry"},
	{"a stated size", integer("a", 8, ""), inner + entries("n"), container("inner", "", entries("a")+entry("a", place("containerEnd", 8)), "<BinaryEncoding>"+fixed("SizeInBits", 32)+"</BinaryEncoding>"),
		"00 01020304 05", `"a":1,"a_2":3,"n_2":5}`},
	{"the furthest entry", integer("a", 8, ""), inner + entries("n"), container("inner", "", entry("a", place("containerStart", 8))+entry("a", place("containerStart", 0)), ""),
		"00 0102 03", `"a":2,"a_2":1,"n_2":3}`},
	{"specialised", integer("a", 8, "") + integer("b", 16, ""), inner + entries("n"), variants, "00 02 0102 07", `"a":2,"a_2":null,"b":258,"n_2":7}`},
	{"specialised twice", integer("a", 8, "") + integer("b", 16, ""), inner + entries("n"), variants, "00 01 05 07 08", `"a":1,"a_2":5,"b":null,"n_2":7}`},
	{"not specialised", integer("a", 8, "") + integer("b", 16, ""), inner + entries("n"), variants, "00 03 0102 07", "nothing that derives from inner matches"},
	{"either place", integer("a", 8, ""), entry("a", only("n", "0")) + entry("a", only("n", "1")) + entry("n", only("a", "4")), "", "00 04 09", `"a":4,"a_2":null,"n_2":9}`},
	{"no items", integer("a", 8, ""), entry("a", "<RepeatEntry><Count>"+byN+"</Count></RepeatEntry>") + entry("n", only("a", "0")), "", "00 09", `"a":[],"n_2":null}`},
	{"named truths", `<BooleanParameterType name="a" zeroStringValue="OFF" oneStringValue="ON"><IntegerDataEncoding/></BooleanParameterType>`,
		entries("a") + entry("n", only("a", "OFF")) + entry("n", only("a", "ON")), "", "00 01 09", `"a":true,"n_2":null,"n_3":9}`},
	{"character sets", text("a", `encoding="Windows-1252"`, "<SizeInBits>"+fixed("Fixed", 8)+"</SizeInBits>") + text("b", `encoding="UTF-16"`, "<SizeInBits>"+fixed("Fixed", 32)+"</SizeInBits>"),
		entries("a", "b"), "", "00 80 fffe6800", `"a":"€","b":"h"}`},
	{"milliseconds", `<AbsoluteTimeParameterType name="a"><Encoding units="milliseconds"><IntegerDataEncoding sizeInBits="48"/></Encoding><ReferenceTime><Epoch>UNIX</Epoch></ReferenceTime></AbsoluteTimeParameterType>`,
		entries("a"), "", "00 00e8d4a51000", `"a_utc":"2001-09-09T01:46:40.000000000Z"}`},
	{"two orders", integer("a", 16, `byteOrder="leastSignificantByteFirst" bitOrder="leastSignificantBitFirst"`), entries("a"), "", "00 0102", `"a":513}`},
	{"a term in part", integer("a", 8, "", `<DefaultCalibrator><PolynomialCalibrator><Term coefficient="2"/></PolynomialCalibrator></DefaultCalibrator>`), entries("a", "n"), "", "00 01 02", `"a":null,"n_2":2}`},
	{"a point's order", integer("a", 8, "", `<DefaultCalibrator><SplineCalibrator><SplinePoint order="0" raw="0" calibrated="1"/><SplinePoint raw="2" calibrated="3"/></SplineCalibrator></DefaultCalibrator>`),
		entries("a"), "", "00 01", `"a":null}`},
	{"a formula", integer("a", 8, "", `<DefaultCalibrator><MathOperationCalibrator><ValueOperand>2</ValueOperand><ThisParameterOperand/><Operator>swap</Operator><Operator>^</Operator>`+
		`<ParameterInstanceRefOperand parameterRef="n"/><Operator>-</Operator></MathOperationCalibrator></DefaultCalibrator>`), entries("a"), "", "04 05", `"a":21.0}`},
	{"numbers as text", asText("Integer", "a", 32, "") + asText("Float", "b", 32, "") + asText("Boolean", "c", 32, "") + asText("Integer", "d", 8, ""),
		entries("a", "b", "c", "d"), "", "00 202d3132 312e3530 54525545 78", `"a":-12,"b":1.5,"c":true,"d":null}`},
	{"labels of binary", `<EnumeratedParameterType name="a"><BinaryDataEncoding>` + fixed("SizeInBits", 16) + `</BinaryDataEncoding><EnumerationList><Enumeration value="258" label="ON"/></EnumerationList></EnumeratedParameterType>`,
		entries("a"), "", "00 0102", `"a":"ON"}`},
	{"a valid range", `<IntegerParameterType name="a"><IntegerDataEncoding/><ValidRange minInclusive="1" maxInclusive="9"/></IntegerParameterType>`, entries("a", "a"), "", "00 09 0a", `"a":9,"a_2":null}`},
	{"an algorithm", integer("a", 16, "", `<FromBinaryTransformAlgorithm name="x"/>`), entries("a", "n"), "", "00 0102 03", `"a":null,"n_2":3}`},
	{"our own names", integer("SEQ", 8, "") + integer("N", 8, ""), entries("SEQ", "N"), "", "00 01 02", `"seq":0,"n":0,"SEQ_2":1,"N_2":2}`},
	{"exact times", `<AbsoluteTimeParameterType name="a"><Encoding scale="1e-9"><IntegerDataEncoding sizeInBits="64"/></Encoding><ReferenceTime><Epoch>UNIX</Epoch></ReferenceTime></AbsoluteTimeParameterType>`,
		entries("a"), "", "00 17979cfe3d85cd15", `"a_utc":"2023-11-14T22:13:20.123456789Z"}`},
	{"a sibling that fits", integer("a", 32, ""), entries("a"), container("U", "", entries("n"), `<BaseContainer containerRef="root"/>`), "00 07", `"n":0,"n_2":7}`},
	{"expression", integer("a", 8, ""), entries("a"), `<SequenceContainer name="U"><EntryList>` + entries("a") + `</EntryList><BaseContainer containerRef="T"><RestrictionCriteria><BooleanExpression><ORedConditions>` +
		`<Condition><ParameterInstanceRef parameterRef="n"/><ComparisonOperator>==</ComparisonOperator><Value>9</Value></Condition>` +
		`<Condition><ParameterInstanceRef parameterRef="n"/><ComparisonOperator>&lt;</ComparisonOperator><ParameterInstanceRef parameterRef="a"/></Condition>` +
		`</ORedConditions></BooleanExpression></RestrictionCriteria></BaseContainer></SequenceContainer>`, "01 02 03", `"a":2,"a_2":3}`},
	{"short", integer("a", 32, ""), entries("a"), "", "00 01", "T: wrong length: the packet has 8 bytes, but a ends at byte 11"},
	{"unsupported", "", `<StreamSegmentEntry/>`, "", "00", "line 4: T: StreamSegmentEntry is not supported"},
	{"cycle", "", `<ContainerRefEntry containerRef="T"/>`, "", "00", "over 64 deep, or contain themselves"},
	{"endless", `<BinaryParameterType name="a"><BinaryDataEncoding>` + fixed("SizeInBits", 0) + `</BinaryDataEncoding></BinaryParameterType>`,
		entry("a", "<RepeatEntry>"+fixed("Count", 1<<24)+"</RepeatEntry>"), "", "00", "more than 2097152 items"},
}

func TestElementsOfXTCE(t *testing.T) {
	for _, c := range elements {
		var set definitions.Set
		require.NoError(t, set.AddXTCE(strings.NewReader(document(c.types, c.entries, c.more))), c.name)
		require.Contains(t, written(t, &set, packet(c.data)), c.want, c.name)
	}
}

func TestLittleEndianBitsAreThoseOfYamcs(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(document(integer("a", 4, `byteOrder="leastSignificantByteFirst"`), entries("a", "a"), ""))))
	require.Len(t, set.Warnings(), 1)
	require.ErrorContains(t, set.Warnings()[0], "Yamcs")
	require.Contains(t, written(t, &set, packet("00 12")), `"a":2,"a_2":1}`)
}

func TestWhatIsNotSupportedCostsOnlyItsContainer(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(document("", "", `<SequenceContainer name="U"><EntryList><IndirectParameterRefEntry/></EntryList>
<BaseContainer containerRef="root"><RestrictionCriteria><Comparison parameterRef="n" value="1"/></RestrictionCriteria></BaseContainer></SequenceContainer>`))))
	require.Len(t, set.Warnings(), 1)
	rows := written(t, &set, packet("01"), packet("02"))
	require.Contains(t, rows, "line 4: U: IndirectParameterRefEntry is not supported")
	require.Contains(t, rows, `{"apid":1,"seq":0,"n":2}`)
}

func FuzzXTCE(f *testing.F) {
	for _, c := range elements[:len(elements)-1] {
		f.Add(document(c.types, c.entries, c.more), packet(c.data)[6:])
	}
	f.Fuzz(func(t *testing.T, file string, payload []byte) {
		var set definitions.Set
		if data, _ := (ccsds.Header{APID: 1}).AppendPacket(nil, payload); set.AddXTCE(strings.NewReader(file)) == nil {
			fixtures.ValidJSONLines(t, written(t, &set, data, packet("00"), data))
		}
	})
}
