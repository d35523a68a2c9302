package blocks

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	headerLen = 8
	maxSCIDs  = 16
)

// Bare finds frames or codeblocks by their headers, where no marker of a fixed
// spacing shows them: those without markers, and USLP frames of variable length.
type Bare struct {
	window *stream.Window
	ledger *stage.Ledger
	next   stage.Blocks
	format frame.Format
	sync   []byte // before each frame of variable length
	mask   []byte
	code   *rs.Code
	length int // of a block, if it is fixed
	data   int // of the frame in it

	scids     []uint16
	locked    bool
	stuck     bool    // frames have been seen whose count stands still
	scattered float64 // errors outside bursts: a running mean
	skipped   cadu.Skip
	block     cadu.Block
	buf       []byte
}

// Known is what has been found out about the frames beforehand.
type Known struct {
	SCIDs []uint16
	Stuck bool // their count stands still
}

// NewBare returns a source of blocks.
func NewBare(w *stream.Window, c cadu.Coding, format frame.Format, known Known, ledger *stage.Ledger, next stage.Blocks) *Bare {
	b := &Bare{window: w, ledger: ledger, next: next, format: format, sync: c.MarkerBytes(), length: c.Len(), data: c.FrameLen()}
	b.scids, b.stuck = slices.Clone(known.SCIDs), known.Stuck
	size := b.length
	if format.Variable {
		size = 1 << 16
	} else if c.E != 0 && !c.SkipParity {
		b.code = rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	}
	b.mask, b.buf = c.Mask(size), make([]byte, size)
	return b
}

// A header is what stands at the start of a block.
type header struct {
	ccsds.Channel
	count uint8 // the low byte, if there is a fixed place for it
	size  int   // of the block, with its marker
}

// headerAt reads the header at a distance. end means that the input stops just there, or inside the header.
func (b *Bare) headerAt(at int) (h header, ok, end bool) {
	data := b.window.Glance(at + len(b.sync) + headerLen)
	if len(data) < at+len(b.sync)+headerLen {
		return h, false, len(data) >= at
	}
	data, marked := bytes.CutPrefix(data[at:], b.sync)
	var plain [headerLen]byte
	word := binary.BigEndian.Uint64(data) ^ binary.BigEndian.Uint64(b.mask)
	binary.BigEndian.PutUint64(plain[:], word)
	h.Channel, ok = b.format.Identify(plain[:])
	switch h.size = b.length; {
	case b.format.USLP:
		n := int(binary.BigEndian.Uint16(plain[4:])) + 1
		if ok = ok && (n == b.data || b.format.Variable && n > headerLen); b.format.Variable {
			h.size = len(b.sync) + n
		}
	case b.format.TM:
		h.count = plain[3]
	default:
		h.count = plain[4]
	}
	return h, ok && marked && word != 0, false
}

func (b *Bare) knows(h header) bool { return slices.Contains(b.scids, h.SCID) }

// followed reports whether the nth header after h is in its place, or the end of the input.
func (b *Bare) followed(h header, nth int) bool {
	at := h.size * nth
	if b.format.Variable && nth > 1 {
		second, ok, end := b.headerAt(h.size)
		if !ok {
			return end
		}
		at = h.size + second.size
	}
	next, ok, end := b.headerAt(at)
	if !ok || next.SCID != h.SCID && (!b.knows(h) || !b.knows(next)) {
		return end
	}
	// Fixed bytes inside frames recur as headers do, but do not count.
	if next.Channel == h.Channel && next.count == h.count && !b.format.USLP && !b.stuck && nth == 1 {
		if b.stuck = b.locked || b.window.Offset() == 0; !b.stuck {
			data := b.window.Glance(2 * at)
			return len(data) >= 2*at && bytes.Equal(data[:at], data[at:2*at])
		}
	}
	return true
}

// judge decides whether a block starts here, and leaves it in b.block.
func (b *Bare) judge() (size int) {
	h, ok, _ := b.headerAt(0)
	known := ok && (b.knows(h) || len(b.scids) == 0)
	if b.code != nil && b.locked || b.code != nil && b.window.Offset() == 0 {
		h.size = b.length // the code may restore the header
	} else if !ok || !b.locked && !known && !b.format.HeaderCheck {
		return 0
	}
	data := b.window.Peek(h.size)
	if len(data) < h.size {
		return 0
	}
	block := b.buf[:h.size-len(b.sync)]
	b.block = cadu.Block{Offset: b.window.Offset(), Size: h.size, Data: block}
	if !b.format.Variable {
		b.block.Data = block[:b.data]
	}
	if b.code != nil {
		return b.judgeCoded(data, block)
	}
	if !b.locked && !b.format.CRC && !b.followed(h, 1) && !b.followed(h, 2) {
		return 0
	}
	data = b.window.Peek(h.size) // the window may have moved
	rs.Extract(block, data[len(b.sync):], 0, b.mask)
	switch checked := b.format.Check(b.block.Data); {
	case checked && b.format.CRC && (known || b.locked):
	case !checked && !known: // the header check corrects some fill to a header, which recurs as real ones do
		return 0
	case b.locked && (b.followed(h, 1) || b.followed(h, 2)):
	case b.locked, !checked && b.window.Offset() > 0:
		return 0
	case b.followed(h, 1) && (b.format.HeaderCheck || b.window.Offset() == 0 || b.followed(h, 2) || b.followed(h, 3)):
	case !b.format.Variable && b.knows(h) && b.followed(h, 2) && b.followed(h, 3):
	default:
		return 0
	}
	if !b.knows(h) && len(b.scids) < maxSCIDs && b.format.Check(b.block.Data) {
		b.scids = append(b.scids, h.SCID)
	}
	return h.size
}

func (b *Bare) judgeCoded(data, block []byte) (size int) {
	result := b.code.Decode(block, data, 0, b.mask)
	b.block.Parity = block[b.data:]
	if !result.OK && b.locked { // joint decoding would correct a long misplaced read too
		if next, ok, _ := b.headerAt(b.length); ok && b.knows(next) {
			result = b.code.Recover(block, b.scattered)
			b.block.Recovered = result.OK
		}
	}
	ch, ok := b.format.Identify(block)
	h := header{Channel: ch, size: b.length}
	// The code is cyclic, so a block read a little early or late is "corrected" at its ends.
	if result.OK && ok && binary.BigEndian.Uint64(block) != 0 && (b.knows(h) || result.Corrected == 0) {
		next, followed, end := b.headerAt(b.length)
		if result.Head == 0 || end || followed && b.knows(next) {
			b.scattered = result.Blend(b.scattered)
			if b.block.Corrected = result.Corrected; !b.knows(h) && len(b.scids) < maxSCIDs {
				b.scids = append(b.scids, h.SCID)
			}
			return b.length
		}
	}
	if next, ok, _ := b.headerAt(b.length); ok && b.knows(next) && (b.locked || b.window.Offset() == 0) {
		b.block.Uncorrectable, b.block.Recovered = true, false
		return b.length
	}
	return 0
}

// Step takes one block, or some bytes that start none.
func (b *Bare) Step() error {
	w := b.window
	for range 1 << 12 {
		if b.skipped.Size == 0 {
			b.skipped = cadu.Skip{Offset: w.Offset()}
		}
		left := len(w.Peek(max(b.length, len(b.sync)+headerLen)))
		if left < max(b.length, len(b.sync)+headerLen) {
			if w.Discard(left); b.skipped.Size == 0 {
				b.skipped.Kind = cadu.CutOff
			}
			b.skipped.Size += int64(left)
			b.reportSkipped()
			b.locked = false
			return b.ledger.PassGap(w.Stop())
		}
		if size := b.judge(); size > 0 {
			b.reportSkipped()
			w.Discard(size)
			b.locked = true
			b.next.Block(&b.block)
			return nil
		}
		// After a spoilt frame the next is most likely in its place.
		step := b.length
		if next, ok, _ := b.headerAt(b.length); !b.locked || !ok || !b.knows(next) || b.format.Variable {
			b.locked, step = false, 1+b.hopeless(w.Glance(0)[1:])
		}
		w.Discard(step)
		b.skipped.Size += int64(step)
	}
	return nil
}

// hopeless counts the leading bytes of data that cannot start a header of a known spacecraft.
func (b *Bare) hopeless(data []byte) (n int) {
	if b.format.HeaderCheck || len(b.scids) != 1 || len(data) <= len(b.sync) {
		return 0
	}
	first := 0x40 | byte(b.scids[0])>>2
	if b.format.TM {
		first = byte(b.scids[0] >> 4)
	} else if b.format.USLP {
		first = 0xc0 | byte(b.scids[0]>>12)
	}
	data = data[len(b.sync):]
	if n = bytes.IndexByte(data, first^b.mask[0]); n < 0 {
		return len(data)
	}
	return n
}

func (b *Bare) reportSkipped() {
	if b.skipped.Size > 0 {
		b.next.Skip(b.skipped)
		b.skipped.Size = 0
	}
}
