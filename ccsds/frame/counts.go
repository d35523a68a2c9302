package frame

import (
	"hash/maphash"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/counting"
)

const (
	repeatSpan = 64 // how many frames back a repeat is recognised
	shortMask  = 1<<8 - 1
	// longRun is how many frames must count on, whatever their channels, to show that none between them was lost.
	longRun = 16
)

// A count is the state of a frame count.
type count struct {
	last, mask uint32 // mask is 0 before the first frame
	started    bool
	jump       jump
}

// CountMask has the bits of the frame's count. It is 0 for a USLP frame that has none.
func (f *Frame) CountMask() uint32 {
	switch {
	case f.Format.TM:
		return shortMask
	case f.Format.USLP:
		return 1<<(8*(f.Signal&uslpCountLen)) - 1
	}
	return 1<<24 - 1
}

// stepTo returns how far f is ahead of the last frame. The first frame, and the first of another type, is one ahead.
func (c *count) stepTo(f *Frame) uint32 {
	if !c.started || c.mask != f.CountMask() {
		return 1
	}
	return (f.Count - c.last) & c.mask
}

func (c *count) moveTo(f *Frame) {
	c.last, c.mask, c.started = f.Count, f.CountMask(), true
}

func (c *channel) countOf(f *Frame) *count {
	if f.Format.USLP && f.Signal&uslpExpedited != 0 {
		return &c.counts[1]
	}
	return &c.counts[0]
}

// A history stands for the bytes of a channel's latest frames.
type history struct {
	marks [repeatSpan]uint64
	added int
}

// repeats reports whether a frame, whose count is so far ahead, has come before. Where the count
// stands still only the last frame is compared, since others may be alike by their contents.
func (h *history) repeats(mark uint64, step uint32) bool {
	if step == 0 {
		return h.marks[(h.added+repeatSpan-1)%repeatSpan] == mark
	}
	return step != 1 && slices.Contains(h.marks[:min(h.added, repeatSpan)], mark)
}

func (h *history) add(mark uint64) {
	h.marks[h.added%repeatSpan] = mark
	h.added++
}

var seed = maphash.MakeSeed()

// fingerprint stands for all the bytes of a frame.
func fingerprint(f *Frame) uint64 {
	if len(f.Parity) > 0 {
		return maphash.Bytes(seed, f.Parity[:min(len(f.Parity), 64)])
	}
	const prime = 0x9e3779b97f4a7c15
	sum := uint64(f.Count)<<32 | uint64(f.Pointer)<<16 | uint64(f.Signal)<<8 | uint64(f.Status)
	sum = sum*prime + uint64(f.CountHigh)<<8 + uint64(f.MAP)
	for _, part := range [...][]byte{f.Zone, f.Insert, f.OCF, f.SecurityHeader, f.SecurityTrailer} {
		if len(part) > 0 {
			sum = sum*prime ^ maphash.Bytes(seed, part)
		}
	}
	return sum
}

// A master is all channels of one spacecraft.
type master struct {
	id ccsds.Channel // with VCID 0

	// Some missions run one count through all channels.
	shared     counting.Shared
	sharedJump jump
	run        uint32 // frames that have counted on since the last that did not
	wasBroken  bool

	masterCount
}

func (a *Assembler) masterOf(id ccsds.Channel) *master {
	id.VCID = 0
	for _, m := range a.masters {
		if m.id == id {
			return m
		}
	}
	m := &master{id: id}
	a.masters = append(a.masters, m)
	return m
}

// awaits reports whether f has the next value of a shared count. It is then no repeat, though
// it may be just like a frame of the count's last lap, as idle frames are.
func (m *master) awaits(f *Frame) bool {
	return f.Format.SharedCount && m.shared.Awaits(f.Count, f.CountMask())
}

// sharedStep returns the step of the count that the channels may share.
func (m *master) sharedStep(f *Frame) uint32 {
	idles := m.shared.Idles()
	step := m.shared.Step(f.Count, f.CountMask(), f.Format.SharedCount)
	if step == 1 {
		m.run += 1 + idles
	} else {
		m.run, m.wasBroken = 0, true
	}
	return step
}

// covers reports whether the frames of other channels have had all the counts that a step skips.
func (m *master) covers(step uint32) bool {
	return step <= m.run && (!m.wasBroken || m.run >= longRun)
}

// followCount drops or doubts the open packets of c, as the frame counts say. It returns false for a repeated frame.
func (a *Assembler) followCount(c *channel, f *Frame) bool {
	c.Frames++
	if f.Format.Raw {
		return true
	}
	if f.idleChannel() {
		c.master.shared.AddIdle(f.Count, f.CountMask())
		return true
	}
	own, mark := c.countOf(f), fingerprint(f)
	step := own.stepTo(f)
	if !c.master.awaits(f) && c.recent.repeats(mark, step) {
		return false
	}
	if f.Format.TM {
		a.followMasterCount(c.master, f)
	}
	a.followStep(c, f, own, step)
	c.accept(f, own, mark)
	return true
}

// accept makes a frame that is no repeat the channel's latest.
func (c *channel) accept(f *Frame, own *count, mark uint64) {
	c.recent.add(mark)
	own.moveTo(f)
}

func (a *Assembler) followStep(c *channel, f *Frame, own *count, step uint32) {
	m, idle := c.master, f.Idle()
	if idle {
		m.shared.AddIdle(f.Count, f.CountMask())
	} else {
		last, _ := m.shared.Last()
		if sharedStep := m.sharedStep(f); f.Format.SharedCount {
			a.noteStep(c, f, &m.sharedJump, last, sharedStep)
		}
	}
	if m.covers(step) && step > 1 {
		step = 1
	}
	if !f.Format.SharedCount {
		a.noteStep(c, f, &own.jump, own.last, step)
	}

	lostOnLink := a.outages != c.outages
	switch {
	case step > 1 && !f.Format.SharedCount:
		a.interrupt(c)
	case !lostOnLink:
	case step != 1 || a.wholeLaps(a.blind-c.blind):
		c.doubt(likely)
	case own.mask <= shortMask:
		c.doubt(possible)
	}
	c.blind, c.outages = a.blind, a.outages
}

// wholeLaps reports whether a short count that shows no gap has most likely come full circle in so many frames.
func (a *Assembler) wholeLaps(frames int64) bool {
	const slack = 2 // a stretch of noise is counted generously
	return frames > shortMask && (frames&shortMask <= slack || !a.waits())
}

// interrupt gives up what is open on a channel that has lost frames.
func (a *Assembler) interrupt(c *channel) {
	for _, s := range c.maps {
		if s != nil {
			a.dropOpenPacket(s, "a frame of the packet is missing")
			a.excuseJumps(s)
			s.follows = false
		}
	}
}
