package scenarios_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

// A realCase is what a plain deframer finds in a real recording when it is told the link.
type realCase struct {
	expectation
	Link           json.RawMessage
	FramesMissing  []int64 `json:"frames_missing"`
	PacketsMissing []int64 `json:"packets_missing"`
	MayRefuse      bool    `json:"may_refuse"`
}

func (want realCase) check(t *testing.T, got result) {
	t.Helper()
	want.Bytes = int64(len(slices.Concat(got.packets...))) // these cases give no size, but the count must be that of the packets
	want.expectation.check(t, got)
	within := func(bounds []int64, n int64, what string) {
		if bounds != nil {
			require.True(t, n >= bounds[0] && n <= bounds[1], "%d %s are missing, not %v", n, what, bounds)
		}
	}
	within(want.FramesMissing, got.stats.Frames.Missing, "frames")
	within(want.PacketsMissing, got.stats.Packets.Missing, "packets")
}

func profileOf(tb require.TestingT, text []byte) *downlink.Profile {
	p, err := downlink.ReadProfile(bytes.NewReader(text))
	require.NoError(tb, err)
	return p
}

// givenBack returns the profile of some statistics as it comes back from their JSON.
func givenBack(t *testing.T, stats downlink.Stats) *downlink.Profile {
	t.Helper()
	if stats.Profile == nil {
		return nil
	}
	text, err := json.Marshal(stats.Profile)
	require.NoError(t, err)
	return profileOf(t, text)
}

// pushed writes data to a decoder in pieces, and pauses after each.
func pushed(t *testing.T, data []byte, piece int, opts downlink.Options) (packets [][]byte) {
	t.Helper()
	d := downlink.Decoder{Options: opts, OnPacket: func(p *downlink.Packet) { packets = append(packets, bytes.Clone(p.Data)) }}
	for part := range slices.Chunk(data, piece) {
		_, err := d.Write(part)
		require.NoError(t, err)
		require.NoError(t, d.Pause())
	}
	require.NoError(t, d.Close())
	return packets
}

func TestRealRecordings(t *testing.T) {
	t.Parallel()
	for _, want := range fixtures.JSON[realCase](t, "real/corpus/expected.jsonl") {
		t.Run(want.File, func(t *testing.T) {
			t.Parallel()
			data := fixtures.Read(t, "real/corpus/"+want.File)
			if want.Link != nil {
				want.check(t, read(t, bytes.NewReader(data), downlink.Options{Profile: profileOf(t, want.Link)}))
			}
			if want.MayRefuse { // then every reading is tried
				fixtures.OnlyIfLong(t)
			}
			_, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{})
			if refusal, ok := errors.AsType[*downlink.Refusal](err); ok && want.MayRefuse {
				require.True(t, want.Packets == 0 || len(refusal.Suggestions) > 0, "%v\n%s", err, refusal.Evidence)
				for _, s := range refusal.Suggestions {
					require.Equal(t, want.Packets, s.Packets)
					want.check(t, read(t, bytes.NewReader(data), downlink.Options{Input: s.Input, Profile: s.Profile}))
				}
				return
			}
			got := read(t, bytes.NewReader(data), downlink.Options{})
			want.check(t, got)
			if !fixtures.IsLong() {
				return
			}
			again := downlink.Options{Profile: givenBack(t, got.stats)}
			want.check(t, read(t, bytes.NewReader(data), again))
			require.Equal(t, want.SHA256, digest(pushed(t, data, 1460, again)))
			// Detection looks again at each pause, so it gets fewer.
			require.Equal(t, want.SHA256, digest(pushed(t, data, max(1460, len(data)/8), downlink.Options{})))
		})
	}
}

func TestPausesChangeNoPacket(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"real/definitions/lo.pkts", "real/definitions/ctim.pkts", "data/inputs/garbage.dat"} {
		data := fixtures.Read(t, name)
		want := read(t, bytes.NewReader(data), downlink.Options{}).packets
		for _, piece := range fixtures.Pick([]int{1460}, []int{7, 100, 1460}) {
			require.Equal(t, digest(want), digest(pushed(t, data, piece, downlink.Options{Input: downlink.InputPackets})), "%s in pieces of %d", name, piece)
			require.Equal(t, digest(want), digest(pushed(t, data, piece, downlink.Options{})), "%s in pieces of %d", name, piece)
		}
	}
}
