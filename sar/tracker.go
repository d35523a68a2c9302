package sar

import (
	"cmp"

	"github.com/downlink/downlink/ccsds"
)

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
		open  int // the stretch that ends with the last line
	}
	stretches [maxStretches]stretch
	begun     int // stretches so far
	latest    ccsds.GPSTime
}

// maxStretches of lines are remembered. A repeat of an older one starts a new array, and so is kept.
const maxStretches = 512

// A stretch is lines that have been seen, with no count missing.
type stretch struct {
	take, first, lines uint32
	channel            uint8
	from, to           ccsds.GPSTime
}

// recall reports whether a line has been seen, and whether any has that lies between the last and it.
func (t *Tracker) recall(h, last *Header) (seen, between bool) {
	for i := range min(t.begun, maxStretches) {
		s := &t.stretches[i]
		if s.take != h.DataTakeID || s.channel != uint8(h.Receive()) {
			continue
		}
		seen = seen || h.PacketCount-s.first < s.lines && h.GPSTime() >= s.from && h.GPSTime() <= s.to
		between = between || s.first-last.PacketCount-1 < h.PacketCount-last.PacketCount && s.from > last.GPSTime() && s.from < h.GPSTime()
	}
	return seen, between
}

// remember adds a line to the open stretch, or begins another.
func (t *Tracker) remember(h *Header, open *int, follows bool) {
	if !follows || t.begun-*open > maxStretches {
		*open, t.begun = t.begun, t.begun+1
		t.stretches[*open%maxStretches] = stretch{h.DataTakeID, h.PacketCount, 0, uint8(h.Receive()), h.GPSTime(), h.GPSTime()}
	}
	s := &t.stretches[*open%maxStretches]
	s.lines, s.to = s.lines+1, max(s.to, h.GPSTime())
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
	var seen, between bool
	if h.GPSTime() <= t.latest {
		seen, between = t.recall(h, &c.last)
	} else if packets != 1 {
		_, between = t.recall(h, &c.last)
	}
	switch {
	case seen && (packets != 0 || *h == c.last):
		return Step{Burst: c.burst, Repeated: true}
	case !c.seen || h.DataTakeID != c.last.DataTakeID:
		s.NewTake, c.burst = true, -1
	case between || packets <= 0 || packets > maxJump || packets > 1 && (pulses <= 0 || pulses > maxJump):
		s.Erratic = true
	case packets > 1:
		s.Lost = int(pulses) - 1
	}
	sweep, other := cmp.Compare(h.AzimuthBeam, c.last.AzimuthBeam), s.NewTake || !h.SameRun(&c.last)
	// Where lines are missing, a TOPS burst has ended if the beam has swung back, or if no burst is so long.
	swung := h.isTOPS() && h.SignalType == Echo && (sweep*c.sweep < 0 && s.Lost > 0 || s.Lost > maxBurstLines)
	c.sweep = cmp.Or(c.sweep, sweep)
	if other || swung || packets == 1 && pulses != 1 {
		c.burst, c.sweep, other = c.burst+1, 0, other || h.isTOPS()
	}
	s.Starts = other || s.Erratic
	t.remember(h, &c.open, packets == 1 && !s.NewTake)
	t.latest = max(t.latest, h.GPSTime())
	c.last, c.seen, s.Burst = *h, true, c.burst
	return s
}
