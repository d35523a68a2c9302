package gpsr_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/internal/sim/fixtures"
)

func TestNotAvailableIsNoNumber(t *testing.T) {
	nav := gpsr.NavSol{GDOP: 65535, PDOP: 65534, Height: math.MaxInt32, VelY: math.MaxInt32}
	require.Equal(t, "NaN 655.34 NaN [0 NaN 0]", fmt.Sprint(nav.GDOPValue(), nav.PDOPValue(), nav.HeightValue(), nav.Velocity()))
}

func FuzzPackets(f *testing.F) {
	for record, length := range map[gpsr.Record]int{new(gpsr.NavSol): 124, new(gpsr.TimeCorr): 56, new(gpsr.Housekeeping): 44, &gpsr.Report{SID: 216}: 21} {
		data, err := record.AppendBinary(nil)
		require.NoError(f, err)
		require.Len(f, data, length)
		f.Add(data[:length-2])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if record, err := gpsr.Decode(fixtures.Seal(data)); err == nil {
			fixtures.RoundTrip(t, record, fixtures.Seal(data))
		}
	})
}

func Example() {
	sent := gpsr.NavSol{PosX: 7_000_000_123, PosZ: -1500}
	sent.V, sent.GPSTSec = true, 1405000000
	packet, _ := sent.AppendBinary(nil)

	var nav gpsr.NavSol
	if err := nav.DecodeFromBytes(packet); err == nil && nav.V {
		fmt.Printf("%s %.3f\n", nav.SolutionTime(), nav.Position())
	}
	// Output: 2024-07-14 13:46:22 +0000 UTC [7000000.123 0.000 -1.500]
}

func TestReportsHaveTheirOwnCategories(t *testing.T) {
	for sid, pcat := range map[gpsr.ReportID]byte{215: 12, 216: 11, 218: 6, 231: 13} {
		packet, err := (&gpsr.Report{SID: sid}).AppendBinary(nil)
		require.NoError(t, err)
		require.Equal(t, pcat, packet[1]&15)
	}
}
