package report

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/downlink/downlink"
)

var lostColor = color.RGBA{200, 40, 40, 255}

// addLink draws how well the recording went.
func (r *Report) addLink(page *page, a *axis, stats *downlink.Stats) {
	draw := func(heights []float64, title, unit string, top float64, fill color.RGBA) {
		if slices.Max(heights) > 0 {
			page.add(linkSection, figure{Title: title}, func(width vg.Length) *plot.Plot { return a.bars(heights, unit, top, fill, width) })
		}
	}
	shares, corrections := make([]float64, len(a.spans)), a.bins(r.tallies.corrected)
	for i, s := range a.spans {
		if s.units[lost] > 0 {
			shares[i] = 100 * s.units[lost] / s.length()
		}
		corrections[i] /= max(s.units[received]+s.units[idle], 1)
	}
	draw(shares, "Share of the "+a.unit+"s lost", "%", 100, lostColor)
	draw(corrections, "Corrections", "symbols in each frame", 0, palette[0])
	if s := stats.Signal; s != nil {
		draw(a.means(s.Along, func(q downlink.SignalQuality) float64 { return max(q.EbN0, 0) }), "Eb/N0, estimated", "dB", 0, palette[0])
		draw(a.means(s.Along, func(q downlink.SignalQuality) float64 { return 100 * q.ErrorRate }), "Symbol error rate", "%", 0, palette[0])
	}
}

// means returns the mean of a measure in each span. Noise has no quality, so spans that are mostly without a good frame get none.
func (p *pass) means(along []downlink.SignalSpan, measure func(downlink.SignalQuality) float64) []float64 {
	sums, weights := make([]float64, len(p.spans)), make([]float64, len(p.spans))
	for n, part := range along {
		end := p.size
		if n+1 < len(along) {
			end = min(end, along[n+1].Offset)
		}
		for i := part.Offset / p.width; i*p.width < end; i++ {
			overlap := float64(max(min(end, (i+1)*p.width)-max(part.Offset, i*p.width), 0))
			sums[i] += overlap * measure(part.SignalQuality)
			weights[i] += overlap
		}
	}
	for i, s := range p.spans {
		if weights[i] > 0 && 2*(s.units[received]+s.units[idle]) >= s.length() {
			sums[i] /= weights[i]
		} else {
			sums[i] = 0
		}
	}
	return sums
}
