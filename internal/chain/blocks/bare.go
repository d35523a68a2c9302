package blocks

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
)

// Bare finds frames that have no marker and no parity.
type Bare struct {
	window  *stream.Window
	ledger  *stage.Ledger
	next    stage.Blocks
	format  frame.Format
	n       int
	anySeen bool
	skipped cadu.Skip
	block   cadu.Block
}

// NewBare returns a source of frames of n bytes.
func NewBare(w *stream.Window, n int, format frame.Format, ledger *stage.Ledger, next stage.Blocks) *Bare {
	return &Bare{window: w, ledger: ledger, next: next, format: format, n: n}
}

// startsAt reports whether a header of the given spacecraft, or the end, lies at a distance.
func (b *Bare) startsAt(at int, scid uint16) bool {
	data := b.window.Glance(at + 8)
	if len(data) < at+8 {
		return len(data) >= at
	}
	ch, ok := b.format.Identify(data[at:])
	return ok && ch.SCID == scid
}

// whole reports whether a frame starts here, and the next one where it should.
func (b *Bare) whole(data []byte) bool {
	format := b.format
	ch, ok := format.Identify(data)
	searching := b.skipped.Size > 0
	if !ok || searching && b.anySeen && b.next.Judge(data) == cadu.Unknown && !format.HeaderCheck || searching && !format.Check(data) ||
		binary.BigEndian.Uint64(data) == 0 {
		return false
	}
	return format.CRC && format.Check(data) || b.startsAt(b.n, ch.SCID) && (!searching || format.HeaderCheck || b.startsAt(2*b.n, ch.SCID)) ||
		!searching && b.startsAt(2*b.n, ch.SCID)
}

// Step takes one frame, or one byte that starts none.
func (b *Bare) Step() error {
	w := b.window
	data := w.Peek(b.n)
	short := len(data) < b.n
	if b.skipped.Size == 0 {
		if b.skipped = (cadu.Skip{Offset: w.Offset()}); short {
			b.skipped.Kind = cadu.CutOff
		}
	}
	if short {
		w.Discard(len(data))
		b.skipped.Size += int64(len(data))
	} else if !b.whole(data[:b.n]) {
		w.Discard(1)
		b.skipped.Size++
		return nil
	}
	if b.skipped.Size > 0 {
		b.next.Skip(b.skipped)
		b.skipped.Size = 0
	}
	if short {
		return b.ledger.PassGap(w.Stop())
	}
	b.block = cadu.Block{Offset: w.Offset(), Size: b.n, Data: w.Head()[:b.n]}
	w.Discard(b.n)
	b.anySeen = true
	b.next.Block(&b.block)
	return nil
}
