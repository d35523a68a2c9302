package cadu_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestRandomiser(t *testing.T) {
	sequence := make([]byte, 5000)
	cadu.Randomise(sequence)
	require.Equal(t, "ff480ec09a", hex.EncodeToString(sequence[:5]))
	require.Equal(t, sequence[:4000], sequence[255:4255])
}

// decode returns the good frames, and checks that the handler's sizes tile the input.
func decode(t *testing.T, c cadu.Coding, data []byte, chunk int) (frames [][]byte) {
	t.Helper()
	var told int64
	d, err := cadu.NewDecoder(c, 1, cadu.Handler{
		Block: func(b *cadu.Block) {
			told += int64(b.Size)
			if !b.Uncorrectable {
				frames = append(frames, bytes.Clone(b.Data))
			}
		},
		Skip: func(s cadu.Skip) {
			require.Equal(t, told, s.Offset)
			told += s.Size
		},
	})
	require.NoError(t, err)
	for part := range slices.Chunk(data, chunk) {
		_, _ = d.Write(part)
	}
	d.Flush()
	require.EqualValues(t, len(data), told)
	return frames
}

func encode(tb testing.TB, c cadu.Coding, n int, edit func(frame []byte)) (frames, units [][]byte) {
	tb.Helper()
	e, err := cadu.NewEncoder(c)
	require.NoError(tb, err)
	for i := range n {
		frame := fixtures.Noise(fixtures.Rand(uint64(i)), c.FrameLen())
		edit(frame)
		unit, err := e.Append(nil, frame)
		require.NoError(tb, err)
		frames, units = append(frames, frame), append(units, unit)
	}
	return frames, units
}

var coding = cadu.Coding{E: 8, Depth: 8}

// A block read from a marker just after the real one is a codeword with a few errors.
func TestNoLockOnAMarkerNearTheRealOne(t *testing.T) {
	frames, units := encode(t, coding, 5, func(frame []byte) { copy(frame[12:], "\x1a\xcf\xfc\x1d") })
	require.Equal(t, frames[1:], decode(t, coding, bytes.Join(units, nil)[6:], 999))
}

func TestLockSurvivesDamage(t *testing.T) {
	frames, units := encode(t, coding, 9, func([]byte) {})
	copy(units[2], "gone")
	clear(units[4][4:])
	for i := range units[5] { // the polarity flips
		units[5][i] ^= 0xff
	}
	units[7] = units[7][:2030] // the code restores it, and the last marker comes early
	require.Equal(t, slices.Concat(frames[:4], frames[5:7]), decode(t, coding, bytes.Join(units, nil), 1<<20)[:6])
	require.Equal(t, frames[8:], decode(t, coding, bytes.Join(units, nil), 7)[6:])
}

func TestADropoutNearAMarkerCostsNoLaterFrame(t *testing.T) {
	frames, units := encode(t, coding, 6, func([]byte) {})
	for kept := 1; kept <= 8; kept++ {
		for _, after := range [][]byte{nil, units[4][:len(units[4])-kept], units[4]} { // the end; a slip that cancels out; none
			got := decode(t, coding, slices.Concat(units[0], units[1], units[2][:kept], units[3], after, units[5][:min(len(after), 1)*len(units[5])]), 500)
			require.Equal(t, [][]byte{frames[0], frames[1], frames[3]}, got[:min(len(got), 3)], "%d bytes kept, %d after", kept, len(after))
		}
	}
}

func TestWithoutACodeASlipCostsItsFrame(t *testing.T) {
	plain := cadu.Coding{FrameLength: 100, Randomised: true}
	frames, units := encode(t, plain, 9, func([]byte) {})
	units[4] = units[4][:103]
	require.Equal(t, slices.Delete(frames, 4, 5), decode(t, plain, bytes.Join(units, nil), 50))
}

func FuzzDecoder(f *testing.F) {
	codings := []cadu.Coding{{E: 8, Depth: 2, Fill: 220, Randomised: true}, {FrameLength: 20, Envelope: 3}, {E: 16, Depth: 1, Fill: 200, SkipParity: true}}
	for i, c := range codings {
		_, units := encode(f, c, 6, func([]byte) {})
		f.Add(bytes.Join(units, nil), uint8(i), uint8(5))
	}
	f.Fuzz(func(t *testing.T, data []byte, which, chunk uint8) {
		c := codings[int(which)%len(codings)]
		require.Equal(t, decode(t, c, data, 1<<20), decode(t, c, data, int(chunk)+1))
	})
}

func Example() {
	coding := cadu.Coding{E: 8, Depth: 1, Fill: 227, Randomised: true}
	encoder, _ := cadu.NewEncoder(coding)
	stream, _ := encoder.Append(nil, []byte("twelve bytes"))
	stream[9] ^= 0xff

	decoder, _ := cadu.NewDecoder(coding, 1, cadu.Handler{Block: func(b *cadu.Block) {
		fmt.Printf("%q, %d corrected\n", b.Data, b.Corrected)
	}})
	_, _ = decoder.Write(stream)
	decoder.Flush()
	// Output: "twelve bytes", 1 corrected
}
