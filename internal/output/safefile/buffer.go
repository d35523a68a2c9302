package safefile

import (
	"io"
	"os"
	"slices"
)

// A Buffer gathers writes, each of which is a unit such as a packet. If a file
// cannot take them all, it is cut back to the last that is whole. The first error sticks.
type Buffer struct {
	w       io.Writer
	size    int
	data    []byte
	ends    []int32 // of the units in data
	written int64
	err     error
}

// NewBuffer returns a buffer that writes when it holds size bytes.
func NewBuffer(w io.Writer, size int) *Buffer { return &Buffer{w: w, size: size} }

func (b *Buffer) Write(unit []byte) (int, error) {
	if len(b.data)+len(unit) > b.size || b.err != nil {
		if err := b.Flush(); err != nil {
			return 0, err
		}
	}
	b.data = append(b.data, unit...)
	b.ends = append(b.ends, int32(len(b.data)))
	return len(unit), nil
}

// Flush writes what has been gathered.
func (b *Buffer) Flush() error {
	if b.err != nil || len(b.data) == 0 {
		return b.err
	}
	var n int
	n, b.err = b.w.Write(b.data)
	if file, ok := b.w.(interface{ Truncate(size int64) error }); ok && b.err != nil && b.w != io.Writer(os.Stdout) {
		whole, _ := slices.BinarySearch(b.ends, int32(n+1))
		_ = file.Truncate(b.written + int64(append([]int32{0}, b.ends...)[whole])) // if it cannot, the file is still marked as partial
	}
	b.written, b.data, b.ends = b.written+int64(n), b.data[:0], b.ends[:0]
	return b.err
}

// Release writes what has been gathered, and gives up its memory. The error sticks.
func (b *Buffer) Release() {
	_ = b.Flush()
	b.data, b.ends = nil, nil
}
