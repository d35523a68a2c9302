package scenarios_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"runtime"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/str"
)

// onePerFrame returns n packets that each fill a frame of their own.
func onePerFrame(t require.TestingT, profile *downlink.Profile, kind downlink.Input, n int) (p pass) {
	tx, err := simulate.NewTransmitter(profile, kind, func(unit []byte) { p.units = append(p.units, bytes.Clone(unit)) })
	require.NoError(t, err)
	for i := range n {
		payload := fixtures.Noise(fixtures.Rand(uint64(i)), profile.ZoneLen(profile.FrameLen())-ccsds.HeaderLen)
		packet, err := ccsds.Header{APID: 9, Flags: ccsds.Standalone, Seq: uint16(i)}.AppendPacket(nil, payload)
		require.NoError(t, err)
		tx.Send(5, packet)
		p.packets = append(p.packets, packet)
	}
	return p
}

func TestOriginsAndLossesSayWhere(t *testing.T) {
	rng, sent := fixtures.Rand(1), onePerFrame(t, sentinel1, downlink.InputCADU, 6)
	sent.units[0] = spoil(rng, sentinel1.Coding, sent.units[0], 2)
	copy(sent.units[0], "gone") // the marker of the very first CADU
	copy(sent.units[2][100:], fixtures.Noise(rng, 500))
	sent.units[2][4] ^= 0x33 // two symbols of the header, which its own code restores
	sent.units[5] = sent.units[5][:1000]
	got := read(t, bytes.NewReader(append([]byte{1, 2, 3}, sent.bytes()...)), downlink.Options{})

	channel := ccsds.Channel{SCID: 0x43, VCID: 5}
	require.Equal(t, []ccsds.Origin{
		{Offset: 3, Channel: channel, Frames: 1, Corrected: 16}, {Offset: 2047, Channel: channel, FrameCount: 1, Frames: 1},
		{Offset: 6135, Channel: channel, FrameCount: 3, Frames: 1}, {Offset: 8179, Channel: channel, FrameCount: 4, Frames: 1},
	}, got.origins)
	var losses []string
	for _, l := range got.losses {
		losses = append(losses, l.String())
	}
	require.Equal(t, []string{
		"offset 0: no frame found, 3 bytes",
		"offset 4091: too many errors to correct, SCID 0x43 VC 5, 2044 bytes",
		"offset 6135: gap in the frame count, SCID 0x43 VC 5, 1 missing",
		"offset 6135: gap in the sequence count, SCID 0x43 VC 5, APID 0x9, 1 missing",
		"offset 10223: the data ends inside a frame, 1000 bytes",
	}, losses)
}

func TestNoAllocationPerFrameOrPacket(t *testing.T) {
	fixtures.NotUnderRace(t)
	for _, kind := range []downlink.Input{downlink.InputCADU, downlink.InputLIAU, downlink.InputFrames, downlink.InputPackets} {
		config := simulate.Config{Kind: kind, Size: 8 << 20, LinesPerSecond: 20}
		if kind == downlink.InputCADU {
			config.BER = 1e-4
		}
		r, err := downlink.NewReader(bytes.NewReader(simulated(t, config)), downlink.Options{})
		require.NoError(t, err)
		var before, after runtime.MemStats
		router, packets := downlink.NewRouter(nil), 0
		for p, err := range r.Packets() {
			if err != nil {
				t.Fatal(err)
			}
			_, _ = router.Decode(p)
			if packets == 1500 {
				runtime.ReadMemStats(&before)
			}
			packets++
		}
		runtime.ReadMemStats(&after)
		require.Greater(t, packets, 3500)
		require.Less(t, after.Mallocs-before.Mallocs, uint64(50), kind)
	}
}

func TestLostFramesDoNotCopyTheInput(t *testing.T) {
	fixtures.NotUnderRace(t)
	const size = 32 << 20
	recording := simulated(t, simulate.Config{Size: size, LinesPerSecond: 1900, Damage: simulate.Damage{BER: 1e-3}})
	r, err := downlink.NewReader(bytes.NewReader(recording), downlink.Options{Jobs: 8})
	require.NoError(t, err)
	var before, after runtime.MemStats
	for p, err := range r.Packets() {
		require.NoError(t, err)
		if p.Offset > size/2 && before.TotalAlloc == 0 {
			runtime.ReadMemStats(&before)
		}
	}
	runtime.ReadMemStats(&after)
	require.Greater(t, r.Stats().Frames.Uncorrectable, int64(10))
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20))
}

func TestShortFramesOfLongPacketsAreWorkedOut(t *testing.T) {
	profile := &downlink.Profile{Coding: cadu.Coding{E: 8, Depth: 1, Envelope: 68}, Format: frame.Format{InsertZone: 1}}
	var recording bytes.Buffer
	tx, err := simulate.NewTransmitter(profile, downlink.InputCADU, func(unit []byte) { recording.Write(unit) })
	require.NoError(t, err)
	for vc := range uint8(4) { // no packet ends in the first thousand frames
		packet, err := ccsds.Header{APID: 0x120 + uint16(vc)}.AppendPacket(nil, fixtures.Noise(fixtures.Rand(uint64(vc)), 65000))
		require.NoError(t, err)
		tx.Send(vc, packet)
	}
	tx.Flush()
	got := read(t, &recording, downlink.Options{})
	require.Equal(t, profile.Coding, got.stats.Profile.Coding)
	require.Len(t, got.packets, 4)
}

// TestLivePacketsComeAtOnce sends each unit only when the packet before it has come out.
func TestLivePacketsComeAtOnce(t *testing.T) {
	stripped := &downlink.Profile{Coding: cadu.Coding{FrameLength: 1912}, Format: frame.Format{HeaderCheck: true}}
	bare := onePerFrame(t, sentinel1, downlink.InputCADU, 4)
	bare.units = bare.packets
	for name, sent := range map[string]pass{
		"cadu": onePerFrame(t, sentinel1, downlink.InputCADU, 4), "no parity": onePerFrame(t, stripped, downlink.InputCADU, 4),
		"frames": onePerFrame(t, sentinel1, downlink.InputFrames, 4), "packets": bare,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			near, far := net.Pipe()
			defer near.Close()
			next := make(chan []byte, 1)
			defer close(next)
			go func() {
				for unit := range next {
					_, _ = far.Write(unit)
				}
			}()
			ahead := 1
			if name == "no parity" || name == "frames" { // it takes several pointers to prove a link with no check
				ahead = 3
			}
			next <- slices.Concat(sent.units[:ahead]...)
			r, err := downlink.NewReaderContext(ctx, near, downlink.Options{})
			require.NoError(t, err)
			n := 0
			for p, readErr := range r.Packets() {
				err = readErr
				if err == nil {
					require.Equal(t, sent.packets[n], p.Data)
					n++
					if n == len(sent.units) {
						cancel()
					} else if n >= ahead {
						next <- sent.units[n]
					}
				}
			}
			require.ErrorIs(t, err, context.Canceled, "after %d packets\n%s", n, r.Explain())
		})
	}
}

func TestNoGoroutineOutlivesABreak(t *testing.T) {
	data := simulated(t, simulate.Config{Size: 3 << 20, Damage: simulate.Damage{BER: 1e-3}})
	inputs, before := wrappings(t, data), runtime.NumGoroutine()
	for _, input := range [][]byte{data, inputs["zstd"], inputs["gzip"]} {
		r, err := downlink.NewReader(bytes.NewReader(input), downlink.Options{Jobs: 8})
		require.NoError(t, err)
		for p, err := range r.Packets() {
			require.NoError(t, err)
			if p.Offset > 1<<20 {
				break
			}
		}
	}
	for deadline := time.Now().Add(5 * time.Second); runtime.NumGoroutine() > before && time.Now().Before(deadline); {
		runtime.Gosched()
	}
	require.LessOrEqual(t, runtime.NumGoroutine(), before)
}

func TestAnIOErrorComesAfterTheGoodData(t *testing.T) {
	sent, broken := onePerFrame(t, sentinel1, downlink.InputCADU, 5), errors.New("the disk broke")
	r, err := downlink.NewReader(io.MultiReader(bytes.NewReader(sent.bytes()), iotest.ErrReader(broken)), downlink.Options{})
	require.NoError(t, err)
	var errs []error
	for _, err := range r.Packets() {
		errs = append(errs, err)
	}
	require.Equal(t, append(make([]error, 5), broken), errs)
}

// gappedDump is a packet whose last frame comes only after LookAhead bytes of other frames.
type gappedDump struct{ first, filler, last []byte }

func (d gappedDump) size() int64 { return int64(len(d.first)) + downlink.LookAhead/2044*2044*2 + 2044 }

func (d gappedDump) ReadAt(p []byte, offset int64) (int, error) {
	for n := 0; n < len(p); {
		unit, at := d.filler, offset+int64(n)
		if at < 2044 {
			unit = d.first
		} else if at >= d.size()-2044 {
			unit = d.last
		}
		n += copy(p[n:], unit[at%2044:])
	}
	return len(p), nil
}

func TestAPacketBeyondTheLookAheadIsReported(t *testing.T) {
	var units [][]byte
	tx, err := simulate.NewTransmitter(sentinel1, downlink.InputCADU, func(unit []byte) { units = append(units, bytes.Clone(unit)) })
	require.NoError(t, err)
	packet, err := ccsds.Header{APID: 7}.AppendPacket(nil, fixtures.Noise(fixtures.Rand(1), 3000))
	require.NoError(t, err)
	tx.Send(1, packet)
	tx.Send(63, packet[:1902])
	tx.Flush()
	dump := gappedDump{units[0], units[1], units[2]}
	var got result
	r, err := downlink.NewRangeReader(t.Context(), dump, dump.size(), 0, 5000, downlink.Options{OnLoss: got.lose})
	require.NoError(t, err)
	got.collect(t, r)
	require.Empty(t, got.packets)
	require.Len(t, got.losses, 1)
	require.Equal(t, ccsds.OverLimit, got.losses[0].Cause)
}

func asPacket(t *testing.T, record interface{ AppendBinary([]byte) ([]byte, error) }) *downlink.Packet {
	t.Helper()
	data, err := record.AppendBinary(nil)
	require.NoError(t, err)
	p := new(downlink.Packet)
	require.NoError(t, p.DecodeFromBytes(data))
	return p
}

func TestRouter(t *testing.T) {
	epoch := ccsds.FromUTC(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC))
	router := downlink.NewRouter(&downlink.Profile{Epoch: epoch, APIDs: []downlink.Assignment{{APID: 0x123, Instrument: downlink.STR}}})
	adb := &str.ADB{Qs: 1 << 30}
	for _, apid := range []uint16{0x256, 0x266, 0x276, 0x296, 0x123} {
		adb.APID, adb.OBT = apid, pus.OBTAt(1500*time.Millisecond)
		record, err := router.Decode(asPacket(t, adb))
		require.NoError(t, err)
		require.Equal(t, "2000-01-01T00:00:01.5Z", record.(*str.ADB).Time().Format(time.RFC3339Nano))
	}

	own := new(pus.Report)
	router.Handle(downlink.Route{APID: 0x123, Service: 3, SID: 105}, own)
	record, err := router.Decode(asPacket(t, adb))
	require.NoError(t, err)
	require.Same(t, own, record)

	zero := new(pus.Report)
	router.Handle(downlink.Route{APID: 0x123, ExactSID: true}, zero)
	for sid, want := range map[uint8]*pus.Report{0: zero, 105: own} {
		sent := *own
		sent.SID = sid
		record, err = router.Decode(asPacket(t, &sent))
		require.NoError(t, err)
		require.Same(t, want, record)
	}

	router.Assign(0x256, downlink.NoInstrument)
	_, err = router.Decode(asPacket(t, new(str.ADB)))
	require.ErrorIs(t, err, downlink.ErrNoDecoder)

	own.APID, own.Data = 0x266, own.Data[1:]
	_, err = router.Decode(asPacket(t, own))
	require.ErrorIs(t, err, ccsds.ErrLength)
	own.SID = 99
	_, err = router.Decode(asPacket(t, own))
	require.ErrorIs(t, err, downlink.ErrNoDecoder)

	broken := asPacket(t, new(gpsr.NavSol))
	broken.Data[50] ^= 1
	_, err = router.Decode(broken)
	require.ErrorIs(t, err, ccsds.ErrCRC)

	format := fgm.Format{Vectors: [2][]fgm.Vector{{{X: 1, Range: 2}}}}
	format.Option = 0xc
	payload, err := format.AppendBinary(nil)
	require.NoError(t, err)
	data, _ := ccsds.Header{APID: 77}.AppendPacket(nil, payload)
	require.NoError(t, broken.DecodeFromBytes(data))
	router.Assign(77, downlink.FGM)
	record, err = router.Decode(broken)
	require.NoError(t, err)
	require.True(t, slices.Equal(format.Vectors[0], record.(*fgm.Format).Vectors[0]))
}
