// Package capture reads the payload of one UDP or TCP flow out of a pcap or pcapng file.
package capture

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
)

const (
	// This much is read ahead, to choose the flow and to tell its successor from its neighbour.
	aheadBytes    = 1 << 20
	aheadSegments = 1 << 14
	maxOthers     = 1 << 12
)

// A Reader gives the payload of the busiest flow, and of those that carry it on
// after a reconnection. What is missing comes as a *stream.Gap.
type Reader struct {
	segments *segmenter
	choice   choice
	ahead    []segment
	size     int          // of their payload
	coming   map[flow]int // how many of them have payload

	flow   flow
	others map[flow]bool
	unread int64 // payload bytes of other flows
	tcp    tcpStream
	queue  []piece
	time   ccsds.GPSTime // of the segment that gave the queue
	err    error
}

// A piece is payload or a gap.
type piece struct {
	data []byte
	gap  string
}

// NewReader picks the flow, among those that match wanted unless that is empty. It refuses to choose between two of like size.
func NewReader(w *stream.Window, wanted string) (*Reader, error) {
	choice, err := parseChoice(wanted)
	if err != nil {
		return nil, err
	}
	file, err := openFile(w)
	if err != nil {
		return nil, err
	}
	r := &Reader{segments: &segmenter{file: file}, choice: choice, coming: map[flow]int{}, others: map[flow]bool{}}
	passed := r.readAhead()
	switch lines := lineages(r.ahead); {
	case len(lines) > 1 && 2*lines[1].size > lines[0].size:
		return nil, fmt.Errorf("the capture has two busy flows, %s and %s; choose one with --flow %[1]s", lines[0].first, lines[1].first)
	case len(lines) > 0:
		r.flow = lines[0].first
		return r, nil
	case r.err != nil && !errors.Is(r.err, io.EOF):
		return nil, r.err
	case passed != nil:
		return nil, fmt.Errorf("the capture has no flow that matches %s; it has %v", wanted, passed)
	case r.segments.strangers > 0:
		return nil, errors.New(r.segments.unreadable())
	}
	return nil, errors.New("the capture has no UDP or TCP payload")
}

// readOne adds a segment to those ahead, unless its flow was not asked for. It then returns that flow.
func (r *Reader) readOne() (passed *flow) {
	var s segment
	s, r.err = r.segments.next()
	if r.err != nil {
		return nil
	}
	if !s.lost && !r.choice.matches(s.flow) {
		return &s.flow
	}
	r.ahead, r.size = append(r.ahead, s), r.size+len(s.payload)
	if len(s.payload) > 0 {
		r.coming[s.flow]++
	}
	return nil
}

// readAhead returns the first few flows that were not asked for.
func (r *Reader) readAhead() (passed []flow) {
	for r.err == nil && r.size < aheadBytes && len(r.ahead) < aheadSegments {
		if f := r.readOne(); f != nil && len(passed) < 6 && !slices.Contains(passed, *f) {
			passed = append(passed, *f)
		}
	}
	return passed
}

func (r *Reader) Read(p []byte) (int, error) {
	for len(r.queue) == 0 {
		switch {
		case len(r.ahead) > 0:
			s := r.ahead[0]
			r.ahead, r.size = r.ahead[1:], r.size-len(s.payload)
			if len(s.payload) > 0 {
				r.coming[s.flow]--
				if r.coming[s.flow] == 0 {
					delete(r.coming, s.flow)
				}
			}
			r.time = s.time
			r.take(s)
		case r.err == nil:
			r.readOne()
		default:
			r.queue = r.finish()
			if len(r.queue) == 0 {
				return 0, r.err
			}
		}
	}
	first := &r.queue[0]
	n, gap := copy(p, first.data), first.gap
	first.data = first.data[n:]
	if len(first.data) == 0 {
		r.queue = r.queue[1:]
	}
	if gap != "" {
		return 0, &stream.Gap{Detail: gap}
	}
	return n, nil
}

// Received is when the bytes of the last Read were captured. Those that came early have the time of the segment that they waited for.
func (r *Reader) Received() ccsds.GPSTime { return r.time }

// owns reports whether a segment is of the recording. A related flow takes over if the present one has no more to say.
func (r *Reader) owns(s segment) bool {
	if s.flow != r.flow && s.flow.couldSucceed(r.flow) && !r.others[s.flow] && (len(s.payload) > 0 || s.syn) {
		r.readAhead()
		if r.coming[r.flow] == 0 && (len(s.payload) > 0 || r.coming[s.flow] > 0) {
			r.flow = s.flow
		} else if len(s.payload) > 0 && len(r.others) < maxOthers {
			r.others[s.flow] = true
		}
	}
	return s.flow == r.flow
}

func (r *Reader) take(s segment) {
	switch {
	case s.lost:
		// TCP shows its own holes.
		if !r.flow.tcp && s.flow.from.Addr() == r.flow.from.Addr() && (s.flow.to.Port() == 0 || s.flow.to == r.flow.to) {
			r.queue = append(r.queue, piece{gap: "a datagram lacks IP fragments"})
		}
	case !r.owns(s):
		r.unread += int64(len(s.payload))
	case s.flow.tcp:
		r.queue = r.tcp.add(r.queue, s)
	case s.cut > 0:
		r.queue = append(r.queue, piece{gap: "a datagram is cut short in the capture"})
	case len(s.payload) > 0:
		r.queue = append(r.queue, piece{data: s.payload})
	}
}

// finish says what the capture leaves unfinished or unread.
func (r *Reader) finish() []piece {
	queue := r.tcp.close(nil)
	if r.unread > 0 {
		queue = append(queue, piece{gap: fmt.Sprintf("%d bytes of other flows than %s were not read", r.unread, r.flow)})
	}
	if r.segments.strangers > 0 {
		queue = append(queue, piece{gap: r.segments.unreadable()})
	}
	r.unread, r.segments.strangers = 0, 0
	return queue
}
