package packets

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestOnwardMarksAsFollowDoes(t *testing.T) {
	shortcuts := 0
	for seed := range uint64(60) {
		rng := fixtures.Rand(seed)
		quick, plain := &Sequence{Routes: catalog.NewRoutes()}, &Sequence{Routes: catalog.NewRoutes()}
		var counts [4]uint16
		var sent []stage.Packet
		apids, shared, static, oddEvery := 1+rng.IntN(len(counts)), rng.IntN(4) == 0, rng.IntN(4) == 0, 10<<rng.IntN(10)
		for i := range 20_000 {
			apid, data, odd := rng.IntN(apids), fixtures.Noise(rng, 24), rng.IntN(oddEvery)
			count := &counts[apid]
			if shared {
				count = &counts[0]
			}
			if static {
				data = bytes.Repeat([]byte{7}, 24)
			}
			if *count++; odd == 0 {
				*count += uint16(rng.IntN(600) - 300)
			}
			packet, err := ccsds.Header{APID: uint16(1 + apid), Flags: ccsds.Standalone, Seq: *count & seqMask}.AppendPacket(nil, data)
			require.NoError(t, err)
			p := stage.Packet{Data: packet}
			if odd == 1 && i > 0 {
				p = sent[i-1-rng.IntN(min(i, 100))]
			} else if odd == 2 && seed%2 == 0 {
				p.Origin.Channel.VCID = 1
			}
			got, want := p, p
			if sent = append(sent, p); quick.onward(p.Data, &p.Origin) {
				shortcuts++
			} else {
				quick.follow(&got)
			}
			if plain.follow(&want); got.Order != want.Order || got.Missing != want.Missing || got.Exact != want.Exact {
				require.Equal(t, want, got, "seed %d, packet %d", seed, i)
			}
		}
	}
	require.Greater(t, shortcuts, 100_000)
}
