package container

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/downlink/downlink/internal/input/stream"
)

const (
	maxHeld   = 8 << 20 // of payload, while the flow is chosen or a TCP hole is waited for
	probeSize = 1 << 20 // of payload, after which the busiest flow is the recording
)

// A flow is one direction of a conversation. A sender's port may change, as on a reconnect.
type flow struct {
	tcp      bool
	from, to netip.AddrPort
}

func (f flow) String() string { return fmt.Sprintf("%s to %s", f.from, f.to) }

// continues reports whether f carries the same stream as g.
func (f flow) continues(g flow) bool {
	return f.tcp == g.tcp && (f.to == g.to && f.from.Addr() == g.from.Addr() || f.from == g.from && f.to.Addr() == g.to.Addr())
}

type segment struct {
	flow     flow
	seq      uint32
	syn      bool
	payload  []byte
	cut      bool // the capture holds only part of it
	overtook bool // a datagram before it lacks fragments
}

// captureReader gives the payload of the busiest UDP or TCP flow of a capture.
type captureReader struct {
	file    *captureFile
	packets packetParser
	probed  []segment
	flow    flow
	others  int64 // payload bytes of other flows
	tcp     tcpStream
	queue   []piece
	err     error
}

// A piece is payload or a gap.
type piece struct {
	data []byte
	gap  string
}

func newCaptureReader(w *stream.Window) (*captureReader, error) {
	file, err := openCapture(w)
	if err != nil {
		return nil, err
	}
	c := &captureReader{file: file}
	return c, c.probe()
}

// probe picks the flow. It refuses to choose between two of like size.
func (c *captureReader) probe() error {
	sizes := map[flow]int{}
	for total := 0; total < probeSize && len(c.probed) < 1<<14; {
		s, err := c.next()
		if err != nil {
			c.err = err
			break
		}
		s.payload = bytes.Clone(s.payload)
		c.probed, total = append(c.probed, s), total+len(s.payload)
		if sizes[s.flow] += len(s.payload); sizes[s.flow] > sizes[c.flow] {
			c.flow = s.flow
		}
	}
	if sizes[c.flow] == 0 {
		if c.err != nil && !errors.Is(c.err, io.EOF) {
			return c.err
		}
		return errors.New("the capture has no UDP or TCP payload")
	}
	for _, s := range c.probed {
		if !s.flow.continues(c.flow) && 2*sizes[s.flow] > sizes[c.flow] {
			return fmt.Errorf("the capture has two busy flows, %s and %s; filter it down to one", c.flow, s.flow)
		}
	}
	return nil
}

func (c *captureReader) next() (segment, error) {
	for {
		data, link, err := c.file.next()
		if err != nil {
			return segment{}, err
		}
		if s, ok := c.packets.parse(data, link); ok {
			return s, nil
		}
	}
}

func (c *captureReader) Read(p []byte) (int, error) {
	for len(c.queue) == 0 {
		var s segment
		switch {
		case len(c.probed) > 0:
			s, c.probed = c.probed[0], c.probed[1:]
		case c.err == nil:
			if s, c.err = c.next(); c.err != nil {
				continue
			}
		default:
			if c.queue = c.finish(); len(c.queue) == 0 {
				return 0, c.err
			}
			continue
		}
		c.take(s)
	}
	first := &c.queue[0]
	n, gap := copy(p, first.data), first.gap
	if first.data = first.data[n:]; len(first.data) == 0 {
		c.queue = c.queue[1:]
	}
	if gap != "" {
		return 0, &stream.Gap{Detail: gap}
	}
	return n, nil
}

const lacksFragments = "a datagram lacks IP fragments"

func (c *captureReader) take(s segment) {
	if s.overtook && s.flow.continues(c.flow) {
		c.queue = append(c.queue, piece{gap: lacksFragments})
	}
	switch {
	case !s.flow.continues(c.flow):
		c.others += int64(len(s.payload))
	case s.flow.tcp:
		c.queue = c.tcp.add(c.queue, s)
	case s.cut:
		c.queue = append(c.queue, piece{gap: "a datagram is cut short in the capture"})
	case len(s.payload) > 0:
		c.queue = append(c.queue, piece{data: s.payload})
	}
}

// finish says what the capture leaves unfinished or unread.
func (c *captureReader) finish() []piece {
	queue := c.tcp.drain(nil, 0)
	if c.others > 0 {
		queue = append(queue, piece{gap: fmt.Sprintf("%d bytes of other flows than %s were not read", c.others, c.flow)})
	}
	if len(c.packets.fragments.open) > 0 {
		queue = append(queue, piece{gap: lacksFragments})
	}
	c.others, c.packets.fragments.open = 0, nil
	return queue
}

// packetParser finds the UDP or TCP segment in a captured packet.
type packetParser struct {
	fragments defragmenter
}

// linkUpperPDU is Wireshark's exported PDU, in which this project writes packets.
const linkUpperPDU = 252

func (p *packetParser) parse(data []byte, link uint16) (s segment, ok bool) {
	var first gopacket.Decoder = layers.LinkType(link)
	switch link {
	case linkUpperPDU:
		return segment{payload: skipPDUTags(data)}, true
	case 228, 229: // bare IPv4, IPv6
		first = layers.LinkTypeRaw
	case 276: // Linux cooked, version 2
		data, first = data[min(20, len(data)):], layers.LinkTypeRaw
	}
	options := gopacket.DecodeOptions{Lazy: true, NoCopy: true}
	packet := gopacket.NewPacket(data, first, options)
	network := packet.NetworkLayer()
	if network == nil {
		return s, false
	}
	overtook := false
	if ip, isV4 := network.(*layers.IPv4); isV4 && (ip.Flags&layers.IPv4MoreFragments != 0 || ip.FragOffset != 0) {
		var whole []byte
		if whole, overtook = p.fragments.add(ip); whole == nil {
			return s, false
		}
		packet = gopacket.NewPacket(whole, ip.Protocol, options)
	}
	from, _ := netip.AddrFromSlice(network.NetworkFlow().Src().Raw())
	to, _ := netip.AddrFromSlice(network.NetworkFlow().Dst().Raw())
	between := func(src, dst uint16, tcp bool) flow {
		return flow{tcp, netip.AddrPortFrom(from, src), netip.AddrPortFrom(to, dst)}
	}
	switch t := packet.TransportLayer().(type) {
	case *layers.UDP:
		return segment{flow: between(uint16(t.SrcPort), uint16(t.DstPort), false), payload: t.Payload, overtook: overtook, cut: int(t.Length) > 8+len(t.Payload)}, true
	case *layers.TCP:
		return segment{flow: between(uint16(t.SrcPort), uint16(t.DstPort), true), payload: t.Payload, seq: t.Seq, syn: t.SYN}, t.SYN || len(t.Payload) > 0
	}
	return s, false
}

func skipPDUTags(data []byte) []byte {
	for len(data) >= 4 {
		last := data[0] == 0 && data[1] == 0
		if data = data[min(4+int(data[2])<<8+int(data[3]), len(data)):]; last {
			return data
		}
	}
	return nil
}
