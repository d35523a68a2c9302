package internal_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/cmd/downlink/internal/cli"
	"github.com/downlink/downlink/internal/output/tabulate"
	"github.com/downlink/downlink/internal/sim/thermometer"
)

// The test has a package of its own, since the import above adds the instrument to the whole program.
func TestAnInstrumentIsOnePackageAndOneImport(t *testing.T) {
	packet, err := (&thermometer.Reading{Temperature: -20}).AppendBinary(nil)
	require.NoError(t, err)
	run := func(args ...string) string {
		var out, errs bytes.Buffer
		require.Zero(t, cli.Run(t.Context(), args, bytes.NewReader(packet), &out, &errs), errs.String())
		return out.String()
	}
	require.Regexp(t, `0x704 .* thermometer`, run("info", "-"))
	dir := t.TempDir()
	run("decode", "-", "-o", dir)
	table, err := os.ReadFile(filepath.Join(dir, "thermometer_reading.csv"))
	require.NoError(t, err)
	require.Equal(t, "time,apid,seq,obt_s,time_quality,sid,temperature_degc\n1980-01-06T00:00:00.000000000Z,1796,0,0.0,0,1,-2.5\n", string(table))
	require.Contains(t, run("export", "xtce", "-o", "-"), `name="thermometer_tm_reading_temperature"`)
	require.Contains(t, string(tabulate.Reference()), "| `temperature_degc` | float | °C | 1/8 |")
}
