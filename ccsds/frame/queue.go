package frame

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
)

const (
	maxHeldFrames = 1024
	maxHeldBytes  = 4 << 20
	itemOverhead  = 256

	mayBeSpliced = "the frame count may have come full circle in a dropout, and no sequence count vouches for the packet"
	mayOverrun   = "the packet may run on into the frame's trailer"
	unlikely     = "no pointer and no sequence count vouches for the packet"
	unvouched    = "pointers and lengths disagree round the packet"
)

// An item is a packet or a loss that waits its turn, and perhaps for proof.
type item struct {
	stream *stream
	packet []byte // nil for a loss
	origin ccsds.Origin
	loss   ccsds.Loss
	counts bool // the loss is of a packet not yet counted
	frame  int64

	onProbation, atEdge bool
	tainted             bool // it came among conflicts, or may be made of a trailer
	suspicion           suspicion
	gone                bool
}

func (it *item) waits() bool {
	return !it.gone && (it.onProbation || it.atEdge || it.suspicion != clean)
}

// A queue holds items in order.
type queue struct {
	items []item
	size  int
}

func (a *Assembler) hold(it item) {
	it.packet, it.frame = bytes.Clone(it.packet), a.frames
	if a.queue.items, a.queue.size = append(a.queue.items, it), a.queue.size+len(it.packet)+itemOverhead; it.waits() {
		it.stream.held++
	}
}

// each calls f for the items of s that wait.
func (a *Assembler) each(s *stream, f func(*item)) {
	for i := 0; s.held > 0 && i < len(a.queue.items); i++ {
		if it := &a.queue.items[i]; it.stream == s && it.waits() {
			if f(it); !it.waits() {
				s.held--
			}
		}
	}
}

// deliver passes a whole packet on, or holds it back.
func (a *Assembler) deliver(s *stream, packet []byte, origin *ccsds.Origin, atEdge bool, level suspicion) {
	switch {
	case isIdle(packet):
		a.totals.IdleBytes += int64(len(packet))
	case !a.Wary || len(a.queue.items) == 0 && s.trust >= trusted && !atEdge && level == clean:
		a.emit(packet, origin)
	default:
		if level != clean {
			s.awaiting++
		}
		tainted := s.trust < 0 && s.channel.Conflicts > 0 || atEdge && len(packet) < edgeLen && s.isOddity(packet)
		a.hold(item{stream: s, packet: packet, origin: *origin, onProbation: s.trust < trusted, tainted: tainted, atEdge: atEdge, suspicion: level})
	}
}

// deliverSpanning delivers the open packet, which is now whole. next is what follows it in the zone.
func (a *Assembler) deliverSpanning(s *stream, next []byte) {
	v := sound
	if s.suspicion != clean && !isIdle(s.open) {
		if v = s.sequel(s.open, next, s.suspicion); v == pending && !a.Wary {
			v = unproven(s.open, s.suspicion)
		}
	}
	switch v {
	case sound:
		a.deliver(s, s.open, &s.origin, false, clean)
	case pending:
		a.deliver(s, s.open, &s.origin, false, s.suspicion)
	default:
		a.drop(s, mayBeSpliced)
	}
}

func (a *Assembler) emit(packet []byte, origin *ccsds.Origin) {
	a.totals.PacketBytes += int64(len(packet))
	to := a.OnPacket
	if !isSpacePacket(packet) {
		to = a.OnEncapsulated
	}
	if to != nil {
		to(packet, origin)
	}
}

func (a *Assembler) lose(l ccsds.Loss, ch ccsds.Channel) {
	l.Channel, l.HasChannel = ch, true
	a.report(item{loss: l, origin: ccsds.Origin{Offset: l.Offset}})
}

// losePiece reports part of a packet. On a stream that may hold no packets at all, that is yet to be seen.
func (a *Assembler) losePiece(s *stream, l ccsds.Loss, counts bool) {
	l.Channel, l.HasChannel = s.channel.Channel, true
	a.report(item{stream: s, loss: l, origin: ccsds.Origin{Offset: l.Offset}, counts: counts, onProbation: a.Wary && s.trust < 0})
}

func (a *Assembler) report(it item) {
	if len(a.queue.items) > 0 || it.waits() {
		a.hold(it)
	} else {
		a.pass(&it)
	}
}

func (a *Assembler) pass(it *item) {
	switch {
	case it.gone:
	case it.packet != nil:
		a.emit(it.packet, &it.origin)
	default:
		if it.counts {
			a.totals.Incomplete++
		}
		if a.OnLoss != nil {
			a.OnLoss(it.loss)
		}
	}
}

// refuse turns a held packet into a loss.
func (a *Assembler) refuse(it *item, why string) {
	if it.suspicion != clean {
		it.stream.awaiting--
	}
	a.totals.DroppedBytes += int64(len(it.packet))
	a.queue.size -= len(it.packet)
	it.loss = pieceLoss(it.packet, it.origin.Offset, why)
	it.loss.Channel, it.loss.HasChannel = it.origin.Channel, true
	it.packet, it.counts, it.atEdge, it.suspicion = nil, true, false, clean
}

// taint marks what is held as having come before a conflict. If that may be only fill, a usual header is spared.
func (a *Assembler) taint(s *stream, mayBeFill bool) {
	a.each(s, func(it *item) {
		it.tainted = it.tainted || !mayBeFill || len(it.packet) < ccsds.MinLen || ccsds.SeqFlags(it.packet[2]>>6) != ccsds.Standalone
	})
}

// settleEdge decides on the packets that ended near the end of a zone.
func (a *Assembler) settleEdge(s *stream, holds bool) {
	a.each(s, func(it *item) {
		if it.atEdge && !holds {
			a.refuse(it, mayOverrun)
		}
		it.atEdge = false
	})
}

func (a *Assembler) settleSequels(s *stream, next []byte) {
	a.each(s, func(it *item) {
		if it.suspicion != clean {
			a.settleSequel(it, s.sequel(it.packet, next, it.suspicion))
		}
	})
}

func (a *Assembler) settleSequel(it *item, v verdict) {
	switch v {
	case sound:
		it.suspicion = clean
		it.stream.awaiting--
	case unsound:
		a.refuse(it, mayBeSpliced)
	}
}

// settleProbation decides on what a stream gave while it was not known to hold packets.
func (a *Assembler) settleProbation(s *stream, holdsPackets bool) {
	a.each(s, func(it *item) { a.endProbation(it, holdsPackets) })
}

func (a *Assembler) endProbation(it *item, holdsPackets bool) {
	if !it.onProbation {
		return
	}
	s := it.stream
	// A packet from before a conflict may be chance, unless its APID has shown itself since.
	if it.packet != nil && (!holdsPackets || it.tainted && (!isSpacePacket(it.packet) || s.seq[apidOf(it.packet)]&stepping == 0)) {
		a.refuse(it, unvouched)
	}
	if it.onProbation = false; !holdsPackets {
		it.gone = true
		a.disown(s, it.loss.Offset, it.loss.Bytes)
	}
}

// disown gathers the bytes of a stream that holds no packets into one loss.
func (a *Assembler) disown(s *stream, offset, size int64) {
	if s.disowned.Bytes == 0 {
		s.disowned = ccsds.Loss{Cause: ccsds.NoPackets, Detail: "the channel does not hold packets", Offset: offset}
	}
	s.disowned.Bytes += size
	s.channel.NoPackets = !s.believed
}

func (a *Assembler) reportDisowned(s *stream) {
	if s.disowned.Bytes > 0 {
		a.lose(s.disowned, s.channel.Channel)
		s.disowned.Bytes = 0
	}
}

// advance passes on the items that wait for nothing. It decides on those that have waited too long, or on all.
func (a *Assembler) advance(all bool) {
	q, done := &a.queue, 0
	for ; done < len(q.items); done++ {
		it := &q.items[done]
		if it.waits() {
			if !all && q.size < maxHeldBytes && a.frames-it.frame < maxHeldFrames {
				break
			}
			a.decide(it)
		}
		q.size -= len(it.packet) + itemOverhead
		a.pass(it)
	}
	if clear(q.items[:done]); done == len(q.items) {
		q.items = q.items[:0]
	} else {
		q.items = q.items[done:]
	}
}

// isOddity reports whether a packet is a segment of an APID whose count has never stepped, as bytes of any kind would be.
func (s *stream) isOddity(packet []byte) bool {
	return isSpacePacket(packet) && ccsds.SeqFlags(packet[2]>>6) != ccsds.Standalone && s.seq[apidOf(packet)]&stepping == 0
}

// decide goes by what is known so far.
func (a *Assembler) decide(it *item) {
	s := it.stream
	if it.suspicion != clean {
		a.settleSequel(it, unproven(it.packet, it.suspicion))
	}
	if it.atEdge && s.edge == disputed {
		a.refuse(it, mayOverrun)
	} else if it.packet != nil && s.channel.Agreements == 0 && s.isOddity(it.packet) {
		a.refuse(it, unlikely)
	}
	it.atEdge = false
	a.endProbation(it, s.believed && s.trust > refuted || s.channel.Conflicts == 0 && s.trust > -habit)
	s.held--
}
