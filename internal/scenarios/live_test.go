package scenarios_test

import (
	"bytes"
	"context"
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestCancelEndsABlockedRead(t *testing.T) {
	sent := onePerFrame(t, sentinel1, downlink.InputCADU, 40)
	for _, jobs := range []int{1, 2} {
		out, in := io.Pipe()
		go in.Write(sent.bytes()) //nolint:errcheck // the packets show that it worked
		ctx, cancel := context.WithCancel(t.Context())
		r, err := downlink.NewReaderContext(ctx, out, downlink.Options{Jobs: jobs})
		require.NoError(t, err)
		n := 0
		for _, err = range r.Packets() {
			n++
			if n == 39 {
				go cancel()
			}
		}
		require.ErrorIs(t, err, context.Canceled)
		cancel()
		require.NoError(t, in.Close())
	}
}

func TestRangingAgainGoesOnWhileStatsAreWatched(t *testing.T) {
	sent := transmit(t, fixtures.Rand(1), sentinel1, downlink.InputCADU, 600_000)
	for _, jobs := range []int{1, 2} {
		r, err := downlink.NewReader(bytes.NewReader(sent.bytes()), downlink.Options{Jobs: jobs})
		require.NoError(t, err)
		var watcher sync.WaitGroup
		ctx, stop := context.WithCancel(t.Context())
		watcher.Go(func() {
			for ctx.Err() == nil && r.Stats().Packets.Total < int64(len(sent.packets)) {
			}
		})
		var got [][]byte
		for before := -1; before < len(got); {
			before = len(got)
			for p, err := range r.Packets() {
				require.NoError(t, err)
				got = append(got, p.Clone().Data)
				if len(got)%7 == 0 {
					break
				}
			}
		}
		stop()
		watcher.Wait()
		require.Equal(t, digest(read(t, bytes.NewReader(sent.bytes()), downlink.Options{}).packets), digest(got))
		require.Zero(t, r.Stats().Losses)
	}
}

func TestADecoderIsWrittenTo(t *testing.T) {
	sent := onePerFrame(t, sentinel1, downlink.InputCADU, 60)
	for _, size := range []int{1, 1000, 1 << 20} {
		var got [][]byte
		d := downlink.Decoder{OnPacket: func(p *downlink.Packet) { got = append(got, p.Clone().Data) }}
		for part := range slices.Chunk(sent.bytes(), size) {
			n, err := d.Write(part)
			require.NoError(t, err)
			require.Len(t, part, n)
		}
		require.NoError(t, d.Pause())
		require.Equal(t, sent.packets, got)
		require.NoError(t, d.Close())
		require.EqualValues(t, 60, d.Stats().Packets.Total)
	}
	var refused downlink.Decoder
	_, _ = refused.Write(fixtures.Noise(fixtures.Rand(1), 5000))
	require.ErrorContains(t, refused.Close(), "not recognised")
}
