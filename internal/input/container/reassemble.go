package container

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/ip4defrag"
	"github.com/google/gopacket/layers"
)

const (
	maxHeldSegments = 4096
	maxOpenIP       = 128
	settleSegments  = 8 // looked at for the first byte, if the handshake was not captured
)

// tcpStream orders one direction of a connection. gopacket's assembler is not
// used because it cannot start in mid-stream without risking the first segments.
type tcpStream struct {
	flow    flow
	started bool
	next    uint32
	held    []segment // by sequence number
	size    int
}

func (t *tcpStream) add(out []piece, s segment) []piece {
	if s.flow != t.flow {
		if out = t.drain(out, 0); t.started {
			out = append(out, piece{gap: "the TCP connection was opened again"})
		}
		*t = tcpStream{flow: s.flow}
	}
	if s.syn {
		if s.seq++; !t.started {
			t.started, t.next = true, s.seq
		}
	}
	if len(s.payload) == 0 {
		return out
	}
	s.payload = bytes.Clone(s.payload)
	at, _ := slices.BinarySearchFunc(t.held, s, func(a, b segment) int { return cmp.Compare(int32(a.seq-b.seq), 0) })
	t.held, t.size = slices.Insert(t.held, at, s), t.size+len(s.payload)
	if !t.started && len(t.held) < settleSegments {
		return out
	}
	return t.drain(out, maxHeldSegments)
}

// drain moves out what is in order, and gives up on holes until at most keep segments wait.
func (t *tcpStream) drain(out []piece, keep int) []piece {
	for len(t.held) > 0 {
		s := t.held[0]
		if !t.started {
			t.started, t.next = true, s.seq
		}
		if hole := int32(s.seq - t.next); hole > 0 {
			if len(t.held) <= keep && t.size <= maxHeld {
				break
			}
			out, t.next = append(out, piece{gap: fmt.Sprintf("%d bytes of the TCP stream are not in the capture", hole)}), s.seq
		}
		if seen := int64(t.next - s.seq); seen < int64(len(s.payload)) {
			out, t.next = append(out, piece{data: s.payload[seen:]}), s.seq+uint32(len(s.payload))
		}
		t.held, t.size = t.held[1:], t.size-len(s.payload)
	}
	return out
}

// defragmenter joins IPv4 fragments: a CADU is longer than an Ethernet frame.
type defragmenter struct {
	library *ip4defrag.IPv4Defragmenter
	clock   int64
	open    []datagramID // oldest first
}

type datagramID struct {
	hosts gopacket.Flow
	id    uint16
}

// add returns the payload if ip completes a datagram, and whether an earlier
// one between the same hosts was left incomplete.
func (d *defragmenter) add(ip *layers.IPv4) (payload []byte, overtook bool) {
	if d.library == nil {
		d.library = ip4defrag.NewIPv4Defragmenter()
	}
	defer func() {
		if recover() != nil { // the library trusts the lengths in the header
			payload = nil
		}
	}()
	if d.clock++; d.clock%maxOpenIP == 0 {
		d.library.DiscardOlderThan(time.Unix(d.clock-maxOpenIP, 0))
	}
	id := datagramID{ip.NetworkFlow(), ip.Id}
	if !slices.Contains(d.open, id) {
		d.open = append(d.open[max(len(d.open)-maxOpenIP, 0):], id)
	}
	fragment := *ip
	fragment.Payload = bytes.Clone(ip.Payload)
	whole, err := d.library.DefragIPv4WithTimestamp(&fragment, time.Unix(d.clock, 0))
	if err != nil || whole == nil {
		return nil, false
	}
	at := slices.Index(d.open, id)
	earlier := slices.DeleteFunc(slices.Clone(d.open[:at]), func(o datagramID) bool { return o.hosts == id.hosts })
	d.open = append(earlier, d.open[at+1:]...)
	return whole.Payload, len(earlier) < at
}
