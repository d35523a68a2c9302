package capture

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/downlink/downlink/ccsds"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

const maxDatagram = 1 << 16

type datagramID struct {
	from, to netip.Addr
	id       uint32
	protocol layers.IPProtocol
}

type fragment struct {
	offset int
	data   []byte
}

// A datagram is an IP payload, whole or in the making. gopacket's defragmenter
// knows no IPv6, and refuses short fragments and those with options or DF.
type datagram struct {
	time      ccsds.GPSTime // of its first fragment
	id        datagramID
	fragments []fragment // by offset
	held      int
	length    int // 0 until the last fragment has come
	whole     []byte
	done      bool
	echo      bool // all its fragments repeat those of the datagram before

	segment
	ok bool // it is UDP or TCP
}

func (d *datagram) contradicts(f fragment) bool {
	return d.held+len(f.data) > 2*maxDatagram || len(d.fragments) >= 2*maxWaiting || slices.ContainsFunc(d.fragments, func(held fragment) bool {
		return held.offset == f.offset && !bytes.HasPrefix(held.data, f.data) && !bytes.HasPrefix(f.data, held.data)
	})
}

func (s *segmenter) addFragment(id datagramID, f fragment, last bool) {
	var d *datagram
	for _, open := range slices.Backward(s.waiting) {
		if open.id == id && open.fragments != nil {
			if !open.done && !open.contradicts(f) { // or its ID has been used again
				d = open
			}
			break
		}
	}
	if d == nil {
		d = &datagram{id: id, echo: true}
		s.waiting = append(s.waiting, d)
	}
	d.echo = d.echo && slices.ContainsFunc(s.recent[:], func(r *datagram) bool {
		return r != nil && r.id == id && f.offset <= len(r.whole) && bytes.HasPrefix(r.whole[f.offset:], f.data)
	})
	at, _ := slices.BinarySearchFunc(d.fragments, f, func(a, b fragment) int { return a.offset - b.offset })
	d.fragments, d.held = slices.Insert(d.fragments, at, f), d.held+len(f.data)
	if last {
		d.length = f.offset + len(f.data)
	}
	if d.length == 0 || d.held < d.length {
		return
	}
	var whole []byte
	for _, f := range d.fragments {
		if f.offset > len(whole) {
			return
		}
		whole = append(whole, f.data[min(len(whole)-f.offset, len(f.data)):]...)
	}
	d.whole, d.done, s.recent = whole[:d.length], true, [2]*datagram{d, s.recent[0]}
	d.parse(gopacket.NewPacket(d.whole, id.protocol, lazily), 0)
}

func (d *datagram) between(from, to uint16, tcp bool) flow {
	return flow{tcp, netip.AddrPortFrom(d.id.from, from), netip.AddrPortFrom(d.id.to, to)}
}

// parse finds the segment in a packet of which the capture lacks so many bytes.
func (d *datagram) parse(packet gopacket.Packet, lacking int) {
	switch t := packet.TransportLayer().(type) {
	case *layers.UDP:
		d.segment = segment{flow: d.between(uint16(t.SrcPort), uint16(t.DstPort), false), payload: t.Payload, cut: max(int(t.Length)-8-len(t.Payload), 0)}
		d.ok = true
	case *layers.TCP:
		d.segment = segment{flow: d.between(uint16(t.SrcPort), uint16(t.DstPort), true), payload: t.Payload, cut: lacking, seq: t.Seq, syn: t.SYN, fin: t.FIN, rst: t.RST}
		d.ok = true
	}
}

// remains describes a datagram that will never be whole.
func (d *datagram) remains() segment {
	var from, to uint16
	if first := d.fragments[0]; first.offset == 0 && len(first.data) >= 4 {
		from, to = binary.BigEndian.Uint16(first.data), binary.BigEndian.Uint16(first.data[2:])
	}
	return segment{flow: d.between(from, to, false), lost: true}
}
