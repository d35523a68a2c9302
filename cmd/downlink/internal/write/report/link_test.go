package report

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink"
)

func TestSignalChartsShowMeansAndNothingInNoise(t *testing.T) {
	p := &pass{size: 300, width: 100, spans: make([]span, 3)}
	p.set(received, []float64{5, 0, 5})
	p.set(unknown, []float64{0, 5, 0})
	p.sum()
	at := func(offset int64, db float64) downlink.SignalSpan {
		return downlink.SignalSpan{Offset: offset, SignalQuality: downlink.SignalQuality{EbN0: db}}
	}
	means := p.means([]downlink.SignalSpan{at(0, 3), at(75, 7), at(200, 5)}, func(q downlink.SignalQuality) float64 { return q.EbN0 })
	require.Equal(t, []float64{4, 0, 5}, means)
}
