package blocks

import (
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/symbols"
	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
	"github.com/downlink/downlink/internal/kernel/viterbi"
)

// pinMargin is how many bits are decoded before and after a block, for the paths to merge.
const pinMargin = 64

// A Recovery gives an uncorrectable block another chance, if it came through the convolutional code.
// It decodes the block's symbols again with the bits of the good words pinned, which breaks up the
// bursts of errors in the others, and repeats that while more words come right.
type Recovery struct {
	stage.Blocks
	Link    *link.Link
	Symbols *symbols.Tracker

	coding      cadu.Coding // that the following are for
	code        *rs.Code    // of one word
	mask, zeros []byte
	word, fixed []byte
	block       []byte
	pairs       []int8
	pins        []viterbi.Pin
	trellis     viterbi.Pinned
}

// Block passes a block on, recovered if need be and if it can be.
func (r *Recovery) Block(b *cadu.Block) {
	if b.Uncorrectable && r.Link.IsCoded() && r.Link.Coding.Depth > 1 && len(b.Parity) > 0 {
		r.recover(b)
	}
	r.Blocks.Block(b)
}

func (r *Recovery) prepare() {
	c := r.Link.Coding
	if r.code != nil && c == r.coding {
		return
	}
	r.coding, r.code = c, rs.New(c.E, 1, c.Fill, c.Conventional)
	n := r.code.Len()
	r.mask, r.zeros, r.word, r.fixed = c.Mask(n*c.Depth), make([]byte, n), make([]byte, n), make([]byte, n)
	r.pins = make([]viterbi.Pin, 8*(marker.Len+n*c.Depth)+2*pinMargin)
	r.pairs = make([]int8, 2*len(r.pins))
}

func (r *Recovery) recover(b *cadu.Block) {
	r.prepare()
	r.block = append(append(r.block[:0], b.Data...), b.Parity...)
	all := uint8(1<<r.coding.Depth - 1)
	good := r.correctWords(0)
	// If every word is good, the block was refused for being out of place.
	if good == 0 || good == all || !r.Symbols.Pairs(r.pairs, 8*b.Offset+int64(b.Shift)-pinMargin) {
		return
	}
	for before := uint8(0); good != all; before, good = good, r.correctWords(good) {
		if good == before {
			return
		}
		r.decodeAgain(good, b.Inverted)
	}
	corrected := 0
	for i, received := range slices.Concat(b.Data, b.Parity) {
		if received != r.block[i] {
			corrected++
		}
	}
	if r.Judge(r.block[:len(b.Data)]) == cadu.Refuted || rs.Hollow(r.block, r.mask, r.coding.Depth) || r.isShifted(b) {
		return
	}
	b.Data, b.Parity = r.block[:len(b.Data)], r.block[len(b.Data):]
	b.Uncorrectable, b.Recovered, b.Corrected = false, true, corrected
}

// isShifted reports whether the block is cut short, or wrong at its start as one is that has lost or gained
// bytes there, with nothing else to vouch for it. The code is cyclic, so that would decode too.
func (r *Recovery) isShifted(b *cadu.Block) bool {
	wrongAtStart := b.Data[0] != r.block[0] && b.Data[1] != r.block[1]
	return b.Size < marker.Len+len(r.block)-1 || wrongAtStart && r.Judge(r.block[:len(b.Data)]) < cadu.Plausible
}

// correctWords corrects the words that are not yet good, and returns a bit for each that now is.
func (r *Recovery) correctWords(good uint8) uint8 {
	// One word in 50,000 with too many errors is corrected wrongly at the limit of E=8, and one in a billion two short of it.
	most, depth := r.coding.E, r.coding.Depth
	if most == 8 {
		most = 6
	}
	for w := range depth {
		if good>>w&1 != 0 {
			continue
		}
		for i := range r.word {
			r.word[i] = r.block[i*depth+w]
		}
		if result := r.code.Decode(r.fixed, r.word, 0, r.zeros); !result.OK || result.Corrected > most {
			continue
		}
		for i, symbol := range r.fixed {
			r.block[i*depth+w] = symbol
		}
		good |= 1 << w
	}
	return good
}

// decodeAgain replaces the other words by what the symbols give if the marker and the good words are known.
func (r *Recovery) decodeAgain(good uint8, inverted bool) {
	var flip byte
	if inverted {
		flip = 0xff
	}
	clear(r.pins)
	sync := r.coding.MarkerBytes()
	for i, b := range sync[len(sync)-marker.Len:] {
		pin(r.pins[pinMargin+8*i:], b^flip)
	}
	body := r.pins[pinMargin+8*marker.Len:]
	for i, b := range r.block {
		if good>>(i%r.coding.Depth)&1 != 0 {
			pin(body[8*i:], b^r.mask[i]^flip)
		}
	}
	r.trellis.Decode(r.pins, r.pairs, r.Link.Line.NRZM)
	for i := range r.block {
		var b byte
		for _, p := range body[8*i:][:8] {
			b = b<<1 | byte(p-viterbi.Zero)
		}
		r.block[i] = b ^ r.mask[i] ^ flip
	}
}

func pin(pins []viterbi.Pin, b byte) {
	for i := range 8 {
		pins[i] = viterbi.Zero + viterbi.Pin(b>>(7-i)&1)
	}
}
