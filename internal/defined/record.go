package defined

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/kernel/fields"
)

// maxWork bounds the items and steps that one packet may take.
const maxWork = 1 << 21

const crcLen = 2

// ErrNoMatch is the error for a packet that no container takes.
var ErrNoMatch = errors.New("no container of the definitions matches")

// ErrCRC is the error for a packet that fails a CRC which its definition gives it.
var ErrCRC = fmt.Errorf("%w", ccsds.ErrCRC)

// A ShortError is the error for a packet that ends before anything has shown whose it is.
type ShortError struct{ Err error }

func (e ShortError) Error() string { return e.Err.Error() }
func (e ShortError) Unwrap() error { return e.Err }

var errGiven = fmt.Errorf("%w again", ErrNoMatch)

// An item is a value of a list, or one of its brackets.
type item struct {
	kind      row.Item
	raw       uint64
	eng       float64
	isInvalid bool
}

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
	padded  [8]byte // a packet that is shorter
	gaps    bool    // some of absent may be set

	// A packet may match several containers. They are found again from the root, past those that have been given.
	root        *Container
	given, skip int
	more        bool
	// Failure is why a container that the packet matches gives no record, though another does.
	Failure error

	slots []slot // by Field.Slot; they outlast the packet
	// These are for calibrators: the count in all its bits, and whether a spline is to go on beyond its points.
	count       uint64
	isWhole     bool
	isExtending bool
	// IsUnclaimed says that the last error came before any condition had admitted the packet.
	IsUnclaimed bool

	shortcut     *shortcut         // nil unless the next packet may take it
	guarded      [maxGuards]uint64 // what its guards found in this packet
	tookShortcut bool
	detoured     bool // a child was admitted, but led to no table
}

// Clone returns a copy that shares nothing that will change.
func (r *Record) Clone() *Record {
	c := *r
	c.Data, c.raw, c.absent, c.arena, c.lists = bytes.Clone(r.Data), slices.Clone(r.raw), slices.Clone(r.absent), bytes.Clone(r.arena), slices.Clone(r.lists)
	c.slots = slices.Clone(r.slots)
	for i := range c.lists {
		c.lists[i] = slices.Clone(c.lists[i])
	}
	return &c
}

// Decode reads a packet by the tree of containers at root, as the first container that it matches and fits.
func (r *Record) Decode(root *Container, packet []byte) error {
	r.Data = packet
	if r.shortcut != nil && r.root == root && r.takeShortcut() {
		return nil
	}
	r.root, r.given, r.Failure = root, 0, nil
	err := r.match()
	if err == nil {
		r.noteShortcut()
	}
	if err == nil || !r.more {
		return err
	}
	r.Failure = err
	if r.Next() {
		return nil
	}
	return err
}

// Next reads the same packet as the next container that it matches, if there is one. If not, the record has no values.
func (r *Record) Next() bool {
	for r.more {
		err := r.match()
		if err == nil {
			return true
		}
		if r.Failure == nil && !errors.Is(err, ErrNoMatch) {
			r.Failure = err
		}
	}
	return false
}

// HasMore reports whether Next may find another container.
func (r *Record) HasMore() bool { return r.more }

// Rewind goes back to the first container.
func (r *Record) Rewind() {
	if r.given > 1 {
		_ = r.Decode(r.root, r.Data) // it has succeeded before
	}
}

func (r *Record) match() error {
	if r.gaps {
		clear(r.absent)
	}
	r.Container, r.arena, r.gaps, r.more, r.skip = nil, r.arena[:0], false, false, r.given
	r.at, r.start, r.reach, r.work = 0, 0, 0, 0
	r.shortcut, r.tookShortcut, r.detoured = nil, false, false
	r.given++
	r.IsUnclaimed = true
	return r.descend(r.root, 0)
}

// outcome is err, unless that outcome has been given before.
func (r *Record) outcome(err error) error {
	if r.skip > 0 {
		r.skip--
		return errGiven
	}
	return err
}

// Unread counts the bytes of the packet that come after all its values, and before any CRC. It is negative if they run into that.
func (r *Record) Unread() int {
	n := len(r.Data) - r.reach
	if c := r.Container; c != nil && c.HeaderLen > 0 {
		n = len(r.Data) - max(r.reach, min(c.HeaderLen, len(r.Data)-crcLen))
	}
	if r.Container != nil && r.Container.HasCRC {
		n -= crcLen
	}
	return n
}

// descend reads a container whose columns start at first, and then the first child that leads to a table.
func (r *Record) descend(c *Container, first int) error {
	if c.Err != nil {
		return r.outcome(c.Err)
	}
	if n := len(c.Columns) - len(r.raw); n > 0 {
		r.raw, r.absent, r.lists = append(r.raw, make([]uint64, n)...), append(r.absent, make([]bool, n)...), append(r.lists, make([][]item, n)...)
	}
	for i := first; !c.simple && i < len(c.Columns); i++ {
		r.lists[i] = r.lists[i][:0]
	}
	r.columns = c.Columns
	if r.gaps {
		clear(r.absent[first:])
	}
	if err := r.run(c.steps); err != nil {
		return r.outcome(fmt.Errorf("%s: %w", c.Name, err))
	}
	children, at, reach := c.Children, r.at, r.reach
	if c.byKey != nil && !r.absent[c.keyed] {
		children = c.byKey[r.raw[c.keyed]]
	}
	isGiven := false
	for i, child := range children {
		r.columns, r.at, r.reach = c.Columns, at, reach
		if !child.admits(r) {
			continue
		}
		r.IsUnclaimed = r.IsUnclaimed && child.When == nil
		found := r.descend(child, len(c.Columns))
		if found != ErrNoMatch && found != errGiven { //nolint:errorlint // these are returned bare
			r.more = r.more || r.admitsAny(children[i+1:])
			return found
		}
		r.detoured = true
		isGiven = isGiven || found == errGiven //nolint:errorlint // as above
	}
	if isGiven {
		return errGiven
	}
	r.columns = c.Columns
	if c.Abstract {
		return ErrNoMatch
	}
	if err := r.outcome(nil); err != nil {
		return err
	}
	r.Container, r.reach = c, reach
	return nil
}

func (r *Record) admitsAny(children []*Container) bool {
	for _, child := range children {
		if child.admits(r) {
			return true
		}
	}
	return false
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
			err = r.seek(s)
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
		r.work++
		if r.work > maxWork {
			return fmt.Errorf("%w: more than %d items", ccsds.ErrRange, maxWork)
		}
	}
	return err
}

func (r *Record) seek(s *step) error {
	n, ok := s.number.of(r)
	at := [...]int{Previous: r.at + n, Start: r.start + n, end: 8*len(r.Data) - n, Footer: 8*len(r.Data) - n}[s.base]
	if s.base == Footer && at < r.at {
		return fmt.Errorf("%w: the packet has %d bytes, but its fields need %d", ccsds.ErrLength, len(r.Data), (r.at+n+7)/8)
	}
	r.at = at
	if !ok || at < 0 || at > maxBits {
		return fmt.Errorf("%w: an entry's place is outside the packet", ccsds.ErrRange)
	}
	return nil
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
	r.at = furthest
	if s.number != nil {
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
	data := r.Data
	if len(data) < s.need {
		return r.runTooShort(s)
	}
	if len(data) < len(r.padded) {
		copy(r.padded[:], data)
		data = r.padded[:]
	}
	s.plan.Load(r.raw[s.first:s.last], data)
	for _, column := range s.others {
		if err := r.convert(column, r.raw[column]); err != nil {
			return err
		}
	}
	r.at, r.reach = s.after, max(r.reach, s.need)
	return nil
}

func (r *Record) runTooShort(s *step) error {
	end := func(f fields.Field) int { return 8*f.At + f.Skip + f.Bits }
	i := slices.IndexFunc(s.fields, func(f fields.Field) bool { return end(f) > 8*len(r.Data) })
	return r.tooShort(s.first+i, end(s.fields[i]))
}

func (r *Record) convert(column int, bits uint64) error {
	c := &r.columns[column]
	raw, ok := c.value(bits)
	if !ok {
		return fmt.Errorf("%w: %s is %#x, which is no decimal number", ccsds.ErrRange, c.Name, bits)
	}
	r.raw[column] = raw
	if c.Slot > 0 {
		r.keep(c.Slot, c.number(raw))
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

// takeLowFirst is take for bits that are counted from the low end of each byte.
func (r *Record) takeLowFirst(n int) (v uint64) {
	for done := 0; done < n; {
		width := min(8-r.at&7, n-done)
		v |= uint64(r.Data[r.at>>3]>>(r.at&7)&(1<<width-1)) << done
		r.at, done = r.at+width, done+width
	}
	return v
}

func (r *Record) loadField(column int) (err error) {
	c, has := &r.columns[column], true
	switch {
	case c.Read != nil:
		r.raw[column], has, err = c.Read(r)
	case c.Wire != nil:
		err = r.loadBytes(column, c.Wire)
		has = err == nil && r.parse(column)
	case c.IsBytes():
		err = r.loadBytes(column, c.Field)
		has = !c.Opaque
	case r.at+c.Bits > 8*len(r.Data):
		return r.tooShort(column, r.at+c.Bits)
	case c.LowBitFirst:
		err = r.convert(column, r.takeLowFirst(c.Bits))
	default:
		err = r.convert(column, r.take(c.Bits))
	}
	r.reach = max(r.reach, (r.at+7)/8)
	r.absent[column], r.gaps = !has, r.gaps || !has
	switch {
	case c.Depth == 0 || err != nil:
	case has:
		r.lists[column] = append(r.lists[column], r.itemOf(c, r.raw[column]))
	default:
		r.lists[column] = append(r.lists[column], item{kind: row.Missing})
	}
	return err
}

func (r *Record) bracket(s *step, kind row.Item) {
	for column := s.first; column < s.last; column++ {
		r.lists[column] = append(r.lists[column], item{kind: kind})
	}
	r.work += s.last - s.first
}

func (r *Record) repeat(s *step) error {
	n, ok := s.number.of(r)
	if s.number.IsBounded && n > 8*len(r.Data) {
		return fmt.Errorf("%w: the packet's %d bytes cannot hold %d items of %s", ccsds.ErrLength, len(r.Data), n, r.nameAt(s.first))
	}
	if !ok || n < 0 {
		return fmt.Errorf("%w: the packet's %d bytes give no whole number of items for %s", ccsds.ErrLength, len(r.Data), r.nameAt(s.first))
	}
	r.bracket(s, row.Opening)
	for i := 0; i < n && r.work <= maxWork; i++ {
		if i > 0 && s.gap != nil {
			gap, ok := s.gap.of(r)
			r.at += gap
			if !ok || r.at < 0 || r.at > maxBits {
				return fmt.Errorf("%w: the items of %s have no valid distance", ccsds.ErrRange, r.nameAt(s.first))
			}
		}
		if err := r.run(s.body); err != nil {
			return err
		}
		r.work++
	}
	r.bracket(s, row.Closing)
	if n == 0 { // or a later entry would see the values of the packet before
		r.forget(s)
	}
	return nil
}

func (r *Record) omit(s *step) {
	r.bracket(s, row.Missing)
	r.forget(s)
}

func (r *Record) forget(s *step) {
	for column := s.first; column < s.last; column++ {
		r.absent[column], r.gaps = true, true
	}
}
