package report

import (
	"bytes"
	"html/template"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/downlink/downlink/ccsds"
)

// A chart is a few series on one pair of axes. With no xLabel, x is GPS seconds.
type chart struct {
	section, title, xLabel, yLabel string
	note                           string
	apart                          bool               // each series has a chart of its own, since they would hide each other
	ticks                          plot.ConstantTicks // the labels of an enumeration
	color                          int                // of the first series
	names                          []string
	world, counts                  bool
	limits                         []limit

	template *chart
	unit     string // whose data it shows
	series   []*series
}

var (
	attitudeChart    = &chart{section: "Attitude", title: "Attitude", yLabel: "quaternion", names: []string{"x", "y", "z", "scalar"}}
	rateChart        = &chart{section: "Attitude", title: "Angular rate", yLabel: "deg/s", names: []string{"x", "y", "z"}}
	starsChart       = &chart{section: "Attitude", title: "Stars", yLabel: "stars", names: []string{"tracked", "used for attitude"}, counts: true}
	temperatureChart = &chart{section: "Attitude", title: "Temperatures", yLabel: "°C", names: []string{"detector", "optics", "housing"}}
	trackChart       = &chart{section: "Orbit", title: "Ground track", xLabel: "longitude (deg)", yLabel: "latitude (deg)", names: []string{""}, world: true}
	heightChart      = &chart{section: "Orbit", title: "Height above WGS 84", yLabel: "km", names: []string{""}}
	fieldChart       = &chart{section: "Magnetic field", title: "Primary sensor, spinning", yLabel: "nT", apart: true, names: []string{"x", "y", "z", "magnitude"}}
	despunChart      = &chart{section: "Magnetic field", title: "Primary sensor, despun", yLabel: "nT", apart: true, names: fieldChart.names}
	extendedChart    = &chart{section: "Magnetic field", title: "Extended mode, despun on board", note: "The times are estimates.", yLabel: "nT", apart: true, names: fieldChart.names}

	housekeepingChart = &chart{section: "Housekeeping", title: "Primary sensor, coarse and spinning", yLabel: "nT", apart: true, names: fieldChart.names}
	analogueChart     = &chart{section: "Housekeeping", title: "Supplies", yLabel: "counts", names: []string{"+12 V", "−12 V", "temperature", "+5 V"}}
)

// palette can be told apart with any kind of colour vision.
var palette = []color.RGBA{{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {90, 60, 120, 255}}

func (c *chart) instance(unit string) *chart {
	made := *c
	made.template, made.unit = c, unit
	for _, name := range c.names {
		s := &series{name: name}
		made.series = append(made.series, s)
		if c.world {
			s.wraps = 60
		}
	}
	return &made
}

// panels returns the chart, or one for each of its series.
func (c *chart) panels() []*chart {
	if !c.apart {
		return []*chart{c}
	}
	var all []*chart
	for i := range c.series {
		panel := *c
		panel.title, panel.series, panel.names, panel.color = c.title+": "+c.names[i], c.series[i:i+1], c.names[i:i+1], i
		all = append(all, &panel)
	}
	return all
}

// span returns the range of x to show. Times far from the rest, as from a clock
// that was not yet set, would squeeze the pass into a pixel.
func (c *chart) span() (from, to float64, clipped, ok bool) {
	const month = 31 * 86400
	var xs []float64
	for _, s := range c.series {
		for _, b := range s.buckets {
			xs = append(xs, b.first.x, b.last.x)
		}
	}
	slices.Sort(xs)
	if len(xs) == 0 {
		return 0, 0, false, false
	}
	middle, all := xs[len(xs)/2], len(xs)
	xs = slices.DeleteFunc(xs, func(x float64) bool { return c.xLabel == "" && math.Abs(x-middle) > 12*month })
	return xs[0], xs[len(xs)-1], len(xs) < all, true
}

func clock(t ccsds.GPSTime, layout string) string { return t.UTC().Format(layout) }

// timeTicks puts about n ticks on round times of day.
func timeTicks(n float64) plot.TickerFunc {
	return func(from, to float64) (ticks []plot.Tick) {
		step := 86400 * math.Ceil((to-from)/n/86400)
		for _, s := range []float64{43200, 21600, 10800, 7200, 3600, 1800, 900, 600, 300, 120, 60, 30, 20, 10, 5, 2, 1} {
			if s >= (to-from)/n {
				step = s
			}
		}
		layout := "15:04:05"
		if step >= 86400 {
			layout = "Jan 2"
		} else if step >= 60 {
			layout = "15:04"
		}
		start := ccsds.GPSTime(from * 1e9).UTC().Truncate(time.Duration(step) * time.Second)
		for t := start; seconds(ccsds.FromUTC(t)) <= to; t = t.Add(time.Duration(step) * time.Second) {
			if x := seconds(ccsds.FromUTC(t)); x >= from {
				label := t.Format(layout)
				if step < 86400 && dayOf(from) != dayOf(to) && (len(ticks) == 0 || dayOf(x) != dayOf(ticks[len(ticks)-1].Value)) {
					label += t.Format("\nJan 2")
				}
				ticks = append(ticks, plot.Tick{Value: x, Label: label})
			}
		}
		return ticks
	}
}

// roundTicks puts about n ticks on multiples of 1, 2 or 5, no closer than least.
func roundTicks(n, least float64) plot.TickerFunc {
	return func(from, to float64) (ticks []plot.Tick) {
		rough := max((to-from)/n, least, 1e-9*math.Abs(to))
		step := math.Pow(10, math.Floor(math.Log10(rough)))
		digits := max(-int(math.Round(math.Log10(step))), 0)
		for _, factor := range []float64{2, 2.5, 2} {
			if step < rough {
				step *= factor
			}
		}
		for i := math.Ceil(from / step); i*step <= to && len(ticks) < 20; i++ {
			ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step+0, 'f', digits, 64)})
		}
		return ticks
	}
}

// frame returns axes in the report's style, for a picture of the given width.
func frame(xLabel, yLabel string, width vg.Length) *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	ink, faint := color.Gray{Y: 70}, color.Gray{Y: 228}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12}
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans, sans
		axis.Label.TextStyle.Color, axis.Tick.Label.Color, axis.Color, axis.Tick.Color = ink, ink, faint, faint
		axis.Padding, axis.Tick.Length, axis.Label.Padding = 0, 4, 6
	}
	p.X.Label.Text, p.Y.Label.Text = xLabel, yLabel
	p.X.Tick.Marker, p.Y.Tick.Marker = roundTicks(float64(width)/65, 0), roundTicks(5, 0)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	return p
}

func pad(axis *plot.Axis, least float64) {
	margin := max((axis.Max-axis.Min)*0.05, (least-(axis.Max-axis.Min))/2, 1e-7*math.Abs(axis.Max))
	axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
}

func (c *chart) plot(from, to float64, width vg.Length) *plot.Plot {
	p := frame(c.xLabel, c.yLabel, width)
	for i, s := range c.series {
		for _, run := range s.lines(from, to) {
			xys := make(plotter.XYs, len(run))
			for j, at := range run {
				xys[j] = plotter.XY{X: at.x, Y: at.y}
			}
			if len(run) == 1 || c.world { // a lone sample, or the start of a track
				p.Add(&plotter.Scatter{XYs: xys[:1], GlyphStyle: draw.GlyphStyle{Color: palette[c.color+i], Radius: 2.5, Shape: draw.CircleGlyph{}}})
			}
			p.Add(&plotter.Line{XYs: xys, LineStyle: draw.LineStyle{Color: palette[c.color+i], Width: 1.4}})
		}
	}
	drawLimits(p, c.limits, from, to)
	switch {
	case c.world:
		pad(&p.X, 10)
		pad(&p.Y, 5)
	case c.ticks != nil:
		pad(&p.Y, 1)
		p.Y.Tick.Marker = c.ticks
	case c.counts:
		p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, p.Y.Max+1, roundTicks(5, 1)
	default:
		pad(&p.Y, 1e-3)
	}
	if c.xLabel == "" {
		p.X.Label.Text, p.X.Tick.Marker = timeLabel(from, to), timeTicks(float64(width)/80)
		p.X.Min, p.X.Max = from-max(1-(to-from), 0), to+max(1-(to-from), 0)
	}
	return p
}

var (
	svgProlog = regexp.MustCompile(`(?s)^.*?<svg[^>]*?(viewBox="[^"]*")[^>]*>`)
	longCoord = regexp.MustCompile(`([ML,]-?\d+\.\d)\d+`)
	svgFont   = regexp.MustCompile(`font-family:[^;"]*;`)
)

// svg renders a plot for inlining. The canvas escapes its text, some of which comes from definitions.
func svg(p *plot.Plot, width, height vg.Length) template.HTML {
	canvas := vgsvg.New(width, height)
	p.Draw(draw.Crop(draw.New(canvas), 2, -8, 2, -6))
	var out bytes.Buffer
	_, _ = canvas.WriteTo(&out) // a buffer does not fail
	text := svgProlog.ReplaceAll(out.Bytes(), []byte(`<svg $1>`))
	return template.HTML(svgFont.ReplaceAll(longCoord.ReplaceAll(text, []byte("$1")), nil)) //nolint:gosec // see above
}
