package defined

import (
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/fields"
)

// maxGuards is the most words of a packet that may decide on a container which has a shortcut.
const maxGuards = 4

// A shortcut reads all values of a container, its parents' too, in one run. Most packets match the same
// container as the one before, and they do if they agree with it in every bit that a condition has looked at.
type shortcut struct {
	container *Container
	all       step
	guards    []guard
	keysEnd   int // bytes that the guards of keys need
}

// A guard picks bits out of the eight bytes at a place.
type guard struct {
	at   int
	mask uint64
}

func (g guard) of(packet []byte) uint64 { return binary.BigEndian.Uint64(packet[g.at:]) & g.mask }

// planShortcuts gives one to c and to what derives from it, as far as their values lie at fixed places.
func (c *Container) planShortcuts(parent shortcut) {
	if c.Err != nil || slices.ContainsFunc(c.steps, func(s step) bool { return s.op != opRun }) {
		return
	}
	s := shortcut{container: c, all: parent.all, guards: slices.Clone(parent.guards)}
	for _, run := range c.steps {
		s.all.fields = slices.Concat(s.all.fields, run.fields)
		s.all.others = slices.Concat(s.all.others, run.others)
		s.all.last, s.all.after = run.last, run.after
		s.all.need = max(s.all.need, run.need)
	}
	for _, key := range c.Keys {
		at := max((key.At+key.Bits+7)/8-8, 0)
		s.keysEnd = max(s.keysEnd, at+8)
		s.guards = append(s.guards, guard{at, ^uint64(0) << (64 - key.Bits) >> (key.At - 8*at)})
	}
	for _, child := range c.Children {
		if child.When != nil && !s.guard(child.When, c.Columns) {
			return
		}
	}
	if !c.Abstract {
		s.all.plan = fields.NewPlan(s.all.fields)
		c.shortcut = &s
	}
	for _, child := range c.Children {
		child.planShortcuts(s)
	}
}

// guard adds the bits that a condition looks at. It returns false if they are too many, or not known.
func (s *shortcut) guard(when *Condition, columns []Column) bool {
	for _, part := range when.Parts {
		if !s.guard(part, columns) {
			return false
		}
	}
	if when.Accepts == 0 {
		return true
	}
	return s.guardOperand(&when.Left, columns) && (when.Right == nil || s.guardOperand(when.Right, columns))
}

func (s *shortcut) guardOperand(o *Operand, columns []Column) bool {
	if o.Calibrated && columns[o.Column].IsCalibrated() { // a calibrator may read other values
		return false
	}
	f := s.all.fields[o.Column]
	i := slices.IndexFunc(s.guards, func(g guard) bool { return g.at == f.At })
	if i < 0 {
		i = len(s.guards)
		s.guards = append(s.guards, guard{at: f.At})
	}
	s.guards[i].mask |= ^uint64(0) << (64 - f.Bits) >> f.Skip
	return len(s.guards) <= maxGuards
}

// noteShortcut lets the next packet take that of the container which has just been matched, if no other was in question.
func (r *Record) noteShortcut() {
	s := r.Container.shortcut
	if s == nil || r.more || r.detoured || len(r.Data) < max(s.keysEnd, 8) {
		return
	}
	r.shortcut = s
	for i, g := range s.guards {
		r.guarded[i] = g.of(r.Data)
	}
}

// takeShortcut reads the packet as the container of the one before, if it is sure to match that.
func (r *Record) takeShortcut() bool {
	s := r.shortcut
	r.Container = s.container
	r.tookShortcut = len(r.Data) >= max(s.all.need, s.keysEnd, 8) && r.passesGuards(r.Data) && r.loadRun(&s.all) == nil
	return r.tookShortcut
}

func (r *Record) passesGuards(packet []byte) bool {
	for i, g := range r.shortcut.guards {
		if g.of(packet) != r.guarded[i%maxGuards] {
			return false
		}
	}
	return true
}

// CountLike says how many of some packets, which are as long as the record's, would take the shortcut that it has just taken.
func (r *Record) CountLike(packets []byte, size int) (n int) {
	for at := 0; at < len(packets) && r.passesGuards(packets[at:]); at += size {
		if r.Container.HasCRC && crc16.Sum(packets[at:at+size]) != 0 {
			break
		}
		n++
	}
	return n
}

// planLike prepares PutLike, if the cells of the container's rows are just bits of its packets.
func (w *Writer) planLike(c *Container) {
	if c.shortcut == nil || len(c.shortcut.all.others) > 0 || len(w.special) > 0 {
		return
	}
	apid, seq := fields.Field{Skip: 5, Bits: 11}, fields.Field{Skip: 18, Bits: 14}
	w.shortcut = c.shortcut
	w.like = fields.NewPlan(append([]fields.Field{apid, seq}, c.shortcut.all.fields...))
}

// CanPutLike reports whether PutLike can write the packets that the record's CountLike counts.
// Only a record that took the shortcut is sure to have been offered to no other tree first.
func (w *Writer) CanPutLike(r *Record) bool { return r.tookShortcut && r.shortcut == w.shortcut }

// PutLike adds a row for each packet: its APID, its sequence count, and the cells that Put would add.
func (w *Writer) PutLike(b *row.Batch, packets []byte, size int) {
	start, width := len(b.Cells), 2+len(w.Columns)
	b.Cells = slices.Grow(b.Cells, len(packets)/size*width)[:start+len(packets)/size*width]
	w.like.LoadEach(b.Cells[start:], packets, size)
}
