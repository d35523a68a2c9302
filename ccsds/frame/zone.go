package frame

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
)

// extract takes the packets out of a zone whose first header is at pointer.
func (a *Assembler) extract(c *channel, zone []byte, pointer int) {
	switch {
	case pointer == NoStart:
		a.resume(c, zone, false)
		return
	case pointer >= len(zone):
		a.drop(c, "a first header pointer lies beyond the zone")
		a.stray(c, zone, "a first header pointer lies beyond the zone")
		return
	}
	a.resume(c, zone[:pointer], true)
	a.reportStrays(c)
	c.counted = false

	for zone = zone[pointer:]; len(zone) > 0; {
		if len(zone) >= ccsds.HeaderLen && !isHeader(zone) {
			a.stray(c, zone, "no packet header where one should start")
			return
		}
		if len(zone) < ccsds.HeaderLen || ccsds.Len(zone) > len(zone) {
			c.open, c.origin = append(c.open[:0], zone...), a.origin
			return
		}
		n := ccsds.Len(zone)
		a.deliver(zone[:n], &a.origin)
		zone = zone[n:]
	}
}

// isHeader refuses a wrong version, and the zeros that pad a zone.
func isHeader(h []byte) bool { return h[0]>>5 == 0 && !allZero(h[:ccsds.HeaderLen]) }

func allZero(data []byte) bool {
	for _, b := range data {
		if b != 0 {
			return false
		}
	}
	return true
}

// resume continues the open packet with data. If ends, a new packet follows
// data, so the open one must end with it.
func (a *Assembler) resume(c *channel, data []byte, ends bool) {
	if len(c.open) == 0 {
		a.stray(c, data, "the start of the packet is missing")
		return
	}
	var header [ccsds.HeaderLen]byte
	known := copy(header[:], c.open)
	known += copy(header[known:], data)
	left := ccsds.Len(header[:]) - len(c.open)
	fits := !ends
	if known == len(header) {
		fits = isHeader(header[:]) && (left == len(data) || left > len(data) && !ends ||
			left < len(data) && !ends && allZero(data[left:]))
	}
	if !fits {
		a.drop(c, "the first header pointer is at odds with the open packet")
		a.stray(c, data, "the first header pointer is at odds with the open packet")
		return
	}
	c.origin.Frames++
	c.origin.Corrected += a.origin.Corrected
	if known < len(header) || left > len(data) {
		c.open = append(c.open, data...)
		return
	}
	c.open = append(c.open, data[:left]...)
	a.totals.IdleBytes += int64(len(data) - left)
	a.deliver(c.open, &c.origin)
	c.open = c.open[:0]
}

func apidOf(header []byte) uint16 { return binary.BigEndian.Uint16(header) & ccsds.IdleAPID }

func (a *Assembler) deliver(packet []byte, origin *ccsds.Origin) {
	if apidOf(packet) == ccsds.IdleAPID {
		a.totals.IdleBytes += int64(len(packet))
		return
	}
	a.totals.PacketBytes += int64(len(packet))
	if a.OnPacket != nil {
		a.OnPacket(packet, origin)
	}
}

// drop gives up the open packet. Zeros and idle packets are no loss.
func (a *Assembler) drop(c *channel, why string) {
	a.reportStrays(c)
	open := c.open
	c.open = open[:0]
	loss := ccsds.Loss{Cause: ccsds.Incomplete, Detail: why, Offset: c.origin.Offset, Bytes: int64(len(open))}
	if len(open) >= 2 {
		loss.APID, loss.HasAPID = apidOf(open), true
	}
	if allZero(open) || loss.APID == ccsds.IdleAPID {
		a.totals.IdleBytes += loss.Bytes
		return
	}
	a.totals.DroppedBytes += loss.Bytes
	a.totals.Incomplete++
	c.counted = true
	a.lose(loss, c.Channel)
}

// stray gathers bytes that belong to no open packet, so that a run of them is one loss.
func (a *Assembler) stray(c *channel, data []byte, why string) {
	if c.orphan.Bytes == 0 {
		if allZero(data) {
			a.totals.IdleBytes += int64(len(data))
			return
		}
		c.orphan = ccsds.Loss{Cause: ccsds.Incomplete, Detail: why, Offset: a.origin.Offset}
	}
	c.orphan.Bytes += int64(len(data))
	a.totals.DroppedBytes += int64(len(data))
}

func (a *Assembler) reportStrays(c *channel) {
	if c.orphan.Bytes == 0 {
		return
	}
	if !c.counted {
		a.totals.Incomplete++
	}
	a.lose(c.orphan, c.Channel)
	c.orphan.Bytes, c.counted = 0, true
}
