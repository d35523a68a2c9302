package cadu

import (
	"math/bits"

	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	lockTolerance = 6 // wrong bits in a marker that is where it should be
	rewindLimit   = 8 // damaged CADUs picked up before the one that gives lock
)

// An answer may have to wait for more input.
type answer uint8

const (
	wait answer = iota
	no
	yes
)

func answerOf(b bool) answer {
	if b {
		return yes
	}
	return no
}

func (d *Decoder) run() {
	for d.marker != nil && (d.locked && d.follow() || !d.locked && d.search()) {
	}
}

// markerErrors counts wrong marker bits at pos; all are wrong beyond the input.
func (d *Decoder) markerErrors(pos int64) int {
	if pos+32 > d.end() {
		return 32
	}
	return d.marker.Errors(d.buf, int(pos-8*d.base), d.inverted)
}

// continues reports whether the next marker, or the end of the input, is where
// the CADU at pos says. A destroyed marker passes if the one after it is there,
// unless the CADU is in doubt: two slips may have cancelled out, with a good one between.
func (d *Decoder) continues(pos int64, doubted bool) answer {
	for ahead, tolerance := range [...]int{lockTolerance, marker.Tolerance} {
		pos += d.stride
		if ahead > 0 && doubted {
			break
		}
		switch errors := d.markerErrors(pos); {
		case pos+32 > d.end() && !d.closed:
			return wait
		case pos+32 > d.end():
			return answerOf(ahead == 0 && !doubted || d.end() >= pos-8*int64(d.coding.Envelope) && d.end() < pos+8)
		case errors <= tolerance || errors >= 32-marker.Tolerance:
			return yes
		}
	}
	return no
}

func (d *Decoder) judge(s *slot) Verdict {
	if d.handler.Judge == nil {
		return Unknown
	}
	return d.handler.Judge(s.data[:d.frameLen])
}

// trust decides whether the block read at pos is a frame as it was sent.
func (d *Decoder) trust(s *slot, pos int64, marked bool) answer {
	switch {
	case !s.OK:
		return no
	case s.recovered: // joint decoding would correct a long misplaced read too
		if verdict := d.judge(s); verdict == Refuted || verdict == Verified {
			return answerOf(verdict == Verified)
		}
		return d.continues(pos, true)
	case d.code != nil && marked && (s.Head|s.Tail)&3 == 0:
		return yes
	}
	// Unprotected, or corrected just where a misplaced read has its errors.
	switch verdict := d.judge(s); {
	case verdict == Verified, verdict == Plausible && d.code != nil:
		return yes
	case !marked && (verdict == Refuted || verdict == Unknown && d.code == nil):
		return no
	}
	return d.continues(pos, d.code != nil)
}

// follow takes the CADU that is due at d.pos. It returns false to wait for input.
func (d *Decoder) follow() bool {
	pos := d.pos
	if pos+d.length > d.end() {
		if d.ending && d.markerErrors(pos) > lockTolerance { // a slip may have brought a last CADU forward
			d.locked, d.pos = false, d.floor
		}
		return !d.locked
	}
	errors := d.markerErrors(pos)
	if errors >= 32-marker.Tolerance {
		d.inverted, errors = !d.inverted, 32-errors
	}
	marked := errors <= lockTolerance
	s := d.decode(pos)
	trusted := d.trust(s, pos, marked)
	inStep := trusted
	if trusted == no && marked {
		inStep = d.continues(pos, true)
	}
	if inStep == wait {
		return false
	}

	if marked || trusted == yes {
		d.settle(pos / 8)
	}
	found := &d.out
	*found = Block{}
	found.Offset, found.Shift, found.Inverted = pos/8, uint8(pos%8), d.inverted
	found.Data, found.Uncorrectable = s.data[:d.frameLen], trusted == no
	if d.code != nil {
		found.Parity = s.data[len(found.Data):]
	}
	switch {
	case inStep == yes:
		if trusted == yes {
			found.Corrected, found.Recovered = s.Corrected, s.recovered
			d.scattered = s.Blend(d.scattered)
		}
		d.emit((pos + d.length) / 8)
		d.pos, d.unaligned = pos+d.stride, pos%8 != 0
		// A slip in the parity is corrected like any error, and brings the next marker forward.
		d.floor = pos + max(d.length-8*int64(d.coding.E*d.coding.Depth)-8, 32)
	case marked:
		d.brokenData = append(append(d.brokenData[:0], found.Data...), found.Parity...)
		d.broken, d.broken.Data, d.broken.Parity = *found, d.brokenData[:len(found.Data)], d.brokenData[len(found.Data):]
		d.locked, d.floor, d.pos = false, pos+1, pos+1 // a dropout may begin inside the marker
	default:
		d.locked, d.pos = false, d.floor
	}
	return true
}

// search tries the next marker. It returns false to wait for input.
func (d *Decoder) search() bool {
	bit, inverted, found := d.marker.Find(d.buf, int(d.pos-8*d.base))
	d.pos = 8*d.base + int64(bit)
	if !found || d.pos+d.length > d.end() {
		return false
	}
	d.inverted = inverted
	switch d.starts(d.pos) {
	case wait:
		return false
	case no:
		d.pos++
	case yes:
		d.locked = true
		d.rewind()
	}
	return true
}

// starts decides whether the marker at pos is a real one, not payload or noise.
func (d *Decoder) starts(pos int64) answer {
	if d.markerErrors(pos+32)+d.markerErrors(pos+64) == 0 {
		return no // a run of markers, which is not worth decoding at each
	}
	s := d.decode(pos)
	if !s.OK {
		return no
	}
	verdict := d.judge(s)
	if verdict == Unknown && (bits.OnesCount8(s.Head) > 2 || bits.OnesCount8(s.Tail) > 2) {
		return no // the block is read from a marker in the payload, close to the real one
	}
	if verdict == Refuted {
		return no
	}
	trusted := d.trust(s, pos, true)
	if trusted == yes && d.code == nil && verdict == Unknown {
		return d.continues(pos+d.stride, false)
	}
	return trusted
}

// rewind steps back over the damaged CADUs that the search could not lock on.
func (d *Decoder) rewind() {
	for range rewindLimit {
		before := d.pos - d.stride
		if before < d.floor {
			break
		}
		if d.markerErrors(before) > lockTolerance {
			// follow must accept whatever is unmarked, or the search would come round again.
			if d.trust(d.decode(before), before, false) != yes || d.markerErrors(before) >= 32-marker.Tolerance {
				break
			}
		}
		d.pos = before
	}
}

// hollow reports whether a decoded block is a codeword, but no frame.
func (d *Decoder) hollow(block []byte) bool {
	return rs.Hollow(block, d.masks[0], max(d.coding.Depth, 1))
}
