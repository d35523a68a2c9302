package frame

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
)

const (
	maxChannels = 192     // each may hold an open packet of 64 KiB
	repeatSpan  = 64      // how many frames back a repeat is recognised
	maxGap      = 1 << 22 // a longer jump of an AOS count is a reset
)

// Totals count what an Assembler did with its frames.
type Totals struct {
	IdleFrames, Missing, Duplicates, Resets int64
	Incomplete                              int64 // packets

	// Every byte of every zone is in one of these, once the packet is closed.
	PacketBytes, IdleBytes, DuplicateBytes, DroppedBytes int64
}

// ChannelTotals count the frames of one virtual channel.
type ChannelTotals struct {
	Channel                        ccsds.Channel
	Frames, Missing, Uncorrectable int64 // Frames counts the good ones
}

// An Assembler puts the packets of every virtual channel back together. A
// packet that lost any byte is dropped and reported, never spliced.
type Assembler struct {
	// OnPacket gets each whole packet but idle ones, valid during the call only.
	OnPacket func(packet []byte, origin *ccsds.Origin)
	OnLoss   func(ccsds.Loss)

	totals   Totals
	channels map[ccsds.Channel]*channel
	order    []*channel
	last     *channel
	blind    int64 // frames' worth of input that gave no frame
	origin   ccsds.Origin
}

type channel struct {
	ChannelTotals
	count  uint32
	blind  int64 // Assembler.blind at its last frame
	recent [repeatSpan]uint64

	open    []byte // the packet so far
	origin  ccsds.Origin
	orphan  ccsds.Loss // bytes whose packet has no start
	counted bool       // that packet is already counted as incomplete
}

// Totals returns the counts so far.
func (a *Assembler) Totals() Totals { return a.totals }

// Channels returns the counts of each channel, in the order in which they appeared.
func (a *Assembler) Channels() []ChannelTotals {
	all := make([]ChannelTotals, len(a.order))
	for i, c := range a.order {
		all[i] = c.ChannelTotals
	}
	return all
}

// Knows reports whether a good frame of the channel has been added.
func (a *Assembler) Knows(ch ccsds.Channel) bool { return a.channels[ch] != nil }

// Damaged counts an uncorrectable frame against a known channel.
func (a *Assembler) Damaged(ch ccsds.Channel) {
	if c := a.channels[ch]; c != nil {
		c.Uncorrectable++
	}
}

// Blind says that input the size of n frames gave none. A short counter may
// have come full circle meanwhile, which no gap would show.
func (a *Assembler) Blind(n int64) { a.blind += n }

// Add takes the next good frame. from gives its Offset, Corrected and Channel.Link.
func (a *Assembler) Add(f *Frame, from ccsds.Origin) {
	from.Channel.SCID, from.Channel.VCID, from.FrameCount, from.Frames = f.SCID, f.VCID, f.Count, 1
	a.origin = from
	size := int64(len(f.Zone))
	c := a.channel(from.Channel)
	switch {
	case c == nil:
		a.totals.DroppedBytes += size
		a.lose(ccsds.Loss{Cause: ccsds.OverLimit, Detail: "more than 192 virtual channels", Offset: from.Offset, Bytes: size}, from.Channel)
	case !f.Format.TM && f.VCID == idleVCID: // its count means nothing
		c.Frames++
		a.totals.IdleFrames++
		a.totals.IdleBytes += size
	case !a.inSequence(c, f):
		a.totals.Duplicates++
		a.totals.DuplicateBytes += size
	case f.Format.TM && f.Status&tmNotPackets != 0:
		a.totals.DroppedBytes += size
		a.lose(ccsds.Loss{Cause: ccsds.NoDecoder, Detail: "the frame does not carry packets", Offset: from.Offset, Bytes: size}, from.Channel)
	case f.Pointer == IdleOnly:
		a.totals.IdleFrames++
		a.totals.IdleBytes += size
	default:
		a.extract(c, f.Zone, int(f.Pointer))
	}
}

// Open reports whether a packet that began at an offset in [start, end) is unfinished.
func (a *Assembler) Open(start, end int64) bool {
	within := func(offset int64) bool { return offset >= start && offset < end }
	for _, c := range a.order {
		if len(c.open) > 0 && within(c.origin.Offset) || c.orphan.Bytes > 0 && within(c.orphan.Offset) {
			return true
		}
	}
	return false
}

// Flush drops and reports the packets that are still open.
func (a *Assembler) Flush() {
	for _, c := range a.order {
		a.drop(c, "the recording ends inside a packet")
	}
}

func (a *Assembler) channel(id ccsds.Channel) *channel {
	if a.last != nil && a.last.Channel == id {
		return a.last
	}
	c := a.channels[id]
	if c == nil && len(a.order) < maxChannels {
		if a.channels == nil {
			a.channels = make(map[ccsds.Channel]*channel)
		}
		c = &channel{ChannelTotals: ChannelTotals{Channel: id}}
		a.channels[id], a.order = c, append(a.order, c)
	}
	a.last = c
	return c
}

// fingerprint samples a frame, to tell a repeat from a count that is used again.
func fingerprint(f *Frame) uint64 {
	const prime = 0x9e3779b97f4a7c15
	sum, zone := (uint64(f.Count)<<16|uint64(f.Pointer)+1)*prime, f.Zone
	if len(zone) < 16 {
		for _, b := range zone {
			sum = (sum ^ uint64(b)) * prime
		}
		return sum
	}
	for _, at := range [...]int{0, 8, len(zone) / 4, len(zone)/2 - 4, len(zone) - 8} {
		sum = (sum ^ sum>>32 ^ binary.LittleEndian.Uint64(zone[at:])) * prime
	}
	return sum
}

// inSequence follows the frame count. It returns false for a repeated frame.
func (a *Assembler) inSequence(c *channel, f *Frame) bool {
	modulus, mark, slot := f.Format.CountModulus(), fingerprint(f), &c.recent[f.Count%repeatSpan]
	gap := (f.Count - c.count - 1) & (modulus - 1)
	switch c.Frames++; {
	case c.Frames == 1:
	case gap == 0 && a.blind-c.blind < int64(modulus):
	case gap == 0:
		a.drop(c, "the frame count may have come full circle in a dropout")
	case gap >= modulus-repeatSpan && *slot == mark:
		return false
	case gap >= maxGap, gap == modulus-1, f.Count == 0 && gap >= min(modulus/2, 1<<16):
		a.totals.Resets++
		a.drop(c, "the frame count was reset inside a packet")
	default:
		c.Missing += int64(gap)
		a.totals.Missing += int64(gap)
		a.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the frame count", Offset: a.origin.Offset, Missing: int64(gap)}, c.Channel)
		a.drop(c, "a frame of the packet is missing")
	}
	c.count, c.blind, *slot = f.Count, a.blind, mark
	return true
}

func (a *Assembler) lose(l ccsds.Loss, ch ccsds.Channel) {
	if a.OnLoss != nil {
		l.Channel, l.HasChannel = ch, true
		a.OnLoss(l)
	}
}
