package report

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestThinningKeepsSpikesAndGaps(t *testing.T) {
	var s series
	for i := range 2_000_000 {
		x, y := float64(i)/10, math.Sin(float64(i))
		switch {
		case i == 123_457:
			y = 50
		case i == 1_900_001:
			y = -60
		case i > 700_000 && i < 700_020:
			continue
		case i == 1_500_000:
			y = math.NaN()
		}
		s.add(x, y)
	}
	lines := s.lines(0, math.Inf(1))
	require.Len(t, lines, 3)
	require.InDelta(t, 70002, lines[1][0].x, 1e-6)
	all := slices.Concat(lines...)
	require.LessOrEqual(t, len(all), 3*maxBuckets+3)
	require.Contains(t, all, point{12345.7, 50})
	require.Contains(t, all, point{190000.1, -60})
}

func TestThinningIsBoundedWhenEverySampleIsAGap(t *testing.T) {
	var s series
	for i := range 100_000 {
		s.add(float64(i*i%9973), 1)
		s.add(0, math.NaN())
	}
	require.LessOrEqual(t, len(s.buckets), maxBuckets)
	require.Less(t, s.size, 200_000)
}
