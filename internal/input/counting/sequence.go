package counting

import "github.com/downlink/downlink/ccsds"

// onesPerSkip is the least share of steps of one in a regular sequence count. Recordings of real
// missions have 99 in 100 if it is regular, and up to a third if it is not.
const onesPerSkip = 3

// StepsByOne reports whether a sequence count follows another. Any flags above their 14 bits are ignored.
func StepsByOne(last, next uint16) bool { return ccsds.SeqStep(last, next) == 1 }

// IsIrregular gives the verdict on a sequence count that has made so many steps of one, and so many others.
func IsIrregular(ones, others int64) bool { return onesPerSkip*others > ones }

// A Recent gives that verdict from the latest steps alone, for a decoder that cannot wait for the end of the pass.
type Recent struct {
	last    uint16
	seen    bool
	balance int8 // ones, less onesPerSkip times the others
}

// IsRegular and IsIrregular are both false for a count that has not yet shown how it steps.
func (r *Recent) IsRegular() bool { return r.balance > 0 }

// IsIrregular reports whether the count has lately skipped too often for a skip to mean a loss.
func (r *Recent) IsIrregular() bool { return r.balance < 0 }

// Last returns the latest count.
func (r *Recent) Last() uint16 { return r.last }

// Awaits reports whether a count would be a step of one.
func (r *Recent) Awaits(next uint16) bool { return r.seen && StepsByOne(r.last, next) }

// Add takes the next count.
func (r *Recent) Add(next uint16) {
	if r.Awaits(next) {
		r.balance = min(r.balance+1, maxVotes)
	} else if r.seen {
		r.balance = max(r.balance-onesPerSkip, -maxVotes)
	}
	r.last = next
	r.seen = true
}
