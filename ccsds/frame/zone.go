package frame

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/encapsulation"
)

// A stream is the packets of a channel, or of one of its MAPs.
type stream struct {
	channel *channel
	open    []byte // the packet so far
	origin  ccsds.Origin
	orphan  ccsds.Loss // bytes whose packet has no start
	counted bool       // that packet is already counted as incomplete
	follows bool       // the last zone was understood to its end, and no frame is missing since
	zoneLen int
	proof
}

// packetLen returns the length of the packet that data starts with: 0 if there is
// too little to tell, and -1 if it is no packet. Zeros, which pad a zone, are none.
func packetLen(data []byte) int {
	if encapsulation.Starts(data[0]) {
		return encapsulation.Len(data)
	}
	switch {
	case data[0]>>5 != 0:
		return -1
	case len(data) < ccsds.HeaderLen:
		return 0
	case binary.BigEndian.Uint32(data) == 0 && data[4]|data[5] == 0:
		return -1
	}
	return ccsds.Len(data)
}

func isSpacePacket(data []byte) bool { return data[0]>>5 == 0 }

func isIdle(packet []byte) bool {
	if !isSpacePacket(packet) {
		return encapsulation.Idle(packet[0])
	}
	return len(packet) >= 2 && apidOf(packet) == ccsds.IdleAPID
}

func apidOf(header []byte) uint16 { return binary.BigEndian.Uint16(header) & ccsds.IdleAPID }

func allZero(data []byte) bool {
	for _, b := range data {
		if b != 0 {
			return false
		}
	}
	return true
}

// extract takes the packets out of a frame's zone.
func (a *Assembler) extract(s *stream, f *Frame) {
	zone := f.Zone
	s.zoneLen = len(zone)
	pointer, starts := f.First()
	switch {
	case !starts:
		a.resume(s, zone, nil)
		return
	case pointer >= len(zone):
		a.conflict(s, zone, atPointer, "a first header pointer lies beyond the zone")
		return
	case pointer == 0:
		a.settleEdge(s, true)
	}
	a.resume(s, zone[:pointer], zone[pointer:])
	a.reportStrays(s)
	s.counted, s.follows, s.suspicion = false, true, clean

	for zone = zone[pointer:]; len(zone) > 0; {
		if a.OnRun != nil && s.trust == 2*trusted && s.edge == proven && len(a.queue.items) == 0 {
			zone = zone[a.run(s, zone):]
		}
		n := packetLen(zone)
		switch {
		case n < 0 && allZero(zone):
			a.totals.IdleBytes += int64(len(zone))
			a.settleEdge(s, s.edge != disputed)
			return
		case n < 0:
			a.conflict(s, zone, inZone, "no packet header where one should start")
			return
		case n > 0:
			a.weigh(s, zone)
		}
		if n == 0 || n > len(zone) {
			s.open, s.origin, s.weighed = append(s.open[:0], zone...), a.origin, n > 0
			return
		}
		if n == len(zone) {
			a.agree(s, zone, s.edge != disputed)
		}
		a.deliver(s, zone[:n], &a.origin, s.edge != proven && len(zone)-n < edgeLen, clean)
		zone = zone[n:]
	}
}

// run passes on the packets at the start of zone whose counts step by one, short of
// its end, and returns their length. It does for a fully trusted stream what weigh would.
func (a *Assembler) run(s *stream, zone []byte) (n int) {
	evidence, last := 0, s.lastSeq
	for n+8 <= len(zone) {
		header := binary.BigEndian.Uint64(zone[n:])
		apid, seq, end := header>>48&ccsds.IdleAPID, uint16(header>>32)&0x3fff, n+int(uint16(header>>16))+ccsds.MinLen
		if header>>61 != 0 || header>>32 == 0 || apid == ccsds.IdleAPID || end >= len(zone) || s.seq[apid] != (seq-1)&0x3fff|seen|stepping {
			break
		}
		if evidence += stepBits; zone[n+2] == 0 {
			evidence -= stepBits / 2
		}
		s.seq[apid], last, n = seq|seen|stepping, seq|seen, end
	}
	if n > 0 {
		s.lastSeq = last
		s.channel.Evidence += int64(evidence)
		a.totals.PacketBytes += int64(n)
		a.OnRun(zone[:n], &a.origin)
	}
	return n
}

// resume continues the open packet with data. If next is not nil, a new packet
// follows data, so the open one must end with it.
func (a *Assembler) resume(s *stream, data, next []byte) {
	const atOdds = "the first header pointer is at odds with the open packet"
	ends := next != nil
	if len(s.open) == 0 {
		if s.follows && s.suspicion <= watched && !allZero(data) {
			a.conflict(s, data, atPointer, "the start of the packet is missing")
		} else {
			a.stray(s, data, "the start of the packet is missing")
		}
		return
	}
	var joined [encapsulation.MaxHeaderLen]byte
	header := s.open[:min(len(s.open), len(joined))]
	if len(header) < len(joined) {
		header = joined[:copy(joined[:], header)+copy(joined[len(header):], data)]
	}
	n := packetLen(header)
	left := n - len(s.open)
	switch {
	case n == 0 && !ends:
	case n > 0 && (left == len(data) || left > len(data) && !ends || left >= 0 && !ends && allZero(data[left:])):
	case s.suspicion == doubted, s.suspicion == unsure && s.edge == proven: // or else the zone may not end where we think
		a.drop(s, "a frame of the packet is missing")
		a.stray(s, data, "the start of the packet is missing")
		s.follows = false
		return
	case allZero(s.open) && allZero(data): // padding, too short to be known for it
		a.drop(s, "")
		a.stray(s, data, "")
		return
	default:
		a.conflict(s, data, atPointer, atOdds)
		return
	}
	if n > 0 && !s.weighed {
		a.weigh(s, header)
		s.weighed = true
	}
	s.origin.Frames++
	s.origin.Corrected += a.origin.Corrected
	if n == 0 || left > len(data) {
		s.open = append(s.open, data...)
		return
	}
	s.open = append(s.open, data[:left]...)
	a.totals.IdleBytes += int64(len(data) - left)
	if left == len(data) {
		a.agree(s, s.open, true)
	}
	a.deliverSpanning(s, next)
	s.open, s.suspicion = s.open[:0], clean
}

// drop gives up the open packet. Zeros and idle packets are no loss.
func (a *Assembler) drop(s *stream, why string) {
	a.reportStrays(s)
	open := s.open
	if s.open = open[:0]; allZero(open) || isIdle(open) {
		a.totals.IdleBytes += int64(len(open))
		return
	}
	a.totals.DroppedBytes += int64(len(open))
	s.counted = true
	a.losePiece(s, pieceLoss(open, s.origin.Offset, why), true)
}

func pieceLoss(data []byte, offset int64, why string) ccsds.Loss {
	loss := ccsds.Loss{Cause: ccsds.Incomplete, Detail: why, Offset: offset, Bytes: int64(len(data))}
	if len(data) >= 2 && isSpacePacket(data) {
		loss.APID, loss.HasAPID = apidOf(data), true
	}
	return loss
}

// stray gathers bytes that belong to no open packet, so that a run of them is one loss.
func (a *Assembler) stray(s *stream, data []byte, why string) {
	if s.orphan.Bytes == 0 {
		if allZero(data) {
			a.totals.IdleBytes += int64(len(data))
			return
		}
		s.orphan = ccsds.Loss{Cause: ccsds.Incomplete, Detail: why, Offset: a.origin.Offset}
	}
	s.orphan.Bytes += int64(len(data))
	a.totals.DroppedBytes += int64(len(data))
}

func (a *Assembler) reportStrays(s *stream) {
	if s.orphan.Bytes > 0 {
		a.losePiece(s, s.orphan, !s.counted)
		s.orphan.Bytes, s.counted = 0, true
	}
}
