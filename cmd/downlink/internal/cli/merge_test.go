package cli_test

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
)

func TestMergeFindsWhichStationBeganFirst(t *testing.T) {
	span := func(from, to int) (data []byte) {
		for i := from; i < to; i++ {
			data, _ = ccsds.Header{APID: 5, Flags: ccsds.Standalone, Seq: uint16(i)}.AppendPacket(data, binary.BigEndian.AppendUint64(nil, uint64(i)))
		}
		return data
	}
	early, middle, late := save(t, "early", span(0, 20_000)), save(t, "middle", span(12_000, 40_000)), save(t, "late", span(12_000+1<<14, 60_000))
	for _, files := range [][]string{{early, middle, late}, {late, early, middle}, {middle, late, early}} {
		status, stdout, stderr := run(t, append([]string{"merge", "-o", "-", "--strict"}, files...)...)
		require.Zero(t, status, stderr)
		require.True(t, bytes.Equal(span(0, 60_000), []byte(stdout)), stderr)
		require.Contains(t, stderr, early+" had 20,000 packets, 12,000 of them alone; 0 overruled")
	}
}
