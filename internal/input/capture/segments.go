package capture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/downlink/downlink/ccsds"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

const (
	linkUpperPDU = 252 // Wireshark's exported PDU, in which this project writes packets
	linkIPv4     = 228
	linkIPv6     = 229
	linkCooked2  = 276

	// A datagram waits for its fragments while this many packets go by.
	maxWaiting = 128
)

// A segment is a UDP datagram or a TCP segment.
type segment struct {
	flow          flow
	seq           uint32
	syn, fin, rst bool
	payload       []byte
	time          ccsds.GPSTime
	cut           int  // bytes of it that the capture lacks
	lost          bool // it lacks fragments; its ports may be unknown
}

// A segmenter gives the segments of a capture. One that came in fragments has the place of the first of them.
type segmenter struct {
	file      *file
	waiting   []*datagram
	recent    [2]*datagram // the last that were put together
	err       error
	strangers int // packets of a link type that is not known
	stranger  uint16
}

func (s *segmenter) unreadable() string {
	return fmt.Sprintf("%d packets of the capture have link type %d, which cannot be read; Ethernet, loopback, raw IP and Linux cooked can", s.strangers, s.stranger)
}

func (s *segmenter) next() (segment, error) {
	for {
		for len(s.waiting) > 0 && (s.waiting[0].done || len(s.waiting) > maxWaiting || s.err != nil) {
			d := s.waiting[0]
			s.waiting = s.waiting[1:]
			if d.done && d.ok {
				d.segment.time = d.time
				return d.segment, nil
			} else if !d.done && !d.echo {
				return d.remains(), nil
			}
		}
		if s.err != nil {
			return segment{}, s.err
		}
		var data []byte
		var link uint16
		data, link, s.err = s.file.next()
		if s.err == nil {
			known := len(s.waiting)
			s.parse(bytes.Clone(data), link)
			for _, d := range s.waiting[min(known, len(s.waiting)):] {
				d.time = s.file.time
			}
		}
	}
}

// Captures are read by gopacket's maintained fork, whose tables take 0.5 ms of each start, and not 4.
// ccsds/layers has the original in its API.
var lazily = gopacket.DecodeOptions{Lazy: true, NoCopy: true}

func (s *segmenter) parse(data []byte, link uint16) {
	var first gopacket.Decoder = layers.LinkType(link)
	switch {
	case link == linkUpperPDU:
		s.waiting = append(s.waiting, &datagram{segment: segment{payload: skipPDUTags(data)}, done: true, ok: true})
		return
	case link == linkIPv4 || link == linkIPv6 || link == 12 || link == 14: // the last two are raw IP on BSD
		first = layers.LinkTypeRaw
	case link == linkCooked2 && len(data) >= 20:
		data, first = data[20:], layers.EthernetType(binary.BigEndian.Uint16(data))
	case link == uint16(layers.LinkTypeLinuxSLL) && len(data) >= 16:
		data, first = data[16:], layers.EthernetType(binary.BigEndian.Uint16(data[14:]))
	case link > 255 || layers.LinkType(link).String() == "UnknownLinkType":
		s.strangers, s.stranger = s.strangers+1, link
		return
	}
	packet := gopacket.NewPacket(data, first, lazily)
	network := packet.NetworkLayer()
	if network == nil {
		return
	}
	var id datagramID
	id.from, _ = netip.AddrFromSlice(network.NetworkFlow().Src().Raw())
	id.to, _ = netip.AddrFromSlice(network.NetworkFlow().Dst().Raw())
	lacking := 0
	switch ip := network.(type) {
	case *layers.IPv4:
		lacking = max(int(ip.Length)-4*int(ip.IHL)-len(ip.Payload), 0)
		if more := ip.Flags&layers.IPv4MoreFragments != 0; more || ip.FragOffset != 0 {
			id.id, id.protocol = uint32(ip.Id), ip.Protocol
			s.addFragment(id, fragment{8 * int(ip.FragOffset), ip.Payload}, !more && lacking == 0)
			return
		}
	case *layers.IPv6:
		lacking = max(int(ip.Length)-len(ip.Payload), 0)
		if ip.HopByHop != nil {
			lacking = max(lacking-ip.HopByHop.ActualLength, 0)
		}
		if f, ok := packet.Layer(layers.LayerTypeIPv6Fragment).(*layers.IPv6Fragment); ok {
			id.id, id.protocol = f.Identification, f.NextHeader
			s.addFragment(id, fragment{8 * int(f.FragmentOffset), f.Payload}, !f.MoreFragments && lacking == 0)
			return
		}
	}
	d := &datagram{id: id, done: true}
	d.parse(packet, lacking)
	if d.ok {
		s.waiting = append(s.waiting, d)
	}
}

func skipPDUTags(data []byte) []byte {
	for len(data) >= 4 {
		last := data[0] == 0 && data[1] == 0
		data = data[min(4+int(data[2])<<8+int(data[3]), len(data)):]
		if last {
			return data
		}
	}
	return nil
}
