package scenarios_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/internal/sim/strangers"
)

func TestLinksWithMisleadingHabitsGiveEveryPacket(t *testing.T) {
	t.Parallel()
	type habits = strangers.Habits
	plain := cadu.Coding{FrameLength: 900}
	for _, c := range []struct {
		name   string
		frames int
		link   strangers.Link
	}{
		{"idle fill that holds a marker and a codeword once it is randomised", 100, strangers.Link{
			Coding: cadu.Coding{E: 8, Depth: 6, Randomised: true, Marker: "352ef853"}, Channels: 1, Habits: habits{IdleShare: 85, Fill: 0x55},
		}},
		{"an OCF on one channel, and a count that stands still", 60, strangers.Link{
			Coding: cadu.Coding{E: 8, Depth: 8}, Format: frame.Format{OCFChannels: 2}, Channels: 3, StuckCount: true,
		}},
		{"a count that all channels but the idle one share", 200, strangers.Link{
			Coding: plain, Format: frame.Format{TM: true, CRC: true}, Channels: 3, SharedCount: true, Habits: habits{IdleShare: 60},
		}},
		{"the same in AOS frames", 200, strangers.Link{Coding: plain, Channels: 2, SharedCount: true, Habits: habits{IdleShare: 85}}},
		{"USLP frames with a time stamp after each", 40, strangers.Link{
			Coding: plain, Format: frame.Format{USLP: true, CRC: true}, Channels: 2, Habits: habits{Stamp: 9},
		}},
		{"a trailer after encapsulation packets", 40, strangers.Link{
			Coding: cadu.Coding{E: 8, Depth: 8}, Format: frame.Format{TM: true, SecurityHeader: 6, SecurityTrailer: 16},
			Channels: 1, Encapsulation: true, Habits: habits{PacketLen: 47},
		}},
		{"a trailer longer than the packets", 12, strangers.Link{
			Coding: cadu.Coding{FrameLength: 1209}, Format: frame.Format{CRC: true, InsertZone: 14, SecurityTrailer: 20}, Channels: 1, Habits: habits{PacketLen: 17},
		}},
		{"bare USLP frames full of text", 60, strangers.Link{
			Coding: cadu.Coding{FrameLength: 4338}, Format: frame.Format{USLP: true}, Bare: true, Channels: 1,
			Habits: habits{Payload: strangers.Text, PacketLen: 777, IdlePackets: true, Fill: 0xff},
		}},
		{"too few frames for their counts to show", 3, strangers.Link{
			Coding: plain, Format: frame.Format{CRC: true}, Bare: true, Channels: 1, StuckCount: true, Habits: habits{PacketLen: 70},
		}},
		{"a start in fill that the header check corrects", 30, strangers.Link{
			Coding: cadu.Coding{FrameLength: 3674}, Format: frame.Format{HeaderCheck: true, CRC: true}, Bare: true, Channels: 1, Cut: true,
			Habits: habits{Payload: strangers.Constant, PacketLen: 1832, Fill: 0x55},
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			for seed := range uint64(3) {
				pass := c.link.Record(fixtures.Rand(seed), c.frames)
				got := read(t, bytes.NewReader(pass.Recording), downlink.Options{})
				require.NotEmpty(t, pass.Due)
				require.Len(t, got.packets, len(pass.Due), "seed %d", seed)
				require.Equal(t, pass.Due, got.packets, "seed %d", seed)
				require.Zero(t, got.stats.Frames.Missing, "seed %d", seed)
			}
		})
	}
}

func TestNoiseAfterALoneCADUIsNoEnvelope(t *testing.T) {
	rng := fixtures.Rand(1)
	link := strangers.Link{Coding: cadu.Coding{E: 16, Depth: 4, Randomised: true}, Channels: 1, Habits: strangers.Habits{PacketLen: 884}}
	pass := link.Record(rng, 1)
	got := read(t, bytes.NewReader(slices.Concat(pass.Recording, fixtures.Noise(rng, 3000))), downlink.Options{})
	require.Equal(t, pass.Due, got.packets)
	require.Len(t, got.losses, 1)
	require.EqualValues(t, 3000, got.losses[0].Bytes)
}

func TestTheShortestEncapsulationPacketsAreRead(t *testing.T) {
	got := read(t, bytes.NewReader([]byte{0xfd, 3, 1, 0xfd, 2, 0xfd, 5, 1, 2, 3}), downlink.Options{})
	require.EqualValues(t, 3, got.stats.Packets.Encapsulated)
}
