package blocks

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestNoHeaderOfTheSpacecraftIsSkippedAsHopeless(t *testing.T) {
	rng := fixtures.Rand(1)
	for _, format := range []frame.Format{{}, {TM: true}, {USLP: true}} {
		headers, skipped := 0, 0
		for range 5000 {
			data := fixtures.Noise(rng, 16)
			if channel, ok := format.Identify(data[8:]); ok {
				b := NewBare(nil, cadu.Coding{Marker: "none", FrameLength: 64}, format, Known{SCIDs: []uint16{channel.SCID}}, nil, nil)
				require.LessOrEqual(t, b.hopeless(data), 8)
				headers, skipped = headers+1, skipped+b.hopeless(data)
			}
		}
		require.Greater(t, skipped, 7*headers)
	}
}
