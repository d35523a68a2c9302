package stream

import (
	"slices"
	"sort"

	"github.com/downlink/downlink/ccsds"
)

// maxStamps covers what detection and the stages may hold back, even in records of a few bytes.
const maxStamps = 1 << 20

// Stamps remember when the latest bytes of a stream were received.
type Stamps struct{ stamps []stamp }

type stamp struct {
	offset int64
	time   ccsds.GPSTime
}

// Add says that the bytes from an offset on were received at a time, which is 0 if it is not known.
func (s *Stamps) Add(offset int64, t ccsds.GPSTime) {
	n := len(s.stamps)
	if n == 0 && t == 0 || n > 0 && s.stamps[n-1].time == t {
		return
	}
	if n == maxStamps {
		s.stamps = slices.Delete(s.stamps, 0, n/2)
	}
	s.stamps = append(s.stamps, stamp{offset, t})
}

// At returns when the byte at an offset was received, or 0.
func (s *Stamps) At(offset int64) ccsds.GPSTime {
	if i := sort.Search(len(s.stamps), func(i int) bool { return s.stamps[i].offset > offset }); i > 0 {
		return s.stamps[i-1].time
	}
	return 0
}

// A Stamper is a source that knows when the bytes of its last Read were received.
type Stamper interface{ Received() ccsds.GPSTime }

// stamp notes the time of the n bytes that the source has just given.
func (w *Window) stamp(n int) {
	if w.stamper != nil && n > 0 {
		w.Stamps.Add(w.offset+int64(len(w.Head())-n), w.stamper.Received())
	}
}
