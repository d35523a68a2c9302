package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// noise tells the unreadable stretches inside a pass from those before acquisition and after its end, which are normal.
type noise struct {
	before int64
	inside summary.Losses
	last   ccsds.Loss // which may turn out to be the end
	lastAt ccsds.GPSTime
}

func (n *noise) add(l ccsds.Loss, at ccsds.GPSTime) {
	switch {
	case l.Offset == n.before:
		n.before += l.Bytes
	case n.last.Bytes > 0 && l.Offset == n.last.Offset+n.last.Bytes:
		n.last.Bytes += l.Bytes
	default:
		if n.last.Bytes > 0 {
			n.inside.Add(n.last, n.lastAt)
		}
		n.last, n.lastAt = l, at
	}
}

// split returns the stretches inside a recording of some size, and the bytes after its last frame.
func (n *noise) split(size int64) (inside []summary.Kind, after int64) {
	if n.last.Bytes == 0 || n.last.Offset+n.last.Bytes >= size {
		return n.inside.Kinds(), n.last.Bytes
	}
	all := n.inside.Clone()
	all.Add(n.last, n.lastAt)
	return all.Kinds(), 0
}

// addLosses tells each event once: what happened, and then what it cost.
func (r *Report) addLosses(p *page, pass *pass, stats *downlink.Stats, kinds []summary.Kind) {
	end := stats.Bytes
	var ends []string
	if i := slices.IndexFunc(kinds, func(k summary.Kind) bool { return isLastPiece(k, end) }); i >= 0 {
		ends = append(ends, fmt.Sprintf("the last %s, where the recording stops", summary.Size(kinds[i].Bytes)))
		if kinds[i].First.Cause == ccsds.CutOff {
			end -= kinds[i].Bytes
		}
		kinds = slices.Delete(kinds, i, i+1)
	}
	inside, after := r.noise.split(end)
	p.Losses = inside
	if r.noise.before+after > 0 {
		p.Noise = fmt.Sprintf("%s before acquisition and %s after the end, which is normal", summary.Size(r.noise.before), summary.Size(after))
	}
	var costs []string
	for _, k := range kinds {
		switch cause := k.First.Cause; {
		case cause == ccsds.NoSync:
		case cause == ccsds.NoDecoder:
			p.Undecoded = append(p.Undecoded, k)
		case cause == ccsds.FrameGap && len(p.Losses) > 0 && k.Missing <= stats.Frames.Uncorrectable: // they are the same frames
		case (cause == ccsds.FrameGap || cause == ccsds.PacketGap || cause == ccsds.Incomplete) && len(p.Losses) > 0:
			costs = append(costs, k.What())
		case cause == ccsds.Incomplete && stats.Frames.Missing+stats.Packets.Missing == 0 && stats.Input.HasFrames() && isAtEnds(k):
			ends = append(ends, k.What()+", cut by the start or the end of the recording")
		default:
			p.Losses = append(p.Losses, k)
		}
	}
	p.Cost, p.Ends = strings.Join(costs, ", "), strings.Join(ends, "; ")
	unread := max(stats.SkippedBytes-r.noise.before-after-(stats.Bytes-end), 0)
	p.Verdict, p.Grade = verdict(pass, stats, len(p.Losses) > 0, unread)
	switch {
	case p.Live == nil:
	case p.Live.Failure != "":
		p.Verdict, p.Grade = "The run has failed: "+p.Live.Failure, "damaged"
	case p.Live.State != "ended" && p.Grade == "":
		p.Verdict, p.Grade = "No loss is known so far", "open"
	}
}

// isLastPiece reports whether a kind of loss is only the frame, record or packet in which a recording of some size stops.
func isLastPiece(k summary.Kind, size int64) bool {
	isPiece := k.First.Cause == ccsds.CutOff || k.First.Cause == ccsds.Incomplete && !k.First.HasChannel
	return isPiece && k.Count == 1 && k.Bytes > 0 && k.First.Offset+k.Bytes >= size
}

// isAtEnds reports whether pieces of packets have no other cause than that the recording begins or ends.
func isAtEnds(k summary.Kind) bool {
	return !slices.ContainsFunc(k.Reasons, func(r summary.Reason) bool {
		return r.Detail != "the start of the packet is missing" && r.Detail != "the recording ends inside a packet"
	})
}

// counted returns the units that best show what was lost, how many were, and how many there should have been.
func (p *pass) counted(s *downlink.Stats) (what string, gone, expected int64) {
	gone = int64(math.Round(p.total[lost]))
	expected = gone + int64(math.Round(p.total[received]+p.total[idle]))
	packetsGone, packets := s.Packets.Missing+s.Packets.CRCErrors, s.Packets.Total+s.Packets.Missing
	// A sequence count does not show a loss before its first packet, after its last, or of a channel that has none.
	packetsShowIt := packets > 0 && float64(gone)*float64(packets) <= 4*float64(packetsGone)*float64(expected)
	if packetsShowIt {
		return "packets", packetsGone, packets
	}
	return p.unit + "s", gone, expected
}

// ShareLost is that of the verdict.
func (r *Report) ShareLost(s *downlink.Stats) float64 {
	_, gone, expected := r.pass(s).counted(s)
	return float64(gone) / float64(max(expected, 1))
}

// verdict says how the pass went, in words and as a class of the page. unread are the bytes of noise inside it.
func verdict(p *pass, s *downlink.Stats, anyLoss bool, unread int64) (words, grade string) {
	what, lost, expected := p.counted(s)
	share := float64(lost) / float64(max(expected, 1))
	grade = "slight"
	if share > 0.01 || 20*unread > s.Bytes-s.SkippedBytes+unread {
		grade = "damaged"
	}
	switch {
	case expected == 0 && s.Packets.Encapsulated == 0:
		return "No frame or packet has been found", "open"
	case !anyLoss:
		return "Nothing was lost", ""
	case lost == 0 && unread > 0:
		return fmt.Sprintf("No %s are missing by their counts, but %s could not be read", what, summary.Size(unread)), grade
	case lost == 0:
		return fmt.Sprintf("No %s are missing by their counts, but some data could not be used", what), grade
	}
	percent := fmt.Sprintf("%.2g", 100*share)
	if share >= 0.99 {
		percent = fmt.Sprintf("%.1f", 100*share)
	}
	were := "were"
	if lost == 1 {
		were = "was"
	}
	return fmt.Sprintf("%s of %s %s %s lost (%s%%)", summary.Count(lost), summary.Count(expected), what, were, percent), grade
}
