package merge

import (
	"hash/crc32"
)

const (
	// Each copy is read up to this far ahead. Longer gaps are bridged by the counters alone.
	windowItems = 4096
	windowBytes = 8 << 20
	// nearItems is far enough while it is plain how the copies line up, and stays in the cache.
	nearItems   = 32
	recallItems = 8192
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// An Item is a frame or a packet.
type Item[T any] struct {
	Stream, Count uint32
	Data          []byte
	Parity        []byte // of a frame, if every copy has it. It depends on all of Data, and is quicker to compare.
	Doubt         int    // between copies that differ, the least doubted wins
	Follows       bool   // its source lacks nothing just before it, as far as the counts show
	Idle          bool   // the same bytes come again and again, so they do not tell the place
	Tag           T
}

type identity struct{ stream, count, sum uint32 }

type entry[T any] struct {
	Item[T]
	id identity
}

type source[T any] struct {
	queue  fifo[entry[T]]
	bytes  int
	ids    bag
	counts map[uint32]*fifo[uint32] // of each stream, in order
	busy   fifo[identity]           // of the items that are not idle
	parked bool
	gave   int // how many items had gone out, with its last
}

// An aligner interleaves several incomplete copies of one sequence. The
// sequence mixes streams, each of which has a counter that wraps.
type aligner[T any] struct {
	modulus uint32
	short   bool // a count may go round within the window
	sources []source[T]
	last    map[uint32]uint32 // the count given out on each stream
	recent  bag
	ring    []identity
	given   int
	spare   buffers
	lent    []byte

	had, overruled []int
	// jumped says that the last item came after a gap of which the counters tell nothing.
	jumped bool
}

// newAligner returns an aligner for counters that wrap at modulus, a power of two.
func newAligner[T any](sources int, modulus uint32) *aligner[T] {
	a := &aligner[T]{modulus: modulus, sources: make([]source[T], sources), last: map[uint32]uint32{}}
	for i := range a.sources {
		a.sources[i] = source[T]{counts: map[uint32]*fifo[uint32]{}}
	}
	a.ring = make([]identity, min(recallItems, modulus/2))
	return a
}

// Wants reports whether a source should be read further before Pop.
func (a *aligner[T]) Wants(i int) bool {
	s := &a.sources[i]
	if n := len(s.queue.items); n >= windowItems || s.bytes >= windowBytes {
		return false
	} else if n < nearItems {
		return true
	}
	for j := range a.sources {
		if other := &a.sources[j]; j != i && !s.linesUp(other) {
			return true
		}
	}
	return false
}

// linesUp reports whether reading further could not change which of two sources goes first.
func (s *source[T]) linesUp(other *source[T]) bool {
	if len(other.queue.items) == 0 {
		return true
	}
	if s.parked || other.parked {
		return false
	}
	return s.queue.items[0].id == other.queue.items[0].id && !s.queue.items[0].Idle || s.holdsStartOf(other) || other.holdsStartOf(s)
}

func (s *source[T]) holdsHeadOf(other *source[T]) bool {
	head := &other.queue.items[0]
	return !head.Idle && s.ids.count(head.id) > 0
}

// holdsStartOf asks for two different items, since one alone may be of a kind that is sent over and over.
func (s *source[T]) holdsStartOf(other *source[T]) bool {
	start := other.busy.items
	return len(start) > 1 && start[0] != start[1] && s.ids.count(start[0]) > 0 && s.ids.count(start[1]) > 0
}

// Push appends a copy of item to source i.
func (a *aligner[T]) Push(i int, item Item[T]) {
	buf, n := a.spare.take(), len(item.Data)
	if cap(buf) > 2*(n+len(item.Parity)) {
		buf = nil // or every buffer would grow to the longest item
	}
	buf = append(append(buf[:0], item.Data...), item.Parity...)
	summed := item.Parity
	if len(summed) == 0 {
		summed = item.Data
	}
	item.Data, item.Parity = buf[:n], buf[n:]
	s, id := &a.sources[i], identity{item.Stream, item.Count, crc32.Checksum(summed, castagnoli)}
	s.queue.push(entry[T]{item, id})
	s.bytes += len(item.Data)
	s.ids.add(id)
	if !item.Idle {
		s.busy.push(id)
		a.notice(s, id)
	}
	counts := s.counts[item.Stream]
	if counts == nil {
		counts = new(fifo[uint32])
		s.counts[item.Stream] = counts
	}
	counts.push(item.Count)
}

func (s *source[T]) shift() entry[T] {
	e := s.queue.pop()
	s.bytes -= len(e.Data)
	s.ids.remove(e.id)
	if !e.Idle {
		s.busy.pop()
	}
	counts := s.counts[e.Stream]
	counts.pop()
	if len(counts.items) == 0 {
		delete(s.counts, e.Stream)
	}
	return e
}

func (s *source[T]) countsOf(stream uint32) []uint32 {
	if counts := s.counts[stream]; counts != nil {
		return counts.items
	}
	return nil
}

// lead is positive if count x comes before y on a stream.
func (a *aligner[T]) lead(stream, x, y uint32) int64 {
	mask := a.modulus - 1
	last, started := a.last[stream]
	if !started {
		last = x - a.modulus/2
	}
	return int64((y-last-1)&mask) - int64((x-last-1)&mask)
}

// waits reports whether q holds something that must go out before the head of p.
func (a *aligner[T]) waits(p, q *source[T]) bool {
	x := p.queue.items[0].id
	if !q.active() || q.queue.items[0].id == x {
		return false
	}
	if first := a.earlierLap(p, q); first != nil {
		return first == q
	}
	counts := q.countsOf(x.stream)
	if len(counts) == 0 {
		return false
	}
	if y := q.queue.items[0].id; y.stream == x.stream && y.count == x.count {
		return q.ids.count(x) > 0
	} else if xLater, yLater := q.holdsHeadOf(p), p.holdsHeadOf(q); xLater != yLater {
		return xLater
	}
	return a.lead(x.stream, counts[0], x.count) >= 0
}

// behind reports whether p is further back in the sequence than q, by the streams that both have.
func (a *aligner[T]) behind(p, q *source[T]) bool {
	var lead int64
	for stream, counts := range p.counts {
		if others := q.countsOf(stream); len(others) > 0 {
			lead += a.lead(stream, counts.items[0], others[0])
		}
	}
	return lead > 0
}

// next returns the source whose head goes out now: one that waits for no other,
// and of several such the one furthest behind.
func (a *aligner[T]) next() (first *source[T]) {
	firstWaits := false
	for i := range a.sources {
		s, waits := &a.sources[i], false
		if !s.active() {
			continue
		}
		for j := range a.sources {
			waits = waits || j != i && a.waits(s, &a.sources[j])
		}
		if first == nil || firstWaits && !waits || firstWaits == waits && s.queue.items[0].id != first.queue.items[0].id && a.behind(s, first) {
			first, firstWaits = s, waits
		}
	}
	return first
}

// DropRepeat drops the head of source i if it has just been given out, and reports whether it did.
func (a *aligner[T]) DropRepeat(i int) bool {
	s := &a.sources[i]
	if !s.active() || a.recent.count(s.queue.items[0].id) == 0 {
		return false
	}
	a.spare.put(s.shift().Data)
	return true
}

// Pop returns the next item, the sources that had it, and those whose copy
// differed. All are valid until the next call. At the end the item has no data.
func (a *aligner[T]) Pop() (item Item[T], had, overruled []int) {
	a.spare.put(a.lent)
	a.lent, a.had, a.overruled = nil, a.had[:0], a.overruled[:0]
	first := a.choose()
	if first == nil {
		return item, nil, nil
	}
	best, head := first.queue.items[0], first.queue.items[0].id
	for i := range a.sources {
		if s, q := &a.sources[i], a.sources[i].queue.items; s.active() && (q[0].id == head || a.isCopy(s, first)) {
			a.had = append(a.had, i)
			if q[0].Doubt < best.Doubt {
				best = q[0]
			}
		}
	}
	copies := a.had
	a.had = a.had[:0]
	for _, i := range copies {
		s := &a.sources[i]
		e := s.shift()
		if !e.Idle || s == first || s.gave == a.given {
			s.gave = a.given + 1
		}
		if e.Doubt != restored { // which waits in a source's queue, but is not its own
			a.had = append(a.had, i)
		}
		if e.id != best.id {
			a.overruled = append(a.overruled, i)
		}
		if &e.Data[0] != &best.Data[0] {
			a.spare.put(e.Data)
		}
	}
	a.remember(best.id)
	a.lent = best.Data
	return best.Item, a.had, a.overruled
}

func (a *aligner[T]) remember(id identity) {
	slot := &a.ring[a.given%len(a.ring)]
	a.given++
	if a.given > len(a.ring) {
		a.recent.remove(*slot)
	}
	*slot, a.last[id.stream] = id, id.count
	a.recent.add(id)
}
