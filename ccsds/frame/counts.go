package frame

import (
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

const (
	repeatSpan = 64      // how many frames back a repeat is recognised
	maxGap     = 1 << 22 // a longer jump of a count is a reset
	// habit is how often something must happen before it is taken for the way of the mission.
	habit = 4
)

// A counter follows the frame count of a channel.
type counter struct {
	master  *master
	counts  [2]uint32 // USLP counts expedited frames apart
	started [2]bool
	blind   int64 // Assembler.blind at its last frame
	at      int64 // master.frames then
	idles   int64 // and master.idles
	recent  [repeatSpan]uint64
	marks   int

	apart      bool // its count is not the one that others share
	stepsAlone bool // as it has shown
}

// A master is all channels of one spacecraft.
type master struct {
	id     ccsds.Channel // with VCID 0
	frames int64

	// Some missions run one count through all channels.
	last    *channel
	head    uint32
	shared  int   // times that a channel took the count over from another
	excused int64 // frames that are missing, should that prove wrong

	// Idle frames may have the shared count, one of their own, or none.
	idles, idlesShared int64 // that did not take it over, and that did
	idlesApart         bool  // as a channel has shown, by counting on across some

	// TM frames have a count of the master channel.
	count       uint8
	steps, gaps int64
	blind       int64
	unexplained ccsds.Loss // frames that it skips, and no channel's own count does
}

func (a *Assembler) masterOf(id ccsds.Channel) *master {
	id.VCID = 0
	i := slices.IndexFunc(a.masters, func(m *master) bool { return m.id == id })
	if i < 0 {
		i, a.masters = len(a.masters), append(a.masters, &master{id: id})
	}
	return a.masters[i]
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

func (c *counter) has(mark uint64) bool {
	return slices.Contains(c.recent[:min(c.marks, repeatSpan)], mark)
}

// countOf says which of a channel's counts a frame has, and gives the mask of its bits.
func countOf(f *Frame) (which int, mask uint32) {
	switch {
	case f.Format.TM:
		return 0, 1<<8 - 1
	case !f.Format.USLP:
		return 0, 1<<24 - 1
	}
	return int(f.Signal & uslpExpedited >> 7), 1<<(8*(f.Signal&uslpCountLen)) - 1
}

// gapTo returns how many frames the count skips. For a count that stands still it is all ones.
func (c *counter) gapTo(f *Frame) uint32 {
	which, mask := countOf(f)
	if f.Count == c.counts[which] && c.started[which] {
		return 1<<32 - 1
	}
	return (f.Count - c.counts[which] - 1) & mask
}

// inSequence follows the counts. It returns false for a repeated frame.
func (a *Assembler) inSequence(c *channel, f *Frame) bool {
	m, gap := c.master, c.gapTo(f)
	which, mask := countOf(f)
	if c.Frames++; f.idleChannel() { // its count means nothing, unless it is the shared one
		a.followIdle(c, f, mask)
		return true
	}
	mark := fingerprint(f)
	if gap != 0 && c.has(mark) {
		return false
	}
	c.recent[c.marks%repeatSpan], c.marks = mark, c.marks+1
	if f.Format.TM {
		a.followMaster(m, f)
	}
	first, stuck := !c.started[which], gap == 1<<32-1
	if first {
		gap = 0
	}
	shared := false
	if !stuck {
		gap, shared = a.share(c, f, first, gap, mask)
	}
	switch {
	case stuck && a.blind > c.blind:
		c.suspect(doubted)
	case stuck:
		c.suspect(unsure)
	case gap == 0 && !first && a.blind-c.blind > int64(mask):
		c.suspect(doubted)
	case gap == 0 && mask < 1<<8:
		c.suspect(watched)
	case gap == 0:
	case gap >= maxGap, f.Count == 0 && gap > min(mask/2, 1<<16):
		a.reset(c, f, c.counts[which], shared)
	default:
		a.miss(c, int64(gap), shared)
	}
	if m.frames == 0 || !stuck && !c.apart || !f.Idle() { // or it says nothing of what the other channels share
		m.frames++
	}
	c.counts[which], c.started[which], c.blind, c.at, c.idles = f.Count, true, a.blind, m.frames, m.idles
	return true
}

// followIdle takes a frame of the idle channel.
func (a *Assembler) followIdle(c *channel, f *Frame, mask uint32) {
	m := c.master
	gap := (f.Count - m.head - 1) & mask
	switch {
	case m.last == nil || m.idlesApart || m.shared == 0 && m.last.stepsAlone:
	case gap == 0, m.idlesShared >= habit && m.shared > 0 && gap < min(mask/2, 1<<16):
		if gap > 0 {
			a.miss(c, int64(gap), true)
		}
		m.last, m.head, m.frames, m.idlesShared = c, f.Count, m.frames+1, m.idlesShared+1
	default:
		m.idles++
	}
}

// share follows the count that channels may have in common. It returns the gap
// in that if c has it, and else c's own.
func (a *Assembler) share(c *channel, f *Frame, first bool, own, mask uint32) (gap uint32, shared bool) {
	const nearby = 8
	m := c.master
	common, interleaved := (f.Count-m.head-1)&mask, m.frames > c.at
	if own == 0 && !first && m.idles > c.idles {
		m.idlesApart = true
	}
	switch {
	case m.last == nil && f.Idle():
		return own, false
	case m.last == nil:
	case first:
		c.apart = common > nearby || common > 0 && f.Idle()
	case own == 0 && interleaved: // other frames came between, and did not count
		if c.stepsAlone = true; !c.apart && m.last != c {
			c.apart = true
			a.recant(m)
		}
	case c.apart && !c.stepsAlone && own != 0 && common == 0:
		c.apart = false
	}
	if c.apart {
		return own, false
	}
	if m.last != nil && m.last != c && common == 0 {
		m.shared++
	}
	if shared = m.shared > 0 && (first || common <= own); shared && m.shared < habit && !first {
		m.excused += int64(own - common)
	}
	if m.last, m.head = c, f.Count; shared {
		return common, true
	}
	return own, false
}

// recant reports the gaps that were put down to a shared count, which has turned out to be none.
func (a *Assembler) recant(m *master) {
	if m.shared < habit && m.excused > 0 {
		a.totals.Missing += m.excused
		a.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the frame count", Offset: a.origin.Offset, Missing: m.excused}, a.origin.Channel)
	}
	if m.excused = 0; m.shared < habit {
		m.shared = 0
	}
}

func (a *Assembler) miss(c *channel, gap int64, shared bool) {
	c.Missing += gap
	a.totals.Missing += gap
	c.master.unexplained.Missing = max(c.master.unexplained.Missing-gap, 0)
	detail := "gap in the frame count"
	if shared {
		detail += " that the channels share"
	}
	a.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: detail, Offset: a.origin.Offset, Missing: gap}, c.Channel)
	a.interrupt(c, shared, "a frame of the packet is missing")
}

// reset handles a jump too long to count. Only a long count that starts again at zero is no sign of a loss.
func (a *Assembler) reset(c *channel, f *Frame, from uint32, shared bool) {
	if a.totals.Resets++; f.Count != 0 || f.Format.TM {
		detail := fmt.Sprintf("the frame count jumps from %d to %d", from, f.Count)
		a.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: detail, Offset: a.origin.Offset}, c.Channel)
	}
	c.master.unexplained.Missing = 0
	a.interrupt(c, shared, "the frame count was reset inside a packet")
}

// interrupt gives up what is open on c. If the count is shared, the frames may have been any channel's.
func (a *Assembler) interrupt(c *channel, shared bool, why string) {
	if shared {
		a.suspectAll(c.master, doubted)
		return
	}
	for _, s := range c.maps {
		if s != nil {
			a.drop(s, why)
			s.follows = false
		}
	}
}

func (c *channel) suspect(level suspicion) {
	for _, s := range c.maps {
		if s != nil {
			s.suspicion = max(s.suspicion, level)
		}
	}
}

func (a *Assembler) suspectAll(m *master, level suspicion) {
	for _, c := range a.order {
		if c.master == m {
			c.suspect(level)
		}
	}
}

// followMaster follows the master count of TM frames, if it counts at all. A
// channel's own count cannot show the loss of 256 frames, but this one may.
func (a *Assembler) followMaster(m *master, f *Frame) {
	gap, blind := int64(f.Signal-m.count-1), a.blind-m.blind
	switch {
	case m.frames == 0, gap == 255:
	case gap == 0:
		m.steps++
	case uint32(f.Signal) == f.Count && m.last != nil && len(a.order) > 1: // a copy of the channel's own
	case m.steps > 0:
		if m.unexplained.Missing == 0 {
			m.unexplained = ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the master channel count", Offset: a.origin.Offset}
		}
		// A station that keeps only some channels leaves such gaps all the time.
		if m.gaps, m.unexplained.Missing = m.gaps+1, m.unexplained.Missing+gap; m.gaps > habit && 8*m.gaps > m.steps {
			a.suspectAll(m, unsure)
		} else if gap > blind {
			a.suspectAll(m, doubted)
		}
	}
	m.count, m.blind = f.Signal, a.blind
}

// reportUnexplained waits for the end, since the channel that lost a frame may be silent for long.
func (a *Assembler) reportUnexplained(m *master) {
	if loss := m.unexplained; loss.Missing > 0 {
		if a.totals.Missing += loss.Missing; a.OnLoss != nil {
			a.OnLoss(loss)
		}
	}
	m.unexplained.Missing = 0
}
