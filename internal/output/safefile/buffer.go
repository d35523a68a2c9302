package safefile

import (
	"io"
	"os"
	"slices"
	"sync"
)

// A Buffer gathers writes, each of which is a unit such as a packet. If a file
// cannot take them all, it is cut back to the last that is whole. The first error sticks.
type Buffer struct {
	// Behind has a full buffer written on another goroutine, while the next is gathered. Flush waits for that.
	Behind bool

	w         io.Writer
	size      int
	gathering units
	err       error

	// While writing runs, these are its own.
	writing  sync.WaitGroup
	outgoing units
	written  int64
	failure  error
}

type units struct {
	data []byte
	ends []int32
}

// NewBuffer returns a buffer that writes when it holds size bytes.
func NewBuffer(w io.Writer, size int) *Buffer { return &Buffer{w: w, size: size} }

func (b *Buffer) Write(unit []byte) (int, error) {
	g := &b.gathering
	if len(g.data)+len(unit) > b.size || b.err != nil {
		if err := b.makeRoom(); err != nil {
			return 0, err
		}
	}
	g.data = append(g.data, unit...)
	g.ends = append(g.ends, int32(len(g.data)))
	return len(unit), nil
}

func (b *Buffer) makeRoom() error {
	if !b.Behind {
		return b.Flush()
	}
	if b.Wait() == nil {
		b.gathering, b.outgoing = b.outgoing, b.gathering
		b.writing.Go(func() { b.write(&b.outgoing) })
	}
	return b.err
}

// Wait returns when nothing is being written.
func (b *Buffer) Wait() error {
	b.writing.Wait()
	b.err = b.failure
	return b.err
}

// Flush writes what has been gathered.
func (b *Buffer) Flush() error {
	if b.Wait() == nil {
		b.write(&b.gathering)
	}
	return b.Wait()
}

func (b *Buffer) write(u *units) {
	if len(u.data) == 0 {
		return
	}
	n, err := b.w.Write(u.data)
	if file, ok := b.w.(interface{ Truncate(size int64) error }); ok && err != nil && b.w != io.Writer(os.Stdout) {
		whole, _ := slices.BinarySearch(u.ends, int32(n+1))
		_ = file.Truncate(b.written + int64(append([]int32{0}, u.ends...)[whole])) // if it cannot, the file is still marked as partial
	}
	b.written, b.failure = b.written+int64(n), err
	u.data, u.ends = u.data[:0], u.ends[:0]
}

// Release writes what has been gathered, and gives up its memory. The error sticks.
func (b *Buffer) Release() {
	_ = b.Flush()
	b.gathering, b.outgoing = units{}, units{}
}
