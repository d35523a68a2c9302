package account

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/counting"
)

// unknownSize stands for the bytes of a loss that nothing measures. It is more than a lap of any sequence count can take.
const unknownSize = (seqMask + 1) * ccsds.MaxLen

// outages remembers when each virtual channel last lost data, and how much it has lost.
type outages struct {
	channels [64]outage
	unplaced outage // on no known channel, as all are in an input with no frames
	zoneLen  int64
}

type outage struct {
	index uint32 // Sequence.packets at the time
	bytes int64
	count uint32 // of the channel's latest frame
	begun bool
	// unreported are the bytes of long gaps in frames with no check, which are reported only after the packets that follow them.
	unreported int64
}

// isSince reports whether there has been a loss since a packet. now is the number of the latest.
func (o *outage) isSince(index, now uint32) bool { return o.bytes > 0 && o.index-index <= now-index }

// Frame notes how much a lost frame could hold.
func (s *Sequence) Frame(f *stage.Frame) {
	s.zoneLen = max(s.zoneLen, int64(len(f.Zone)))
	o := &s.channels[f.VCID&63]
	if skipped := int64((f.Count - o.count - 1) & f.CountMask()); o.begun && !f.IsChecked() && skipped > counting.MaxPromptGap && f.Count != o.count {
		o.unreported += skipped * s.zoneLen
	}
	o.count, o.begun = f.Count, true
	s.Output.Frame(f)
}

// Loss notes what the stages before this one have lost.
func (s *Sequence) Loss(l ccsds.Loss) {
	o := &s.unplaced
	if l.HasChannel {
		o = &s.channels[l.Channel.VCID&63]
	}
	o.index = s.packets
	o.bytes += l.Bytes + l.Missing*s.zoneLen
	if l.Cause == ccsds.FrameGap && l.Missing > counting.MaxPromptGap {
		o.unreported = max(o.unreported-l.Missing*s.zoneLen, 0)
	}
	if l.Cause == ccsds.FrameGap && l.Missing == 0 {
		o.bytes += unknownSize
	}
	s.Output.Loss(l)
}

// outage returns the losses that can cost a channel packets.
func (s *Sequence) outage(channel ccsds.Channel) *outage {
	if s.zoneLen == 0 {
		return &s.unplaced
	}
	return &s.channels[channel.VCID&63]
}

// lostBytes returns all that may have been a channel's, of what has been lost so far.
func (s *Sequence) lostBytes(channel ccsds.Channel) int64 {
	o := &s.channels[channel.VCID&63]
	return o.bytes + o.unreported + s.unplaced.bytes
}
