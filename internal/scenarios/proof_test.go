package scenarios_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/strangers"
)

// A specimen is a recording that is read right, on which the laws of detection are tried.
type specimen struct {
	name    string
	data    []byte
	packets [][]byte
	profile *downlink.Profile // nil for a file of packets
	unit    int               // bytes of a frame with its marker and parity
}

func specimenOf(t *testing.T, name string, data []byte) specimen {
	got := read(t, bytes.NewReader(data), downlink.Options{})
	s := specimen{name: name, data: data, packets: got.packets}
	if frames := got.stats.Frames.Total; frames > 0 {
		s.profile, s.unit = givenBack(t, got.stats), int(got.stats.Bytes/frames)
	}
	return s
}

func drawnSpecimens(t *testing.T) (all []specimen) {
	for seed := uint64(0); len(all) < fixtures.Pick(4, 16); seed++ {
		rng := fixtures.Rand(seed)
		link := strangers.Draw(rng)
		isPlain := !link.KISS && !link.NRZM && !link.Bits && !link.Soft && !link.Float && link.Delay == 0 && !link.Cut && !link.Format.Variable
		if isPlain && link.Coding.FrameLen() < 2048 {
			pass := link.Record(rng, 60)
			s := specimenOf(t, fmt.Sprint("seed ", seed), pass.Recording)
			require.Equal(t, pass.Due, s.packets, s.name)
			all = append(all, s)
		}
	}
	return all
}

func realSpecimens(t *testing.T) (all []specimen) {
	for _, dir := range []string{"real/misread/", "real/corpus/"}[:fixtures.Pick(1, 2)] {
		for _, c := range fixtures.JSON[realCase](t, dir+"expected.jsonl") {
			if c.Packets > 1 && !c.MayRefuse {
				s := specimenOf(t, c.File, fixtures.Read(t, dir+c.File))
				require.Equal(t, c.SHA256, digest(s.packets), s.name)
				all = append(all, s)
			}
		}
	}
	return all
}

// answers returns the packets that come out with no options or, after a refusal, by each suggestion.
func answers(t *testing.T, data []byte) (all [][][]byte, refusal *downlink.Refusal) {
	r, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{})
	refusal, isRefused := errors.AsType[*downlink.Refusal](err)
	if !isRefused {
		require.NoError(t, err)
		var got result
		got.collect(t, r)
		return [][][]byte{got.packets}, nil
	}
	for _, s := range refusal.Suggestions {
		all = append(all, read(t, bytes.NewReader(data), downlink.Options{Input: s.Input, Profile: s.Profile}).packets)
	}
	return all, refusal
}

// picked returns some of the packets, as someone might put them in a file.
func (s *specimen) picked(rng *rand.Rand) (some [][]byte) {
	start, stride := rng.IntN(len(s.packets)), 1+rng.IntN(2)*rng.IntN(9)
	for i := range []int{1, 3, 10, 40}[rng.IntN(4)] {
		some = append(some, s.packets[(start+i*stride)%len(s.packets)])
	}
	return some
}

var laws = map[string]func(*testing.T, *specimen, *rand.Rand){
	"what is stated is obeyed": func(t *testing.T, s *specimen, rng *rand.Rand) {
		some := s.picked(rng)
		got := read(t, bytes.NewReader(slices.Concat(some...)), downlink.Options{Input: downlink.InputPackets})
		require.Equal(t, some, got.packets, s.name)
		require.Equal(t, downlink.ProofStated, got.stats.Proof)
	},
	"an exact chain is packets": func(t *testing.T, s *specimen, rng *rand.Rand) {
		some := s.picked(rng)
		all, _ := answers(t, slices.Concat(some...))
		require.NotEmpty(t, all, s.name)
		require.Equal(t, some, all[0], s.name)
	},
	"more truth never hurts": func(t *testing.T, s *specimen, rng *rand.Rand) {
		if s.profile == nil {
			return
		}
		text, err := json.Marshal(s.profile)
		require.NoError(t, err)
		var keys map[string]json.RawMessage
		require.NoError(t, json.Unmarshal(text, &keys))
		for _, key := range slices.Sorted(maps.Keys(keys)) {
			if rng.IntN(2) == 0 {
				delete(keys, key)
			}
		}
		text, err = json.Marshal(keys)
		require.NoError(t, err)
		got := read(t, bytes.NewReader(s.data), downlink.Options{Profile: profileOf(t, text)})
		require.Equal(t, digest(s.packets), digest(got.packets), "%s with %s", s.name, text)
	},
	"a cut gives its packets": func(t *testing.T, s *specimen, rng *rand.Rand) {
		const frames = 10
		if s.profile == nil {
			return
		}
		start := s.unit * rng.IntN(len(s.data)/s.unit-frames)
		data := s.data[start:][:frames*s.unit]
		best := read(t, bytes.NewReader(data), downlink.Options{Profile: s.profile}).packets
		all, _ := answers(t, data)
		for _, answer := range all {
			requireSubset(t, best, answer, s.name)
		}
		if s.profile.E != 0 || s.profile.CRC {
			require.NotEmpty(t, all, "%s from %d", s.name, start)
			require.Equal(t, digest(best), digest(all[0]), "%s from %d", s.name, start)
		}
	},
	"noise invents nothing": func(t *testing.T, s *specimen, rng *rand.Rand) {
		if s.profile == nil || s.profile.E == 0 {
			return
		}
		data, rate := slices.Clone(s.data), math.Pow(10, -2.7+1.2*rng.Float64())
		for range int(rate * 8 * float64(len(data))) {
			data[rng.IntN(len(data))] ^= 1 << rng.IntN(8)
		}
		all, _ := answers(t, data)
		for _, answer := range all {
			requireSubset(t, s.packets, answer, fmt.Sprint(s.name, " at ", rate))
		}
	},
}

func TestTheLawsOfDetection(t *testing.T) {
	t.Parallel()
	for kind, specimens := range map[string]func(*testing.T) []specimen{"drawn": drawnSpecimens, "real": realSpecimens} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			all := specimens(t)
			for name, law := range laws {
				t.Run(name, func(t *testing.T) {
					rng := fixtures.Rand(*firstSeed)
					for i := range 2 * len(all) {
						law(t, &all[i%len(all)], rng)
					}
				})
			}
		})
	}
}

func TestNumbersAreNoTelemetry(t *testing.T) {
	t.Parallel()
	for seed := range uint64(fixtures.Pick(16, 64)) {
		rng := fixtures.Rand(*firstSeed + seed)
		order := []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian}[seed/4%2]
		scale, data := math.Pow(10, 5*rng.Float64()-2), []byte(nil)
		for range 2000 << rng.IntN(4) {
			switch v := scale * rng.NormFloat64(); seed % 4 {
			case 0:
				data = order.AppendUint64(data, math.Float64bits(float64(float32(v))))
			case 1:
				data = order.AppendUint32(data, math.Float32bits(float32(v)))
			case 2:
				data = order.AppendUint16(data, uint16(int16(math.Round(v))))
			default:
				data = order.AppendUint16(data, uint16(math.Round(math.Abs(v))))
			}
		}
		_, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{})
		require.ErrorIs(t, err, downlink.ErrUnrecognised, "seed %d", seed)
	}
}

// A misreadCase is a recording that was once misread, refused or miscounted.
type misreadCase struct {
	realCase
	Must, Says string
	Flags      []string
	Channels   map[uint8]int64  `json:"channels_missing"`
	AtMost     map[uint16]int64 `json:"apids_missing_at_most"`
}

func eachMisread(t *testing.T, check func(t *testing.T, want misreadCase, path string, opts downlink.Options)) {
	for _, dir := range []string{"real/misread/", "data/misread/"} {
		for _, want := range fixtures.JSON[misreadCase](t, dir+"expected.jsonl") {
			t.Run(want.File, func(t *testing.T) {
				t.Parallel()
				var opts downlink.Options
				if len(want.Flags) > 0 {
					var err error
					opts.Profile, err = downlink.BuiltinProfile(want.Flags[1])
					require.NoError(t, err)
				}
				check(t, want, dir+want.File, opts)
			})
		}
	}
}

func TestRecordingsThatWereMisread(t *testing.T) {
	t.Parallel()
	eachMisread(t, func(t *testing.T, want misreadCase, path string, opts downlink.Options) {
		data := fixtures.Read(t, path)
		if want.Must == "read" {
			require.Equal(t, want.SHA256, digest(read(t, bytes.NewReader(data), opts).packets))
			return
		}
		all, refusal := answers(t, data)
		switch want.Must {
		case "advise":
			require.NotEmpty(t, all)
			require.Equal(t, want.SHA256, digest(all[0]))
		case "refuse":
			require.NotNil(t, refusal)
			require.ErrorContains(t, refusal, want.Says)
			require.Empty(t, all)
		default:
			sent := read(t, bytes.NewReader(fixtures.Read(t, path+".sent")), downlink.Options{Input: downlink.InputPackets}).packets
			for _, answer := range all {
				requireSubset(t, sent, answer, "invented")
			}
		}
	})
}

func TestEachProofIsNamed(t *testing.T) {
	plain := cadu.Coding{FrameLength: 400}
	for want, link := range map[downlink.Proof]strangers.Link{
		downlink.ProofParity:   {Coding: cadu.Coding{E: 8, Depth: 2}, Channels: 1},
		downlink.ProofCRC:      {Coding: plain, Format: frame.Format{CRC: true}, Channels: 1},
		downlink.ProofPointers: {Coding: plain, Channels: 1},
		downlink.ProofCounts:   {Coding: plain, Channels: 1, Opaque: true},
	} {
		pass := link.Record(fixtures.Rand(1), 40)
		got := read(t, bytes.NewReader(pass.Recording), downlink.Options{})
		require.Equal(t, want, got.stats.Proof)
		require.Equal(t, want == downlink.ProofPointers || want == downlink.ProofCounts, got.stats.Unchecked)
		require.Equal(t, downlink.ProofStated, read(t, bytes.NewReader(pass.Recording), downlink.Options{Profile: givenBack(t, got.stats)}).stats.Proof)
		if len(pass.Due) > 0 {
			require.Equal(t, downlink.ProofLengths, read(t, bytes.NewReader(slices.Concat(pass.Due...)), downlink.Options{}).stats.Proof)
		}
	}
}

func TestACodedLinkThatIsTooNoisyIsNamed(t *testing.T) {
	for _, errorsInAWord := range []int{12, 40} {
		rng, sent := fixtures.Rand(1), onePerFrame(t, sentinel1, downlink.InputCADU, 20)
		for _, unit := range sent.units {
			unit[rng.IntN(4)] ^= byte(rng.IntN(2))
			for i := range 8 * errorsInAWord {
				if word := i % 8; word > 1 || errorsInAWord > 16 { // else two words stay good
					unit[4+8*(1+rng.IntN(254))+word] ^= 1 << rng.IntN(8)
				}
			}
		}
		all, refusal := answers(t, sent.bytes())
		require.ErrorContains(t, refusal, "too noisy to correct")
		require.Empty(t, all)
	}
}

func TestALivePassLocksSoonAfterNoise(t *testing.T) {
	t.Parallel()
	for name, link := range map[string]strangers.Link{
		"long CADUs":   {Coding: cadu.Coding{E: 8, Depth: 8, Randomised: true}},
		"short CADUs":  {Coding: cadu.Coding{E: 16, Depth: 1, Randomised: true}, Delay: 3, NRZM: true},
		"bare TM":      {Coding: cadu.Coding{FrameLength: 223}, Format: frame.Format{TM: true, CRC: true}, Bare: true},
		"bare AOS":     {Coding: cadu.Coding{FrameLength: 1115}, Format: frame.Format{CRC: true}, Bare: true},
		"soft symbols": {Coding: cadu.Coding{E: 16, Depth: 4, Randomised: true}, Soft: true},
	} {
		const frames, most = 40, 10
		link.Channels, link.PacketLen = 1, 60
		rng := fixtures.Rand(2)
		pass, noise := link.Record(rng, frames), fixtures.Noise(rng, 300_000)
		if link.Soft {
			for i := range noise {
				noise[i] = byte(int8(30 * rng.NormFloat64()))
			}
		}
		packets, written := 0, 0
		d := downlink.Decoder{OnPacket: func(*downlink.Packet) { packets++ }}
		for part := range slices.Chunk(slices.Concat(noise, pass.Recording), 200) { // with no pause, as at a high rate
			if packets == 0 {
				written += len(part)
			}
			_, err := d.Write(part)
			require.NoError(t, err)
		}
		require.NoError(t, d.Close())
		require.Len(t, pass.Due, packets, name)
		require.LessOrEqual(t, written-len(noise), most*len(pass.Recording)/frames, name)
	}
}

func TestAPauseDoesNotFixTheLengthOfVariableFrames(t *testing.T) {
	for _, alike := range []int{1, 3, 6} {
		for _, sync := range []string{"", "\x1a\xcf\xfc\x1d"} {
			var got, sent [][]byte
			d := downlink.Decoder{OnPacket: func(p *downlink.Packet) { got = append(got, bytes.Clone(p.Data)) }}
			for n := range 30 {
				size := 100
				if n >= alike {
					size = 60 + 37*n
				}
				f := frame.Frame{Format: frame.Format{USLP: true, CRC: true}, SCID: 0x1234, Signal: 1, Count: uint32(n), Zone: numbered(7, n, size)}
				unit, err := f.AppendBinary([]byte(sync))
				require.NoError(t, err)
				sent = append(sent, f.Zone)
				_, err = d.Write(unit)
				require.NoError(t, errors.Join(err, d.Pause()))
				require.LessOrEqual(t, len(sent)-len(got), 10, "they wait, with %d alike and the marker %q", alike, sync)
			}
			require.NoError(t, d.Close())
			require.Equal(t, sent, got, "%d alike, marker %q", alike, sync)
		}
	}
}

func TestSymbolsAfterASquelch(t *testing.T) {
	t.Parallel()
	sent := onePerFrame(t, deep, downlink.InputCADU, 8)
	recording := append(make([]byte, 19<<20), modulated(t, append(sent.bytes(), 0, 0, 0), "1/2", 5)...)
	require.Equal(t, sent.packets, read(t, bytes.NewReader(recording), downlink.Options{}).packets)
}

func TestAChannelThatGainsATrailerGivesNoWrongPacket(t *testing.T) {
	t.Parallel()
	coding := cadu.Coding{E: 8, Depth: 1, Randomised: true}
	encoder, err := cadu.NewEncoder(coding)
	require.NoError(t, err)
	for _, later := range []frame.Format{{OCF: true}, {CRC: true}, {OCF: true, CRC: true}} {
		for size := 40; size < fixtures.Pick(60, 120); size++ {
			var sent [][]byte
			for n := range 400 {
				sent = append(sent, numbered(7, n, size))
			}
			var recording []byte
			data := slices.Concat(sent...)
			for n, at := 0, 0; n < 60; n++ {
				f := frame.Frame{SCID: 9, Count: uint32(n), Pointer: uint16((size - at%size) % size)}
				if n >= 30 {
					f.Format = later
				}
				if f.Format.OCF {
					f.OCF = []byte{1, 4, 0, byte(n)}
				}
				f.Zone = data[at:][:f.Format.ZoneLen(coding.FrameLen())]
				at += len(f.Zone)
				unit, err := f.AppendBinary(nil)
				require.NoError(t, err)
				recording, err = encoder.Append(recording, unit)
				require.NoError(t, err)
			}
			var got [][]byte
			d := downlink.Decoder{OnPacket: func(p *downlink.Packet) { got = append(got, bytes.Clone(p.Data)) }}
			for _, part := range [][]byte{recording[:20*coding.Len()], recording[20*coding.Len():]} {
				_, err = d.Write(part)
				require.NoError(t, errors.Join(err, d.Pause()))
			}
			require.NoError(t, d.Close())
			requireSubset(t, sent, got, fmt.Sprint(later, " with packets of ", size))
			require.Greater(t, len(got), 59*coding.FrameLen()/size*9/10, "%v with packets of %d", later, size)
		}
	}
}

func TestLinesAreReadInTheOrderOfTheirTimes(t *testing.T) {
	var sent [][]byte
	var lines []string
	for n := range 12 {
		sent = append(sent, numbered(7, n, 30))
		lines = append(lines, fmt.Sprintf("2024-05-01 00:01:%02d|%X\n", n/2, sent[n]))
	}
	slices.Reverse(lines)
	text := strings.Join(lines, "")
	require.Equal(t, sent, read(t, strings.NewReader(text), downlink.Options{}).packets)
	require.Equal(t, sent, pushed(t, []byte(text), 50, downlink.Options{}))
}

func TestPacketsThatBeginLikeGzipArePackets(t *testing.T) {
	var file []byte
	for n := range 20 {
		file = append(file, 0x1f, 0x8b, 0x08, byte(n), 0, 3, 'd', 'a', 't', 'a')
	}
	require.Len(t, read(t, bytes.NewReader(file), downlink.Options{Input: downlink.InputPackets}).packets, 20)
}

func TestRealPacketsSurviveNoiseBetweenThem(t *testing.T) {
	t.Parallel()
	sent, lost := 0, 0
	for _, s := range realSpecimens(t) {
		for seed := range uint64(4) {
			pass := strangers.Interrupted(s.packets[:min(len(s.packets), 200)], fixtures.Rand(*firstSeed+seed))
			got := read(t, bytes.NewReader(pass.Recording), downlink.Options{Input: downlink.InputPackets})
			sent += len(pass.Due)
			lost += got.missing(t, pass, s.name)
		}
	}
	require.Less(t, 50*lost, sent) // the first packet of an APID is lost if it lies beside the noise
}

func TestALayoutThatIsNotProvedIsOnlySuggested(t *testing.T) {
	link := strangers.Link{Coding: cadu.Coding{E: 8, Depth: 2}, Format: frame.Format{InsertZone: 9}, Channels: 1}
	link.PacketLen = 100
	for frames, isProved := range map[int]bool{2: false, 4: true} {
		pass := link.Record(fixtures.Rand(1), frames)
		all, refusal := answers(t, pass.Recording)
		require.Equal(t, [][][]byte{pass.Due}, all)
		require.Equal(t, isProved, refusal == nil, "%d frames", frames)
		if !isProved {
			require.ErrorContains(t, refusal, "too few packets")
		}
	}
}

// Each frame of the channel is waited on for as long as frames can be held, and alone does not prove its layout.
func TestARareChannelProvesItsLayoutInTheEnd(t *testing.T) {
	t.Parallel()
	const frames, apart = 8, 4200
	link := strangers.Link{Coding: cadu.Coding{E: 8, Depth: 1, Randomised: true}, Format: frame.Format{InsertZone: 9}, Channels: 1}
	link.PacketLen = 50
	pass := link.Record(fixtures.Rand(1), frames)
	encoder, err := cadu.NewEncoder(link.Coding)
	require.NoError(t, err)
	idle := frame.Frame{VCID: 63, Pointer: frame.IdleOnly, Zone: fixtures.Noise(fixtures.Rand(2), frame.Format{}.ZoneLen(link.Coding.FrameLen()))}
	var recording []byte
	for unit := range slices.Chunk(pass.Recording, link.Coding.Len()) {
		for range apart {
			idle.Count++
			data, err := idle.AppendBinary(nil)
			require.NoError(t, err)
			recording, err = encoder.Append(recording, data)
			require.NoError(t, err)
		}
		recording = append(recording, unit...)
	}
	got := read(t, bytes.NewReader(recording), downlink.Options{})
	require.Less(t, got.missing(t, pass, "the pass"), len(pass.Due)/2)
}

// Its packets are long segments, so that some cuts hold just one, which only the next header's count vouches for.
func TestEveryTenFramesOfSuomiNPPGiveTheirPackets(t *testing.T) {
	t.Parallel()
	s := specimenOf(t, "snpp", fixtures.Read(t, "real/snpp/snpp_synchronized_cadus.dat"))
	for start := 0; start+10*s.unit <= len(s.data); start += s.unit {
		cut := s.data[start:][:10*s.unit]
		want := read(t, bytes.NewReader(cut), downlink.Options{Profile: s.profile}).packets
		require.Equal(t, digest(want), digest(read(t, bytes.NewReader(cut), downlink.Options{}).packets), "from %d", start)
	}
}
