// Package follow keeps a link up to date while it is read. It holds blocks back when something
// is amiss, asks package detect about them, and then lets them pass or has them read again.
//
// It asks only about what the profile leaves open, so with a complete one it holds nothing back.
package follow

import (
	"errors"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/frames"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const (
	maxHeldBlocks = 4096
	maxHeldBytes  = 4 << 20
	// maxAwaiting blocks are held for the next frame of a channel that may have changed its layout.
	maxAwaiting = 64
)

var errUnproved = errors.New("most frames round it fail, and no check vouches for it")

// A Follower stands between the source of a link's blocks and their check.
type Follower struct {
	// Link is the link as it is now.
	Link link.Link
	// Check is the next stage.
	Check *frames.Check
	// OnChange is told when the link changes in a key that had been in use.
	OnChange func(offset int64, before, after *link.Link)

	hints    detect.Hints
	isStated bool // the first link was
	signs    signs
	middle   middle
	held     []item
	size     int      // of what is held
	spare    [][]byte // buffers
	passed   int64    // the offset up to which the check has been told
	begun    bool     // a frame has passed
	// awaited are the channels whose last frame was a close call.
	awaited frame.ChannelSet
	layout  layoutQuestion
	frames  framingQuestion
}

// An item is a block, or else a skip.
type item struct {
	block        cadu.Block
	skip         cadu.Skip
	buffer       []byte
	good         bool
	vcid         uint8 // of a good one
	isDistrusted bool
}

func (it *item) end() int64 {
	if it.buffer == nil {
		return it.skip.Offset + it.skip.Size
	}
	return it.block.Offset + int64(it.block.Size)
}

// New returns a follower that takes blocks from elsewhere, and so cannot have them read again.
func New(l link.Link, hints detect.Hints, liauChannel uint8, ledger *stage.Ledger, next stage.Frames) *Follower {
	f := &Follower{Link: l, hints: hints, isStated: hints.States(&l)}
	f.hints.Running = true
	f.Check = frames.NewCheck(&f.Link, liauChannel, ledger, next)
	return f
}

// runningHints are the hints with the link as it is now.
func (f *Follower) runningHints() *detect.Hints {
	f.hints.Link = f.Link
	return &f.hints
}

// Judge leaves that to the check.
func (f *Follower) Judge(data []byte) cadu.Verdict { return f.Check.Judge(data) }

// Skip takes what lies between blocks.
func (f *Follower) Skip(s cadu.Skip) {
	if f.frames.switching {
		return
	}
	f.middle.frame = nil
	if s.Kind != cadu.Envelope && s.Kind != cadu.CutOff {
		f.trouble()
	}
	f.held = append(f.held, item{skip: s})
	f.review(s.Offset+s.Size, false)
}

// Block takes a block.
func (f *Follower) Block(b *cadu.Block) {
	if f.frames.switching || f.passMiddle(b) {
		return
	}
	f.middle.frame = nil
	fr, err := f.Check.Parse(b)
	var seen sign
	switch {
	case err != nil:
		if errors.Is(err, frames.ErrStranger) {
			f.layout.askAboutSpacecraft(len(f.held))
		}
		f.trouble()
	case f.Link.Format.Raw, f.Link.Format.NoPacketReplays.Has(fr.VCID) && fr.Channel().Replay:
	default:
		seen = f.signs.next(&fr.Frame)
		if seen&exactFit != 0 && f.hints.IsOpen(link.KeyCRC) && !f.Link.Format.CRC && crc16.Sum(b.Data) == 0 {
			seen |= closeCall
		}
		f.layout.notice(f, &fr.Frame, seen)
		f.awaitNext(fr.VCID, seen)
	}
	if err == nil {
		f.noticeGood(b.Offset, seen)
	}
	end := b.Offset + int64(b.Size)
	if err == nil && len(f.held) == 0 && f.awaited == 0 && !f.layout.isOpen() && !f.frames.troubled && f.delay() == 0 {
		f.passed, f.begun = end, true
		f.Check.Accept(b, fr)
		f.expectMiddle(b, fr)
		return
	}
	held := f.hold(b)
	if err == nil {
		held.good, held.vcid = true, fr.VCID
	}
	f.review(end, false)
}

func (f *Follower) hold(b *cadu.Block) *item {
	var buffer []byte
	if n := len(f.spare); n > 0 {
		buffer, f.spare = f.spare[n-1][:0], f.spare[:n-1]
	}
	buffer = append(append(buffer, b.Data...), b.Parity...)
	f.held = append(f.held, item{block: *b, buffer: buffer})
	kept := &f.held[len(f.held)-1]
	kept.block.Data, kept.block.Parity = buffer[:len(b.Data)], buffer[len(b.Data):]
	f.size += len(buffer)
	f.layout.blocks++
	return kept
}

// review answers the questions that are due, now that the input has been read up to an offset, and passes on what it can.
func (f *Follower) review(offset int64, final bool) {
	full := len(f.held) >= maxHeldBlocks && f.layout.isOpen() || f.size >= maxHeldBytes
	f.reviewFraming(offset, final || full)
	if f.frames.troubled || f.frames.switching {
		return
	}
	f.reviewLayout(final || full)
	if f.layout.isOpen() {
		return
	}
	if final || len(f.held) > maxAwaiting {
		f.awaited = 0
	}
	if final {
		f.pass(len(f.held))
	} else if f.awaited == 0 {
		f.pass(len(f.held) - f.delay())
	}
}

// awaitNext holds a frame that is a close call until the next of its channel has shown where its zone ended.
func (f *Follower) awaitNext(vcid uint8, seen sign) {
	bit := frame.ChannelSet(1) << (vcid & 63)
	if seen&conflict != 0 && f.awaited&bit != 0 {
		f.layout.first = 0
	}
	f.awaited &^= bit
	if seen&closeCall == 0 || f.hints.Stated&link.LayoutKeys == link.LayoutKeys {
		return
	}
	if f.awaited == 0 && !f.layout.isOpen() && !f.frames.troubled {
		f.pass(len(f.held) - f.delay())
	}
	f.awaited |= bit
}

// pass lets the first n items through.
func (f *Follower) pass(n int) {
	if n <= 0 {
		return
	}
	for i := range f.held[:n] {
		it := &f.held[i]
		f.passed, f.begun = it.end(), f.begun || it.good
		if it.buffer == nil {
			f.Check.Skip(it.skip)
			continue
		}
		if it.isDistrusted {
			f.Check.Reject(&it.block, errUnproved)
		} else {
			f.Check.Block(&it.block)
		}
		f.size -= len(it.buffer)
		if len(f.spare) <= maxAwaiting+uncheckedDelay {
			f.spare = append(f.spare, it.buffer)
		}
	}
	f.held = f.held[:copy(f.held, f.held[n:])]
}

// Flush decides on all that is held, at a hole or the end of the input.
func (f *Follower) Flush() { f.review(f.passed, true) }

// adopt makes l the link from here on.
func (f *Follower) adopt(l link.Link, offset int64) {
	before := f.Link
	f.Link = l
	f.middle.frame = nil
	if f.OnChange != nil && f.begun {
		f.OnChange(offset, &before, &f.Link)
	}
}
