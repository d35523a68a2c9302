package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/pus"
)

//go:embed page.html
var pageSource string

const (
	linkSection  = "Along the recording"
	maxTimelines = 40
	// chartBudget is how much of the page the charts may take, so that it stays under 5 MB.
	chartBudget = 3 << 20
)

// Live is the state of a pass that is being served.
type Live struct {
	State, Headline, Figures, RecordError string
	Failure                               string // why the run has failed, if it has
	// Lock guards the report, and is held by the caller of Write. It is released while a chart is rendered.
	Lock sync.Locker
}

type page struct {
	Live                                                        *Live
	Values                                                      []Value
	Cost, Noise, Ends, AxisName                                 string
	Title, Verdict, Received, Input, Link, Frames, Signal, Span string
	Grade                                                       string
	Shades, Overview                                            []shade
	Losses, Undecoded                                           []summary.Kind
	Alarms                                                      []alarmRow
	AlarmCount                                                  string
	Sections                                                    []*section
	Timelines                                                   []timeline
	Axis                                                        [3]string
	Defined                                                     []*definedTable
	Takes                                                       []takeRow
	Looks, Photos                                               []picture
	Events                                                      []event
	PUS                                                         []pusRow
	Transfers                                                   []string
	Omitted, Unplotted                                          []string
}

type section struct {
	Title   string
	Figures []figure
}

// A figure is drawn twice, so that its text is legible on a desk and in the hand.
type figure struct {
	Title, Unit, Note string
	Legend            []legend
	Wide, Narrow      template.HTML
}

type legend struct {
	Name  string
	Color template.CSS
}

type pusRow struct{ APID, Kind, Name, Packets string }

type takeRow struct {
	ID, Swath                                             uint32
	Mode, Receive, Start, Length, Echoes, Other, Troubles string
}

type picture struct {
	Caption string
	Source  template.URL
}

// Write writes the page. live is nil unless it is being served.
func (r *Report) Write(w io.Writer, files []string, stats *downlink.Stats, losses *summary.Losses, looks Looks, live *Live) error {
	p := &page{
		Title: filepath.Base(files[0]), Shades: shades, Events: r.events,
		Received: summary.Received(stats), Input: summary.Input(stats), Link: summary.Link(stats),
		Looks: looks, Live: live, Values: r.Values(),
	}
	pass := r.pass(stats)
	r.addLosses(p, pass, stats, losses.Kinds())
	r.addAlarms(p)
	if files[0] == "-" {
		p.Title = "Standard input"
	}
	if stats.Input == "" {
		p.Input = ""
	}
	if len(files) > 1 {
		p.Title += " and " + summary.Of(int64(len(files)-1), "more file")
	}
	if stats.Input.HasFrames() {
		p.Frames = summary.Frames(stats.Frames)
	}
	if stats.Signal != nil {
		p.Signal = summary.Signal(stats.Signal)
	}
	if r.first != 0 {
		end := strings.TrimPrefix(clock(r.last, time.DateTime), clock(r.first, time.DateOnly)+" ")
		p.Span = fmt.Sprintf("%s to %s UTC (%s)", clock(r.first, time.DateTime), end, r.last.Sub(r.first).Round(time.Second))
	}
	axis := newAxis(pass, &r.times)
	p.Axis, p.AxisName = [3]string{axis.label(0), axis.label(0.5), axis.label(1)}, axis.name()
	r.addLink(p, axis, stats)
	r.addTimelines(p, pass, stats)
	r.addCharts(p)
	r.addPictures(p)
	r.addProtocols(p)
	p.Unplotted = r.defined.unplotted()
	p.Defined = r.defined.order[:min(len(r.defined.order), maxDefined)]
	if len(p.Defined) < len(r.defined.order) {
		p.Omitted = append(p.Omitted, "further tables")
	}
	if hidden := r.counts[0] + r.counts[1] - len(r.events); hidden > 0 {
		p.Omitted = append(p.Omitted, summary.Of(int64(hidden), "later event"))
	}
	t, err := template.New("page").Parse(pageSource)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func (p *page) add(title string, f figure, draw func(width vg.Length) *plot.Plot) (size int) {
	const wide, narrow = 520, 330
	widePlot, narrowPlot := draw(wide), draw(narrow)
	if p.Live != nil && p.Live.Lock != nil && title != linkSection { // whose axis is still the report's
		p.Live.Lock.Unlock()
		defer p.Live.Lock.Lock()
	}
	f.Wide, f.Narrow = svg(widePlot, wide, 220), svg(narrowPlot, narrow, 200)
	if len(p.Sections) == 0 || p.Sections[len(p.Sections)-1].Title != title {
		p.Sections = append(p.Sections, &section{Title: title})
	}
	s := p.Sections[len(p.Sections)-1]
	s.Figures = append(s.Figures, f)
	return len(f.Wide) + len(f.Narrow)
}

func (r *Report) addCharts(p *page) {
	order := []string{"Attitude", "Orbit", "Magnetic field", "Housekeeping", "Parameters"}
	slices.SortStableFunc(r.charts, func(a, b *chart) int {
		return slices.Index(order, a.section) - slices.Index(order, b.section)
	})
	used := 0
	for _, c := range slices.Clone(r.charts) {
		from, to, clipped, ok := c.span()
		// The radar repeats the platform's orbit and attitude, so it is shown only where it is the one source.
		if !ok || c.unit == radarUnit && slices.ContainsFunc(r.charts, func(o *chart) bool { return o != c && o.template == c.template && len(o.series[0].buckets) > 0 }) {
			continue
		}
		if used > chartBudget {
			r.omitted = true
			break
		}
		for _, panel := range c.panels() {
			used += p.add(c.section, panel.figure(clipped), func(width vg.Length) *plot.Plot { return panel.plot(from, to, width) })
		}
	}
	if r.omitted {
		p.Omitted = append(p.Omitted, "further charts or photos")
	}
}

func (c *chart) figure(clipped bool) figure {
	f := figure{Title: c.title, Unit: c.unit, Note: c.note}
	if clipped {
		f.Note = "Samples over a year from the rest are not shown."
	} else if c.world {
		f.Note = "Each stretch starts at a dot."
	}
	for i := 0; i < len(c.names) && len(c.names) > 1; i++ {
		f.Legend = append(f.Legend, legend{c.names[i], cssOf(palette[i])})
	}
	for _, l := range c.limits {
		if key := (legend{l.level.String(), cssOf(levelColors[l.level])}); !slices.Contains(f.Legend, key) {
			f.Legend = append(f.Legend, key)
		}
	}
	return f
}

func cssOf(c color.RGBA) template.CSS {
	return template.CSS(fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B))
}

func inline(caption string, img image.Image) picture {
	var file bytes.Buffer
	_ = png.Encode(&file, img) // it is not empty, and a buffer does not fail
	return picture{caption, template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes()))}
}

// Looks are pictures of SAR takes.
type Looks []picture

// Looks returns a function that draws the quick-looks as they are now. That takes long, so packets may be added meanwhile.
func (r *Report) Looks() (draw func(jobs int) Looks) {
	var takes []take
	for _, t := range r.radar.takes {
		if t.look != nil {
			takes = append(takes, take{first: t.first, look: t.look.Clone()})
		}
	}
	return func(jobs int) (drawn Looks) {
		for _, t := range takes {
			if img := t.look.Image(jobs); img != nil {
				h := &t.first
				drawn = append(drawn, inline(fmt.Sprintf("Take %d, swath %d, received in %s", h.DataTakeID, h.Swath, strings.ToUpper(h.Receive().String())), img))
			}
		}
		return drawn
	}
}

func (r *Report) addPictures(p *page) {
	for _, t := range r.radar.takes {
		h, troubles := &t.first, "none"
		if t.lost+t.flagged > 0 {
			troubles = fmt.Sprintf("%s lost, %s flagged", summary.Count(t.lost), summary.Count(t.flagged))
		}
		receive := strings.ToUpper(h.Receive().String())
		p.Takes = append(p.Takes, takeRow{
			h.DataTakeID, uint32(h.Swath), strings.ToUpper(h.ECC.String()), receive, clock(h.GPSTime(), time.DateTime),
			t.end.Sub(h.GPSTime()).Round(time.Second / 10).String(), summary.Count(t.echoes), summary.Count(t.other), troubles,
		})
	}
	if r.radar.omitted {
		p.Omitted = append(p.Omitted, "further SAR takes")
	}
	for _, shot := range r.shots {
		at := shot.Image.Rect
		p.Photos = append(p.Photos, inline(fmt.Sprintf("%s, %s UTC: columns %d to %d, rows %d to %d, %s missing", summary.Unit(shot.APID, downlink.STR),
			clock(shot.GPSTime(), time.TimeOnly), at.Min.X, at.Max.X-1, at.Min.Y, at.Max.Y-1, summary.Of(int64(len(shot.Missing)), "window")), stretch(shot.Image)))
	}
}

func (r *Report) addProtocols(p *page) {
	const maxRows = 200
	p.Transfers = summary.Transfers(r.Survey.CFDP())
	for _, kind := range r.Survey.PUS() {
		if len(p.PUS) == maxRows {
			p.Omitted = append(p.Omitted, "further kinds of PUS packet")
			return
		}
		p.PUS = append(p.PUS, pusRow{fmt.Sprintf("%#x", kind.APID), fmt.Sprintf("(%d,%d)", kind.Service, kind.Subtype), pus.Name(kind.Service, kind.Subtype), summary.Count(kind.Packets)})
	}
}
