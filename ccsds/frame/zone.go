package frame

import (
	"bytes"
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/encapsulation"
	"github.com/downlink/downlink/internal/input/zone"
)

const startIsMissing = "the start of the packet is missing"

// A stream is the packets of a channel, or of one of its MAPs.
type stream struct {
	channel *channel
	version zone.Version
	open    []byte // the packet so far
	origin  ccsds.Origin
	noted   bool // its header was whole, and has been through noteHeader

	strays      ccsds.Loss // bytes whose packet has no start
	counted     bool       // that packet is already counted as incomplete
	aside       ccsds.Loss // zones that hold no packets
	follows     bool       // the last zone was understood to its end, and no frame is missing since
	gavePackets bool
	doubts
}

func apidOf(header []byte) uint16 { return binary.BigEndian.Uint16(header) & ccsds.IdleAPID }

func (s *stream) isIdle(packet []byte) bool {
	if !s.version.Starts(packet[0]) {
		return encapsulation.Idle(packet[0])
	}
	return len(packet) >= 2 && apidOf(packet) == ccsds.IdleAPID
}

// extract takes the packets out of a frame's zone.
func (a *Assembler) extract(s *stream, f *Frame) {
	data := f.Zone
	s.version = zone.Version(f.Format.PacketVersion)
	pointer, starts := f.First()
	switch {
	case !starts:
		a.continuePacket(s, data, false)
		return
	case pointer >= len(data):
		a.conflict(s, data, "a first header pointer lies beyond the zone")
		return
	}
	if f.Format.TM && len(s.open) > 0 && s.skipsWholeLaps(data[pointer:], len(data)) {
		s.level = max(s.level, possible)
	}
	a.continuePacket(s, data[:pointer], true)
	a.reportStrays(s)
	s.counted, s.follows, s.level = false, true, none

	for data = data[pointer:]; len(data) > 0; {
		if a.OnRun != nil && len(a.queue.items) == 0 && !a.Wary {
			data = data[a.passRun(s, data):]
		}
		n := s.version.Len(data)
		switch {
		case n < 0 && zone.IsFill(data):
			a.totals.IdleBytes += int64(len(data))
			return
		case n < 0:
			a.conflict(s, data, "no packet header where one should start")
			return
		case n > 0:
			a.noteHeader(s, data)
		}
		if n == 0 || n > len(data) {
			s.open = append(s.open[:0], data...)
			s.origin, s.noted = a.origin, n > 0
			return
		}
		if n == len(data) {
			s.agree()
		}
		a.deliver(s, data[:n], &a.origin)
		data = data[n:]
	}
}

// passRun passes on the plain space packets at the start of data, short of its end, and returns their length.
func (a *Assembler) passRun(s *stream, data []byte) (n int) {
	for n+8 <= len(data) {
		header := binary.BigEndian.Uint64(data[n:])
		apid, end := uint16(header>>48)&ccsds.IdleAPID, n+int(uint16(header>>16))+ccsds.MinLen
		if header>>61 != 0 || header>>32 == 0 || apid == ccsds.IdleAPID || end >= len(data) {
			break
		}
		s.sequences[apid].Add(uint16(header>>32) & seqMask)
		n = end
	}
	if n > 0 {
		s.gavePackets, s.channel.NoPackets = true, false
		a.totals.PacketBytes += int64(n)
		a.OnRun(data[:n], &a.origin)
	}
	return n
}

// continuePacket adds data to the open packet. If a new packet follows data, the open one must end with it.
func (a *Assembler) continuePacket(s *stream, data []byte, mustEnd bool) {
	if len(s.open) == 0 {
		if s.follows && s.level == none && !zone.IsFill(data) {
			s.channel.Conflicts++
			s.follows = false
		}
		a.addStray(s, data, startIsMissing)
		return
	}
	var joined [encapsulation.MaxHeaderLen]byte
	header := s.open
	if len(header) < len(joined) {
		n := copy(joined[:], header)
		header = joined[:n+copy(joined[n:], data)]
	}
	n := s.version.Len(header)
	left := n - len(s.open)
	goesOn := !mustEnd && (n == 0 || left > len(data))
	endsInFill := !mustEnd && n > 0 && left >= 0 && left < len(data) && zone.IsFill(data[left:])
	if !goesOn && !endsInFill && (n <= 0 || left != len(data)) {
		a.misfit(s, data)
		return
	}
	if n > 0 && !s.noted {
		if s.level == likely && !s.headerCountsOn(header) { // the header itself may be spliced
			a.misfit(s, data)
			return
		}
		a.noteHeader(s, header)
		s.noted = true
	}
	s.addFrame(a.origin.Corrected)
	if goesOn {
		s.open = append(s.open, data...)
		return
	}
	s.open = append(s.open, data[:left]...)
	a.totals.IdleBytes += int64(len(data) - left)
	if !endsInFill {
		s.agree()
	}
	a.deliver(s, s.open, &s.origin)
	s.open, s.level = s.open[:0], none
}

// misfit gives up the open packet, which does not end where the first header pointer says.
func (a *Assembler) misfit(s *stream, data []byte) {
	const atOdds = "the first header pointer is at odds with the open packet"
	switch {
	case s.level == likely:
		a.dropOpenPacket(s, "a frame of the packet is missing")
		a.addStray(s, data, startIsMissing)
		s.follows = false
	case isPadding(s.open) && zone.IsFill(data): // it was too short to be known for it
		a.dropOpenPacket(s, "")
		a.addStray(s, data, "")
	default:
		a.conflict(s, data, atOdds)
	}
}

func isPadding(open []byte) bool {
	return len(bytes.Trim(open, "\x00")) == 0 || len(open) < encapsulation.MaxHeaderLen && len(bytes.Trim(open, "\xff")) == 0
}

// conflict gives up data and the open packet, which cannot both be what they seem.
func (a *Assembler) conflict(s *stream, data []byte, why string) {
	s.channel.Conflicts++
	s.follows = false
	a.dropOpenPacket(s, why)
	a.addStray(s, data, why)
}

// dropOpenPacket gives up the open packet. Padding and idle packets are no loss.
func (a *Assembler) dropOpenPacket(s *stream, why string) {
	a.reportStrays(s)
	open := s.open
	s.open = open[:0]
	if isPadding(open) || s.isIdle(open) {
		a.totals.IdleBytes += int64(len(open))
		return
	}
	a.totals.DroppedBytes += int64(len(open))
	a.totals.Incomplete++
	s.counted = true
	a.lose(s.lossOf(open, s.origin.Offset, why), s.channel.Channel)
}

func (s *stream) lossOf(packet []byte, offset int64, why string) ccsds.Loss {
	loss := ccsds.Loss{Cause: ccsds.Incomplete, Detail: why, Offset: offset, Bytes: int64(len(packet))}
	if len(packet) >= 2 && s.version.Starts(packet[0]) {
		loss.APID, loss.HasAPID = apidOf(packet), true
	}
	return loss
}

// addStray gathers bytes that belong to no open packet, so that a run of them is one loss.
func (a *Assembler) addStray(s *stream, data []byte, why string) {
	if s.strays.Bytes == 0 {
		if len(bytes.Trim(data, "\x00")) == 0 {
			a.totals.IdleBytes += int64(len(data))
			return
		}
		s.strays = ccsds.Loss{Cause: ccsds.Incomplete, Detail: why, Offset: a.origin.Offset}
	}
	s.strays.Bytes += int64(len(data))
	a.totals.DroppedBytes += int64(len(data))
}

func (a *Assembler) reportStrays(s *stream) {
	if s.strays.Bytes == 0 {
		return
	}
	if !s.counted {
		a.totals.Incomplete++
	}
	a.lose(s.strays, s.channel.Channel)
	s.strays.Bytes, s.counted = 0, true
}

// addFrame counts a frame that holds more of the open packet.
func (s *stream) addFrame(corrected int) {
	s.origin.Frames++
	s.origin.Corrected += corrected
}
