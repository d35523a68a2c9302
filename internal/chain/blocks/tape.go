package blocks

import (
	"slices"

	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/kernel/soft"
)

// A tape is the part of a recording of symbols that is still needed. Places on it count symbols.
type tape struct {
	format linecode.Symbols
	bits   int64 // that each takes
	base   int64 // input offset of place 0
	first  int64 // the place of data[0], a multiple of 8
	data   []byte
}

func newTape(format linecode.Symbols, base int64, data []byte) tape {
	return tape{format: format, bits: int64(format.BitsEach()), base: base, data: data}
}

func (t *tape) end() int64 { return t.first + 8*int64(len(t.data))/t.bits }

func (t *tape) offsetOf(place int64) int64 { return t.base + max(place, 0)*t.bits/8 }

// drop forgets most of what lies before a place.
func (t *tape) drop(place int64) {
	place = min(max(place, t.first), t.end()) &^ 7
	t.data = t.data[:copy(t.data, t.data[(place-t.first)*t.bits/8:])]
	t.first = place
}

// A head reads symbols from a tape. Several may read one at the same time.
type head struct{ softened, arranged []int8 }

// read returns n symbols from a place on, with zeros for those that the tape lacks. They are valid until the next call.
func (h *head) read(t *tape, place int64, n int) []int8 {
	from, to := max(place, t.first), min(place+int64(n), t.end())
	if t.format == linecode.Int8 && to-from == int64(n) {
		return soft.Symbols(t.data[from-t.first:][:n])
	}
	const slack = 8 // to begin with a whole byte
	h.softened = slices.Grow(h.softened[:0], slack+n)[:slack+n]
	clear(h.softened)
	if from < to {
		from &^= 7
		t.format.Soften(soft.Bytes(h.softened[slack+from-place:slack+to-place]), t.data[(from-t.first)*t.bits/8:])
	}
	return h.softened[slack:]
}

// An arrangement says where a block's even and odd symbols were recorded, from the place of its first pair.
type arrangement struct{ even, odd int }

// arrangements are as sent, and with I and Q swapped in a block that begins on I and in one that begins on Q.
var arrangements = [...]arrangement{{0, 1}, {1, 0}, {-1, 2}}

// A convention is what the phase of the carrier has done to the symbols.
type convention struct {
	arrangement
	inverted [2]bool // the even symbols, and the odd ones
}

// arrange returns an even number of symbols in the order in which they were sent.
func (h *head) arrange(t *tape, place int64, n int, a arrangement) []int8 {
	if a == arrangements[0] {
		return h.read(t, place, n)
	}
	recorded := h.read(t, place-1, n+2)
	h.arranged = slices.Grow(h.arranged[:0], n)[:n]
	for i := 0; i < n; i += 2 {
		h.arranged[i], h.arranged[i+1] = recorded[1+i+a.even], recorded[1+i+a.odd]
	}
	return h.arranged
}
