package cli_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func packet(t *testing.T, apid int, flags ccsds.SeqFlags, seq int, data string) []byte {
	t.Helper()
	p, err := ccsds.Header{APID: uint16(apid), Flags: flags, Seq: uint16(seq)}.AppendPacket(nil, []byte(data))
	require.NoError(t, err)
	return p
}

func TestSplitOutlastsTheLimitOnOpenFiles(t *testing.T) {
	var all [][]byte
	for i := range 3 * 1500 {
		all = append(all, packet(t, i%1500, ccsds.Standalone, i/1500, "some data"))
	}
	dir := into(t, "packets", save(t, "in", all...), "--input", "packets", "--split")
	require.Equal(t, slices.Concat(all[7], all[1507], all[3007]), load(t, dir, "apid_0007.dat"))
}

func TestJoinGivesOnlyWholeGroups(t *testing.T) {
	in := save(t, "in",
		packet(t, 5, ccsds.First, 0, "one, "), packet(t, 6, ccsds.Standalone, 0, "other"), packet(t, 5, ccsds.Continuation, 1, "two, "), packet(t, 5, ccsds.Last, 2, "three"),
		packet(t, 5, ccsds.First, 3, "four, "), packet(t, 5, ccsds.Last, 5, "six"), packet(t, 5, ccsds.Standalone, 6, "seven"))
	status, got, stderr := run(t, "packets", in, "--input", "packets", "--join", "-o", "-")
	require.Zero(t, status)
	want := slices.Concat(packet(t, 6, ccsds.Standalone, 0, "other"), packet(t, 5, ccsds.Standalone, 0, "one, two, three"), packet(t, 5, ccsds.Standalone, 6, "seven"))
	require.Equal(t, want, []byte(got))
	require.Contains(t, stderr, "Lost 2 pieces of packets")
}

func TestEncapsulationPacketsAreWrittenOnRequest(t *testing.T) {
	path := fixtures.Path(t, "data/strangers/encapsulation.cadu")
	var want []byte
	r, err := downlink.NewReader(bytes.NewReader(load(t, path)), downlink.Options{OnEncapsulated: func(p []byte, _ ccsds.Origin) { want = append(want, p...) }})
	require.NoError(t, err)
	for _, err := range r.Packets() {
		require.NoError(t, err)
	}
	require.EqualValues(t, 7, want[0]>>5)
	require.Equal(t, want, []byte(mustRun(t, "packets", path, "--encapsulation", "-o", "-")))
}
