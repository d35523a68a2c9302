package layout

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"unsafe"

	"github.com/downlink/downlink/ccsds"
)

// An op moves one field between the wire and memory. It is small, and free of
// reflection, so that a record decodes about as fast as by hand.
type op struct {
	offset uint32 // in the struct
	at     uint16 // the first of eight wire bytes that hold it
	left   uint8  // shifts it to the top of those
	right  uint8  // and back down
	size   uint8  // in memory
	signed bool
}

// slice is the runtime's slice header. Elements never hold pointers.
type slice struct {
	data     unsafe.Pointer
	len, cap int
}

func opsOf(slots []Slot, bytes int) (ops []op) {
	add := func(offset uintptr, bit, bits int, size uintptr, signed bool) {
		at := max(min(bit/8, bytes-8), 0) // near the end, read the last eight bytes
		if bit-8*at+bits > 64 {
			panic("layout: a field spans more than eight bytes")
		}
		ops = append(ops, op{uint32(offset), uint16(at), uint8(bit - 8*at), uint8(64 - bits), uint8(size), signed})
	}
	for _, s := range slots {
		switch {
		case s.CountOf:
		case s.Type.Kind() == reflect.Array:
			for i := range s.Type.Len() {
				add(s.Offset+uintptr(i), s.Bit+8*i, 8, 1, false)
			}
		default:
			add(s.Offset, s.Bit, s.Bits, s.Type.Size(), s.Signed())
		}
	}
	return ops
}

func (l *Layout) compile() {
	l.ops = opsOf(l.Slots, (l.Bits+7)/8)
	if l.Tail == nil {
		return
	}
	var element Layout
	for _, f := range l.Tail.Fields {
		element.addField(f)
	}
	l.tailBytes = max(element.Bits/8, 1)
	l.tailOps = opsOf(element.Slots, l.tailBytes)
}

func unpack(ops []op, p unsafe.Pointer, data []byte) {
	if len(data) < 8 {
		var padded [8]byte
		copy(padded[:], data)
		data = padded[:]
	}
	for _, o := range ops {
		v, to := binary.BigEndian.Uint64(data[o.at:])<<(o.left&63), unsafe.Add(p, o.offset)
		if o.signed {
			v = uint64(int64(v) >> (o.right & 63))
		} else {
			v >>= o.right & 63
		}
		switch o.size {
		case 1:
			*(*uint8)(to) = uint8(v)
		case 2:
			*(*uint16)(to) = uint16(v)
		case 4:
			*(*uint32)(to) = uint32(v)
		default:
			*(*uint64)(to) = v
		}
	}
}

// Load returns the integer of the given size at p.
func Load(p unsafe.Pointer, size uintptr, signed bool) int64 {
	var v uint64
	switch size {
	case 1:
		v = uint64(*(*uint8)(p))
	case 2:
		v = uint64(*(*uint16)(p))
	case 4:
		v = uint64(*(*uint32)(p))
	default:
		v = *(*uint64)(p)
	}
	if unused := 64 - 8*size; signed {
		return int64(v<<unused) >> unused
	}
	return int64(v)
}

// Int returns the count that the field has in the struct at p.
func (f *Field) Int(p unsafe.Pointer) int64 {
	if p = unsafe.Add(p, f.Offset); f.CountOf {
		return int64((*slice)(p).len)
	}
	return Load(p, f.Type.Size(), f.Signed())
}

// Elements returns the first element of the group in the struct at p, and how many there are.
func (g *Group) Elements(p unsafe.Pointer) (first unsafe.Pointer, n int) {
	if p = unsafe.Add(p, g.Offset); g.Len > 0 {
		return p, g.Len
	}
	return (*slice)(p).data, (*slice)(p).len
}

func pack(b []byte, ops []op, p unsafe.Pointer, n int) []byte {
	start := len(b)
	b = append(b, make([]byte, max(n, 8))...)
	for _, o := range ops {
		v, word := uint64(Load(unsafe.Add(p, o.offset), uintptr(o.size), false)), b[start+int(o.at):]
		binary.BigEndian.PutUint64(word, binary.BigEndian.Uint64(word)|v<<o.right>>o.left)
	}
	return b[:start+n]
}

// Decode fills the struct at p from data, which it must use up. A []byte at the
// end points into data; any other slice reuses its own memory.
func (l *Layout) Decode(p unsafe.Pointer, data []byte) error {
	fixed := l.Bits / 8
	if len(data) < fixed || l.Tail == nil && len(data) > fixed {
		return fmt.Errorf("%w: %d bytes of data, not %d", ccsds.ErrLength, len(data), fixed)
	}
	unpack(l.ops, p, data[:fixed])
	if l.Tail == nil {
		return nil
	}
	rest, n := data[fixed:], (len(data)-fixed)/l.tailBytes
	if l.CountBits > 0 {
		n = 0
		for _, b := range data[fixed-l.CountBits/8 : fixed] {
			n = n<<8 | int(b)
		}
	}
	if len(rest) != n*l.tailBytes {
		return fmt.Errorf("%w: %d bytes for %d items of %d", ccsds.ErrLength, len(rest), n, l.tailBytes)
	}
	if p = unsafe.Add(p, l.Tail.Offset); l.Tail.Fields == nil {
		*(*[]byte)(p) = rest
		return nil
	}
	s := (*slice)(p)
	if s.cap < n {
		s.data, s.cap = unsafe.Pointer(unsafe.SliceData(make([]uint64, (n*int(l.Tail.Stride)+7)/8))), n
	}
	s.len = n
	for i := range n {
		unpack(l.tailOps, unsafe.Add(s.data, uintptr(i)*l.Tail.Stride), rest[i*l.tailBytes:][:l.tailBytes])
	}
	return nil
}

// Append encodes the struct at p, if Validate finds nothing wrong with it.
func (l *Layout) Append(b []byte, p unsafe.Pointer) ([]byte, error) {
	if err := l.Validate(p); err != nil {
		return b, err
	}
	b = pack(b, l.ops, p, l.Bits/8)
	if l.Tail == nil {
		return b, nil
	}
	first, n := l.Tail.Elements(p)
	for i := range l.CountBits / 8 {
		b[len(b)-1-i] = byte(n >> (8 * i))
	}
	if l.Tail.Fields == nil {
		return append(b, unsafe.Slice((*byte)(first), n)...), nil
	}
	for i := range n {
		b = pack(b, l.tailOps, unsafe.Add(first, uintptr(i)*l.Tail.Stride), l.tailBytes)
	}
	return b, nil
}

// Validate checks that every value of the struct at p fits its width and its range.
func (l *Layout) Validate(p unsafe.Pointer) error {
	for i := range l.Slots {
		if err := l.Slots[i].validate(p); err != nil {
			return err
		}
	}
	if l.Tail == nil {
		return nil
	}
	first, n := l.Tail.Elements(p)
	for i := range n {
		for j := range l.Tail.Fields {
			if err := l.Tail.Fields[j].validate(unsafe.Add(first, uintptr(i)*l.Tail.Stride)); err != nil {
				return fmt.Errorf("%w, in item %d", err, i)
			}
		}
	}
	return nil
}

func (f *Field) validate(p unsafe.Pointer) error {
	if f.Type.Kind() == reflect.Array {
		return nil
	}
	v, unused := f.Int(p), 64-f.Bits
	kept := int64(uint64(v) << unused >> unused)
	if f.Signed() {
		kept = v << unused >> unused
	}
	switch {
	case kept != v:
		return fmt.Errorf("%w: %s is %d, which does not fit %d bits", ccsds.ErrRange, f.Name, v, f.Bits)
	case f.Range != "" && !f.Allows(v):
		return fmt.Errorf("%w: %s is %d, not %s", ccsds.ErrRange, f.Name, v, f.Range)
	}
	return nil
}

// A Codec is the layout of T.
type Codec[T any] struct{ *Layout }

// For describes T.
func For[T any]() Codec[T] { return Codec[T]{Of(reflect.TypeFor[T]())} }

// Decode is Layout.Decode.
func (c Codec[T]) Decode(into *T, data []byte) error {
	return c.Layout.Decode(unsafe.Pointer(into), data)
}

// Append is Layout.Append.
func (c Codec[T]) Append(b []byte, from *T) ([]byte, error) {
	return c.Layout.Append(b, unsafe.Pointer(from))
}
