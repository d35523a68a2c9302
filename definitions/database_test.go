package definitions_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/tables"
)

func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func including(href string) string {
	return strings.Replace(document("", entries("/parts/a"), ""), "<TelemetryMetaData>", fmt.Sprintf(`<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href=%q/><TelemetryMetaData>`, href), 1)
}

var parts = `<SpaceSystem name="parts"><TelemetryMetaData><ParameterTypeSet>` + integer("a", 16, "") +
	`</ParameterTypeSet><ParameterSet><Parameter name="a" parameterTypeRef="a"/></ParameterSet></TelemetryMetaData></SpaceSystem>`

func TestAFolderIsOneDatabase(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddFile(folderOf(t, map[string]string{"main.xml": document("", entries("/parts/a"), ""), "z/parts.XML": parts, "pom.xml": "<project/>", "notes.txt": "<"})))
	require.Len(t, set.Warnings(), 1)
	require.ErrorContains(t, set.Warnings()[0], "pom.xml is not XTCE")
	require.Contains(t, written(t, &set, packet("00 0102")), `"a":258}`)
}

func TestIncludesStayBelowTheFolder(t *testing.T) {
	dir := folderOf(t, map[string]string{
		"parts.xml": parts, "db/sub/parts.xml": parts, "db/good.xml": strings.ReplaceAll(including("sub/parts.xml"), "/parts/a", "parts/a"),
		"db/up.xml": including("../parts.xml"), "db/link.xml": including("linked.xml"), "db/self.xml": including("self.xml"),
	})
	var set definitions.Set
	require.NoError(t, set.AddFile(filepath.Join(dir, "db", "good.xml")))
	require.Contains(t, written(t, &set, packet("00 0102")), `"a":258}`)

	require.NoError(t, os.Symlink(filepath.Join(dir, "parts.xml"), filepath.Join(dir, "db", "linked.xml")))
	for name, why := range map[string]string{"up.xml": "only files below", "link.xml": "escapes", "self.xml": "include each other"} {
		require.ErrorContains(t, new(definitions.Set).AddFile(filepath.Join(dir, "db", name)), why)
	}
}

func TestARootCanBeChosen(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(strings.NewReplacer(` abstract="true"`, "", `<BaseContainer containerRef="root"/>`, "").Replace(document("", entries("n"), "")))))
	require.ErrorContains(t, set.Err(), "--root")
	set.SetRoot("root")
	require.NoError(t, set.Err())
	require.Contains(t, written(t, &set, packet("09")), `"n":9}`)
	set.SetRoot("absent")
	require.ErrorContains(t, set.Err(), "root, T")
}

func TestUnknownNamesAreWarnedOf(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(document(integer("a", 8, `endian="little"`, "<Scale>2</Scale>"), entries("a"), ""))))
	require.NoError(t, set.AddCSV(2, "list", strings.NewReader("name,data_type,bit_length,offset\na,uint,8,9\n")))
	warnings := fmt.Sprint(set.Warnings())
	for _, name := range []string{"endian", "Scale", `"offset"`} {
		require.Contains(t, warnings, name)
	}
}

func TestAlarmsFollowTheirContextAcrossPackets(t *testing.T) {
	const types = `<EnumeratedParameterType name="mode"><IntegerDataEncoding/><EnumerationList><Enumeration value="0" label="OFF"/><Enumeration value="1" label="ON"/><Enumeration value="2" label="SAFE"/></EnumerationList>
<DefaultAlarm><EnumerationAlarmList><EnumerationAlarm alarmLevel="Distress" enumerationLabel="SAFE"/></EnumerationAlarmList></DefaultAlarm></EnumeratedParameterType>
<IntegerParameterType name="amps"><IntegerDataEncoding/><DefaultAlarm><StaticAlarmRanges><WatchRange maxExclusive="1"/></StaticAlarmRanges></DefaultAlarm>
<ContextAlarmList><ContextAlarm minViolations="2"><StaticAlarmRanges><SevereRange maxInclusive="5"/></StaticAlarmRanges><ContextMatch><Comparison parameterRef="mode" value="ON"/></ContextMatch></ContextAlarm></ContextAlarmList></IntegerParameterType>`
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(document(types, entry("mode", only("n", "0"))+entry("amps", only("n", "1")), ""))))
	require.Empty(t, set.Warnings())
	var changes []string
	for line := range strings.Lines(written(t, &set, packet("01 03"), packet("00 01"), packet("01 03"), packet("01 09"), packet("01 02"), packet("01 08"), packet("01 07"), packet("00 02"))) {
		if _, change, ok := strings.Cut(line, `"parameter":`); ok {
			changes = append(changes, strings.TrimSpace(change))
		}
	}
	require.Equal(t, []string{
		`"amps","level":"watch","value":3.0,"label":null}`, `"amps","level":"normal","value":3.0,"label":null}`,
		`"amps","level":"severe","value":7.0,"label":null}`, `"mode","level":"distress","value":2.0,"label":"SAFE"}`,
	}, changes)
}

type bound struct {
	definitions.Bound
	Half     float64   `downlink:"a"`
	Count    int16     `downlink:"a,raw"`
	Extra    float32   `downlink:"b"`
	HasExtra bool      `downlink:"b,valid"`
	Word     []byte    `downlink:"c"`
	List     []float64 `downlink:"n_2"`
}

type misfit[T any] struct {
	definitions.Bound
	Value T `downlink:"b"`
}

func TestAStructIsBoundToATable(t *testing.T) {
	var set definitions.Set
	require.NoError(t, set.AddXTCE(strings.NewReader(document(
		integer("a", 8, "", `<DefaultCalibrator><PolynomialCalibrator><Term coefficient="0.5" exponent="1"/></PolynomialCalibrator></DefaultCalibrator>`)+
			integer("b", 8, "")+text("c", "", "<SizeInBits>"+fixed("Fixed", 16)+"</SizeInBits>"),
		entries("a")+entry("b", only("n", "1"))+entries("c")+entry("n", "<RepeatEntry>"+fixed("Count", 2)+"</RepeatEntry>"), ""))))
	decoder, values := set.NewDecoder(), new(bound)
	require.ErrorContains(t, decoder.Bind("U", values), `"U"`)
	require.ErrorContains(t, decoder.Bind("T", new(misfit[int8])), "an unsigned integer of 8 bits")
	require.ErrorContains(t, decoder.Bind("T", new(misfit[string])), "cannot hold")
	require.ErrorContains(t, decoder.Bind("T", new(struct {
		definitions.Bound
		X int `downlink:"TYPO"`
	})), `no parameter "TYPO"`)
	require.NoError(t, decoder.Bind("T", values))

	var router downlink.Router
	var p downlink.Packet
	router.Use(decoder)
	require.NoError(t, p.DecodeFromBytes(packet("01 ff 07 6869 0102")))
	record, err := router.Decode(&p)
	require.NoError(t, err)
	require.Same(t, values, record)
	require.Equal(t, &bound{values.Bound, 127.5, 255, 7, true, []byte("hi"), []float64{1, 2}}, values)

	require.NoError(t, values.DecodeFromBytes(packet("00 02 6869 0102")))
	require.True(t, math.IsNaN(float64(values.Extra)) && !values.HasExtra)
	fixtures.NotUnderRace(t)
	require.Zero(t, testing.AllocsPerRun(10, func() { _, _ = router.Decode(&p) }))
}

type ownRecord struct{}

func (*ownRecord) DecodeFromBytes([]byte) error { return nil }

func TestARecordWithNoTableIsAnError(t *testing.T) {
	w := tables.NewWriter(func(string) (io.WriteCloser, error) { return memoryFile{new(bytes.Buffer)}, nil }, tables.Options{})
	require.ErrorIs(t, w.Add(new(downlink.Packet), new(ownRecord), nil), tables.ErrNoTable)
	require.NoError(t, w.Close())
}
