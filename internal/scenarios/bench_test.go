package scenarios_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/simulate"
)

// BenchmarkLink goes from a dump in memory to packets, detection included, on one core.
func BenchmarkLink(b *testing.B) {
	config := simulate.Config{Size: 64 << 20, LinesPerSecond: 1900, Quads: 10000}
	with := func(kind downlink.Input, d simulate.Damage) func() []byte {
		return func() []byte {
			config.Kind, config.Damage = kind, d
			return simulated(b, config)
		}
	}
	errors := func(perWord int) func() []byte {
		return func() []byte {
			return simulate.WithErrors(with(downlink.InputCADU, simulate.Damage{})(), sentinel1.Coding, perWord)
		}
	}
	strong := func(perWord int) func() []byte {
		return func() []byte {
			profile := &downlink.Profile{Coding: cadu.Coding{E: 16, Depth: 5, Randomised: true}}
			return simulate.WithErrors(transmit(b, fixtures.Rand(1), profile, downlink.InputCADU, 16<<20).bytes(), profile.Coding, perWord)
		}
	}
	for _, c := range []struct {
		name string
		make func() []byte
	}{
		{"clean", with(downlink.InputCADU, simulate.Damage{})}, {"unaligned", with(downlink.InputCADU, simulate.Damage{Delay: 3})},
		{"errors=1", errors(1)}, {"errors=8", errors(8)}, {"liau", with(downlink.InputLIAU, simulate.Damage{})},
		{"e16-clean", strong(0)}, {"e16-errors=16", strong(16)},
		{"packets", with(downlink.InputPackets, simulate.Damage{})},
	} {
		b.Run(c.name, func(b *testing.B) {
			data := c.make()
			fixtures.EachTier(b, func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					r, err := downlink.NewReader(bytes.NewReader(data), downlink.Options{})
					require.NoError(b, err)
					for _, err = range r.Packets() {
					}
					require.NoError(b, err)
					require.Zero(b, r.Stats().Losses)
				}
			})
		})
	}
}
