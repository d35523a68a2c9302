package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// laneWidth is that of a timeline's picture, in its own units.
const laneWidth = 1000

// A lane is what is counted for the timeline of a channel or an APID.
type lane struct {
	channel    ccsds.Channel
	data, lost strip
}

type timeline struct {
	Label, Detail, Count string
	Missing              string
	Paths                []shade
}

// A shade is a colour of the timelines, and where it is drawn. It stands for a state, or for a share lost up to some limit.
type shade struct {
	Color, Name, Path string
	limit             float64
}

var (
	stateShades = [states]shade{
		lost: {Color: "#c82828", Name: "lost"}, unknown: {Color: "#8a93a1", Name: "unknown"},
		received: {Color: "#5ba3d0", Name: "received"}, idle: {Color: "#b5d3e7", Name: "idle"},
	}
	shades = []shade{
		{"#5ba3d0", "nothing lost", "", 0}, {"#c9dcb4", "up to 1%", "", 0.01}, {"#f7dc7a", "5%", "", 0.05},
		{"#f0a348", "20%", "", 0.2}, {"#d9502e", "50%", "", 0.5}, {"#8c1515", "more", "", 1}, {"#8a93a1", "unknown", "", math.Inf(1)},
	}
)

// overview draws the whole pass, and names each state with its count.
func (p *pass) overview(unread int64) []shade {
	drawn, paths := slices.Clone(stateShades[:]), [states]strings.Builder{}
	scale := laneWidth / p.length()
	for _, s := range p.spans {
		at := s.from
		for state, n := range s.units {
			if n > 0 {
				fmt.Fprintf(&paths[state], "M%.3f 0H%.3fV1H%.3[1]fz", at*scale, (at+n)*scale)
			}
			at += n
		}
	}
	for state := range drawn {
		drawn[state].Path = paths[state].String()
		drawn[state].Name = summary.Of(int64(math.Round(p.total[state])), p.unit) + " " + drawn[state].Name
	}
	drawn[unknown].Name = "unknown: noise that no count accounts for, of " + summary.Size(unread) + " unread"
	return slices.DeleteFunc(drawn, func(s shade) bool { return s.Path == "" })
}

// lostIn returns what a lane lost in each span. Its count shows a gap only after it, so that is moved back to where the pass lost data.
func (p *pass) lostIn(data, missing []float64) []float64 {
	placed, previous := make([]float64, len(p.spans)), 0
	for i, n := range missing {
		room := 0.0
		for _, s := range p.spans[previous : i+1] {
			room += s.units[lost]
		}
		for j := previous; j <= i && room > 0; j++ {
			placed[j] += n * p.spans[j].units[lost] / room
		}
		if room == 0 {
			placed[i] += n
		}
		if data[i] > 0 {
			previous = i
		}
	}
	return placed
}

// paths draws a lane. It is left blank where the link was good and had nothing for it.
func (p *pass) paths(data, missing []float64) []shade {
	drawn, paths := slices.Clone(shades), make([]strings.Builder, len(shades))
	scale := laneWidth / p.length()
	for i, n := range p.lostIn(data, missing) {
		s, share := &p.spans[i], math.Inf(1)
		if n+data[i] > 0 {
			share = n / (n + data[i])
		} else if 2*(s.units[lost]+s.units[unknown]) <= s.length() {
			continue
		}
		level := slices.IndexFunc(shades, func(s shade) bool { return share <= s.limit })
		from := math.Round(s.from * scale)
		fmt.Fprintf(&paths[level], "M%.0f 0H%.0fV1H%.0[1]fz", from, max(math.Round(s.to*scale), from+1))
	}
	for i := range drawn {
		drawn[i].Path = paths[i].String()
	}
	return drawn
}

func (r *Report) addTimelines(page *page, p *pass, stats *downlink.Stats) {
	page.Overview = p.overview(stats.SkippedBytes)
	add := func(l *lane, t timeline, missing int64) {
		if missing > 0 {
			t.Missing = cmp.Or(t.Missing, summary.Count(missing)+" missing")
		}
		t.Paths = p.paths(p.bins(l.data), scaled(p.bins(l.lost), missing))
		page.Timelines = append(page.Timelines, t)
	}
	for _, c := range stats.Channels[:min(len(stats.Channels), maxTimelines)] {
		detail := fmt.Sprintf("SCID %#x", c.SCID)
		if c.Link != 0 {
			detail += fmt.Sprint(", LIAU channel ", c.Link)
		}
		if c.VCID == 63 {
			detail += ", idle"
		}
		channel := ccsds.Channel{Link: c.Link, SCID: c.SCID, VCID: c.VCID, Replay: c.Replay}
		add(r.channel(channel), timeline{Label: fmt.Sprint("VC ", c.VCID), Detail: detail, Count: summary.Of(c.Frames, "frame")}, c.Missing)
	}
	apids := slices.SortedStableFunc(slices.Values(stats.APIDs), func(a, b downlink.APIDStats) int { return cmp.Compare(b.Packets, a.Packets) })
	for _, a := range apids[:min(len(apids), maxTimelines)] {
		t := timeline{Label: fmt.Sprintf("APID %#x", a.APID), Detail: summary.Instrument(a), Count: summary.Of(a.Packets, "packet")}
		if a.Count != "" {
			t.Detail += ", " + string(a.Count) + " count"
		}
		add(r.apid(a.APID), t, a.Missing)
	}
	if hidden := max(len(stats.Channels)-maxTimelines, 0) + max(len(apids)-maxTimelines, 0); hidden > 0 {
		page.Omitted = append(page.Omitted, summary.Of(int64(hidden), "timeline"))
	}
}
