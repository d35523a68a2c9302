package blocks

import (
	"math"

	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/kernel/soft"
)

// The fit of a marker is its correlation with some symbols, in deviations of what noise gives.
const (
	// inPlace is enough where a marker is expected.
	inPlace = 2.5
	// Noise gives sought a few times in a million symbols. The shortest marker cannot fit better than 5.7.
	sought, soughtIfShort = 4.75, 4.5
)

// A Hit is a marker among soft symbols.
type Hit struct {
	Place int64
	Fit   float64
	convention
}

// A markerSearch finds one marker on a tape.
type markerSearch struct {
	head
	signs      []int8
	least      float64
	correlator *soft.Correlator
	places     []int
}

func newMarkerSearch(marker []byte) *markerSearch {
	s := &markerSearch{least: sought}
	if len(marker) <= 4 {
		s.least = soughtIfShort
	}
	for i := range 8 * len(marker) {
		s.signs = append(s.signs, int8(marker[i/8]>>(7-i%8)&1)*2-1)
	}
	s.correlator = soft.NewCorrelator(marker, 0.9*s.least)
	return s
}

// correlate returns the fits of the even symbols and of the odd ones, which add up to that of all.
func (s *markerSearch) correlate(symbols []int8, a arrangement) (even, odd float64) {
	var evens, odds, squares int
	for i := 0; i < len(s.signs); i += 2 {
		x, y := int(symbols[1+i+a.even]), int(symbols[1+i+a.odd])
		evens += x * int(s.signs[i])
		odds += y * int(s.signs[i+1])
		squares += x*x + y*y
	}
	deviation := math.Sqrt(float64(max(squares, 1)))
	return float64(evens) / deviation, float64(odds) / deviation
}

// fit returns that of a marker at a place, under a convention.
func (s *markerSearch) fit(t *tape, place int64, c convention) float64 {
	even, odd := s.correlate(s.read(t, place-1, len(s.signs)+2), c.arrangement)
	if c.inverted[0] {
		even = -even
	}
	if c.inverted[1] {
		odd = -odd
	}
	return even + odd
}

// find returns the first marker that begins between two places, or a better one that overlaps it.
// Half of a marker fits in several places near the right one.
func (s *markerSearch) find(t *tape, from, to int64) (best Hit, found bool) {
	for ; from < to; from += soft.Span {
		n := int(min(to-from, soft.Span))
		symbols := s.read(t, from-soft.Margin, n+len(s.signs)+2*soft.Margin-1)
		s.places = s.correlator.Places(s.places[:0], symbols)
		for _, place := range s.places {
			if found && from+int64(place) > best.Place+int64(len(s.signs)) {
				break
			}
			for _, a := range arrangements {
				start := place - a.even
				even, odd := s.correlate(symbols[soft.Margin+start-1:], a)
				if fit := math.Abs(even) + math.Abs(odd); fit > max(s.least, best.Fit) {
					best, found = Hit{from + int64(start), fit, convention{a, [2]bool{even < 0, odd < 0}}}, true
				}
			}
		}
		if found {
			to = min(to, best.Place+int64(len(s.signs)))
		}
	}
	return best, found
}

// FindMarkers returns up to limit markers among the symbols of data.
func FindMarkers(data []byte, format linecode.Symbols, marker []byte, limit int) (hits []Hit) {
	t, s := newTape(format, 0, data), newMarkerSearch(marker)
	for from := int64(0); len(hits) < limit; {
		hit, found := s.find(&t, from, t.end()-int64(len(s.signs))+1)
		if !found {
			break
		}
		hits = append(hits, hit)
		from = hit.Place + int64(len(s.signs))
	}
	return hits
}
