package follow

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/input/counting"
	"github.com/downlink/downlink/internal/input/zone"
)

// A sign is something about a frame that is worth a second look at the link. It proves nothing.
type sign uint8

const (
	gap         sign = 1 << iota // its count skips
	handover                     // and follows that of another channel
	conflict                     // its pointer or its packets do not fit
	promise                      // they do fit, which is news on a channel that has held no packets
	closeCall                    // a packet ends in its last bytes, so that it is wrong if those have become an OCF or an FECF
	exactFit                     // a packet ends with its zone
	firstReplay                  // the replayed frames of a channel may hold something else than the others
)

const (
	unknown    = -1
	maxStreams = 1024
)

// A trail is where the packets of a stream stand.
type trail struct {
	id    streamID
	count uint32
	left  int    // bytes of the open packet, or unknown
	split []byte // the start of its header, if the zone ended in that
}

type streamID struct {
	ccsds.Channel
	mapID uint8
}

// signs follows counts and pointers just far enough to notice that something is amiss.
type signs struct {
	trails map[streamID]*trail
	last   *trail
	shared counting.Shared
	apids  [ccsds.IdleAPID + 1]bool // that have been seen
}

func (s *signs) reset() { *s = signs{} }

func (s *signs) trail(f *frame.Frame) (t *trail, fresh bool) {
	id := streamID{f.Channel(), f.MAP}
	t = s.last
	if t != nil && t.id.VCID == id.VCID && t.id.SCID == id.SCID && t.id.Replay == id.Replay && t.id.mapID == id.mapID {
		return t, false
	}
	t = s.trails[id]
	fresh = t == nil
	if fresh {
		if s.trails == nil || len(s.trails) >= maxStreams {
			s.trails = map[streamID]*trail{}
		}
		t = &trail{id: id, left: unknown}
		s.trails[id] = t
	}
	s.last = t
	return t, fresh
}

// next takes the next good frame.
func (s *signs) next(f *frame.Frame) (seen sign) {
	t, fresh := s.trail(f)
	step := uint8(f.Count - t.count)
	if f.Idle() {
		t.count = f.Count
		s.shared.AddIdle(f.Count, f.CountMask())
		return 0
	}
	shares := s.shared.Awaits(f.Count, f.CountMask())
	shares = s.count(t, f) == 1 || shares
	if step > 1 && !fresh && (!shares || !f.Format.SharedCount) {
		t.left, t.split = unknown, t.split[:0]
		seen = gap
		if shares {
			seen |= handover
		}
	}
	if step == 0 && !fresh { // most likely a repeat
		t.left, t.split = unknown, t.split[:0]
	} else if fresh && t.id.Replay && len(s.trails) > 1 {
		seen |= firstReplay
	}
	return seen | t.follow(f, &s.apids)
}

// follow checks the pointer against the open packet, and walks the packets that start in the zone.
func (t *trail) follow(f *frame.Frame, apids *[ccsds.IdleAPID + 1]bool) (seen sign) {
	at, starts := f.First()
	data, version := f.Zone, zone.Version(f.Format.PacketVersion)
	if had := len(t.split); had > 0 {
		header := append(t.split, data[:min(len(data), ccsds.HeaderLen)]...)
		t.split = header[:0]
		if n := version.Len(header); n > had && !zone.IsFill(header[:had]) {
			t.left = n - had
		}
	}
	switch {
	case !starts && t.left > 0 && t.left < len(data) && !zone.IsFill(data[t.left:]), starts && at >= len(data):
		t.left = unknown
		return conflict
	case !starts:
		seen = closeCallAt(t.left, data)
		t.consume(data)
		return seen
	case t.left != unknown && t.left != at:
		seen = conflict
	case t.left > 0:
		seen = promise
	}
	for packets := 0; at < len(data); packets++ {
		n := version.Len(data[at:])
		if n <= 0 {
			t.left = unknown
			seen |= closeCallAt(at, data)
			if n == 0 {
				t.split = append(t.split, data[at:]...)
			}
			if n < 0 && !zone.IsFill(data[at:]) {
				return conflict
			}
			return seen
		}
		if version.Starts(data[at]) {
			h := ccsds.HeaderOf(data[at:])
			switch {
			case h.Flags == ccsds.Standalone && (packets > 0 || at+n == len(data)):
				seen |= promise
			case h.Flags == ccsds.Continuation && !apids[h.APID]: // as small numbers of any kind would be
				seen |= conflict
			}
			apids[h.APID] = true
			if h.Flags == ccsds.Standalone && packets > 0 {
				at = zone.LastAlike(data, at, n)
			}
		}
		at += n
	}
	t.left = at - len(data)
	return seen | closeCallAt(at, data)
}

// count moves the counts on to a frame, and returns the step of the one that the channels may share.
func (s *signs) count(t *trail, f *frame.Frame) uint32 {
	t.count = f.Count
	return s.shared.Step(f.Count, f.CountMask(), f.Format.SharedCount)
}

// consume takes a zone in which no packet starts.
func (t *trail) consume(zone []byte) { t.left = max(t.left-len(zone), unknown) }

// closeCallAt takes where in a zone its last whole packet ends. Zones are often filled to the byte, so that alone is no sign.
func closeCallAt(end int, data []byte) sign {
	const ocfLen, fecfLen = 4, 2
	switch spare := len(data) - end; {
	case spare < 0 || spare >= ocfLen+fecfLen || len(data) < ocfLen+fecfLen:
		return 0
	case spare > 0 || zone.IsCLCW(data[len(data)-ocfLen:]) || zone.IsCLCW(data[len(data)-ocfLen-fecfLen:]):
		return closeCall
	}
	return exactFit
}
