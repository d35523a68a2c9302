package report

import (
	"cmp"
	"fmt"
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

// A lane is the timeline of a channel, an APID or the whole link.
type lane struct {
	channel    ccsds.Channel
	data, lost strip
}

// share is the part of bin i that was lost. The strips must be of one width.
func (l *lane) share(i int) float32 { return l.lost.bins[i] / max(l.lost.bins[i]+l.data.bins[i], 1) }

// widened returns a copy whose bins are no narrower than width, a power of two.
func (l lane) widened(width int64) *lane {
	l.data.widen(width)
	l.lost.widen(width)
	return &l
}

// A link follows how well the recording went.
type link struct {
	frames, units             lane // units are packets or records
	corrected, broken, unread strip
	times                     []mark
	spacing                   int64
	disordered                int
}

// A mark says what the latest time was at an offset.
type mark struct {
	offset int64
	time   ccsds.GPSTime
}

func (l *link) mark(offset int64, own, latest ccsds.GPSTime) {
	if n := len(l.times); n > 0 && offset <= l.times[n-1].offset+l.spacing {
		return
	}
	if l.times = append(l.times, mark{offset, latest}); latest.Sub(own).Minutes() > 1 {
		l.disordered++
	}
	if len(l.times) == 2*stripBins {
		for i := range stripBins {
			l.times[i] = l.times[2*i]
		}
		l.times, l.spacing, l.disordered = l.times[:stripBins], offset/stripBins, l.disordered/2
	}
}

// timed reports whether the packets' times run along the recording, as those of a playback may not.
func (l *link) timed() bool {
	n := len(l.times)
	return n > 4 && l.disordered < n/10+1 && l.times[n-1].time.Sub(l.times[0].time).Seconds() > 1 && l.times[n-1].time.Sub(l.times[0].time).Hours() < 24*31
}

func (l *link) timeAt(offset int64) float64 {
	i, _ := slices.BinarySearchFunc(l.times, offset, func(m mark, offset int64) int { return cmp.Compare(m.offset, offset) })
	i = min(max(i, 1), len(l.times)-1)
	a, b := l.times[i-1], l.times[i]
	return seconds(a.time) + b.time.Sub(a.time).Seconds()*min(max(float64(offset-a.offset)/float64(b.offset-a.offset), 0), 1)
}

// Loss takes a loss. Each lane counts what its own counter misses, so that nothing counts twice.
func (r *Report) Loss(l ccsds.Loss, at ccsds.GPSTime) {
	switch missing := int(max(l.Missing, 1)); {
	case l.Cause == ccsds.FrameGap && l.HasChannel:
		r.channel(l.Channel).lost.add(l.Offset, missing)
		r.link.frames.lost.add(l.Offset, missing)
	case l.Cause == ccsds.Uncorrectable || l.Cause == ccsds.BadFrame:
		r.link.broken.add(l.Offset, 1)
	case l.Cause == ccsds.NoSync:
		r.noise.add(l, at)
		for part, from := max(l.Bytes/stripBins, 256), int64(0); from < l.Bytes; from += part {
			r.link.unread.add(l.Offset+from, int(min(part, l.Bytes-from)))
		}
	case l.Cause != ccsds.Incomplete && l.Cause != ccsds.CutOff && l.Cause != ccsds.NoPackets && l.Cause != ccsds.NoDecoder:
		if r.link.units.lost.add(l.Offset, missing); l.HasAPID {
			r.apid(l.APID).lost.add(l.Offset, missing)
		}
	}
}

// binWidth cuts a recording into at most n bins, each of a few frames at least.
func binWidth(size, n int64) (width int64) {
	for width = 4096; width*n < size; width *= 2 {
	}
	return width
}

func (r *Report) addLink(p *page, stats *downlink.Stats) {
	size, l := max(stats.Bytes, 1), r.link
	width, what := binWidth(size, 128), "frames"
	if stats.Frames.Total == 0 {
		l.frames, what = l.units, "data"
	}
	lost, all := strip{width: width}, l.frames.widened(width)
	for _, s := range []*strip{&l.broken, &l.unread, &l.corrected} {
		s.widen(width)
	}
	_, after := r.noise.split(stats.Bytes)
	for i := range lost.bins {
		if from := int64(i) * width; from < r.noise.before || after > 0 && from+width > size-after {
			l.unread.bins[i] = 0
		}
		all.lost.bins[i] = max(all.lost.bins[i], l.broken.bins[i])
		lost.bins[i] = 100 * min(max(all.share(i), l.unread.bins[i]/float32(max(min(width, size-int64(i)*width), 1))), 1)
		l.corrected.bins[i] /= max(all.data.bins[i], 1)
	}
	p.axis = l.newAxis(size, width, &lost)
	draw := func(s *strip, title, unit string, top float64, fill color.RGBA) {
		if s.bins != ([stripBins]float32{}) {
			p.add(linkSection, figure{Title: title}, func(width vg.Length) *plot.Plot { return p.axis.bars(s, s == &lost, unit, top, fill, width) })
		}
	}
	draw(&lost, "Share of the "+what+" lost", "%", 100, color.RGBA{200, 40, 40, 255})
	draw(&l.corrected, "Corrections", "symbols in each frame", 0, palette[0])
	if stats.Signal != nil {
		ebN0, errorRate := signalStrips(stats.Signal.Along, size, width)
		draw(ebN0, "Eb/N0, estimated", "dB", 0, palette[0])
		draw(errorRate, "Symbol error rate", "%", 0, palette[0])
	}
}

// signalStrips gives each bin the quality of the span that it lies in.
func signalStrips(spans []downlink.SignalSpan, size, width int64) (ebN0, errorRate *strip) {
	ebN0, errorRate = &strip{width: width}, &strip{width: width}
	for _, span := range spans {
		for i := span.Offset / width; i < stripBins && i*width < size; i++ {
			ebN0.bins[i], errorRate.bins[i] = float32(max(span.EbN0, 0)), float32(100*span.ErrorRate)
		}
	}
	return ebN0, errorRate
}

// A shade is how the timelines show a share lost, up to some limit.
type shade struct {
	Color, Name, Path string
	limit             float32
}

var shades = []shade{
	{"#5ba3d0", "nothing lost", "", 0}, {"#c9dcb4", "up to 1%", "", 0.01}, {"#f7dc7a", "5%", "", 0.05},
	{"#f0a348", "20%", "", 0.2}, {"#d9502e", "50%", "", 0.5}, {"#8c1515", "more", "", 1},
}

// paths draws a lane 1000 wide. If anything of it is missing, it has the outages too.
func (l *lane) paths(a *axis, hasMissing bool) []shade {
	l = l.widened(a.width)
	drawn, paths := slices.Clone(shades), make([]strings.Builder, len(shades))
	add := func(level int, s interval) {
		scale := 1000 / max(a.to-a.from, 1e-9)
		fmt.Fprintf(&paths[level], "M%.0f 0H%.0fV1H%.0[1]fz", (s.from-a.from)*scale, (s.to-a.from)*scale)
	}
	for i, bin := range a.bins {
		if l.data.bins[i]+l.lost.bins[i] > 0 {
			add(slices.IndexFunc(shades, func(s shade) bool { return l.share(i) <= s.limit }), bin)
		}
	}
	for i := 0; hasMissing && i < len(a.outages); i++ {
		add(len(shades)-1, a.outages[i])
	}
	for i := range drawn {
		drawn[i].Path = paths[i].String()
	}
	return drawn
}
