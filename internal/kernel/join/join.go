// Package join makes a line of text of short cells. Each is copied at its
// greatest length, and the next is written over what is not part of it.
package join

//go:generate go run -C ../../../tools ./kernels $PWD

import "github.com/downlink/downlink/internal/kernel/tier"

// A slot is 48 bytes. It holds the text of a cell from Start on, and its length at Len.
const (
	Start   = 4
	MaxText = 32
	Len     = 47
	TooLong = 255 // the length of a cell, or of a lead, that does not fit
	maxLead = 64
	// Room is what the output must have for each slot.
	Room = maxLead + MaxText
)

// A Lead is what comes before a cell.
type Lead struct {
	text [maxLead]byte
	n    uint8
}

// NewLead returns the lead with that text.
func NewLead(text string) Lead {
	l := Lead{n: TooLong}
	if len(text) <= maxLead {
		l.n = uint8(copy(l.text[:], text))
	}
	return l
}

type progress struct{ bytes, slotsLeft int }

// Slots writes slots to out, each after its lead, or after a comma if leads is nil.
// It stops before the first that is too long, and returns the bytes and the slots.
func Slots[Slot ~[Len + 1]byte](out []byte, slots []Slot, leads []Lead) (n, joined int) {
	if len(slots) > 0 && tier.HasLanes() {
		var p progress
		out = out[:Room*len(slots)]
		if leads == nil {
			commasLanes(&out[0], &slots[0][0], len(slots), &p, nil)
		} else {
			leadsLanes(&out[0], &slots[0][0], len(slots), &p, &leads[:len(slots)][0])
		}
		return p.bytes, len(slots) - p.slotsLeft
	}
	for i := range slots {
		s, to, at := &slots[i], (*[Room]byte)(out[n:n+Room]), 1
		if (*s)[Len] == TooLong || leads != nil && leads[i].n == TooLong {
			return n, i
		}
		to[0] = ','
		if leads != nil {
			text := leads[i].text // by way of a variable, the compiler needs no call
			*(*[maxLead]byte)(to[:]), at = text, int(leads[i].n)
		}
		text := [MaxText]byte((*s)[Start:])
		*(*[MaxText]byte)(to[at:]) = text
		n += at + int((*s)[Len])
	}
	return n, len(slots)
}
