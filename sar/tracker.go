package sar

import "cmp"

// maxJump is the greatest jump of a counter that is believed: over ten minutes of lines.
const (
	maxJump       = 1 << 21
	maxBurstLines = 2000
)

// A Step says how a line follows the one before it in its receive polarisation.
type Step struct {
	NewTake bool
	// Burst numbers the runs of like lines without a pause, from 0 in each data take.
	Burst int
	// Lost counts the lines missing just before this one: pulses, so that azimuth timing holds.
	Lost int
	// Repeated marks a line that has been seen already.
	Repeated bool
	// Erratic marks counters that jumped in a way that no loss explains.
	Erratic bool
	// Starts marks a line that does not belong in one array with the line before it.
	Starts bool
}

// A Tracker follows data takes, bursts and the two counters, across their wrap.
// The two halves of a dual polarisation are followed apart.
type Tracker struct {
	channels [16]struct {
		last  Header
		seen  bool
		burst int
		sweep int // the way that the azimuth beam has moved in this burst
	}
}

// SameRun reports whether two lines belong in one array: data take, swath,
// polarisation, signal type and length are the same.
func (h *Header) SameRun(other *Header) bool {
	return h.DataTakeID == other.DataTakeID && h.Swath == other.Swath && h.Polarisation == other.Polarisation &&
		h.RxChannel == other.RxChannel && h.SignalType == other.SignalType && h.NQ == other.NQ
}

// isTOPS is true of the interferometric wide and extra wide swath modes.
func (h *Header) isTOPS() bool { return h.ECC == 8 || h.ECC == 32 }

// Add takes the next line.
func (t *Tracker) Add(h *Header) (s Step) {
	c := &t.channels[h.Receive()&15]
	packets, pulses := int32(h.PacketCount-c.last.PacketCount), int32(h.PRICount-c.last.PRICount)
	switch {
	case !c.seen || h.DataTakeID != c.last.DataTakeID:
		s.NewTake, c.burst = true, -1
	case packets == 0 && *h == c.last, packets < 0 && packets > -maxJump && pulses <= packets && pulses > -maxJump && h.GPSTime() < c.last.GPSTime():
		return Step{Burst: c.burst, Repeated: true}
	case packets <= 0 || packets > maxJump || packets > 1 && (pulses <= 0 || pulses > maxJump):
		s.Erratic = true
	case packets > 1:
		s.Lost = int(pulses) - 1
	}
	sweep, other := cmp.Compare(h.AzimuthBeam, c.last.AzimuthBeam), s.NewTake || !h.SameRun(&c.last)
	// Where lines are missing, a TOPS burst has ended if the beam has swung back, or if no burst is so long.
	swung := h.isTOPS() && h.SignalType == Echo && (sweep*c.sweep < 0 && s.Lost > 0 || s.Lost > maxBurstLines)
	if c.sweep = cmp.Or(c.sweep, sweep); other || swung || packets == 1 && pulses != 1 {
		c.burst, c.sweep, other = c.burst+1, 0, other || h.isTOPS()
	}
	s.Starts = other || s.Erratic
	c.last, c.seen, s.Burst = *h, true, c.burst
	return s
}
