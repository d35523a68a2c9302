// Package frames is the stage that makes a block a transfer frame, or says why it is none.
package frames

import (
	"errors"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/zone"
)

const maxSpacecraft = 256

// Why a block is no frame, beside the errors of package frame.
var (
	ErrStranger      = errors.New("it names another spacecraft, and no check vouches for it")
	errUncorrectable = errors.New("too many errors to correct")
	errSlipped       = errors.New("no marker follows the frame, so bits were lost or gained")
)

// A Check takes the blocks of one link, and passes on those that are good frames.
type Check struct {
	Next stage.Frames

	ledger      *stage.Ledger
	link        *link.Link
	liauChannel uint8
	frame       stage.Frame
	seen        []uint16 // spacecraft
}

// NewCheck returns the stage for a link, which may change while it runs. liauChannel is 0 for any other input.
func NewCheck(l *link.Link, liauChannel uint8, ledger *stage.Ledger, next stage.Frames) *Check {
	return &Check{Next: next, ledger: ledger, link: l, liauChannel: liauChannel}
}

// Judge goes by the checks that the format has, and by the spacecraft seen so far.
func (c *Check) Judge(data []byte) cadu.Verdict {
	format := &c.link.Format
	if !format.Check(data) {
		return cadu.Refuted
	}
	ch, _ := format.Identify(data)
	switch {
	case format.CRC:
		return cadu.Verified
	case format.Raw:
		return cadu.Unknown
	case slices.Contains(c.seen, ch.SCID), format.HeaderCheck && len(c.seen) == 0:
		return cadu.Plausible
	}
	return cadu.Unknown
}

// Skip accounts for what lies between blocks.
func (c *Check) Skip(s cadu.Skip) {
	switch {
	case s.Kind == cadu.Envelope:
		c.ledger.Usage.Framing += s.Size
	case s.Kind == cadu.Zeros && c.liauChannel != 0: // padding
		c.ledger.Usage.Idle += s.Size
	default:
		c.ledger.Skip(s, "frame")
		c.Next.Blind(s.Size/int64(max(c.link.Stride(), 64)) + 1)
	}
}

// Parse returns the frame in a block, which is valid until the next call. It counts nothing.
func (c *Check) Parse(b *cadu.Block) (*stage.Frame, error) {
	f, coded := &c.frame, c.link.IsCoded()
	if b.Uncorrectable && coded {
		return nil, errUncorrectable
	} else if b.Uncorrectable && !b.BeforeNoise {
		return nil, errSlipped
	}
	f.Format = c.link.Format
	if err := f.DecodeFromBytes(b.Data); err != nil {
		return nil, err
	}
	if b.Uncorrectable && !chainHolds(&f.Frame) { // the noise may have begun inside it
		return nil, errSlipped
	}
	// The code has left no error in the header, unless it has corrected wrongly.
	if coded && b.Corrected > 0 && !f.Format.CRC && !f.Format.Check(b.Data) {
		return nil, frame.ErrHeaderCheck
	}
	if !coded && c.link.IsStranger(f.SCID) {
		return nil, ErrStranger
	}
	if len(c.seen) < maxSpacecraft && !slices.Contains(c.seen, f.SCID) {
		c.seen = append(c.seen, f.SCID)
	}
	return f, nil
}

// chainHolds reports whether packets that stand alone follow each other from a frame's first header pointer to its end.
func chainHolds(f *frame.Frame) bool {
	at, starts := f.First()
	for version := zone.Version(f.Format.PacketVersion); starts && at+ccsds.HeaderLen <= len(f.Zone); {
		rest := f.Zone[at:]
		if version.Len(rest) <= 0 || ccsds.HeaderOf(rest).Flags != ccsds.Standalone {
			return zone.IsFill(rest)
		}
		at += version.Len(rest)
	}
	return starts
}

// Block checks a block, and passes it on or reports it.
func (c *Check) Block(b *cadu.Block) {
	f, err := c.Parse(b)
	switch {
	case err == nil:
		c.Accept(b, f)
	// Its parity vouches for it beyond doubt, so it is a frame of some other layout.
	case errors.Is(err, ccsds.ErrVersion) && c.link.IsCoded() && (c.link.Coding.E != 8 || b.Corrected == 0):
		c.frame.Format = frame.Format{Raw: true}
		_ = c.frame.DecodeFromBytes(b.Data) // any bytes are such a frame
		c.Accept(b, &c.frame)
	default:
		c.Reject(b, err)
	}
}

// Accept passes on the frame that Parse has just returned.
func (c *Check) Accept(b *cadu.Block, f *stage.Frame) {
	c.ledger.Frames.Add(b)
	c.ledger.Usage.Framing += int64(b.Size - len(f.Zone))
	f.Data, f.Parity = b.Data, b.Parity
	// Field by field: copying a struct that was just built stalls the processor.
	from, ch := &f.Origin, f.Channel()
	ch.Link = c.liauChannel
	from.Offset, from.Corrected, from.Frames = b.Offset, b.Corrected, 1
	from.FrameCount, from.Channel, from.MAP = f.Count, ch, f.MAP
	c.Next.Frame(f)
}

// Reject counts a block that gives no data. Its header may still name its channel.
func (c *Check) Reject(b *cadu.Block, why error) {
	c.ledger.Frames.Add(b)
	c.ledger.Frames.Uncorrectable++
	c.ledger.Usage.Dropped += int64(b.Size)
	loss := ccsds.Loss{Cause: ccsds.Uncorrectable, Detail: why.Error(), Offset: b.Offset, Bytes: int64(b.Size)}
	if !b.Uncorrectable {
		loss.Cause, loss.Detail = ccsds.BadFrame, "bad frame: "+loss.Detail
	}
	format := &c.link.Format
	ch, ok := format.Identify(b.Data)
	ch.Link = c.liauChannel
	if ok && format.HeaderCheck && (slices.Contains(c.seen, ch.SCID) || format.Check(b.Data)) {
		loss.Channel, loss.HasChannel = ch, true
		c.Next.Damaged(b, &ch)
	} else {
		c.Next.Damaged(b, nil)
	}
	c.ledger.Lose(loss)
}
