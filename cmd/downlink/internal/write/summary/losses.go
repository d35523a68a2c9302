// Package summary puts what was read, and what was lost, into words.
package summary

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
)

// A Kind sums up the losses of one cause.
type Kind struct {
	First                 ccsds.Loss
	LastOffset            int64
	Count, Bytes, Missing int64
	// From and To are the times of the packets just before the first and the last; 0 if they had none.
	From, To        ccsds.GPSTime
	Reasons         []Reason // the first few
	kept, ofFormats bool
}

// A Reason sums up the losses whose details differ only in their numbers.
type Reason struct {
	Detail string
	Count  int64
}

const maxReasons = 5

func alike(a, b string) bool {
	isDigit := func(r rune) bool { return r >= '0' && r <= '9' }
	return a == b || slices.Equal(strings.FieldsFunc(a, isDigit), strings.FieldsFunc(b, isDigit))
}

// Losses sums losses up by cause, in constant memory.
type Losses struct {
	// OfFormats means that the input has no frames, so that a FrameGap is one in the magnetometer's formats.
	OfFormats bool
	kinds     []Kind
}

// Add counts a loss. at is the time of the last packet that had one, or 0.
func (l *Losses) Add(loss ccsds.Loss, at ccsds.GPSTime) {
	i := slices.IndexFunc(l.kinds, func(k Kind) bool { return k.First.Cause == loss.Cause })
	if i < 0 {
		loss.Data = nil
		i, l.kinds = len(l.kinds), append(l.kinds, Kind{First: loss, ofFormats: l.OfFormats})
	}
	k := &l.kinds[i]
	k.From, k.To = min(cmp.Or(k.From, at), cmp.Or(at, k.From)), max(k.To, at)
	j := slices.IndexFunc(k.Reasons, func(r Reason) bool { return r.Detail == loss.Detail })
	if j < 0 {
		j = slices.IndexFunc(k.Reasons, func(r Reason) bool { return alike(r.Detail, loss.Detail) })
	}
	if j >= 0 {
		k.Reasons[j].Count++
	} else if len(k.Reasons) < maxReasons {
		k.Reasons = append(k.Reasons, Reason{loss.Detail, 1})
	}
	k.Count, k.Bytes, k.Missing, k.LastOffset = k.Count+1, k.Bytes+loss.Bytes, k.Missing+loss.Missing, max(k.LastOffset, loss.Offset)
}

// Settle takes back the gaps that have turned out to be none: later packets or frames
// have filled them, or the count has proved irregular.
func (l *Losses) Settle(s *downlink.Stats) {
	l.kinds = slices.DeleteFunc(l.kinds, func(k Kind) bool { return !k.kept && !s.Stands(k.First.Cause) })
	for i := range l.kinds {
		switch k := &l.kinds[i]; {
		case k.First.Cause == ccsds.PacketGap:
			k.Missing = min(k.Missing, s.Packets.Missing)
		case k.First.Cause == ccsds.FrameGap && s.LIAU == nil && s.DDS == nil: // or the gaps may be in superframes or formats
			k.Missing = min(k.Missing, s.Frames.Missing)
		}
	}
}

// Begin gives the time of the first packet to the losses that came before it.
func (l *Losses) Begin(t ccsds.GPSTime) {
	for i := range l.kinds {
		l.kinds[i].From, l.kinds[i].To = t, t
	}
}

// Clone returns a copy that shares nothing.
func (l *Losses) Clone() *Losses {
	clone := &Losses{OfFormats: l.OfFormats, kinds: slices.Clone(l.kinds)}
	for i := range clone.kinds {
		clone.kinds[i].Reasons = slices.Clone(clone.kinds[i].Reasons)
	}
	return clone
}

// Keep stops Settle from taking back the losses of a cause.
func (l *Losses) Keep(cause ccsds.Cause) {
	if i := slices.IndexFunc(l.kinds, func(k Kind) bool { return k.First.Cause == cause }); i >= 0 {
		l.kinds[i].kept = true
	}
}

// Says reports whether some loss has the given detail.
func (l *Losses) Says(detail string) bool {
	return slices.ContainsFunc(l.kinds, func(k Kind) bool {
		return slices.ContainsFunc(k.Reasons, func(r Reason) bool { return r.Detail == detail })
	})
}

// Heading says what became of the data. A packet that has no definition has arrived whole.
func (k Kind) Heading() string {
	if k.First.Cause == ccsds.NoDecoder {
		return "Not decoded:"
	}
	return "Lost"
}

// Alarms counts the changes to each level, the gravest first.
func Alarms(changes []int64) string {
	var parts []string
	for level, n := range slices.Backward(changes) {
		if n > 0 {
			parts = append(parts, Of(n, "change")+" to "+definitions.Level(level).String())
		}
	}
	return strings.Join(parts, ", ")
}

// Kinds returns the causes that occurred, lowest layer first.
func (l *Losses) Kinds() []Kind {
	return slices.SortedFunc(slices.Values(l.kinds), func(a, b Kind) int { return int(a.First.Cause) - int(b.First.Cause) })
}

var causePhrases = [...][2]string{
	ccsds.NoSync:        {"unreadable stretch", "unreadable stretches"},
	ccsds.CutOff:        {"break in the input", "breaks in the input"},
	ccsds.Uncorrectable: {"uncorrectable frame", "uncorrectable frames"},
	ccsds.BadFrame:      {"bad frame", "bad frames"},
	ccsds.FrameGap:      {"gap in the frames", "gaps in the frames"},
	ccsds.Incomplete:    {"piece of a packet", "pieces of packets"},
	ccsds.PacketGap:     {"gap in the packets", "gaps in the packets"},
	ccsds.BadCRC:        {"failed checksum", "failed checksums"},
	ccsds.Undecodable:   {"undecodable record", "undecodable records"},
	ccsds.NoDecoder:     {"packet with no decoder", "packets with no decoder"},
	ccsds.OverLimit:     {"item over a limit", "items over a limit"},
	ccsds.NoPackets:     {"channel without packets", "channels without packets"},
}

// What says how many losses there were, and how large.
func (k Kind) What() string {
	s := Count(k.Count) + " " + causePhrases[k.First.Cause][min(k.Count-1, 1)]
	if k.ofFormats {
		s = strings.Replace(s, "frames", "formats", 1)
	}
	switch {
	case k.Missing > 0:
		s += " (" + Count(k.Missing) + " missing)"
	case k.Bytes > 0:
		s += " (" + Size(k.Bytes) + ")"
	}
	return s
}

// Where places and explains the first of them.
func (k Kind) Where() string {
	first := k.First
	first.Bytes, first.Missing = 0, 0
	if k.Count == 1 {
		return "at " + first.String() + k.When()
	}
	return "first at " + first.String() + k.When()
}

// When gives their times in brackets, if the packets have any.
func (k Kind) When() string {
	from, to := k.From.UTC().Format(time.DateTime), k.To.UTC().Format(time.DateTime)
	switch {
	case k.From == 0:
		return ""
	case from == to:
		return " (" + from + " UTC)"
	}
	return " (" + from + " to " + strings.TrimPrefix(to, from[:len(time.DateOnly)+1]) + " UTC)"
}

// Why lists their reasons, if there are several.
func (k Kind) Why() (lines []string) {
	for _, r := range k.Reasons {
		if len(k.Reasons) > 1 {
			lines = append(lines, Count(r.Count)+" × "+r.Detail)
		}
	}
	return lines
}

// Count writes n with its thousands apart.
func Count(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Of writes a count and its noun.
func Of(n int64, noun string) string { return Count(n) + " " + Plural(n, noun) }

// Plural gives a noun an s unless there is one.
func Plural(n int64, noun string) string {
	if n == 1 {
		return noun
	}
	return noun + "s"
}

// Size writes a number of bytes for people.
func Size(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10) + " B"
	}
	size, unit := float64(n)/1000, 0
	for ; size >= 999.95; unit++ {
		size /= 1000
	}
	return fmt.Sprintf("%.1f %cB", size, "kMGTPE"[unit])
}
