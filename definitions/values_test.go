package definitions_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/tables"
)

// rowsOf decodes a recording to JSON Lines, and returns the rows of the table of alarms and those of the others.
func rowsOf(t *testing.T, set *definitions.Set, recording []byte, opts tables.Options) (rows, alarms []map[string]any, summary tables.Summary) {
	r, err := downlink.NewReader(bytes.NewReader(recording), downlink.Options{Input: downlink.InputPackets})
	require.NoError(t, err)
	var out bytes.Buffer
	opts.Definitions, opts.Stream = set, &out
	summary, err = tables.Write(r, nil, opts)
	require.NoError(t, err)
	for line := range bytes.Lines(out.Bytes()) {
		var row map[string]any
		decoder := json.NewDecoder(bytes.NewReader(line))
		decoder.UseNumber()
		require.NoError(t, decoder.Decode(&row))
		switch {
		case row["table"] == "alarms":
			alarms = append(alarms, row)
		case row["table"] != "losses" || row["cause"] != "packet_gap":
			rows = append(rows, row)
		}
	}
	return rows, alarms, summary
}

func requireValues(t *testing.T, want, got map[string]any, what string) {
	for name, value := range want {
		require.Contains(t, got, name, "%s: %v", what, got)
		requireAlike(t, value, got[name], what+": "+name)
	}
}

func requireAlike(t *testing.T, want, got any, what string) {
	switch want := want.(type) {
	case float64:
		requireAlike(t, json.Number(fmt.Sprint(want)), got, what)
	case json.Number:
		require.IsType(t, want, got, what)
		if !strings.ContainsAny(want.String()+fmt.Sprint(got), ".e") {
			require.Equal(t, want, got, what)
		}
		wanted, _ := want.Float64()
		number, _ := got.(json.Number).Float64()
		require.InDelta(t, wanted, number, 1e-9*math.Abs(wanted), what)
	case []any:
		require.Len(t, got, len(want), what)
		for i := range want {
			requireAlike(t, want[i], got.([]any)[i], what)
		}
	default:
		require.Equal(t, want, got, what)
	}
}

func TestValuesThatWereWrong(t *testing.T) {
	for _, c := range fixtures.JSON[struct {
		Packets      string
		Definitions  []string
		Rows, Alarms []map[string]any
	}](t, "data/values/expected.jsonl") {
		var set definitions.Set
		require.NoError(t, set.AddFile(fixtures.Path(t, "data/values/"+c.Definitions[0])))
		require.Empty(t, set.Warnings(), c.Packets)
		rows, alarms, summary := rowsOf(t, &set, fixtures.Read(t, "data/values/"+c.Packets), tables.Options{})
		require.Len(t, rows, len(c.Rows), c.Packets)
		require.Len(t, alarms, len(c.Alarms), c.Packets)
		for i, want := range slices.Concat(c.Rows, c.Alarms) {
			requireValues(t, want, slices.Concat(rows, alarms)[i], c.Packets)
		}
		if c.Packets == "beyond-spline.dat" {
			require.EqualValues(t, 3, summary.Uncalibrated)
		}
	}
}

func TestWhatUnfoldsWithoutEndIsRefused(t *testing.T) {
	var conditions definitions.Set
	require.NoError(t, conditions.AddFile(fixtures.Path(t, "data/values/doubling-conditions.xml")))
	require.ErrorContains(t, conditions.Err(), "unfold")
	var containers definitions.Set
	require.NoError(t, containers.AddFile(fixtures.Path(t, "data/values/doubling-containers.xml")))
	require.Regexp(t, "unfold|more than 20000 values", fmt.Sprint(containers.Err(), containers.Warnings()))

	includes := strings.Repeat(`<xi:include href="large.xml"/>`, 40)
	dir := folderOf(t, map[string]string{"main.xml": `<SpaceSystem name="S">` + includes + `</SpaceSystem>`, "large.xml": "<Header>" + strings.Repeat("<a/>", 50_000) + "</Header>"})
	require.ErrorContains(t, new(definitions.Set).AddFile(filepath.Join(dir, "main.xml")), "included more than once")
}

func setOf(t *testing.T, file string) *definitions.Set {
	set := new(definitions.Set)
	require.NoError(t, set.AddXTCE(strings.NewReader(file)))
	require.Empty(t, set.Warnings())
	return set
}

func TestYamcsTimesAreRead(t *testing.T) {
	for settings, data := range map[string]string{
		"{type: CUC, epoch: UNIX}": "00 2f 6693d668 800000 07", `{"epoch": "UNIX", "pField": 46}`: "00 6693d668 8000 07",
		"{epoch: CUSTOM, epochUTC: '2024-07-14T13:45:00Z', implicitPField: 0x21}": "00 0c 80 07",
	} {
		kind := `<AbsoluteTimeParameterType name="t"><Encoding><BinaryDataEncoding>` + fixed("SizeInBits", -1) + `<FromBinaryTransformAlgorithm>
<AlgorithmText> org.yamcs.algo.TimeBinaryDecoder(` + settings + `) </AlgorithmText></FromBinaryTransformAlgorithm></BinaryDataEncoding></Encoding></AbsoluteTimeParameterType>`
		require.Contains(t, written(t, setOf(t, document(kind, entries("t", "n"), "")), packet(data)), `"t_utc":"2024-07-14T13:45:12.500000000Z","n_2":7}`)
	}
}

func TestTypesOfCommandsServeTelemetry(t *testing.T) {
	file := strings.Replace(document("", entries("c"), ""), "</TelemetryMetaData>", `</TelemetryMetaData><CommandMetaData><ParameterTypeSet>
<IntegerParameterType name="c" validRangeAppliesToCalibrated="false"><IntegerDataEncoding sizeInBits="16"/></IntegerParameterType></ParameterTypeSet>
<ParameterSet><Parameter name="c" parameterTypeRef="c"/></ParameterSet></CommandMetaData>`, 1)
	require.Contains(t, written(t, setOf(t, file), packet("00 0102")), `"c":258}`)
}

func TestOperatorsKeepAllBits(t *testing.T) {
	const count = "ff00000000000103"
	for formula, want := range map[string]string{
		"0xffff &amp;": "259.0", "256 %": "3.0", "0xff00000000000000 -": "259.0", "0xff00000000000102 ==": "0.0", "56 &gt;&gt;": "255.0",
		"0xff00000000000000 xor": "259.0", "256 div 255 &amp;": "1.0", "0 /": "null", "drop -7 -2 div": "4.0", "drop 7 -2 div": "-3.0", "drop -1 x!": "null", "~ 255 &amp;": "252.0",
	} {
		program := "<ThisParameterOperand/>"
		for word := range strings.FieldsSeq(formula) {
			element := "Operator"
			if _, isNumber := defined.ParseInt(word); isNumber {
				element = "ValueOperand"
			}
			program += "<" + element + ">" + word + "</" + element + ">"
		}
		kind := integer("a", 64, "", "<DefaultCalibrator><MathOperationCalibrator>"+program+"</MathOperationCalibrator></DefaultCalibrator>")
		require.Contains(t, written(t, setOf(t, document(kind, entries("a"), "")), packet("00"+count)), `"a":`+want+"}", formula)
	}
}

func TestParametersOfOneNameInTwoTablesHaveTwoAlarms(t *testing.T) {
	const limited = `<IntegerParameterType name="t"><IntegerDataEncoding/><DefaultAlarm><StaticAlarmRanges><CriticalRange maxInclusive="60"/></StaticAlarmRanges></DefaultAlarm></IntegerParameterType>`
	unit := func(name, n string) string {
		base := `<BaseContainer containerRef="T"><RestrictionCriteria><Comparison parameterRef="n" value="` + n + `"/></RestrictionCriteria></BaseContainer>`
		return `<SpaceSystem name="` + name + `"><TelemetryMetaData><ParameterSet><Parameter name="TEMP" parameterTypeRef="t"/></ParameterSet><ContainerSet>` +
			container(name, "", entries("TEMP"), base) + `</ContainerSet></TelemetryMetaData></SpaceSystem>`
	}
	set := setOf(t, strings.Replace(document(limited, "", ""), "</x:SpaceSystem>", unit("EPS", "1")+unit("OBC", "2")+"</x:SpaceSystem>", 1))
	_, alarms, _ := rowsOf(t, set, slices.Concat(packet("01 70"), packet("02 70"), packet("02 01")), tables.Options{})
	require.Len(t, alarms, 3)
	require.Equal(t, []any{"TEMP", "/S/OBC/TEMP", "/S/OBC/TEMP"}, []any{alarms[0]["parameter"], alarms[1]["parameter"], alarms[2]["parameter"]})
}

func TestMembersOfANativeStructHaveNamesOfTheirOwn(t *testing.T) {
	types := integer("v", 8, "", `<DefaultCalibrator><PolynomialCalibrator><Term coefficient="2" exponent="1"/></PolynomialCalibrator></DefaultCalibrator>`) +
		`<IntegerParameterType name="u"><UnitSet><Unit>V</Unit></UnitSet><IntegerDataEncoding/></IntegerParameterType>
<AggregateParameterType name="s"><MemberList><Member name="v" typeRef="v"/><Member name="v_raw" typeRef="u"/></MemberList></AggregateParameterType>`
	dir := t.TempDir()
	r, err := downlink.NewReader(bytes.NewReader(packet("00 01 02")), downlink.Options{Input: downlink.InputPackets})
	require.NoError(t, err)
	_, err = tables.Write(r, tables.InFolder(dir), tables.Options{Definitions: setOf(t, document(types, entries("s"), "")), Format: tables.Parquet, Native: true, Both: true})
	require.NoError(t, err)
	data, err := os.ReadFile(filepath.Join(dir, "T.parquet"))
	require.NoError(t, err)
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	require.Equal(t, [][]string{{"s", "v"}, {"s", "v_raw"}, {"s", "v_raw_2"}}, file.Schema().Columns()[3:])
	unit, _ := file.Lookup("unit:s.v_raw_2")
	require.Equal(t, "V", unit)
}

func TestARecordThatIsKeptIsNotWrittenAsAnother(t *testing.T) {
	var bound struct {
		definitions.Bound
		N uint8 `downlink:"n"`
	}
	decoder := setOf(t, document("", "", "")).NewDecoder()
	require.NoError(t, decoder.Bind("T", &bound))
	var first downlink.Packet
	require.NoError(t, errors.Join(first.DecodeFromBytes(packet("01")), bound.DecodeFromBytes(first.Data)))
	kept := bound
	require.NoError(t, bound.DecodeFromBytes(packet("02")))
	require.ErrorIs(t, tables.NewWriter(tables.InFolder(t.TempDir()), tables.Options{}).Add(&first, &kept, nil), tables.ErrStale)
}

// A sink for any definitions, such as a database, learns the columns from the table, and the changes of the alarms from a monitor.
func ExampleMonitor() {
	const file = `<SpaceSystem name="S"><TelemetryMetaData><ParameterTypeSet>
<IntegerParameterType name="header"><IntegerDataEncoding sizeInBits="48"/></IntegerParameterType>
<IntegerParameterType name="celsius"><UnitSet><Unit>degC</Unit></UnitSet><IntegerDataEncoding/>
<DefaultAlarm><StaticAlarmRanges><CriticalRange maxInclusive="60"/></StaticAlarmRanges></DefaultAlarm></IntegerParameterType></ParameterTypeSet>
<ParameterSet><Parameter name="HEADER" parameterTypeRef="header"/><Parameter name="TEMP" parameterTypeRef="celsius" shortDescription="Battery"/></ParameterSet>
<ContainerSet><SequenceContainer name="HK"><EntryList><ParameterRefEntry parameterRef="HEADER"/><ParameterRefEntry parameterRef="TEMP"/></EntryList></SequenceContainer></ContainerSet>
</TelemetryMetaData></SpaceSystem>`
	var set definitions.Set
	if err := set.AddXTCE(strings.NewReader(file)); err != nil {
		panic(err)
	}
	column := set.Tables()[0].Column(1)
	fmt.Println(column.Name, column.Kind, column.Unit, column.Description)

	var monitor definitions.Monitor
	decoder := set.NewDecoder()
	for _, temperature := range []byte{20, 90} {
		record, err := decoder.Decode([]byte{0, 0, 0, 0, 0, 0, temperature})
		if err != nil {
			panic(err)
		}
		row, _ := json.Marshal(record)
		fmt.Println(string(row), record.(*definitions.Record).Get("TEMP"), monitor.Check(record))
	}
	// Output:
	// TEMP int degC Battery
	// {"HEADER":0,"TEMP":20} 20 []
	// {"HEADER":0,"TEMP":90} 90 [{TEMP critical 90 }]
}

// largeXTCE has 20 parameters in each container, each with a type of its own that inherits 200 labels.
func largeXTCE(parameters int) string {
	var types, names, containers strings.Builder
	types.WriteString(`<EnumeratedParameterType name="e"><IntegerDataEncoding/><EnumerationList>`)
	for i := range 200 {
		fmt.Fprintf(&types, `<Enumeration value="%d" label="L%[1]d"/>`, i)
	}
	types.WriteString(`</EnumerationList></EnumeratedParameterType>`)
	for c := range parameters / 20 {
		var list string
		for i := 20 * c; i < 20*c+20; i++ {
			fmt.Fprintf(&types, `<EnumeratedParameterType baseType="e" name="t%d"/>`, i)
			fmt.Fprintf(&names, `<Parameter name="p%d" parameterTypeRef="t%[1]d"/>`, i)
			list += entry(fmt.Sprint("p", i), "")
		}
		containers.WriteString(container(fmt.Sprint("C", c), "", list,
			fmt.Sprintf(`<BaseContainer containerRef="T"><RestrictionCriteria><Comparison parameterRef="n" value="%d"/></RestrictionCriteria></BaseContainer>`, c)))
	}
	return strings.NewReplacer("</ParameterTypeSet>", types.String()+"</ParameterTypeSet>", "</ParameterSet>", names.String()+"</ParameterSet>").Replace(document("", "", containers.String()))
}

func BenchmarkLoadXTCE(b *testing.B) {
	for _, parameters := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(parameters), func(b *testing.B) {
			file := largeXTCE(parameters)
			b.ReportAllocs()
			for b.Loop() {
				var set definitions.Set
				require.NoError(b, cmp.Or(set.AddXTCE(strings.NewReader(file)), set.Err()))
				require.Len(b, set.Tables(), parameters/20+1)
			}
		})
	}
}
