package packets

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
)

// confirmed is how many times a count must pass from one APID to another before nothing can undo the group.
const confirmed = 4

// A group is APIDs that run one sequence count between them.
type group struct {
	head      uint16
	handovers int
	excused   int // packets that are missing, should it prove to be none
	missing   int
}

func (s *Sequence) promote(a *apidState) {
	moved := a
	for i := range s.recent {
		if moved, s.recent[i] = s.recent[i], moved; moved == a {
			return
		}
	}
}

// collide reports whether two APIDs have lately used the same count.
func collide(a, b *apidState) bool {
	for back := range uint16(16) {
		for _, seq := range [...]uint16{a.last - back, b.last - back} {
			if *a.mark(seq & seqMask) > hole && *b.mark(seq & seqMask) > hole {
				return true
			}
		}
	}
	return false
}

// join puts a in a group with an APID whose count it carries on, if there is one.
// Counts that merely run abreast collide, but a new APID has none to show that: it goes by the channel.
func (s *Sequence) join(a *apidState, seq uint16, first bool) {
	for _, b := range s.recent {
		if b == nil || b == a || ccsds.SeqStep(b.last, seq) != 1 || b.group != nil && b.group.head != b.last {
			continue
		}
		if first && b.lanes[0].channel == a.lanes[0].channel || !first && !collide(a, b) {
			if b.group == nil {
				b.group = &group{head: b.last}
			}
			a.group = b.group
			return
		}
	}
}

// shares marks a packet by the count of its group. It returns false if the APID's own count must do that.
func (s *Sequence) shares(a *apidState, p *stage.Packet, seq uint16, own int, first bool) bool {
	if g := a.group; (first || own > 1) && (g == nil || g.handovers < confirmed && ccsds.SeqStep(g.head, seq) != 1) {
		s.join(a, seq, first)
	}
	g := a.group
	if g == nil {
		return false
	}
	switch common := ccsds.SeqStep(g.head, seq); {
	case common == 1 && own != 1:
		if g.handovers++; g.handovers < confirmed {
			g.excused += own - 1
		}
	case common == 1:
	case common > 1 && common <= own:
		p.Missing = common - 1
		g.missing += p.Missing
	case common < 0 && common >= -nearby && own > 0 && g.handovers >= confirmed && g.missing > 0:
		p.Order, p.Missing, g.missing = stage.Late, -1, g.missing-1
		return true
	case g.handovers < confirmed: // it was chance
		a.group = nil
		a.classify(p, seq, own)
		p.Missing, g.excused = p.Missing+g.excused, 0
		return true
	case common == 0:
	case seq == 0:
		p.Order = stage.Restarted
	case common >= -lateSpan && common < 0:
		p.Order = stage.SteppedBack
	default:
		p.Missing = (common - 1) & seqMask
	}
	g.head = seq
	return true
}
