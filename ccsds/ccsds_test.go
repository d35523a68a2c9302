package ccsds_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
)

func TestTimeAcrossLeapSeconds(t *testing.T) {
	for seconds, want := range map[uint32]string{
		0:          "1980-01-06T00:00:00.500000000Z",
		46828799:   "1981-06-30T23:59:59.500000000Z",
		46828800:   "1981-06-30T23:59:60.500000000Z",
		46828801:   "1981-07-01T00:00:00.500000000Z",
		1119744016: "2015-06-30T23:59:60.500000000Z",
		1167264016: "2016-12-31T23:59:59.500000000Z",
		1167264017: "2016-12-31T23:59:60.500000000Z",
		1167264018: "2017-01-01T00:00:00.500000000Z",
	} {
		at := ccsds.FromCUC(seconds, 1<<23, 24)
		require.Equal(t, want, at.String())
		var parsed ccsds.GPSTime
		require.NoError(t, parsed.UnmarshalText([]byte(want)))
		require.Equal(t, at, parsed)
		require.Equal(t, at, ccsds.FromCDS(at.CDS()))
	}
	require.Equal(t, "2016-12-31T23:59:59.999999999Z", ccsds.FromCUC(1167264017, 0, 0).UTC().Format(time.RFC3339Nano))

	var tai ccsds.GPSTime
	require.NoError(t, tai.UnmarshalText([]byte("tai")))
	require.Equal(t, "2017-01-01T00:00:00.000000000Z", tai.Add((21550*86400+37)*time.Second).String())
	require.ErrorIs(t, tai.UnmarshalText([]byte("yesterday")), ccsds.ErrRange)
}

func TestSeqStepWraps(t *testing.T) {
	require.Equal(t, []int{1, 0, -1, 3}, []int{ccsds.SeqStep(16383, 0), ccsds.SeqStep(7, 7), ccsds.SeqStep(0, 16383), ccsds.SeqStep(16382, 1)})
}

func FuzzPacket(f *testing.F) {
	f.Add([]byte{0x18, 0x2c, 0xc0, 1, 0, 1, 7, 8, 9})
	f.Fuzz(func(t *testing.T, data []byte) {
		var p ccsds.Packet
		if p.DecodeFromBytes(data) == nil {
			again, err := p.AppendPacket(nil, p.Payload())
			require.NoError(t, err)
			require.Equal(t, data[:len(again)], again)
		}
	})
}

func Example() {
	var p ccsds.Packet
	err := p.DecodeFromBytes([]byte{0x0c, 0x1c, 0xc0, 0x07, 0x00, 0x01, 0xca, 0xfe})
	fmt.Printf("APID %#x, count %d, %s: %x %v\n", p.APID, p.Seq, p.Flags, p.Payload(), err)
	// Output: APID 0x41c, count 7, standalone: cafe <nil>
}

func FuzzTime(f *testing.F) {
	f.Add("2016-12-31T23:59:60.25Z")
	f.Add("2024-07-14T15:46:00+02:00")
	f.Fuzz(func(t *testing.T, text string) {
		var first, again ccsds.GPSTime
		if first.UnmarshalText([]byte(text)) == nil {
			require.NoError(t, again.UnmarshalText([]byte(first.String())))
			require.Equal(t, first, again)
		}
	})
}
