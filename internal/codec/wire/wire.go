// Package wire holds what generated codecs call: access to bits at places that
// are not constant, and the wording of their errors.
package wire

import (
	"fmt"

	"github.com/downlink/downlink/ccsds"
)

// Get returns the n bits that start at a bit of data. They span at most eight bytes.
func Get(data []byte, bit, n int) (v uint64) {
	for _, b := range data[bit>>3 : (bit+n+7)>>3] {
		v = v<<8 | uint64(b)
	}
	return v >> (-(bit + n) & 7) & (1<<n - 1)
}

// Put ORs the low n bits of v into data, at a bit. They span at most eight bytes.
func Put(data []byte, bit, n int, v uint64) {
	v = v & (1<<n - 1) << (-(bit + n) & 7)
	for i := (bit + n - 1) >> 3; i >= bit>>3; i, v = i-1, v>>8 {
		data[i] |= byte(v)
	}
}

// Bit returns 1 for true.
func Bit(v bool) uint64 {
	if v {
		return 1
	}
	return 0
}

// Extend appends n zeros to b, and returns them too.
func Extend(b []byte, n int) (all, added []byte) {
	all = append(b, make([]byte, n)...)
	return all, all[len(b):]
}

// Resize returns a slice of n elements, in the memory of s if that has room.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

// WrongLength is the error for data that is not as long as its layout.
func WrongLength(got, want int) error {
	return fmt.Errorf("%w: %d bytes of data, not %d", ccsds.ErrLength, got, want)
}

// WrongItems is the error for a list that does not fill the rest of the data.
func WrongItems(rest, items, size int) error {
	return fmt.Errorf("%w: %d bytes for %d items of %d", ccsds.ErrLength, rest, items, size)
}

// TooWide is the error for a value that does not fit its field.
func TooWide(name string, v int64, bits int) error {
	return fmt.Errorf("%w: %s is %d, which does not fit %d bits", ccsds.ErrRange, name, v, bits)
}

// OutOfRange is the error for a value that its field does not allow.
func OutOfRange(name string, v int64, allowed string) error {
	return fmt.Errorf("%w: %s is %d, not %s", ccsds.ErrRange, name, v, allowed)
}

// InItem says which element of a list an error is about.
func InItem(err error, i int) error { return fmt.Errorf("%w, in item %d", err, i) }
