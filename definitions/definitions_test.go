package definitions_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/tables"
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

const byN = `<DynamicValue><ParameterInstanceRef parameterRef="n"/></DynamicValue>`

func packet(digits string) []byte {
	data, _ := ccsds.Header{APID: 1}.AppendPacket(nil, fixtures.Unsealed(strings.ReplaceAll(digits, " ", "")))
	return data
}

type memoryFile struct{ *bytes.Buffer }

func (memoryFile) Close() error { return nil }

// written returns all rows of all tables for some packets, as JSON Lines.
func written(tb testing.TB, set *definitions.Set, packets ...[]byte) string {
	var out bytes.Buffer
	w := tables.NewWriter(func(string) (io.WriteCloser, error) { return memoryFile{&out}, nil }, tables.Options{Format: tables.JSONL})
	var router downlink.Router
	router.Use(set.NewDecoder())
	for _, data := range packets {
		var p downlink.Packet
		if p.DecodeFromBytes(data) == nil {
			record, err := router.Decode(&p)
			require.NoError(tb, w.Add(&p, record, err))
		}
	}
	require.NoError(tb, w.Close())
	return out.String()
}

// The floats of MIL-STD-1750A are from the table in that standard.
var elements = []struct{ name, types, entries, more, data, want string }{
	{"signs", integer("a", 8, `encoding="onesComplement"`) + integer("b", 8, `encoding="signMagnitude"`) + integer("c", 4, `encoding="twosComplement"`) + integer("d", 64, ""),
		entries("a", "b", "c", "d"), "", "00 fe 85 df ffffffffffffff f0", `"a":-1,"b":-5,"c":-3,"d":18446744073709551615}`},
	{"decimals", integer("a", 16, `encoding="BCD"`) + integer("b", 16, `encoding="packedBCD"`), entries("a", "b"), "", "00 0402 123d", `"a":42,"b":-123}`},
	{"no decimal", integer("a", 8, `encoding="BCD"`), entries("a"), "", "00 0a", "a is 0xa, which is no decimal number"},
	{"orders", integer("a", 24, `byteOrder="leastSignificantByteFirst" encoding="signed"`) + integer("b", 32, `byteOrder="1,0,3,2"`) + integer("c", 8, `bitOrder="leastSignificantBitFirst"`) +
		integer("d", 16, "", `<ByteOrderList><Byte byteSignificance="0"/><Byte byteSignificance="1"/></ByteOrderList>`),
		entries("a", "b", "c", "d"), "", "00 feffff 00020001 80 0100", `"a":-2,"b":65538,"c":1,"d":1}`},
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
	{"places", integer("a", 8, "") + integer("b", 8, ""), `<ContainerRefEntry containerRef="/S/inner"/>` + entry("b", fixed(`LocationInContainerInBits referenceLocation="containerEnd"`, 8)),
		`<SequenceContainer name="inner"><EntryList>` + entry("a", fixed(`LocationInContainerInBits referenceLocation="containerStart"`, 8)) + `</EntryList></SequenceContainer>`, "00 010203", `"a":2,"b":3}`},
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

func TestWhatIsNotSupportedCostsOnlyItsContainer(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(document("", "", `<SequenceContainer name="U"><EntryList><IndirectParameterRefEntry/></EntryList>
<BaseContainer containerRef="root"><RestrictionCriteria><Comparison parameterRef="n" value="1"/></RestrictionCriteria></BaseContainer></SequenceContainer>`))))
	require.Len(t, set.Warnings(), 1)
	rows := written(t, &set, packet("01"), packet("02"))
	require.Contains(t, rows, "line 4: U: IndirectParameterRefEntry is not supported")
	require.Contains(t, rows, `{"apid":1,"seq":0,"n":2}`)
}

func TestBadFilesAreRefused(t *testing.T) {
	for file, why := range map[string]string{
		`<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]><SpaceSystem name="a">&e;</SpaceSystem>`: "invalid character entity",
		strings.Repeat("<a>", 100): "over 64 deep", "name,data_type": "APID=FILE", `<SpaceSystem name="a"/>`: "no container",
	} {
		err := new(definitions.Set).AddXTCE(strings.NewReader(file))
		require.ErrorIs(t, err, definitions.ErrDefinition)
		require.ErrorContains(t, err, why)
	}
	for list, why := range map[string]string{
		"name,bits\n": "no line has the columns", "name,data_type,bit_length\na,uint,\n": "line 2: bit_length is missing",
		"name,data_type,bit_length\na,float,24\n": "a float of 24 bits", "name,data_type,bit_length\na,uint(b),8\n": "no earlier number",
	} {
		require.ErrorContains(t, new(definitions.Set).AddCSV(1, "t", strings.NewReader(list)), why)
	}
}

const fieldList = "My list\r\nName;Data Type;Bit Length;Byte Order\r\nn;uint;8.0;\r\nlow;INT;16;little\r\nswapped;uint;32;3412\r\nword;str;24\r\n\r\ncounted;uint(n);4\r\ngrid;uint(2, 2);2\r\nrest;uint(expand);8\r\n=last;fill;8\r\n"

func TestFieldList(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddCSV(1, "t", strings.NewReader(fieldList)))
	data := packet("02 feff 00020001 686900 ab 1b 0708 ff")
	require.Equal(t, `{"apid":1,"seq":0,"n":2,"low":-2,"swapped":65538,"word":"hi","counted":[10,11],"grid":[[0,1],[2,3]],"rest":[7,8],"=last":"ff"}`+"\n", written(t, &set, data))

	decoder, list := set.NewDecoder(), make([]float64, 0, 4)
	read := func() *definitions.Record {
		record, err := decoder.Decode(data)
		require.NoError(t, err)
		return record.(*definitions.Record)
	}
	kept := read().Clone()
	data[7] = 0xfd
	require.EqualValues(t, -3, read().Get("low").Int())
	require.EqualValues(t, -2, kept.Get("low").Float())
	require.Equal(t, []float64{0, 1, 2, 3}, kept.Get("grid").AppendFloats(nil))
	require.False(t, kept.Get("absent").Valid())
	fixtures.NotUnderRace(t)
	require.Zero(t, testing.AllocsPerRun(10, func() {
		record, _ := decoder.Decode(data)
		r := record.(*definitions.Record)
		list = append(r.Get("rest").AppendFloats(list[:0]), r.At(1).Float(), float64(len(r.Get("word").Bytes())))
	}))
}

func jpss(tb testing.TB) (*definitions.Set, [][]byte) {
	var set definitions.Set
	require.NoError(tb, set.AddFile(fixtures.Path(tb, "real/definitions/jpss.xml")))
	return &set, slices.Collect(slices.Chunk(fixtures.Read(tb, "real/definitions/jpss.pkts"), 71))
}

func TestColumnsHoldWhatRecordsDo(t *testing.T) {
	set, packets := jpss(t)
	var columns definitions.Columns
	decoder := set.NewDecoder()
	require.Equal(t, 1, columns.Decode(decoder, set.Tables()[0], append(packets, packet("00"))))
	for row, data := range packets {
		record, err := decoder.Decode(data)
		require.NoError(t, err)
		for i, column := range columns.Floats {
			require.Equal(t, record.(*definitions.Record).At(i).Float(), column[row])
		}
	}
	require.Equal(t, 6389695.5, columns.Floats[set.Tables()[0].Index("ADGPSPOSX")][0])
}

func BenchmarkColumns(b *testing.B) {
	set, packets := jpss(b)
	packets = slices.Repeat(packets, 50)
	var columns definitions.Columns
	decoder, table := set.NewDecoder(), set.Tables()[0]
	for b.Loop() {
		columns.Decode(decoder, table, packets)
	}
	b.ReportMetric(float64(b.N*len(packets))/b.Elapsed().Seconds()/1e6, "Mpackets/s")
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

func FuzzFieldList(f *testing.F) {
	f.Add(fieldList, packet("02 feff 00020001 686900 ab 1b 0708 ff")[6:])
	f.Add("name,data_type,bit_length,bit_offset\na,float,64,51\nb,int,3,0\n", make([]byte, 12))
	f.Fuzz(func(t *testing.T, file string, payload []byte) {
		var set definitions.Set
		if data, _ := (ccsds.Header{APID: 1}).AppendPacket(nil, payload); set.AddCSV(1, "t", strings.NewReader(file)) == nil {
			fixtures.ValidJSONLines(t, written(t, &set, data, packet("00"), data))
		}
	})
}
