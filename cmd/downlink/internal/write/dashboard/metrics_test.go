package dashboard

import (
	"io"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
)

// A fixedRun has the same number for every count.
type fixedRun struct{ n int64 }

func (r *fixedRun) Stats() downlink.Stats {
	n := r.n
	return downlink.Stats{
		Bytes: n, SkippedBytes: n, Losses: n, APIDs: []downlink.APIDStats{{APID: 5, Packets: n}},
		Frames:  downlink.FrameStats{Total: n, Corrected: n, CorrectedSymbols: n, Recovered: n, Uncorrectable: n, Missing: n},
		Packets: downlink.PacketStats{Total: n, CRCErrors: n, Missing: n},
		Signal:  &downlink.SignalStats{SignalQuality: downlink.SignalQuality{Symbols: n, SymbolErrors: n}, Relocks: n, Along: make([]downlink.SignalSpan, 1)},
	}
}

func (*fixedRun) LastTime() (ccsds.GPSTime, bool)           { return 1e18, true }
func (*fixedRun) Values() []report.Value                    { return nil }
func (*fixedRun) ShareLost(*downlink.Stats) float64         { return 0 }
func (*fixedRun) WriteReport(io.Writer, *report.Live) error { return nil }

func TestCountersNeverFallAndNamesPassTheLinter(t *testing.T) {
	run, registry := &fixedRun{9}, prometheus.NewRegistry()
	registry.MustRegister(&counts{Server: &Server{run: run, tracker: new(Tracker)}, highest: map[string]int64{}})
	_, err := registry.Gather()
	require.NoError(t, err)
	run.n = 4
	families, err := registry.Gather()
	require.NoError(t, err)
	counters := 0
	for _, f := range families {
		if counter := f.GetMetric()[0].GetCounter(); counter != nil {
			require.EqualValues(t, 9, counter.GetValue(), f.GetName())
			counters++
		}
	}
	require.Equal(t, 15, counters)

	problems, err := promlint.NewWithMetricFamilies(families).Lint()
	require.NoError(t, err)
	for _, p := range problems {
		require.Equal(t, "downlink_bits_per_second", p.Metric, "%s; only this one is excused, since dashboards use it", p.Text)
	}
}
