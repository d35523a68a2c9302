// Package segments has the rule for the later segments of a group: which packets are such, and what time they have.
package segments

import "github.com/downlink/downlink/ccsds"

const (
	// MaxOpening continuations in a row, with no end of their group, show that an APID leaves its flags at zero.
	MaxOpening = 256
	// maxStep of the sequence count is still inside a group that has lost segments.
	maxStep = 16
)

// A Habit is what is known of the sequence flags of an APID. Some missions leave them at zero, which reads as a continuation.
type Habit uint8

// The habits.
const (
	Unknown   Habit = iota
	Segmented       // its flags mean what they say
	Whole           // each of its packets stands alone, whatever its flags
)

// A Group follows the packets of one APID.
type Group struct {
	Habit Habit

	isOpen, hasEnded bool
	isTimed          bool
	seq              uint16 // of its latest segment
	time             ccsds.GPSTime
}

// IsLater reports whether a packet with these flags continues a group, and so begins no packet of its own.
func (g *Group) IsLater(flags ccsds.SeqFlags) bool {
	if g.Habit == Unknown && (flags == ccsds.First || flags == ccsds.Last) {
		g.Habit = Segmented
	}
	return g.Habit == Segmented && flags&ccsds.First == 0
}

// Holds reports whether a later segment is of the group whose first segment was seen last.
func (g *Group) Holds(seq uint16) bool {
	step := ccsds.SeqStep(g.seq, seq)
	return g.isOpen && (step == 0 || step > 0 && step <= maxStep && !g.hasEnded)
}

// Awaited returns the count of the next segment, and the time of the group, if that has a time and has not ended.
func (g *Group) Awaited() (seq uint16, t ccsds.GPSTime, ok bool) {
	return g.seq + 1, g.time, g.isOpen && g.isTimed && !g.hasEnded
}

// Time takes the next packet, or the same again, with the time that it has if it is read by itself. A group has the time of its first segment.
// If that is lost, a later segment has a time only if it has a secondary header, since otherwise data follows its primary header.
func (g *Group) Time(h *ccsds.Header, own ccsds.GPSTime, isTimed bool) (ccsds.GPSTime, bool) {
	isLater := g.IsLater(h.Flags)
	if isLater && g.Holds(h.Seq) {
		g.seq, g.hasEnded = h.Seq, h.Flags == ccsds.Last
		return g.time, g.isTimed
	}
	*g = Group{Habit: g.Habit, isOpen: h.Flags == ccsds.First, isTimed: isTimed, seq: h.Seq, time: own}
	if isLater && !h.HasSecondary {
		return 0, false
	}
	return own, isTimed
}
