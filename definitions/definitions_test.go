package definitions_test

import (
	"bytes"
	"cmp"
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

func TestBadFilesAreRefused(t *testing.T) {
	for file, why := range map[string]string{
		`<!DOCTYPE a [<!ENTITY e SYSTEM "other.xml">]><SpaceSystem name="a">&e;</SpaceSystem>`: "invalid character entity",
		strings.Repeat("<a>", 100): "over 64 deep", "name,data_type": "APID=FILE", `<SpaceSystem name="a"/>`: "no container",
	} {
		var set definitions.Set
		err := cmp.Or(set.AddXTCE(strings.NewReader(file)), set.Err())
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
