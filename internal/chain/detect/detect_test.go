package detect_test

import (
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/link"
)

func decide(data []byte, h *detect.Hints) (*detect.Reading, *detect.Refusal) {
	sample := detect.Sample{Data: data, AtStart: true, AtEnd: true}
	return detect.Decide(detect.Rank(sample, h), sample)
}

func nothingKnown() *detect.Hints {
	return &detect.Hints{Link: link.Link{Input: link.Auto}, HasCRC: func([]byte) bool { return false }}
}

func samplePass(t *testing.T) []byte {
	t.Helper()
	data, err := os.ReadFile("../../../testdata/pass.cadu")
	require.NoError(t, err)
	return data[:64<<10]
}

func noise(seed byte, n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// packets returns n packets of one APID and of several lengths, whose first byte has the given version.
func packets(n int, version byte) (data []byte) {
	for seq := range byte(n) {
		size := 20 + seq%3*17
		data = append(data, version<<5|0x08, 0x21, 0xc0, seq, 0, size-1)
		data = append(data, noise(seq, int(size))...)
	}
	return data
}

func TestRankingIsAPureFunction(t *testing.T) {
	sample := detect.Sample{Data: samplePass(t), AtStart: true}
	before := slices.Clone(sample.Data)
	first := detect.Rank(sample, nothingKnown())
	require.Equal(t, first, detect.Rank(sample, nothingKnown()))
	require.Equal(t, before, sample.Data)
	require.Equal(t, cadu.Coding{E: 8, Depth: 8, Randomised: true}, first[0].Coding)
	require.True(t, first[0].Format.HeaderCheck)
	for i := range first[1:] {
		require.GreaterOrEqual(t, first[i].Bits(), first[i+1].Bits())
	}
}

func TestStatedKeysAreNeverOverruled(t *testing.T) {
	hints := nothingKnown()
	hints.Coding, hints.Stated = cadu.Coding{E: 16, Depth: 4}, link.CodingKeys
	_, refusal := decide(samplePass(t), hints)
	require.ErrorIs(t, refusal.Kind, detect.ErrUnrecognised)
}

func TestNoiseStaysUnderTheFloor(t *testing.T) {
	for seed := range byte(20) {
		best, refusal := decide(noise(seed, 200<<(seed%8)), nothingKnown())
		require.Nil(t, best)
		require.Empty(t, refusal.Suggestions)
	}
}

func TestAnotherPacketVersionIsOnlySuggested(t *testing.T) {
	best, _ := decide(packets(40, 0), nothingKnown())
	require.Equal(t, link.Packets, best.Input)

	best, refusal := decide(packets(40, 4), nothingKnown())
	require.Nil(t, best)
	require.Len(t, refusal.Suggestions, 1)
	require.Equal(t, 4, refusal.Suggestions[0].Format.PacketVersion)
}

func TestTelecommandFramesAreNamed(t *testing.T) {
	var data []byte
	for seq := range byte(40) {
		packet := append([]byte{0x18, 0x21, 0xc0, seq, 0, 9 + seq%5}, noise(seq, 10+int(seq%5))...)
		data = append(append(data, 0x00, 0x55, 0x04, byte(5+len(packet)-1), seq), packet...)
	}
	best, refusal := decide(data, nothingKnown())
	require.Nil(t, best)
	require.Contains(t, refusal.Diagnosis, "telecommand")
}
