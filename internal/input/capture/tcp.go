package capture

import (
	"cmp"
	"fmt"
	"slices"
)

const (
	// A hole is waited for while this much lies behind it.
	maxHeldBytes    = 8 << 20
	maxHeldSegments = 4096
	settleSegments  = 8 // looked at for the first byte, if the handshake was not captured
	// stray is how far before its start a segment may lie and still be of the connection.
	stray = 1 << 16
)

// tcpStream orders one direction of a connection. gopacket's assembler is not
// used because it cannot start in mid-stream without risking the first segments.
type tcpStream struct {
	flow            flow
	started, closed bool
	next            uint32
	done            int64     // bytes between its start and next
	sent            uint32    // what the sender is known to have sent up to
	held            []segment // by sequence number
	size            int
}

// reopens reports whether a segment is of another connection between the same ports.
func (t *tcpStream) reopens(s segment) bool {
	back := int64(int32(t.next - s.seq))
	switch {
	case !t.started:
		return s.syn && len(t.held) > 0 && t.held[0].seq-s.seq > stray
	case s.syn:
		return back != t.done+1 || t.closed
	case len(s.payload) == 0:
		return false
	}
	return back > t.done+stray || t.closed && (back > t.done || int32(s.seq-t.sent) >= 0)
}

func (t *tcpStream) add(out []piece, s segment) []piece {
	if s.flow != t.flow || t.reopens(s) {
		out = t.close(out)
		if t.done > 0 {
			out = append(out, piece{gap: "the TCP connection was opened again"})
		}
		*t = tcpStream{flow: s.flow, sent: s.seq}
	}
	if s.syn {
		s.seq++
		if !t.started {
			t.started, t.next = true, s.seq
		}
	}
	// After a FIN, which takes a number, an empty segment is one ahead.
	if end := s.seq + uint32(len(s.payload)+s.cut); int32(end-t.sent) > 0 && !s.rst && (!t.closed || len(s.payload) > 0) && (s.fin || end != s.seq || end != t.sent+1) {
		t.sent = end
	}
	if len(s.payload) > 0 {
		at, _ := slices.BinarySearchFunc(t.held, s, func(a, b segment) int { return cmp.Compare(int32(a.seq-b.seq), 0) })
		t.held, t.size = slices.Insert(t.held, at, s), t.size+len(s.payload)
	}
	t.closed = t.closed || s.fin
	if !t.started && !t.closed && len(t.held) < settleSegments {
		return out
	}
	return t.drain(out, maxHeldSegments)
}

func notCaptured(n int32) piece {
	return piece{gap: fmt.Sprintf("%d bytes of the TCP stream are not in the capture", n)}
}

// close moves out all that is held, and says what is missing at the end.
func (t *tcpStream) close(out []piece) []piece {
	out = t.drain(out, 0)
	if t.started && int32(t.sent-t.next) > 0 {
		out, t.next = append(out, notCaptured(int32(t.sent-t.next))), t.sent
	}
	return out
}

// drain moves out what is in order, and gives up on holes until at most keep segments wait.
func (t *tcpStream) drain(out []piece, keep int) []piece {
	for len(t.held) > 0 {
		s := t.held[0]
		if !t.started {
			t.started, t.next = true, s.seq
		}
		if hole := int32(s.seq - t.next); hole > 0 {
			if len(t.held) <= keep && t.size <= maxHeldBytes {
				break
			}
			out, t.next, t.done = append(out, notCaptured(hole)), s.seq, t.done+int64(hole)
		}
		seen := int64(t.next - s.seq)
		if seen > t.done {
			out = append(out, piece{gap: fmt.Sprintf("%d bytes from the start of the TCP stream came too late", min(seen-t.done, int64(len(s.payload))))})
		}
		if fresh := int64(len(s.payload)) - seen; fresh > 0 {
			out, t.next, t.done = append(out, piece{data: s.payload[seen:]}), t.next+uint32(fresh), t.done+fresh
		}
		t.held, t.size = t.held[1:], t.size-len(s.payload)
	}
	return out
}
