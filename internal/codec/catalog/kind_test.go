package catalog_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	_ "github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/pus"
	_ "github.com/downlink/downlink/str"
)

func TestAKindKnowsThePacketsThatMatchGivesIt(t *testing.T) {
	rng, matched := fixtures.Rand(1), 0
	for _, in := range catalog.All() {
		for _, near := range in.Kinds {
			for range 50 {
				packet := fixtures.Noise(rng, 40)
				packet[7], packet[8] = near.Service, near.Subtype+uint8(rng.IntN(8)/7)
				id, body := near.FirstID+uint16(rng.IntN(3)), packet[pus.TelemetryHeaderLen:]
				if packet[0]&0x10 != 0 {
					body = packet[pus.TelecommandHeaderLen:]
				}
				body[0] = byte(id)
				if near.IsEvent() {
					body[0], body[1] = byte(id>>8), byte(id)
				}
				packet = packet[:9+rng.IntN(32)]
				want := in.Match(packet)
				for _, k := range in.Kinds {
					if is := k.Is(packet); is != (k == want && !k.AnyID) {
						t.Fatalf("%s.Is(%x) is %t", k.Name, packet, is)
					} else if is {
						matched++
					}
				}
			}
		}
	}
	require.Greater(t, matched, 1000)
}
