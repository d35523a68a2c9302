package frame

import "github.com/downlink/downlink/ccsds"

// maxChannels also bounds the MAPs of all channels together. Each may hold an open packet.
const maxChannels = 192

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

	// Agreements counts the packets that ended just where a pointer or a zone did,
	// and Conflicts the places where pointers and lengths disagreed.
	Agreements, Conflicts int64
	// Evidence weighs the agreements and the sequence counts that stepped, in bits against chance.
	Evidence int64
	// NoPackets means that the channel holds something else.
	NoPackets bool
}

// An Assembler puts the packets of every virtual channel back together. A
// packet that lost any byte is dropped and reported, never spliced.
type Assembler struct {
	// OnPacket gets each whole space packet but idle ones, valid during the call only.
	OnPacket func(packet []byte, origin *ccsds.Origin)
	OnLoss   func(ccsds.Loss)
	// OnEncapsulated gets the encapsulation packets (CCSDS 133.1-B) in the same way.
	OnEncapsulated func(packet []byte, origin *ccsds.Origin)
	// OnRun, if set, may get several space packets that lie back to back in one frame, in place of OnPacket.
	OnRun func(packets []byte, origin *ccsds.Origin)
	// Wary holds a packet back while it lacks proof: until its channel has shown that it
	// holds packets, or, if frames may have been lost unseen, until the next sequence count.
	// All that follows waits with it, for up to 1024 frames, so the order is kept.
	Wary bool

	totals   Totals
	channels map[ccsds.Channel]*channel
	order    []*channel
	masters  []*master
	streams  []*stream
	last     *channel
	frames   int64 // so far
	blind    int64 // frames' worth of input that gave no frame
	origin   ccsds.Origin
	queue    queue
}

type channel struct {
	ChannelTotals
	counter
	maps [16]*stream // AOS and TM have the first alone
}

// is spells out ==, for which the compiler would call a function.
func (c *channel) is(id ccsds.Channel) bool {
	return c != nil && c.Channel.VCID == id.VCID && c.Channel.SCID == id.SCID && c.Channel.Link == id.Link && c.Channel.Replay == id.Replay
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

// Repeats reports whether Add would take f for a repeat of an earlier frame. link is as in ccsds.Channel.
func (a *Assembler) Repeats(f *Frame, link uint8) bool {
	id := f.Channel()
	id.Link = link
	c := a.last
	if !c.is(id) {
		c = a.channels[id]
	}
	return c != nil && !f.idleChannel() && c.gapTo(f) != 0 && c.has(fingerprint(f))
}

// Add takes the next good frame. from gives its Offset, Corrected and Channel.Link.
func (a *Assembler) Add(f *Frame, from ccsds.Origin) {
	a.add(f, from.Offset, from.Corrected, from.Channel.Link)
}

func (a *Assembler) add(f *Frame, offset int64, corrected int, link uint8) {
	id, from := f.Channel(), &a.origin
	id.Link = link
	from.Offset, from.Corrected, from.Channel, from.FrameCount, from.Frames, from.MAP = offset, corrected, id, f.Count, 1, f.MAP
	a.frames++
	size := int64(len(f.Zone))
	c := a.channel(id)
	var s *stream
	if c != nil {
		s = a.stream(c, f.MAP&15)
	}
	switch {
	case s == nil:
		a.totals.DroppedBytes += size
		a.lose(ccsds.Loss{Cause: ccsds.OverLimit, Detail: "more than 192 virtual channels", Offset: from.Offset, Bytes: size}, from.Channel)
	case !a.inSequence(c, f):
		a.totals.Duplicates++
		a.totals.DuplicateBytes += size
	case f.Idle():
		a.totals.IdleFrames++
		a.totals.IdleBytes += size
	case !f.carriesPackets():
		a.totals.DroppedBytes += size
		a.disown(s, from.Offset, size)
	default:
		a.extract(s, f)
	}
	if len(a.queue.items) > 0 {
		a.advance(false)
	}
}

// Open reports whether a packet that began at an offset in [start, end) is unfinished, or is held back.
func (a *Assembler) Open(start, end int64) bool {
	within := func(offset int64) bool { return offset >= start && offset < end }
	for _, s := range a.streams {
		if len(s.open) > 0 && within(s.origin.Offset) || s.orphan.Bytes > 0 && within(s.orphan.Offset) {
			return true
		}
	}
	for _, item := range a.queue.items {
		if within(item.origin.Offset) {
			return true
		}
	}
	return false
}

// Flush drops and reports the packets that are still open, and decides on those held back.
func (a *Assembler) Flush() {
	for _, s := range a.streams {
		a.drop(s, "the recording ends inside a packet")
	}
	a.advance(true)
	for _, s := range a.streams {
		a.reportDisowned(s)
	}
	for _, m := range a.masters {
		a.reportUnexplained(m)
	}
}

func (a *Assembler) channel(id ccsds.Channel) *channel {
	if a.last.is(id) {
		return a.last
	}
	c := a.channels[id]
	if c == nil && len(a.order) < maxChannels {
		if a.channels == nil {
			a.channels = make(map[ccsds.Channel]*channel)
		}
		c = &channel{ChannelTotals: ChannelTotals{Channel: id}}
		c.master = a.masterOf(id)
		a.channels[id], a.order = c, append(a.order, c)
	}
	a.last = c
	return c
}

func (a *Assembler) stream(c *channel, mapID uint8) *stream {
	if c.maps[mapID] == nil && len(a.streams) < maxChannels {
		c.maps[mapID] = &stream{channel: c}
		a.streams = append(a.streams, c.maps[mapID])
	}
	return c.maps[mapID]
}
