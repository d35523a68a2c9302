package sorting

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

const (
	// runBytes of packets, or runItems of them, are sorted in memory at a time.
	runBytes = 32 << 20
	runItems = 1 << 18
	// mergeBytes are shared among the runs, to read ahead.
	mergeBytes = 32 << 20
	headLen    = 5*8 + 1
)

// A key orders items.
type key struct {
	major int64
	minor uint64
}

func (k key) compare(other key) int {
	return cmp.Or(cmp.Compare(k.major, other.major), cmp.Compare(k.minor, other.minor))
}

// An item is a packet on its way.
type item struct {
	key
	hash     uint64
	offset   int64
	received ccsds.GPSTime
	badCRC   bool
	data     []byte
}

func (it *item) appendHead(b []byte) []byte {
	for _, word := range [...]uint64{uint64(it.major), it.minor, it.hash, uint64(it.offset), uint64(it.received)} {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	if it.badCRC {
		return append(b, 1)
	}
	return append(b, 0)
}

func (it *item) decode(record []byte) {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(record[8*i:]) }
	*it = item{key{int64(word(0)), word(1)}, word(2), int64(word(3)), ccsds.GPSTime(word(4)), record[headLen-1] == 1, record[headLen:]}
}

// A place is where an item lies in memory.
type place struct {
	key
	start, end uint32
}

// Runs sort any number of items in bounded memory, by way of one temporary file. Equal ones keep their order.
type runs struct {
	dir    string
	arena  []byte
	places []place
	file   *os.File
	named  bool    // the system could not remove the file while it is open
	ends   []int64 // of each run in it

	cursors cursors
	started bool
	current item
}

func (r *runs) add(it *item) error {
	if len(r.arena)+headLen+len(it.data) > runBytes || len(r.places) == runItems {
		if err := r.spill(); err != nil {
			return err
		}
	}
	start := len(r.arena)
	if start >= 1<<20 { // growing step by step would leave much to the collector
		r.arena = slices.Grow(r.arena, runBytes-start)
	}
	r.arena = append(it.appendHead(r.arena), it.data...)
	r.places = append(r.places, place{it.key, uint32(start), uint32(len(r.arena))})
	return nil
}

func (r *runs) sort() {
	slices.SortFunc(r.places, func(a, b place) int { return cmp.Or(a.compare(b.key), cmp.Compare(a.start, b.start)) })
}

func (r *runs) spill() (err error) {
	if r.file == nil {
		r.file, err = os.CreateTemp(r.dir, "downlink-sort-*")
		if err != nil {
			return fmt.Errorf("sorting needs a temporary file: %w", err)
		}
		r.named, r.ends = os.Remove(r.file.Name()) != nil, []int64{0} // with no name, even a killed run leaves nothing
	}
	r.sort()
	w := bufio.NewWriterSize(r.file, 1<<20)
	for _, p := range r.places {
		_, _ = w.Write(r.arena[p.start:p.end]) // the error sticks
	}
	if err := w.Flush(); err != nil {
		return fmt.Errorf("sorting needs as much temporary space as the packets take: %w", err)
	}
	r.ends = append(r.ends, r.ends[len(r.ends)-1]+int64(len(r.arena)))
	r.arena, r.places = r.arena[:0], r.places[:0]
	return nil
}

// next returns the least item that is left, which is valid until the next call, or io.EOF.
func (r *runs) next() (*item, error) {
	switch {
	case r.file != nil:
		return r.nextOfFile()
	case !r.started:
		r.started = true
		r.sort()
	}
	if len(r.places) == 0 {
		r.arena = nil
		return nil, io.EOF
	}
	r.current.decode(r.arena[r.places[0].start:r.places[0].end])
	r.places = r.places[1:]
	return &r.current, nil
}

func (r *runs) nextOfFile() (*item, error) {
	var err error
	if !r.started {
		r.started, err = true, r.openRuns()
	} else if len(r.cursors) > 0 {
		err = r.cursors.advance()
	}
	if err != nil || len(r.cursors) == 0 {
		r.close()
		return nil, cmp.Or(err, io.EOF)
	}
	return &r.cursors[0].item, nil
}

func (r *runs) openRuns() error {
	if err := r.spill(); err != nil {
		return err
	}
	r.arena, r.places = nil, nil
	for i, end := range r.ends[1:] {
		c := &cursor{run: i, in: bufio.NewReaderSize(io.NewSectionReader(r.file, r.ends[i], end-r.ends[i]), min(mergeBytes/len(r.ends), 1<<20))}
		if err := c.read(); err != nil {
			return err
		}
		r.cursors = append(r.cursors, c)
	}
	heap.Init(&r.cursors)
	return nil
}

func (r *runs) close() {
	if r.file != nil {
		_ = r.file.Close() // nothing in it is needed any more
		if r.named {
			_ = os.Remove(r.file.Name())
		}
	}
	*r = runs{started: true}
}

// A cursor is the next item of a run.
type cursor struct {
	item
	run  int
	in   *bufio.Reader
	long []byte // an item that does not fit in the reader
}

func (c *cursor) read() error {
	record, err := c.in.Peek(headLen + ccsds.HeaderLen)
	if err != nil {
		return err
	}
	size := headLen + ccsds.Len(record[headLen:])
	if size > c.in.Size() {
		c.long = slices.Grow(c.long[:0], size)[:size]
		record = c.long
		_, err = io.ReadFull(c.in, record)
	} else if record, err = c.in.Peek(size); err == nil {
		_, err = c.in.Discard(size)
	}
	if err == nil {
		c.decode(record)
	}
	return err
}

type cursors []*cursor

func (h cursors) Len() int           { return len(h) }
func (h cursors) Less(i, j int) bool { return cmp.Or(h[i].compare(h[j].key), h[i].run-h[j].run) < 0 }
func (h cursors) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (*cursors) Push(any)            {} // all are there from the start

func (h *cursors) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil
}

func (h *cursors) advance() error {
	err := (*h)[0].read()
	if errors.Is(err, io.EOF) {
		heap.Pop(h)
		return nil
	}
	heap.Fix(h, 0)
	return err
}
