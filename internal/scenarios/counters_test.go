package scenarios_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

func numbered(apid uint16, seq, size int) []byte {
	packet, _ := ccsds.Header{APID: apid, Flags: ccsds.Standalone, Seq: uint16(seq)}.AppendPacket(nil, fixtures.Noise(fixtures.Rand(uint64(apid)<<32|uint64(seq)), size-ccsds.HeaderLen))
	return packet
}

func span(from, to int) (all []int) {
	for ; from < to; from++ {
		all = append(all, from)
	}
	return all
}

func TestSequenceCounts(t *testing.T) {
	for name, c := range map[string]struct {
		counts []int
		apids  int
		want   downlink.PacketStats
	}{
		"repeats":         {slices.Concat(span(0, 3000), span(100, 3010)), 1, downlink.PacketStats{Repeated: 2900}},
		"out of order":    {[]int{6, 5, 7, 9, 10, 8, 11, 13}, 1, downlink.PacketStats{OutOfOrder: 2, Missing: 1}},
		"long gap":        {slices.Concat(span(0, 20), span(9020, 9040)), 1, downlink.PacketStats{Missing: 9000}},
		"shared":          {span(16000, 17000), 3, downlink.PacketStats{}},
		"shared and lost": {slices.Concat(span(0, 100), span(107, 200)), 3, downlink.PacketStats{Missing: 7, MissingShared: 7}},
		"shared briefly":  {span(3560, 3580), 3, downlink.PacketStats{}},
		"a stray ahead":   {slices.Concat(span(0, 30), []int{7000}, span(30, 40)), 1, downlink.PacketStats{}},
		"a stray nearby":  {slices.Concat(span(0, 30), []int{60}, span(30, 40)), 1, downlink.PacketStats{}},
		"a stray zero":    {slices.Concat(span(900, 930), []int{0}, span(930, 940)), 1, downlink.PacketStats{Restarts: 1}},
		"far too early":   {slices.Concat(span(0, 30), []int{50}, span(30, 50), span(51, 60)), 1, downlink.PacketStats{}},
	} {
		var file []byte
		for _, n := range c.counts {
			file = append(file, numbered(uint16(1+n/5%c.apids), n, 40)...)
		}
		c.want.Total, c.want.Bytes = int64(len(c.counts)), int64(len(file))
		require.Equal(t, c.want, read(t, bytes.NewReader(file), downlink.Options{}).stats.Packets, name)
		require.Len(t, read(t, bytes.NewReader(file), downlink.Options{Dedupe: true}).packets, len(c.counts)-int(c.want.Repeated), name)
	}
}

func TestCountsThatRunAbreastAreNotTakenForOne(t *testing.T) {
	var file []byte
	for n := range 100 {
		for apid := range uint16(3) {
			if n%10 != 3+int(apid) {
				file = append(file, numbered(apid+1, n, 40)...)
			}
		}
	}
	require.EqualValues(t, 30, read(t, bytes.NewReader(file), downlink.Options{}).stats.Packets.Missing)
}

// tmFrames packs packets of 150 bytes, and gives the frames a master count that also steps for frames that are not there.
func tmFrames(t *testing.T, masterStep func(i int) int) (p pass) {
	master := 0
	packer, err := frame.NewPacker(frame.Format{TM: true}, 206, ccsds.Channel{SCID: 9}, 0, func(data []byte) {
		master += masterStep(len(p.units))
		p.units = append(p.units, slices.Concat(data[:2], []byte{byte(master)}, data[3:]))
	})
	require.NoError(t, err)
	for n := range 800 {
		p.packets = append(p.packets, numbered(7, n, 160))
		packer.Add(p.packets[n])
	}
	return p
}

func TestTMDropoutsThatTheCountCannotShow(t *testing.T) {
	sent := tmFrames(t, func(int) int { return 1 })
	got := read(t, bytes.NewReader(bytes.Join(slices.Delete(slices.Clone(sent.units), 101, 101+256), nil)), downlink.Options{})
	requireSubset(t, sent.packets, got.packets, "spliced")
	require.Contains(t, fmt.Sprint(got.losses), "full circle")

	sent = tmFrames(t, func(i int) int { return 1 + 3*(1-min(i^101, 1)) })
	got = read(t, bytes.NewReader(sent.bytes()), downlink.Options{})
	require.Equal(t, sent.packets, got.packets, "the next sequence count vouches for the open packet")
	require.Contains(t, fmt.Sprint(got.losses), "gap in the master channel count, 3 missing")
}

func TestAChannelThatStopsHoldingPacketsInventsNone(t *testing.T) {
	rng, sent := fixtures.Rand(3), tmFrames(t, func(int) int { return 1 })
	for _, unit := range sent.units[200:500] {
		for i := 6; i+1 < len(unit); i += 2 {
			binary.BigEndian.PutUint16(unit[i:], uint16(rng.IntN(40)))
		}
	}
	got := read(t, bytes.NewReader(sent.bytes()), downlink.Options{})
	invented := slices.DeleteFunc(slices.Clone(got.packets), func(p []byte) bool { return binary.BigEndian.Uint16(p) == 7 && len(p) == 160 })
	require.Empty(t, invented)
	require.Contains(t, fmt.Sprint(got.losses), "the channel does not hold packets")
	require.Equal(t, sent.packets[630:], got.packets[len(got.packets)-170:])
}

func TestOurNamesAndCRCsNeedEvidence(t *testing.T) {
	var foreign []byte
	for n := range 20 {
		packet := numbered(0x256, n, 50)
		packet[0], packet[6] = packet[0]|8, 0x10
		foreign = append(foreign, packet...)
	}
	got := read(t, bytes.NewReader(foreign), downlink.Options{})
	require.Empty(t, got.losses)
	require.Equal(t, downlink.NoInstrument, got.stats.APIDs[0].Instrument)
	profile, err := downlink.ReadProfile(strings.NewReader(`{"apids": [{"apid": "0x256", "crc": true}]}`))
	require.NoError(t, err)
	require.EqualValues(t, 20, read(t, bytes.NewReader(foreign), downlink.Options{Profile: profile}).stats.Packets.CRCErrors)

	ours, err := (&str.ADB{Telemetry: pus.Telemetry{OBT: 1}}).AppendBinary(nil)
	require.NoError(t, err)
	ours[30] ^= 1
	got = read(t, bytes.NewReader(ours), downlink.Options{})
	require.Equal(t, downlink.STR, got.stats.APIDs[0].Instrument)
	require.EqualValues(t, 1, got.stats.Packets.CRCErrors)
}

func TestAProfileIsObeyedAndCompleted(t *testing.T) {
	t.Parallel()
	link := &downlink.Profile{Coding: cadu.Coding{E: 16, Depth: 2, Randomised: true}, Format: frame.Format{InsertZone: 100, CRC: true}}
	sent := transmit(t, fixtures.Rand(1), link, downlink.InputCADU, 50_000)
	for file, fits := range map[string]bool{`{"insert_zone": 100}`: true, `{"rs_errors": 16, "insert_zone": 100}`: true, `{"tm_frames": true}`: false, `{"depth": 4}`: false} {
		profile, err := downlink.ReadProfile(strings.NewReader(file))
		require.NoError(t, err)
		r, err := downlink.NewReader(bytes.NewReader(sent.bytes()), downlink.Options{Profile: profile})
		if !fits {
			require.ErrorIs(t, err, downlink.ErrUnrecognised, file)
			continue
		}
		require.NoError(t, err, file)
		var got result
		got.collect(t, r)
		require.Len(t, got.packets, len(sent.packets))
		require.Equal(t, link.Format, got.stats.Profile.Format)
	}
}

func TestFramesAreYieldedWithTheirCLCW(t *testing.T) {
	var file []byte
	for n := range 20 {
		f := frame.Frame{Format: frame.Format{USLP: true, CRC: true}, SCID: 0x1234, VCID: 3, MAP: uint8(n % 2), Signal: 1, Count: uint32(n), OCF: []byte{1, 8, 0x28, byte(n)}}
		f.Zone, f.Pointer = numbered(uint16(1+n%2), n/4, 200)[n/2%2*100:][:100], uint16(n/2%2*0xffff) // each packet takes two frames of its MAP
		file, _ = f.AppendBinary(file)
	}
	require.Len(t, read(t, bytes.NewReader(file), downlink.Options{}).packets, 10)
	r, err := downlink.NewReader(bytes.NewReader(file), downlink.Options{})
	require.NoError(t, err)
	var all []*downlink.Frame
	for f, err := range r.Frames() {
		require.NoError(t, err)
		all = append(all, f.Clone())
	}
	word, ok := all[19].CLCW()
	require.True(t, ok)
	require.Equal(t, frame.CLCW{COP: 1, VCID: 2, Lockout: true, Retransmit: true, Report: 19}, word)
}

func TestLongRandomiserBeginsAsTheStandardSays(t *testing.T) {
	require.Equal(t, fixtures.Unsealed("1c71b91ba9"), cadu.Coding{Randomised: true, LongRandomiser: true}.Mask(5))
	mask := cadu.Coding{Randomised: true, LongRandomiser: true}.Mask(300)
	bit := func(i int) byte { return mask[i/8] >> (7 - i%8) & 1 }
	for i := 17; i < 8*len(mask); i++ {
		require.Equal(t, bit(i-17)^bit(i-3), bit(i), "bit %d", i)
	}
}

func TestLossFiguresThatWereWrong(t *testing.T) {
	t.Parallel()
	eachMisread(t, func(t *testing.T, want misreadCase, path string, opts downlink.Options) {
		if want.Must != "read" {
			return
		}
		got := read(t, bytes.NewReader(fixtures.Read(t, path)), opts)
		want.check(t, got)
		for _, c := range got.stats.Channels {
			if missing, ok := want.Channels[c.VCID]; ok {
				require.Equal(t, missing, c.Missing)
				require.False(t, got.stats.Profile.SharedCount)
			}
		}
		for _, a := range got.stats.APIDs {
			if most, ok := want.AtMost[a.APID]; ok {
				require.LessOrEqual(t, a.Missing, most)
			}
		}
	})
}

func TestNoMorePacketsAreMissingThanTheLostFramesCouldHold(t *testing.T) {
	const size, perFrame = 50, 4
	var recording []byte
	for n := range 40 {
		first := n * perFrame
		if n > 20 {
			first += 5000
		}
		f := frame.Frame{Format: frame.Format{CRC: true}, SCID: 9, Count: uint32(n)}
		for i := range perFrame {
			f.Zone = append(f.Zone, numbered(7, first+i, size)...)
		}
		if n != 20 {
			var err error
			recording, err = f.AppendBinary(recording)
			require.NoError(t, err)
		}
	}
	got := read(t, bytes.NewReader(recording), downlink.Options{}).stats
	require.EqualValues(t, 1, got.Frames.Missing)
	require.EqualValues(t, perFrame, got.Packets.Missing)
}
