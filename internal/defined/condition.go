package defined

import (
	"bytes"
	"cmp"
	"math"
)

// An Operand is an earlier value of the packet.
type Operand struct {
	Column     int
	Calibrated bool
}

// An Outcome is a set of the results of a comparison.
type Outcome uint8

// The results.
const (
	Less Outcome = 1 << iota
	Equal
	Greater
)

// A Condition is a comparison, or all or any of its parts.
type Condition struct {
	// Test, if set, takes the place of all the rest.
	Test func(*Record) bool

	Parts []*Condition
	Any   bool
	Not   bool // inverts what its parts say

	Left    Operand
	Accepts Outcome
	// The other side is Right if that is set, and else the constant that suits the left.
	Right *Operand
	Float float64
	Int   int64
	IsInt bool
	Bytes []byte
	Label bool // the left is compared by its label, with Bytes
}

func (c *Condition) holds(r *Record) bool {
	if c.Test != nil {
		return c.Test(r)
	}
	if c.Accepts == 0 {
		for _, part := range c.Parts {
			if part.holds(r) == c.Any {
				return c.Any != c.Not
			}
		}
		return c.Any == c.Not
	}
	left := r.latest(c.Left.Column)
	if r.absent[left] || c.Right != nil && r.absent[r.latest(c.Right.Column)] {
		return false
	}
	f, raw := r.columns[left].Field, r.raw[left]
	var order int
	switch {
	case f.IsBytes() && c.Right != nil:
		order = bytes.Compare(r.bytes(raw), r.Bytes(r.latest(c.Right.Column)))
	case f.IsBytes():
		order = bytes.Compare(bytes.TrimRight(r.bytes(raw), "\x00"), bytes.TrimRight(c.Bytes, "\x00"))
	case c.Label:
		order = cmp.Compare(f.Label(int64(raw)), string(c.Bytes))
	case c.Right != nil:
		order = cmp.Compare(c.Left.of(r), c.Right.of(r))
	case c.exact(f) && f.isUint64():
		order = cmp.Compare(raw, uint64(c.Int))
	case c.exact(f):
		order = cmp.Compare(int64(raw), c.Int)
	case math.IsNaN(c.Left.of(r)):
		return c.Accepts == Less|Greater
	case f.Encoding == IEEE754 && f.Bits == 32 && (!c.Left.Calibrated || !f.IsCalibrated()):
		order = cmp.Compare(float32(c.Left.of(r)), float32(c.Float))
	default:
		order = cmp.Compare(c.Left.of(r), c.Float)
	}
	return c.Accepts.Has(order)
}

// Mirrored is the same test with its sides changed round.
func (o Outcome) Mirrored() Outcome { return o&Equal | o&Less<<2 | o&Greater>>2 }

// Has reports whether the result of cmp.Compare is in the set.
func (o Outcome) Has(order int) bool { return o&(Equal<<1>>(1-order)) != 0 }

// exact reports whether two whole numbers are compared.
func (c *Condition) exact(f *Field) bool {
	return c.IsInt && c.Right == nil && !c.Label && !f.IsFloat() && !f.IsBytes() && (!c.Left.Calibrated || !f.IsCalibrated() && !f.Boolean)
}

type equality struct {
	column int
	value  uint64
}

// equalities returns c as a list of raw values that must all be so, if it is one.
func (c *Condition) equalities(columns []Column) (all []equality, ok bool) {
	if c.Accepts != 0 {
		if c.Accepts == Equal && c.exact(columns[c.Left.Column].Field) {
			return []equality{{c.Left.Column, uint64(c.Int)}}, true
		}
		return nil, false
	}
	for _, part := range c.Parts {
		some, ok := part.equalities(columns)
		all = append(all, some...)
		if !ok || c.Any {
			return nil, false
		}
	}
	return all, !c.Any
}

func (c *Container) admits(r *Record) bool {
	if c.equals == nil || r.gaps {
		return c.When == nil || c.When.holds(r)
	}
	for _, e := range c.equals {
		if r.raw[e.column] != e.value {
			return false
		}
	}
	return true
}

// key returns a column and the one raw value of it under which c can hold, if there is such.
func (c *Condition) key(columns []Column) (column int, value uint64, ok bool) {
	if c.Accepts == Equal && c.exact(columns[c.Left.Column].Field) {
		return c.Left.Column, uint64(c.Int), true
	}
	for i := len(c.Parts) - 1; i >= 0 && !c.Any && !ok; i-- {
		column, value, ok = c.Parts[i].key(columns)
	}
	return column, value, ok
}

func (o *Operand) of(r *Record) float64 {
	if o.Calibrated {
		return r.Float(r.latest(o.Column))
	}
	return r.Count(r.latest(o.Column))
}

// latest goes back from a column that the packet leaves out to one that has the same parameter.
func (r *Record) latest(column int) int {
	for r.absent[column] && r.columns[column].Earlier > 0 {
		column -= r.columns[column].Earlier
	}
	return column
}

// A Number is a size, a count or a place. It is the first of Choices whose
// condition holds, if there are any; and else From × Slope + Intercept.
type Number struct {
	From             *Operand
	Slope, Intercept float64
	Choices          []Choice
	// Fills makes it the number of items of so many bits that fit before the last Intercept bits of the packet.
	Fills int
	// IsBounded means that it counts items which each take a bit at least.
	IsBounded bool
}

// A Choice is a value that applies under a condition.
type Choice struct {
	When  *Condition
	Value int
}

// Fixed returns a constant.
func Fixed(n int) *Number { return &Number{Intercept: float64(n)} }

// Add makes it greater by a constant.
func (n *Number) Add(more int) {
	n.Intercept += float64(more)
	for i := range n.Choices {
		n.Choices[i].Value += more
	}
}

func (n *Number) negate() {
	n.Slope, n.Intercept = -n.Slope, -n.Intercept
	for i := range n.Choices {
		n.Choices[i].Value *= -1
	}
}

func (n *Number) constant() (value int, ok bool) {
	return int(n.Intercept), n.From == nil && n.Choices == nil && n.Fills == 0 && math.Abs(n.Intercept) < 1<<30
}

func (n *Number) of(r *Record) (value int, ok bool) {
	for _, choice := range n.Choices {
		if choice.When.holds(r) {
			return choice.Value, true
		}
	}
	x := n.Intercept
	switch {
	case n.Choices != nil, n.From != nil && r.absent[r.latest(n.From.Column)]:
		return 0, false
	case n.Fills > 0:
		x = float64(8*len(r.Data)-r.at-int(n.Intercept)) / float64(n.Fills)
	case n.From != nil:
		x += float64(n.Slope * n.From.of(r))
	}
	return int(x), math.Abs(x) < 1<<30 && x == math.Trunc(x)
}
