package report

import (
	"math"
	"slices"
)

const (
	maxBuckets = 400
	// A step this many times the usual one is a gap.
	gapFactor = 5
)

type point struct{ x, y float64 }

// A bucket stands for a run of samples, by its ends and its extremes.
type bucket struct {
	first, low, high, last point
	n                      int
	gap                    float64 // the size of the break before it, if there is one
}

func (b *bucket) absorb(next bucket) {
	if next.low.y < b.low.y {
		b.low = next.low
	}
	if next.high.y > b.high.y {
		b.high = next.high
	}
	b.last, b.n = next.last, b.n+next.n
}

// A series thins any number of samples to a bounded number, keeping spikes and the widest gaps.
type series struct {
	name     string
	buckets  []bucket
	size     int     // samples in a full bucket
	step     float64 // the usual distance between samples
	broken   bool
	previous float64
	// wraps is the jump in x that breaks the line, where x is no time.
	wraps float64
}

// add takes a sample. NaN breaks the line.
func (s *series) add(x, y float64) {
	if math.IsNaN(x+y) || math.IsInf(x+y, 0) {
		s.broken = true
		return
	}
	p := point{x, y}
	fresh := bucket{first: p, low: p, high: p, last: p, n: 1}
	if n := len(s.buckets); n > 0 {
		last := &s.buckets[n-1]
		if step := x - last.last.x; s.isGap(step) {
			fresh.gap = math.Abs(step) + math.SmallestNonzeroFloat64
		} else if last.n < s.size {
			last.absorb(fresh)
			return
		}
	}
	s.buckets = append(s.buckets, fresh)
	if len(s.buckets) > maxBuckets {
		s.halve()
	}
}

// followsGap takes a time, for a series that only watches for gaps.
func (s *series) followsGap(x float64) bool {
	gap := s.previous != 0 && s.isGap(x-s.previous)
	s.previous = x
	return gap
}

func (s *series) isGap(step float64) bool {
	gap := s.broken || math.Abs(step) > s.wraps
	if s.wraps == 0 {
		gap = s.broken || s.step > 0 && math.Abs(step) > gapFactor*s.step
		// The usual step follows a change of rate, but hardly moves for one gap.
		if step > 0 && (s.step == 0 || step < s.step) {
			s.step = step
		} else if step > 0 {
			s.step = min(step, 1.5*s.step)
		}
	}
	s.broken = false
	return gap
}

func (s *series) halve() {
	gaps := make([]float64, len(s.buckets))
	for i, b := range s.buckets {
		gaps[i] = b.gap
	}
	slices.Sort(gaps)
	kept := gaps[len(gaps)*3/4] // only gaps wider than this are sure to stay
	// The size grows only when it has to, so it stays below twice the number of samples.
	for s.size = max(s.size, 1); ; s.size *= 2 {
		merged := s.buckets[:1]
		for _, b := range s.buckets[1:] {
			if last := &merged[len(merged)-1]; b.gap <= kept && last.n+b.n <= s.size {
				last.absorb(b)
			} else {
				merged = append(merged, b)
			}
		}
		s.buckets = merged
		if len(merged) <= maxBuckets*3/4 {
			return
		}
	}
}

// lines returns the unbroken runs of points with x in [from, to].
func (s *series) lines(from, to float64) (lines [][]point) {
	open := false
	for _, b := range s.buckets {
		inside := b.first.x >= from && b.last.x <= to && b.last.x >= from && b.first.x <= to
		if inside && (!open || b.gap > 0) {
			lines = append(lines, nil)
		}
		open = inside
		if !inside {
			continue
		}
		line := &lines[len(lines)-1]
		extremes := []point{b.low, b.high}
		if (b.low.x > b.high.x) == (b.first.x <= b.last.x) {
			slices.Reverse(extremes)
		}
		if len(*line) == 0 {
			*line = append(*line, b.first)
		}
		*line = slices.Compact(append(*line, extremes[0], extremes[1], b.last))
	}
	return lines
}

const stripBins = 512

// A strip counts along the recording, in bins that widen as it grows.
type strip struct {
	width int64
	bins  [stripBins]float32
}

func (s *strip) widen(width int64) {
	for s.width = max(s.width, 1); s.width < width; s.width *= 2 {
		for i := range stripBins / 2 {
			s.bins[i] = s.bins[2*i] + s.bins[2*i+1]
		}
		clear(s.bins[stripBins/2:])
	}
}

func (s *strip) add(offset int64, amount int) {
	if offset >= s.width*stripBins {
		s.widen(offset/stripBins + 1)
	}
	s.bins[offset/s.width] += float32(amount)
}

// spread counts each of so many bytes from an offset on.
func (s *strip) spread(offset, size int64) {
	end := offset + size
	s.add(max(end-1, 0), 0) // it has its last width from here on
	for offset < end {
		n := min(s.width-offset%s.width, end-offset)
		s.bins[offset/s.width] += float32(n)
		offset += n
	}
}
