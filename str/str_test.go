package str_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"image"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

// The length of every packet, from tables 2-2, 2-3 and 9-1; of its fixed part, if it has no one length.
func TestLengthsMatchTheSummaryTables(t *testing.T) {
	commands := map[uint8]map[uint8]int{
		3: {5: 13, 6: 13, 7: 13, 8: 13, 130: 15, 131: 15, 128: 12, 136: 13}, 5: {5: 13, 6: 13, 133: 12}, 6: {2: 22, 5: 22, 9: 22},
		8: {1: 14, 220: 14}, 9: {135: 12, 136: 13}, 17: {1: 12}, 220: {1: 12, 2: 50, 3: 22, 4: 13},
		221: {1: 116, 2: 108, 3: 192, 4: 204, 5: 204, 6: 204, 7: 204, 10: 28, 11: 128, 12: 14, 13: 14, 20: 16, 21: 12, 22: 12, 23: 18, 24: 15},
		223: {1: 16, 2: 16, 3: 14, 4: 14, 10: 12, 11: 12}, 224: {1: 14, 4: 15, 5: 19, 6: 13, 7: 14, 8: 13, 9: 13, 10: 14},
	}
	counts := map[bool]int{}
	for _, k := range catalog.Named("str").Kinds {
		require.Zero(t, k.Layout().Bits%8, k.Name)
		if k.Telecommand {
			require.Equal(t, commands[k.Service][k.Subtype], 12+k.Layout().Bits/8, k.Name)
		}
		if k.Telecommand || k.IsEvent() && k.HasID {
			counts[k.Telecommand]++
		}
	}
	require.Equal(t, map[bool]int{true: 53, false: 34}, counts)
}

func TestCommandsOnTheWire(t *testing.T) {
	for want, command := range map[string]str.Command{
		"100382 69000a":                 &str.TCSetHKRate{SID: 105, Period: 10},
		"100505 020420050c":             &str.TCEnableEvents{EIDs: []str.EID{0x420, 0x50c}},
		"10dc03 00010002001e002d641a":   &str.TCPhoto{XMin: 1, YMin: 2, XWidth: 30, YHeight: 45, TInt: 100, MaxPdbsToUse: 1, Repetitive: true, Gain: str.Gain4},
		"10e005 fffe01ea000080":         &str.TCAberration{VelocityVectorX: -2, VelocityVectorY: 490, EnableAberrationCorrection: true},
		"10e008 84":                     &str.TCZeroCounters{EdacErrors: true, LostTracking: true},
		"100602 00a31000000400000001aa": &str.TCLoadMemory{MemID: 0xa3, Addr: 0x10000004, N: 1, Data: []byte{0xaa, 0, 0, 0}},
	} {
		data, err := command.AppendBinary(nil)
		require.NoError(t, err)
		require.Contains(t, hex.EncodeToString(data[6:9])+" "+hex.EncodeToString(data[10:]), want)
		require.Equal(t, []byte{0x1a, 0x5c, 0xc0, 0}, data[:4])
		parsed, err := str.Decode(data)
		require.NoError(t, err)
		require.IsType(t, command, parsed)
		fixtures.RoundTrip(t, parsed, data)
	}
}

func TestCommandRanges(t *testing.T) {
	for why, command := range map[string]str.Command{
		"sid is 128, not 1,105,106":   &str.TCEnableHK{SID: 128},
		"period is 0":                 &str.TCSetDiagRate{SID: 200},
		"n is 0, not 1..106":          &str.TCDisableEvents{},
		"eid is 1065":                 &str.TCDisableEvents{EIDs: []str.EID{0x429}},
		"mem_id is 1":                 &str.TCEnableMemWrite{MemID: 1},
		"not in the memory map":       &str.TCCheckMemory{MemID: 2, N: 1},
		"multiple of the addressable": &str.TCDumpMemory{MemID: 0xa3, Saddr: 0x10000001, NToDump: 1},
		"leave the memory":            &str.TCDumpMemory{MemID: 0xd3, Saddr: 0xfffffffc, NToDump: 2},
		"does not match the data":     &str.TCLoadMemory{MemID: 0x21, Addr: 0x40000000, N: 2, Data: []byte{1}},
		"leaves the detector":         &str.TCPhoto{XMin: 5, XWidth: 1020},
		"does not fit 4 bits":         &str.TCPhoto{MaxPdbsToUse: 16},
		"quaternion's norm":           &str.TCAcquire{AprioriQuality: str.CompleteApriori},
		"entry 0":                     &str.TCLoadGSC{Entries: []str.GuideStar{{CNR: 1, Vx: 0.5}}},
		"over 216":                    &str.TCLoadGSCIndices{Start: 215, Indices: []uint16{1, 2}},
		"over 1148":                   &str.TCDumpCalibration{Start: 1, N: 1148},
		"tracklist_length":            &str.TCLoadAlgorithm{},
		"shift_thresh is 128":         &str.TCTimeShiftThreshold{ShiftThresh: 128},
	} {
		require.ErrorContains(t, command.Validate(), why)
		_, err := command.AppendBinary(nil)
		require.ErrorIs(t, err, ccsds.ErrRange)
	}
}

func TestAnAcknowledgementNamesItsCommand(t *testing.T) {
	command, err := str.Decode(fixtures.Seal(fixtures.Unsealed("1a5ce22e0000" + "19e00900" + "00")))
	require.NoError(t, err, "a command out of range still decodes")
	var log str.CommandLog
	log.Add(command.(str.Command))
	failed := str.Failure{CommandID: pus.CommandID{PktID: 0x1a5c, SeqCtrl: 0xe22e}, FID: 0x907}
	require.Equal(t, "TC_TIME_SHIFT_THRESHOLD FID_INVALID_SHIFT_THRESHOLD [shift_thresh ]", fmt.Sprint(log.Name(failed.CommandID), " ", failed.FID, " ", failed.FID.ParamNames()))
}

func TestUnknownValuesAreKept(t *testing.T) {
	record, err := str.Decode(fixtures.Seal(fixtures.Unsealed("0a57c0000000" + "100504000000000000000000" + "05ffbeef")))
	require.NoError(t, err)
	require.Equal(t, "unknown(1535) beef", fmt.Sprintf("%v %x", record.(*str.EventUnknown).EID, record.(*str.EventUnknown).Data))
	require.Equal(t, "unknown(6) failed(-3)", fmt.Sprint(str.OpMode(6), str.AttResult(-3)))

	message := make([]byte, 64)
	message[6], message[20], message[23] = 0xe0, 0x80, 215
	var health str.Health
	require.NoError(t, health.DecodeFromBytes(message))
	require.Equal(t, str.ModeNAT, health.OpMode)
	require.True(t, math.IsNaN(health.TemperatureDetectorValue()))
	require.InDelta(t, 21.5, health.TemperatureOpticsValue(), 0)
}

func TestDumpsArePutTogether(t *testing.T) {
	var dumps []*str.Dump
	a := str.DumpAssembler{OnDump: func(d *str.Dump) { dumps = append(dumps, d) }}
	calibration := str.Calibration{}
	calibration.SigmaY, calibration.Defects[255].X = 1.5, 1023
	data, err := calibration.AppendBinary(nil)
	require.NoError(t, err)
	buffer := make([]byte, str.CommFailureBufferLen)
	buffer[11], buffer[2311] = 2, 9
	for _, piece := range []str.Record{
		&str.CalibrationDump{Start: 600, CalData: data[600:]},
		&str.MemoryDump{MemID: 0x21, Addr: 100, MemData: []byte{1, 2}},
		&str.CalibrationDump{CalData: data[:600]},
		&str.MemoryDump{MemID: 0x21, Addr: 105, MemData: []byte{3}},
		&str.MemoryDump{MemID: 0x91, Addr: 0x4017f000, MemData: buffer},
		&str.GSCIndicesDump{SE: 1, Indices: []uint16{7}},
		&str.MemoryDump{MemID: 0x21, Addr: 101, MemData: []byte{4}}, // overlaps, so it begins another
	} {
		a.Add(piece)
	}
	a.Flush()
	require.Len(t, dumps, 5)
	require.Equal(t, []byte{1, 2, 0, 0, 0, 3}, dumps[0].Data)
	require.Equal(t, []str.Span{{Addr: 102, Len: 3}}, dumps[0].Holes)
	got, ok := dumps[1].Calibration()
	require.True(t, ok)
	require.Equal(t, calibration, *got)
	failure, ok := dumps[2].CommFailureBuffer()
	require.True(t, ok && failure.ErrorCode == str.SessionBadPointer && failure.BlockBufferRead == 9)
	require.Equal(t, "2 [0 7]", fmt.Sprintf("%d %d", dumps[3].Addr, dumps[3].Data))
}

func TestPhotosArePutTogether(t *testing.T) {
	var photos []*str.Photo
	a := str.PhotoAssembler{OnPhoto: func(p *str.Photo) { photos = append(photos, p) }}
	for i, at := range []image.Point{{500, 77}, {3, 900}, {10, 20}, {25, 20}, {25, 35}, {10, 20}, {25, 20}} { // two stars, a photo, its repeat
		window := &str.PDB{XMin: uint16(at.X), YMin: uint16(at.Y), XWidth: 15, YHeight: 15}
		window.PV[16] = uint16(4000 + i)
		a.Add(window)
	}
	a.Flush()
	require.Len(t, photos, 2)
	require.Equal(t, image.Rect(10, 20, 40, 50), photos[0].Image.Rect)
	require.Equal(t, []image.Rectangle{image.Rect(10, 35, 25, 50)}, photos[0].Missing)
	require.EqualValues(t, 4004, photos[0].Image.Gray16At(26, 36).Y)
}

func FuzzPackets(f *testing.F) {
	for _, k := range catalog.Named("str").Kinds {
		seed := append([]byte{0x0a, 0x56, 0xc0, 0, 0, 0, 0x10, k.Service, k.Subtype}, make([]byte, 9)...)
		if k.Telecommand {
			seed[0], seed = 0x1a, seed[:10]
		}
		body := make([]byte, k.Layout().Bits/8)
		if k.IsEvent() {
			body[0], body[1] = byte(k.FirstID>>8), byte(k.FirstID)
		} else if k.HasID {
			body[0] = byte(k.FirstID)
		}
		f.Add(append(seed, body...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if record, err := str.Decode(fixtures.Seal(data)); err == nil {
			fixtures.RoundTrip(t, record, fixtures.Seal(data))
			var dumps str.DumpAssembler
			dumps.Add(record)
			dumps.Flush()
		}
		for _, c := range []fixtures.Codec{new(str.Health), new(str.Calibration), new(str.CommFailureBuffer)} {
			fixtures.RoundTrip(t, c, data)
		}
	})
}

func adbPacket(tb testing.TB) []byte {
	tb.Helper()
	data, err := (&str.ADB{Qv1: -5, Qs: 1 << 30, AttitudeQuality: str.ValidAttitude}).AppendBinary(nil)
	require.NoError(tb, err)
	return data
}

func TestDecodingDoesNotAllocate(t *testing.T) {
	fixtures.NotUnderRace(t)
	data := adbPacket(t)
	require.Zero(t, testing.AllocsPerRun(100, func() {
		var adb str.ADB
		_ = adb.DecodeFromBytes(data)
	}))
	require.ErrorIs(t, new(str.SDB).DecodeFromBytes(data), pus.ErrOtherPacket)
	require.ErrorIs(t, new(str.ADB).DecodeFromBytes(fixtures.Seal(bytes.Clone(data))), ccsds.ErrLength)
}

func BenchmarkADB(b *testing.B) {
	data := adbPacket(b)
	var adb str.ADB
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		if err := adb.DecodeFromBytes(data); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds()/1e6, "Mrecords/s")
}

func Example() {
	packet, err := (&str.TCTemperature{TargetTemperature: -105}).AppendBinary(nil)
	if err != nil {
		panic(err)
	}
	record, _ := str.Decode(packet)
	if command, ok := record.(*str.TCTemperature); ok {
		fmt.Println(command.Name(), command.TargetTemperatureValue(), "°C")
	}
	// Output: TC_TEMPERATURE -10.5 °C
}
