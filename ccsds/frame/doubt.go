package frame

import (
	"bytes"
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/counting"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// This file has the one case in which a packet is dropped without proof: see Assembler.Patient.

const (
	seqMask       = 1<<14 - 1
	maxHeldFrames = 1024
	maxHeldBytes  = 4 << 20
	itemOverhead  = 256

	// For Wary, in bits against chance.
	agreementBits, conflictBits, trustedBits = 12, 16, 16

	mayBeSpliced = "the frame count may have come full circle in a dropout, and the packet's sequence count jumps"
)

// A doubt says how likely it is that a channel lost frames which its count cannot show.
type doubt uint8

const (
	none     doubt = iota
	possible       // only if the count came full circle
	likely         // the count is shared or stands still, or the dropout lasted whole laps
)

// doubts is what a stream needs to settle them.
type doubts struct {
	level     doubt // of the open packet
	waiting   int   // packets in the queue
	sequences [ccsds.IdleAPID]counting.Recent
}

func seqOf(header []byte) uint16 { return binary.BigEndian.Uint16(header[2:]) & seqMask }

func (c *channel) doubt(level doubt) {
	for _, s := range c.maps {
		if s != nil {
			s.level = max(s.level, level)
		}
	}
}

func (s *stream) agree() {
	s.channel.Agreements++
	s.channel.Evidence += agreementBits
}

func (s *stream) headerCountsOn(header []byte) bool {
	return s.isIdle(header) || s.version.Starts(header[0]) && s.sequences[apidOf(header)].Awaits(seqOf(header))
}

// skipsWholeLaps reports whether the packets that a header's count skips would fill whole laps of TM frames.
// That is all there is to see of such a loss on a link with one channel.
func (s *stream) skipsWholeLaps(header []byte, zoneLen int) bool {
	if len(header) < ccsds.HeaderLen || s.isIdle(header) || !s.version.Starts(header[0]) {
		return false
	}
	q := &s.sequences[apidOf(header)]
	skipped := int((seqOf(header) - q.Last() - 1) & seqMask)
	return skipped > 0 && q.IsRegular() && skipped*ccsds.Len(header)%((shortMask+1)*zoneLen) == 0
}

// An item is a packet or a loss that waits its turn.
type item struct {
	stream *stream
	packet []byte // nil for a loss
	origin ccsds.Origin
	loss   ccsds.Loss
	frame  int64
	level  doubt // none once it is settled
	backed bool  // another APID of its stream has counted on
}

// A queue holds items in order.
type queue struct {
	items []item
	size  int
}

func (a *Assembler) waits() bool { return a.Patient || a.Wary }

// deliver passes a whole packet on, unless it or one before it has to wait.
func (a *Assembler) deliver(s *stream, packet []byte, origin *ccsds.Origin) {
	if s.isIdle(packet) {
		a.totals.IdleBytes += int64(len(packet))
		return
	}
	if s.level == none && len(a.queue.items) == 0 && !a.distrusts(s) {
		a.emit(s, packet, origin)
		return
	}
	it := item{stream: s, packet: bytes.Clone(packet), origin: *origin, level: s.level}
	hasRegularCount := s.version.Starts(packet[0]) && s.sequences[apidOf(packet)].IsRegular()
	if it.level == possible && !hasRegularCount || it.level != none && crc16.Sum(packet) == 0 {
		it.level = none
	}
	if it.level != none {
		s.waiting++
	}
	a.hold(it)
}

func (a *Assembler) distrusts(s *stream) bool {
	return a.Wary && s.channel.Evidence-conflictBits*s.channel.Conflicts < trustedBits
}

func (a *Assembler) emit(s *stream, packet []byte, origin *ccsds.Origin) {
	a.totals.PacketBytes += int64(len(packet))
	s.gavePackets, s.channel.NoPackets = true, false
	to := a.OnPacket
	if !s.version.Starts(packet[0]) {
		to = a.OnEncapsulated
	}
	if to != nil {
		to(packet, origin)
	}
}

func (a *Assembler) hold(it item) {
	it.frame = a.frames
	a.queue.items = append(a.queue.items, it)
	a.queue.size += len(it.packet) + itemOverhead
}

func (a *Assembler) lose(l ccsds.Loss, ch ccsds.Channel) {
	l.Channel, l.HasChannel = ch, true
	a.report(item{loss: l, origin: ccsds.Origin{Offset: l.Offset}})
}

func (a *Assembler) report(it item) {
	if len(a.queue.items) > 0 {
		a.hold(it)
	} else if a.OnLoss != nil {
		a.OnLoss(it.loss)
	}
}

// noteHeader follows the sequence counts, and settles the packets that wait for this one.
func (a *Assembler) noteHeader(s *stream, header []byte) {
	if !s.version.Starts(header[0]) || s.isIdle(header) {
		return
	}
	apid, seq := apidOf(header), seqOf(header)
	q := &s.sequences[apid]
	steps := q.Awaits(seq)
	if steps {
		s.channel.Evidence += agreementBits
	}
	for i := 0; s.waiting > 0 && i < len(a.queue.items); i++ {
		it := &a.queue.items[i]
		if it.stream != s || it.level == none {
			continue
		}
		hasCount := s.version.Starts(it.packet[0])
		switch {
		case hasCount && counting.StepsByOne(seqOf(it.packet), seq), steps && it.level == possible:
			a.settle(it, true)
		case hasCount && apidOf(it.packet) == apid:
			a.settle(it, it.backed && q.IsIrregular())
		case steps:
			it.backed = true
		}
	}
	q.Add(seq)
}

// excuseJumps settles the packets that wait on a stream which has since lost frames: its counts will jump in any case.
func (a *Assembler) excuseJumps(s *stream) {
	for i := 0; s.waiting > 0 && i < len(a.queue.items); i++ {
		if it := &a.queue.items[i]; it.stream == s && it.level != none {
			a.settle(it, it.level == possible || it.backed)
		}
	}
}

// settle lets a packet pass, or makes a loss of it.
func (a *Assembler) settle(it *item, sound bool) {
	s := it.stream
	s.waiting--
	it.level = none
	if sound {
		return
	}
	it.loss = s.lossOf(it.packet, it.origin.Offset, mayBeSpliced)
	it.loss.Channel, it.loss.HasChannel, it.loss.Data = it.origin.Channel, true, it.packet
	a.totals.Incomplete++
	a.totals.DroppedBytes += int64(len(it.packet))
	a.queue.size -= len(it.packet)
	it.packet = nil
}

// release passes on the items that wait for nothing, and those that have waited too long, or all.
func (a *Assembler) release(all bool) {
	q := &a.queue
	for len(q.items) > 0 {
		it := &q.items[0]
		distrusted := it.packet != nil && a.distrusts(it.stream)
		mayWait := !all && a.waits() && q.size < maxHeldBytes && a.frames-it.frame < maxHeldFrames
		if mayWait && (it.level != none || distrusted) {
			return
		}
		if it.level != none {
			a.settle(it, it.level == possible || it.backed)
		}
		switch {
		case it.packet == nil && a.OnLoss != nil:
			a.OnLoss(it.loss)
		case it.packet == nil:
		case distrusted && it.stream.channel.Conflicts > 0:
			a.setAside(it.stream, it.origin.Offset, int64(len(it.packet)))
		default:
			a.emit(it.stream, it.packet, &it.origin)
		}
		q.size -= len(it.packet) + itemOverhead
		*it = item{}
		q.items = q.items[1:]
	}
}
