package scenarios_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

var timedPackets = downlink.Options{Input: downlink.InputPackets, Profile: &downlink.Profile{Time: downlink.TimeCode{Format: "cuc"}}}

// kilobytePackets returns n of them, a second apart.
func kilobytePackets(n int) (all []byte) {
	payload := bytes.Repeat([]byte{0xff}, 1000-ccsds.HeaderLen)
	for i := range n {
		binary.BigEndian.PutUint32(payload, uint32(1e9+i))
		all, _ = ccsds.Header{APID: 7, Flags: ccsds.Standalone, Seq: uint16(i % (1 << 14))}.AppendPacket(all, payload)
	}
	return all
}

func sortPieces(opts downlink.Options, pieces ...[]byte) (*downlink.Reader, error) {
	return downlink.Sort(func(yield func(*downlink.Reader, error) bool) {
		for _, piece := range pieces {
			if !yield(downlink.NewReader(bytes.NewReader(piece), opts)) {
				return
			}
		}
	}, nil, opts)
}

func TestSortGoesByWayOfTheDiskAndLeavesNothing(t *testing.T) {
	sent, opts := kilobytePackets(70_000), timedPackets
	opts.TempDir = t.TempDir()
	r, err := sortPieces(opts, sent[40e6:], sent[:20e6], sent[10e6:50e6])
	require.NoError(t, err)
	var got bytes.Buffer
	_, err = r.WriteTo(&got)
	require.NoError(t, err)
	require.True(t, bytes.Equal(sent, got.Bytes()))
	require.Zero(t, r.Stats().Losses)
	require.EqualValues(t, 20_000, r.Stats().Packets.Repeated)
	left, _ := os.ReadDir(opts.TempDir)
	require.Empty(t, left)

	opts.TempDir += "/absent"
	_, err = sortPieces(opts, sent)
	require.ErrorContains(t, err, "temporary file")
}

func TestMergeRefusesOneReaderTwice(t *testing.T) {
	r, err := downlink.NewReader(bytes.NewReader(kilobytePackets(3)), timedPackets)
	require.NoError(t, err)
	_, err = downlink.Merge([]*downlink.Reader{r, r}, downlink.Options{})
	require.ErrorContains(t, err, "the same reader")
}

// BenchmarkSort sorts 400 MB in 40 pieces, beside only reading them.
func BenchmarkSort(b *testing.B) {
	sent := kilobytePackets(400_000)
	pieces := slices.Collect(slices.Chunk(sent, 10e6))
	slices.Reverse(pieces)
	for name, open := range map[string]func() (*downlink.Reader, error){
		"sort": func() (*downlink.Reader, error) { return sortPieces(timedPackets, pieces...) },
		"read": func() (*downlink.Reader, error) { return downlink.NewReader(bytes.NewReader(sent), timedPackets) },
	} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(sent)))
			for b.Loop() {
				r, err := open()
				require.NoError(b, err)
				_, err = r.WriteTo(io.Discard)
				require.NoError(b, err)
			}
		})
	}
}
