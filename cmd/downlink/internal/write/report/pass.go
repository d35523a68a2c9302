package report

import (
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

// A state is what became of a part of the pass. They are in the order in which a span draws them.
type state int

const (
	lost    state = iota
	unknown       // bytes came, but nothing shows what they were
	received
	idle
	states
)

// A span is a part of the recording, and how many units of each state it stands for.
// Units that never arrived take no bytes, and still have their room on the axis.
type span struct {
	from, to float64
	units    [states]float64
}

func (s *span) length() float64 { return s.to - s.from }

// A pass is the one model that the figures, the charts and the timelines are drawn from.
// Its axis counts units as they were sent, so that an area on it is a share of them.
type pass struct {
	unit  string // frame, packet or format
	size  int64  // of the recording
	width int64  // the bytes of each span
	spans []span
	total [states]float64
}

func (p *pass) length() float64 { return max(p.spans[len(p.spans)-1].to, 1) }

// tallies are what is counted along the recording, to make a pass from.
type tallies struct {
	frames, idleFrames, brokenFrames, missingFrames strip
	packets, missingShared                          strip // a format counts as a packet
	corrected, unread                               strip
	brokenAtStart                                   float64 // frames before the first good one, which leave no gap in a count
	hasFrame                                        bool
}

// Corrected takes a good frame or superframe.
func (r *Report) Corrected(from ccsds.Origin) { r.tallies.corrected.add(from.Offset, from.Corrected) }

// Frame takes a good frame.
func (r *Report) Frame(f *downlink.Frame) {
	t := &r.tallies
	t.hasFrame = true
	if f.Idle() {
		t.idleFrames.add(f.Origin.Offset, 1)
	} else {
		t.frames.add(f.Origin.Offset, 1)
	}
	r.channel(f.Origin.Channel).data.add(f.Origin.Offset, 1)
}

// Loss takes a loss. at is the time near it, or 0.
func (r *Report) Loss(l ccsds.Loss, at ccsds.GPSTime) {
	t := &r.tallies
	switch l.Cause {
	case ccsds.FrameGap:
		t.missingFrames.add(l.Offset, int(l.Missing))
		if l.HasChannel {
			r.channel(l.Channel).lost.add(l.Offset, int(l.Missing))
		}
	case ccsds.Uncorrectable, ccsds.BadFrame:
		t.brokenFrames.add(l.Offset, 1)
		if !t.hasFrame {
			t.brokenAtStart++
		}
	case ccsds.NoSync:
		r.noise.add(l, at)
		t.unread.spread(l.Offset, l.Bytes)
	case ccsds.PacketGap:
		if l.HasAPID {
			r.apid(l.APID).lost.add(l.Offset, int(l.Missing))
		} else {
			t.missingShared.add(l.Offset, int(l.Missing))
		}
	default:
	}
}

// spanWidth cuts a recording into a few hundred spans, each of a few frames at least.
func spanWidth(size int64) (width int64) {
	const least, maxSpans = 4096, 256
	for width = least; width*maxSpans < size; {
		width *= 2
	}
	return width
}

// pass makes the model. Gaps that were reported and then taken back are not in it, since it is scaled to the final counts.
func (r *Report) pass(stats *downlink.Stats) *pass {
	t, size := &r.tallies, max(stats.Bytes, 1)
	p := &pass{unit: "packet", size: size, width: spanWidth(size)}
	p.spans = make([]span, (size+p.width-1)/p.width)
	var missing []float64
	switch {
	case stats.Frames.Total > 0:
		p.unit = "frame"
		p.set(received, p.bins(t.frames))
		p.set(idle, p.bins(t.idleFrames))
		p.set(lost, scaled(p.bins(t.brokenFrames), stats.Frames.Uncorrectable))
		missing = scaled(p.bins(t.missingFrames), stats.Frames.Missing)
	case stats.DDS != nil:
		p.unit = "format"
		p.set(received, p.bins(t.packets))
		missing = scaled(p.bins(t.missingFrames), stats.DDS.Missing)
	default:
		p.set(received, p.bins(t.packets))
		missing = r.missingPackets(p, stats)
	}
	p.sum()
	unitSize := float64(size)
	if found := p.total[received] + p.total[idle] + p.total[lost]; found > 0 {
		unitSize = max(float64(size-stats.SkippedBytes)/found, 1)
	}
	for i, bytes := range p.bins(t.unread) {
		p.spans[i].units[unknown] = bytes / unitSize
	}
	p.place(missing, t.brokenAtStart)
	p.sum()
	return p
}

func (r *Report) missingPackets(p *pass, stats *downlink.Stats) []float64 {
	missing := scaled(p.bins(r.tallies.missingShared), stats.Packets.MissingShared)
	for _, a := range stats.APIDs {
		if a.Missing == 0 {
			continue
		}
		for i, n := range scaled(p.bins(r.apid(a.APID).lost), a.Missing) {
			missing[i] += n
		}
	}
	return scaled(missing, stats.Packets.Missing)
}

// bins returns a strip's count for each span.
func (p *pass) bins(s strip) []float64 {
	s.widen(p.width)
	counts := make([]float64, len(p.spans))
	for i, n := range s.bins {
		counts[min(i*int(s.width/p.width), len(counts)-1)] += float64(n)
	}
	return counts
}

// scaled makes counts add up to a total. If they are all zero, nothing says where it belongs, so it is spread evenly.
func scaled(counts []float64, total int64) []float64 {
	all := sum(counts)
	for i := range counts {
		if all > 0 {
			counts[i] *= float64(total) / all
		} else {
			counts[i] = float64(total) / float64(len(counts))
		}
	}
	return counts
}

func sum(counts []float64) (all float64) {
	for _, n := range counts {
		all += n
	}
	return all
}

func (p *pass) set(s state, counts []float64) {
	for i, n := range counts {
		p.spans[i].units[s] = n
	}
}

// sum lays the spans on the axis, and adds them up.
func (p *pass) sum() {
	p.total = [states]float64{}
	at := 0.0
	for i := range p.spans {
		s := &p.spans[i]
		s.from = at
		for state, n := range s.units {
			p.total[state] += n
			at += n
		}
		s.to = at
	}
}

// place adds the units that counts skip. A count shows a gap only after it, so the broken frames before it are the same
// units, and the noise before it is where they were. Only the rest never arrived.
func (p *pass) place(missing []float64, brokenAtStart float64) {
	first := slices.IndexFunc(p.spans, func(s span) bool { return s.units[received]+s.units[idle] > 0 })
	broken := -brokenAtStart
	for i, n := range missing {
		broken += p.spans[i].units[lost]
		same := min(n, max(broken, 0))
		broken -= same
		n -= same
		for j := i; j >= max(first, 0) && n > 0; j-- {
			units := &p.spans[j].units
			faded := min(n, units[unknown])
			units[unknown] -= faded
			units[lost] += faded
			n -= faded
		}
		p.spans[i].units[lost] += n
	}
}
