package merge

// A fifo is a queue that reuses its memory.
type fifo[T any] struct {
	items  []T // the front first
	memory []T
}

func (q *fifo[T]) push(item T) {
	if len(q.items) == cap(q.items) {
		if len(q.memory) < 2*len(q.items)+1 {
			q.memory = make([]T, 3*len(q.items)+1)
		}
		q.items = q.memory[:copy(q.memory, q.items)]
		clear(q.memory[len(q.items):])
	}
	q.items = append(q.items, item)
}

func (q *fifo[T]) pop() (item T) {
	item, q.items[0], q.items = q.items[0], item, q.items[1:]
	return item
}

// buffers are kept for the next items. They are bounded by their size, since one read may bring thousands of items.
type buffers struct {
	all  [][]byte
	size int
}

func (b *buffers) put(buf []byte) {
	if buf != nil && b.size < windowBytes {
		b.all = append(b.all, buf)
		b.size += cap(buf)
	}
}

// take returns nil if there is none.
func (b *buffers) take() []byte {
	last := len(b.all) - 1
	if last < 0 {
		return nil
	}
	buf := b.all[last]
	b.all = b.all[:last]
	b.size -= cap(buf)
	return buf
}

// A bag counts identities. Each goes in and comes out again within a few
// thousand steps, which costs a map more than linear probing.
type bag struct {
	slots []bagSlot
	used  int
	// peak is the most that were used during the last so many additions.
	peak, additions int
}

type bagSlot struct {
	id identity
	n  uint32
}

func (b *bag) home(id identity) int {
	return int((uint64(id.sum)<<32+uint64(id.count)+uint64(id.stream)<<12)*multiplier>>32) & (len(b.slots) - 1)
}

const (
	multiplier = 0x9e3779b97f4a7c15
	minSlots   = 64
)

func (b *bag) find(id identity) int {
	at := b.home(id)
	for b.slots[at].n > 0 && b.slots[at].id != id {
		at = (at + 1) & (len(b.slots) - 1)
	}
	return at
}

func (b *bag) count(id identity) uint32 {
	if b.used == 0 {
		return 0
	}
	return b.slots[b.find(id)].n
}

// fit makes room for an addition. It also shrinks a table that has long been sparse, since that misses the cache.
func (b *bag) fit() {
	size := len(b.slots)
	b.peak = max(b.peak, b.used)
	b.additions++
	if 2*b.used >= size {
		b.resize(max(2*size, minSlots))
	} else if b.additions >= size {
		if 8*b.peak < size && size > minSlots {
			b.resize(size / 2)
		}
		b.peak, b.additions = 0, 0
	}
}

func (b *bag) resize(size int) {
	old := b.slots
	b.slots = make([]bagSlot, size)
	for _, s := range old {
		if s.n > 0 {
			b.slots[b.find(s.id)] = s
		}
	}
}

func (b *bag) add(id identity) {
	b.fit()
	s := &b.slots[b.find(id)]
	s.id, s.n = id, s.n+1
	if s.n == 1 {
		b.used++
	}
}

// remove takes out one that was added. Those that had to probe past its slot move up.
func (b *bag) remove(id identity) {
	free, mask := b.find(id), len(b.slots)-1
	b.slots[free].n--
	if b.slots[free].n > 0 {
		return
	}
	b.used--
	for at := (free + 1) & mask; b.slots[at].n > 0; at = (at + 1) & mask {
		if (at-b.home(b.slots[at].id))&mask >= (at-free)&mask {
			b.slots[free], b.slots[at].n, free = b.slots[at], 0, at
		}
	}
}
