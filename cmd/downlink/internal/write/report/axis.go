package report

import (
	"image/color"
	"slices"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

type interval struct{ from, to float64 }

// An axis places the bins of a recording, for its charts and timelines alike: in GPS seconds if its times run along it, and else by offset.
type axis struct {
	interval
	timed   bool
	unit    string // of an offset
	size    int64
	width   int64 // of a bin, in bytes
	bins    []interval
	outages []interval // time that passed with no bytes, where data is missing
}

func (l *link) newAxis(size, width int64, lost *strip) *axis {
	scale, unit := offsetUnit(size)
	a, x := &axis{timed: l.timed(), unit: unit, size: size, width: width}, func(offset int64) float64 { return float64(offset) / scale }
	if a.timed {
		x = l.timeAt
	}
	var spans []float64
	for from := int64(0); from < size && len(a.bins) < stripBins; from += width {
		bin := interval{x(from), x(min(from+width, size))}
		a.bins, spans = append(a.bins, bin), append(spans, bin.to-bin.from)
	}
	slices.Sort(spans)
	a.interval = interval{x(0), x(size)}
	// A link's rate varies, so a pause is a bin that lasts far longer than all but a few.
	usual := spans[(len(spans)-1)*9/10]
	for i := range a.bins {
		bin := &a.bins[i]
		if bin.to-bin.from <= 4*usual {
			continue
		}
		if slices.Max(lost.bins[max(i-1, 0):min(i+2, stripBins)]) > 0 {
			a.outages = append(a.outages, *bin)
		}
		bin.from = bin.to - usual
	}
	return a
}

func offsetUnit(size int64) (scale float64, unit string) {
	switch {
	case size >= 2e9:
		return 1e9, "GB"
	case size >= 2e6:
		return 1e6, "MB"
	}
	return 1e3, "kB"
}

// labels are those of its start, middle and end, and what they are.
func (a *axis) labels() (labels [3]string, what string) {
	if !a.timed {
		return [3]string{"0", summary.Size(a.size / 2), summary.Size(a.size)}, "offset in the recording"
	}
	layout := time.TimeOnly
	if dayOf(a.from) != dayOf(a.to) {
		layout = "Jan 2 15:04"
	}
	for i := range labels {
		labels[i] = clock(ccsds.GPSTime((a.from+float64(i)*(a.to-a.from)/2)*1e9), layout)
	}
	return labels, "time (UTC)"
}

func dayOf(x float64) string { return clock(ccsds.GPSTime(x*1e9), time.DateOnly) }

func timeLabel(from, to float64) string {
	if dayOf(from) != dayOf(to) {
		return "UTC, " + dayOf(from) + " to " + dayOf(to)
	}
	return "UTC, " + dayOf(from)
}

// bars draws a strip. top is the least height of the axis, and that of the outages if it is to have them.
func (a *axis) bars(s *strip, withOutages bool, yLabel string, top float64, fill color.RGBA, width vg.Length) *plot.Plot {
	p := frame("offset in the recording ("+a.unit+")", yLabel, width)
	if a.timed {
		p.X.Label.Text, p.X.Tick.Marker = timeLabel(a.from, a.to), timeTicks(float64(width)/80)
	}
	h := &plotter.Histogram{FillColor: fill, LineStyle: draw.LineStyle{Color: fill, Width: 0.8}}
	for i, bin := range a.bins {
		if s.bins[i] > 0 {
			h.Bins = append(h.Bins, plotter.HistogramBin{Min: bin.from, Max: bin.to, Weight: float64(s.bins[i])})
		}
	}
	for i := 0; withOutages && i < len(a.outages); i++ {
		h.Bins = append(h.Bins, plotter.HistogramBin{Min: a.outages[i].from, Max: a.outages[i].to, Weight: top})
	}
	p.Add(h)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = a.from, a.to, 0, max(p.Y.Max, top)*1.05
	return p
}
