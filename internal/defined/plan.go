package defined

import (
	"fmt"
	"maps"
	"slices"

	"github.com/downlink/downlink/internal/input/text"
	"github.com/downlink/downlink/internal/kernel/fields"
)

// Limits of a plan.
const (
	MaxColumns = 20_000
	maxBits    = 8 << 17 // a place beyond any packet
)

// A Column is a value of a table's rows.
type Column struct {
	Name string
	*Field
	Depth int // of the lists round it
	// Earlier, if above 0, is how far back the same parameter has another column.
	Earlier int
	// Parameter is what all columns of one parameter share, in any container. It is nil for a field list.
	Parameter *Parameter
	// Path leads from the parameter to the value, by names of members and an empty name for each list.
	Path []string
	// First is the first column of the same entry.
	First int
	About string
}

// A Base is what a place is counted from.
type Base uint8

// The bases.
const (
	Previous Base = iota // the end of the entry before
	Start                // of the container
	end                  // of the packet, backwards
	Footer               // the same, but never before the end of the entry before
)

type opcode uint8

const (
	opRun opcode = iota
	opField
	opSeek
	opRepeat
	opIf
	opNest
	opRefuse
)

// A step is one thing that a plan does.
type step struct {
	op          opcode
	first, last int // the columns that it fills

	fields      []fields.Field // of a run
	plan        fields.Plan    // for those
	others      []int          // its columns that need more than that
	need, after int            // bytes that it needs; the bit at which it ends

	base        Base
	number, gap *Number
	when        *Condition
	body        []step
	err         error
}

// A Container is a node of the tree of containers: what it adds to its parent, and when.
type Container struct {
	Name     string
	Abstract bool
	// Err, if set, is why its packets cannot be decoded.
	Err      error
	When     *Condition
	Children []*Container
	Columns  []Column // its parents' too
	Source   []byte   // of a field list
	// TimeColumn is the first absolute time that is no list, or -1.
	TimeColumn int
	// These are for a container that is chosen by a look-up and not by conditions. Keys are the bits that the look-up goes by.
	// HeaderLen counts the bytes that are no data even if no value is read from them, and HasCRC says that the last two are a CRC.
	Keys      []Key
	HeaderLen int
	HasCRC    bool

	equals   []equality // When, if it is no more than these
	steps    []step
	end      int // the bit at which it ends, or -1 if that varies
	simple   bool
	keyed    int // the column by whose value byKey finds the children
	byKey    map[uint64][]*Container
	index    map[string]int
	shortcut *shortcut
}

// A Key is a number in a packet, by its first bit and its size.
type Key struct{ At, Bits int }

// A Builder compiles the entries of a container, in order.
type Builder struct {
	*Container
	taken     map[string]int
	names     text.Names
	at, start int // -1 if they vary
	depth     int
	nested    bool
}

// NewBuilder starts a container that follows parent, which may be nil.
func NewBuilder(name string, parent *Container) *Builder {
	b := &Builder{Container: &Container{Name: name, simple: true}, taken: map[string]int{}}
	b.names.IsTaken = func(name string) bool {
		_, isTaken := b.taken[name]
		return isTaken
	}
	if parent != nil {
		b.Columns, b.at, b.simple, b.taken = slices.Clone(parent.Columns), parent.end, parent.simple, maps.Clone(parent.index)
		parent.Children = append(parent.Children, b.Container)
	}
	return b
}

// Fail records why the container cannot be used. The first reason stays.
func (b *Builder) Fail(err error) {
	if b.Err == nil {
		b.Err = err
	}
}

// Field adds a value, and returns its column. A name that is taken gets a number.
func (b *Builder) Field(name string, f *Field) (column int) {
	if len(b.Columns) == MaxColumns {
		b.Fail(fmt.Errorf("%s has more than %d values", b.Name, MaxColumns))
		return 0
	}
	column = len(b.Columns)
	name = b.names.Unique(name)
	b.taken[name], b.Columns = column, append(b.Columns, Column{Name: name, Field: f, Depth: b.depth, First: column})
	b.Columns[column].Path = append([]string{name}, make([]string, b.depth)...)
	isPlaced := b.at >= 0 && !b.nested
	if f.LowBitFirst && isPlaced && b.at%8 == 0 && f.Bits%8 == 0 {
		f.LowBitFirst, f.Order = false, LittleEndian(f.Bits)
	}
	if !isPlaced || f.IsBytes() || f.LowBitFirst || f.Wire != nil || f.Read != nil || b.at%8+f.Bits > 64 {
		b.steps, b.simple = append(b.steps, step{op: opField, first: column, last: column + 1}), false
		if bits, fixed := f.length(); fixed && b.at >= 0 {
			b.advance(bits)
		} else {
			b.at = -1
		}
		return column
	}
	if n := len(b.steps); n == 0 || b.steps[n-1].op != opRun {
		b.steps = append(b.steps, step{op: opRun, first: column})
	}
	run, field := &b.steps[len(b.steps)-1], fields.Field{At: b.at / 8, Skip: b.at % 8, Bits: f.Bits}
	switch {
	case f.plain() && f.Encoding == TwosComplement:
		field.Kind = fields.Signed
	case f.plain():
	case f.Encoding == IEEE754 && f.Bits == 32 && f.Order == nil && f.Slot == 0:
		field.Kind = fields.Single
	default:
		run.others = append(run.others, column)
	}
	run.fields = append(run.fields, field)
	run.last, run.after = column+1, b.at+f.Bits
	run.need = max(run.need, (run.after+7)/8)
	b.advance(f.Bits)
	return column
}

// length is the bits that a field takes, if that is always the same.
func (f *Field) length() (bits int, fixed bool) {
	if f.Wire != nil {
		f = f.Wire
	}
	return f.Bits, f.Size == nil && !f.Shrinks && f.Read == nil
}

// IsOffByte reports whether the next entry is known to start inside a byte.
func (b *Builder) IsOffByte() bool { return b.at > 0 && b.at%8 != 0 }

// Depth counts the lists round what is added now.
func (b *Builder) Depth() int { return b.depth }

func (b *Builder) advance(bits int) {
	b.at += bits
	if b.at > maxBits {
		b.at = -1
	}
}

// Seek says where the next entry starts.
func (b *Builder) Seek(base Base, n *Number) {
	from := [...]int{Previous: b.at, Start: b.start, end: -1, Footer: -1}[base]
	offset, fixed := n.constant()
	fixed = fixed && from >= 0 && from+offset >= 0 && from+offset < maxBits && !b.nested
	if !fixed {
		b.at, b.steps = -1, append(b.steps, step{op: opSeek, base: base, number: n})
		return
	}
	b.at = from + offset
	if len(b.steps) > 0 && b.steps[len(b.steps)-1].op == opRun {
		b.steps[len(b.steps)-1].after = b.at
	} else {
		b.steps = append(b.steps, step{op: opRun, first: len(b.Columns), last: len(b.Columns), after: b.at})
	}
}

func (b *Builder) enclose(s step, body func()) {
	outer, nested := b.steps, b.nested
	b.steps, b.nested, b.simple, s.first = nil, true, false, len(b.Columns)
	body()
	s.body, s.last = b.steps, len(b.Columns)
	b.steps, b.nested, b.at = append(outer, s), nested, -1
}

// Repeat makes lists of what body adds. gap, which may be nil, counts the bits between two items.
func (b *Builder) Repeat(count, gap *Number, body func()) {
	b.depth++
	b.enclose(step{op: opRepeat, number: count, gap: gap}, body)
	b.depth--
}

// If makes what body adds depend on a condition.
func (b *Builder) If(when *Condition, body func()) { b.enclose(step{op: opIf, when: when}, body) }

// Nest adds the entries of another container, whose places count from its own start.
// It ends after the size that body returns, or if that is nil, with its furthest entry.
func (b *Builder) Nest(body func() (size *Number)) {
	var size *Number
	b.enclose(step{op: opNest}, func() { size = body() })
	b.steps[len(b.steps)-1].number = size
}

// Refuse makes an error of every packet that gets this far.
func (b *Builder) Refuse(err error) { b.steps = append(b.steps, step{op: opRefuse, err: err}) }

// Backwards places what body adds so that it ends gap bits before the end of a container of
// some size, or if that is nil, of the packet. It fails if that has no fixed length.
func (b *Builder) Backwards(size, gap *Number, body func()) (ok bool) {
	at := len(b.steps)
	b.steps = append(b.steps, step{op: opSeek, base: end, number: gap})
	b.enclose(step{op: opNest}, body)
	bits, ok := b.length(b.steps[at+1].body)
	gap.Add(bits)
	if size != nil {
		total, fixed := size.constant()
		gap.negate()
		gap.Add(total)
		b.steps[at].base, ok = Start, ok && fixed
	}
	return ok
}

// length is the bits that nested steps take, if that is always the same.
func (b *Builder) length(steps []step) (bits int, fixed bool) {
	for _, s := range steps {
		var n, gap int
		switch {
		case s.op == opField:
			n, fixed = b.Columns[s.first].length()
		case s.op == opNest && s.number != nil:
			n, fixed = s.number.constant()
		case s.op == opRepeat:
			each, same := b.length(s.body)
			fixed = true
			if s.gap != nil {
				gap, fixed = s.gap.constant()
			}
			count, known := s.number.constant()
			n, fixed = int(min(float64(count)*float64(each)+float64(max(count-1, 0))*float64(gap), maxBits+1)), fixed && same && known
		default:
			fixed = false
		}
		bits += n
		if !fixed || bits < 0 || bits > maxBits {
			return 0, false
		}
	}
	return bits, true
}

// Finish completes the container. Children may be built after it.
func (b *Builder) Finish() *Container {
	for i := range b.steps {
		run := &b.steps[i]
		for j := range run.fields { // near the end, read the last eight bytes
			f := &run.fields[j]
			back := max(f.At-max(run.need-8, 0), 0)
			f.At -= back
			f.Skip += 8 * back
		}
		run.plan = fields.NewPlan(run.fields)
	}
	b.end, b.index = b.at, b.taken
	b.TimeColumn = slices.IndexFunc(b.Columns, func(c Column) bool { return c.Clock != nil && c.Depth == 0 })
	return b.Container
}

// Index prepares the tree at c for finding a packet's container fast. Call it when the tree is whole.
func (c *Container) Index() {
	c.indexChildren()
	c.planShortcuts(shortcut{})
}

// indexChildren finds children by a value, if all are chosen by the same column.
func (c *Container) indexChildren() {
	byKey := map[uint64][]*Container{}
	for i, child := range c.Children {
		if child.When != nil {
			child.equals, _ = child.When.equalities(c.Columns)
		}
		child.indexChildren()
		if child.When == nil || byKey == nil {
			byKey = nil
		} else if column, value, ok := child.When.key(c.Columns); ok && (i == 0 || column == c.keyed) {
			c.keyed, byKey[value] = column, append(byKey[value], child)
		} else {
			byKey = nil
		}
	}
	if len(c.Children) > 4 {
		c.byKey = byKey
	}
}

// Lookup returns the column that has a name.
func (c *Container) Lookup(name string) (column int, ok bool) {
	column, ok = c.index[name]
	return column, ok
}

// Walk calls f for c and all that derive from it.
func (c *Container) Walk(f func(*Container)) {
	f(c)
	for _, child := range c.Children {
		child.Walk(f)
	}
}
