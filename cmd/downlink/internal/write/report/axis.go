package report

import (
	"cmp"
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

// A timeMarks says what the time was along the recording.
type timeMarks struct {
	marks      []mark
	spacing    int64
	disordered int
}

// A mark says what the latest time was at an offset.
type mark struct {
	offset int64
	time   ccsds.GPSTime
}

func (t *timeMarks) add(offset int64, own, latest ccsds.GPSTime) {
	if n := len(t.marks); n > 0 && offset <= t.marks[n-1].offset+t.spacing {
		return
	}
	t.marks = append(t.marks, mark{offset, latest})
	if latest.Sub(own) > time.Minute {
		t.disordered++
	}
	if len(t.marks) == 2*stripBins {
		for i := range stripBins {
			t.marks[i] = t.marks[2*i]
		}
		t.marks = t.marks[:stripBins]
		t.spacing = offset / stripBins
		t.disordered /= 2
	}
}

// runAlong reports whether the packets' times rise along the recording, as those of a playback may not.
func (t *timeMarks) runAlong() bool {
	const leastMarks, month = 5, 31 * 24 * time.Hour
	n := len(t.marks)
	if n < leastMarks || t.disordered > n/10 {
		return false
	}
	lasts := t.marks[n-1].time.Sub(t.marks[0].time)
	return lasts > time.Second && lasts < month
}

// at returns GPS seconds.
func (t *timeMarks) at(offset int64) float64 {
	i, _ := slices.BinarySearchFunc(t.marks, offset, func(m mark, offset int64) int { return cmp.Compare(m.offset, offset) })
	i = min(max(i, 1), len(t.marks)-1)
	a, b := t.marks[i-1], t.marks[i]
	share := float64(offset-a.offset) / float64(b.offset-a.offset)
	return seconds(a.time) + b.time.Sub(a.time).Seconds()*min(max(share, 0), 1)
}

// An axis labels the places of a pass, for its charts and timelines alike: with times if they run along it, and else with offsets.
type axis struct {
	*pass
	times *timeMarks // nil if they do not
}

func newAxis(p *pass, times *timeMarks) *axis {
	if !times.runAlong() {
		times = nil
	}
	return &axis{p, times}
}

func (a *axis) name() string {
	if a.times == nil {
		return "offset in the recording"
	}
	return "time (UTC)"
}

// label names the place that lies at some share of the length.
func (a *axis) label(share float64) string {
	x := share * a.length()
	i, _ := slices.BinarySearchFunc(a.spans, x, func(s span, x float64) int { return cmp.Compare(s.to, x) })
	within := 1.0
	if share < 1 && i < len(a.spans) {
		within = (x - a.spans[i].from) / max(a.spans[i].length(), 1e-9)
	} else {
		i = len(a.spans) - 1
	}
	from, to := int64(i)*a.width, min(int64(i+1)*a.width, a.size)
	if a.times == nil {
		return summary.Size(from + int64(within*float64(to-from)))
	}
	layout := time.TimeOnly
	if dayOf(a.times.at(0)) != dayOf(a.times.at(a.size)) {
		layout = "Jan 2 15:04"
	}
	start := a.times.at(from)
	return clock(ccsds.GPSTime(1e9*(start+within*(a.times.at(to)-start))), layout)
}

func dayOf(x float64) string { return clock(ccsds.GPSTime(x*1e9), time.DateOnly) }

func timeLabel(from, to float64) string {
	if dayOf(from) != dayOf(to) {
		return "UTC, " + dayOf(from) + " to " + dayOf(to)
	}
	return "UTC, " + dayOf(from)
}

// bars draws a height for each span. top is the least height of the chart.
func (a *axis) bars(heights []float64, yLabel string, top float64, fill color.RGBA, width vg.Length) *plot.Plot {
	p := frame(a.name(), yLabel, width)
	if a.times != nil {
		p.X.Label.Text = timeLabel(a.times.at(0), a.times.at(a.size))
	}
	var ticks plot.ConstantTicks
	for i, n := 0.0, float64(int(width/110)); i <= n; i++ {
		ticks = append(ticks, plot.Tick{Value: i / n * a.length(), Label: a.label(i / n)})
	}
	p.X.Tick.Marker = ticks
	h := &plotter.Histogram{FillColor: fill, LineStyle: draw.LineStyle{Color: fill, Width: 0.3}}
	for i, s := range a.spans {
		if heights[i] > 0 {
			h.Bins = append(h.Bins, plotter.HistogramBin{Min: s.from, Max: s.to, Weight: heights[i]})
		}
	}
	p.Add(h)
	p.X.Min, p.X.Max = 0, a.length()
	p.Y.Min, p.Y.Max = 0, max(p.Y.Max, top)*1.05
	return p
}
