// Package frames is the stage that makes a block a transfer frame, or says why it is none.
package frames

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/stage"
)

// A Check takes the blocks of one link, and passes on those that are good frames.
type Check struct {
	Next stage.Frames

	ledger *stage.Ledger
	link   uint8
	length int64 // of a block
	coded  bool
	frame  stage.Frame
	known  map[uint16]bool // SCIDs
}

// NewCheck returns the stage for a link, which is 0 unless it is a LIAU channel.
func NewCheck(link uint8, c cadu.Coding, f frame.Format, ledger *stage.Ledger, next stage.Frames) *Check {
	check := &Check{Next: next, ledger: ledger, link: link, length: int64(max(c.Len(), 64)), coded: c.E != 0 && !c.SkipParity, known: map[uint16]bool{}}
	check.frame.Format = f
	return check
}

// Judge goes by the checks that the format has, and by the spacecraft seen so far.
func (c *Check) Judge(data []byte) cadu.Verdict {
	format := &c.frame.Format
	if !format.Check(data) {
		return cadu.Refuted
	}
	ch, _ := format.Identify(data)
	switch {
	case format.CRC:
		return cadu.Verified
	case c.known[ch.SCID], format.HeaderCheck && len(c.known) == 0:
		return cadu.Plausible
	}
	return cadu.Unknown
}

// Skip accounts for what lies between blocks.
func (c *Check) Skip(s cadu.Skip) {
	switch {
	case s.Kind == cadu.Envelope:
		c.ledger.Usage.Framing += s.Size
	case s.Kind == cadu.Zeros && c.link != 0: // a LIAU channel's padding
		c.ledger.Usage.Idle += s.Size
	default:
		c.ledger.Skip(s, "frame")
		c.Next.Blind(s.Size/c.length + 1)
	}
}

// Block checks a block.
func (c *Check) Block(b *cadu.Block) {
	f := &c.frame
	if c.ledger.Frames.Add(b); b.Uncorrectable {
		why := "too many errors to correct"
		if !c.coded {
			why = "no marker follows the frame, so bits were lost or gained"
		}
		c.reject(b, ccsds.Uncorrectable, why)
		return
	}
	err := f.DecodeFromBytes(b.Data)
	// The code has left no error in the header, unless it has corrected wrongly.
	if err == nil && c.coded && b.Corrected > 0 && !f.Format.CRC && !f.Format.Check(b.Data) {
		err = frame.ErrHeaderCheck
	}
	if err != nil {
		c.reject(b, ccsds.BadFrame, "bad frame: "+err.Error())
		return
	}
	if f.SCID != f.Origin.Channel.SCID || len(c.known) == 0 {
		c.known[f.SCID] = true
	}
	f.Data, f.Parity = b.Data, b.Parity
	// Field by field: copying a struct that was just built stalls the processor.
	from, ch := &f.Origin, f.Channel()
	ch.Link = c.link
	from.Offset, from.Corrected, from.Frames, from.FrameCount, from.Channel, from.MAP = b.Offset, b.Corrected, 1, f.Count, ch, f.MAP
	c.ledger.Usage.Framing += int64(b.Size - len(f.Zone))
	c.Next.Frame(f)
}

// reject counts a block that gives no data. Its header may still name its channel.
func (c *Check) reject(b *cadu.Block, cause ccsds.Cause, why string) {
	c.ledger.Frames.Uncorrectable++
	c.ledger.Usage.Dropped += int64(b.Size)
	loss, format := ccsds.Loss{Cause: cause, Detail: why, Offset: b.Offset, Bytes: int64(b.Size)}, &c.frame.Format
	ch, ok := format.Identify(b.Data)
	if ch.Link = c.link; ok && format.HeaderCheck && (c.known[ch.SCID] || format.Check(b.Data)) {
		loss.Channel, loss.HasChannel = ch, true
		c.Next.Damaged(b, &ch)
	} else {
		c.Next.Damaged(b, nil)
	}
	c.ledger.Lose(loss)
}
