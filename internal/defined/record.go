package defined

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

// maxWork bounds the items and steps that one packet may take.
const maxWork = 1 << 21

// ErrNoMatch is the error for a packet that no container takes.
var ErrNoMatch = errors.New("no container of the definitions matches")

// Unwrap returns the values inside a record of package definitions, which sets it, and nil for any other record.
var Unwrap = func(interface{ DecodeFromBytes([]byte) error }) *Record { return nil }

// An item is a value of a list, or one of its brackets.
type item struct {
	kind itemKind
	raw  uint64
	eng  float64
}

type itemKind uint8

const (
	present itemKind = iota
	missing
	opening
	closing
)

// A Record holds the values of one packet. Decoding reuses its memory.
type Record struct {
	Container *Container
	Data      []byte // the packet

	columns []Column
	raw     []uint64 // the latest of each column: an int64, a float64's bits, or a span of arena
	absent  []bool
	lists   [][]item
	arena   []byte
	at      int // in bits
	start   int
	reach   int // bytes up to the furthest value
	work    int
	gaps    bool // some of absent may be set
}

// Clone returns a copy that shares nothing that will change.
func (r *Record) Clone() *Record {
	c := *r
	c.Data, c.raw, c.absent, c.arena, c.lists = bytes.Clone(r.Data), slices.Clone(r.raw), slices.Clone(r.absent), bytes.Clone(r.arena), slices.Clone(r.lists)
	for i := range c.lists {
		c.lists[i] = slices.Clone(c.lists[i])
	}
	return &c
}

// Decode reads a packet by the tree of containers at root.
func (r *Record) Decode(root *Container, packet []byte) error {
	if r.gaps {
		clear(r.absent)
	}
	r.Data, r.Container, r.arena, r.gaps = packet, nil, r.arena[:0], false
	r.at, r.start, r.reach, r.work = 0, 0, 0, 0
	return r.descend(root, 0)
}

// Unread counts the bytes of the packet that come after all its values.
func (r *Record) Unread() int { return len(r.Data) - r.reach }

// descend reads a container whose columns start at first, and then the first child that leads to a table.
func (r *Record) descend(c *Container, first int) error {
	if c.Err != nil {
		return c.Err
	}
	if n := len(c.Columns) - len(r.raw); n > 0 {
		r.raw, r.absent, r.lists = append(r.raw, make([]uint64, n)...), append(r.absent, make([]bool, n)...), append(r.lists, make([][]item, n)...)
	}
	for i := first; !c.simple && i < len(c.Columns); i++ {
		r.lists[i] = r.lists[i][:0]
	}
	if r.columns = c.Columns; r.gaps {
		clear(r.absent[first:])
	}
	if err := r.run(c.steps); err != nil {
		return fmt.Errorf("%s: %w", c.Name, err)
	}
	children, at := c.Children, r.at
	if c.byKey != nil && !r.absent[c.keyed] {
		children = c.byKey[r.raw[c.keyed]]
	}
	for _, child := range children {
		if r.columns, r.at = c.Columns, at; child.admits(r) {
			if err := r.descend(child, len(c.Columns)); err != ErrNoMatch { //nolint:errorlint // it is returned bare
				return err
			}
		}
	}
	if r.columns = c.Columns; c.Abstract {
		return ErrNoMatch
	}
	r.Container = c
	return nil
}

func (r *Record) nameAt(column int) string {
	if column < 0 || column >= len(r.columns) {
		return "a list"
	}
	return r.columns[column].Name
}

func (r *Record) tooShort(column, end int) error {
	return fmt.Errorf("%w: the packet has %d bytes, but %s ends at byte %d", ccsds.ErrLength, len(r.Data), r.nameAt(column), (end+7)/8)
}

func (r *Record) run(steps []step) (err error) {
	for i := 0; i < len(steps) && err == nil; i++ {
		switch s := &steps[i]; s.op {
		case opRun:
			err = r.loadRun(s)
		case opField:
			err = r.loadField(s.first)
		case opSeek:
			n, ok := s.number.of(r)
			if r.at = [...]int{Previous: r.at + n, Start: r.start + n, end: 8*len(r.Data) - n}[s.base]; !ok || r.at < 0 || r.at > maxBits {
				err = fmt.Errorf("%w: an entry's place is outside the packet", ccsds.ErrRange)
			}
		case opRepeat:
			err = r.repeat(s)
		case opNest:
			err = r.nest(s)
		case opRefuse:
			err = s.err
		case opIf:
			if s.when.holds(r) {
				err = r.run(s.body)
			} else {
				r.omit(s)
			}
		}
		if r.work++; r.work > maxWork {
			return fmt.Errorf("%w: more than %d items", ccsds.ErrRange, maxWork)
		}
	}
	return err
}

func (r *Record) nest(s *step) error {
	outer, furthest, ok := r.start, r.at, true
	r.start = r.at
	for i := range s.body {
		if err := r.run(s.body[i : i+1]); err != nil {
			return err
		}
		furthest = max(furthest, r.at)
	}
	if r.at = furthest; s.number != nil {
		r.at, ok = s.number.of(r)
		r.at += r.start
	}
	if !ok || r.at < r.start || r.at > maxBits {
		return fmt.Errorf("%w: the container of %s has no valid size", ccsds.ErrLength, r.nameAt(s.first))
	}
	r.start = outer
	return nil
}

func (r *Record) loadRun(s *step) error {
	data, raw := r.Data, r.raw[s.first:s.last]
	if len(data) < s.need {
		end := func(l load) int { return 8*int(l.at) + int(l.left) + 64 - int(l.right) }
		i := slices.IndexFunc(s.loads, func(l load) bool { return end(l) > 8*len(data) })
		return r.tooShort(s.first+i, end(s.loads[i]))
	}
	var padded [8]byte
	if len(data) < len(padded) {
		copy(padded[:], data)
		data = padded[:]
	}
	loadAll(raw, s.loads, data)
	for _, column := range s.singles {
		r.raw[column] = math.Float64bits(float64(math.Float32frombits(uint32(r.raw[column]))))
	}
	for _, column := range s.others {
		if err := r.convert(column, r.raw[column]); err != nil {
			return err
		}
	}
	r.at, r.reach = s.after, max(r.reach, s.need)
	return nil
}

// loadAll is a function of its own so that its loop keeps everything in registers.
//
//go:noinline
func loadAll(raw []uint64, loads []load, data []byte) {
	loads = loads[:len(raw)]
	for i := range raw {
		l := &loads[i]
		at := int(l.at)
		raw[i] = uint64(int64(binary.BigEndian.Uint64(data[at:at+8:at+8])<<(l.left&63))>>(l.right&63)) & l.mask
	}
}

func (r *Record) convert(column int, bits uint64) error {
	var ok bool
	if r.raw[column], ok = r.columns[column].value(bits); !ok {
		return fmt.Errorf("%w: %s is %#x, which is no decimal number", ccsds.ErrRange, r.columns[column].Name, bits)
	}
	return nil
}

// take reads up to 64 bits that are known to be there.
func (r *Record) take(n int) (v uint64) {
	if at := r.at >> 3; at+8 <= len(r.Data) && n <= 56 {
		v, r.at = binary.BigEndian.Uint64(r.Data[at:])<<(r.at&7)>>(64-n), r.at+n
		return v
	}
	for n > 0 {
		width := min(8-r.at&7, n)
		v = v<<width | uint64(r.Data[r.at>>3]<<(r.at&7)>>(8-width))
		r.at, n = r.at+width, n-width
	}
	return v
}

func (r *Record) loadField(column int) (err error) {
	c := &r.columns[column]
	switch {
	case c.IsBytes():
		err = r.loadBytes(column)
	case r.at+c.Bits > 8*len(r.Data):
		return r.tooShort(column, r.at+c.Bits)
	default:
		err = r.convert(column, r.take(c.Bits))
	}
	r.reach = max(r.reach, (r.at+7)/8)
	if r.absent[column] = false; c.Depth > 0 && err == nil {
		r.lists[column] = append(r.lists[column], item{present, r.raw[column], r.engineering(c, r.raw[column])})
	}
	return err
}

func (r *Record) bracket(s *step, kind itemKind) {
	for column := s.first; column < s.last; column++ {
		r.lists[column] = append(r.lists[column], item{kind: kind})
	}
	r.work += s.last - s.first
}

func (r *Record) repeat(s *step) error {
	n, ok := s.number.of(r)
	if !ok || n < 0 {
		return fmt.Errorf("%w: the packet's %d bytes give no whole number of items for %s", ccsds.ErrLength, len(r.Data), r.nameAt(s.first))
	}
	r.bracket(s, opening)
	for i := 0; i < n && r.work <= maxWork; i++ {
		if i > 0 && s.gap != nil {
			gap, ok := s.gap.of(r)
			if r.at += gap; !ok || r.at < 0 || r.at > maxBits {
				return fmt.Errorf("%w: the items of %s have no valid distance", ccsds.ErrRange, r.nameAt(s.first))
			}
		}
		if err := r.run(s.body); err != nil {
			return err
		}
		r.work++
	}
	if r.bracket(s, closing); n == 0 { // or a later entry would see the values of the packet before
		r.forget(s)
	}
	return nil
}

func (r *Record) omit(s *step) {
	r.bracket(s, missing)
	r.forget(s)
}

func (r *Record) forget(s *step) {
	for column := s.first; column < s.last; column++ {
		r.absent[column], r.gaps = true, true
	}
}
