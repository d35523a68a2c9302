// Package layout describes a record. The one statement of a record is its Go
// struct; tools/generate turns that into a codec, a row writer and a Layout,
// from which columns, units, XTCE and the reference page follow.
//
// Fields lie on the wire in order, most significant bit first. Tags:
//
//	bits:"12"        width, if not that of the type (a bool has 1); "-" if not on the wire
//	name:"x_min"     column name, if not the field's in snake case; "-" for no column
//	scale:"1/2^11"   engineering value = count × scale + bias
//	bias:"116.14"
//	unit:"deg_s"     suffix of the engineering column
//	na:"65535"       the count that means "not available"
//	range:"1,5..9"   what a command may hold
//	clock:"obt"      a time stamp that also gets a column in UTC: "obt", or "gps" for seconds and a 32-bit fraction
//	table:"stars"    an array or slice whose elements are rows of a table of their own
//	count:"16,n"     a slice that follows its length; without it a slice fills the rest
//	len:"1..106"     the lengths that such a slice may have
//	only:"raw"       a column of raw tables only; or "eng", of engineering tables only
//	run:"new"        in an element: the fields from here on follow those of all elements
//
// Fields whose names start with Spare are kept, but have raw columns only.
package layout

// A Kind is what a field holds.
type Kind uint8

// The kinds.
const (
	Unsigned Kind = iota
	Signed
	Bool
	Float32
	Float64
	Text
	Bytes
	Time
)

// A Field is one value of a record.
type Field struct {
	Name string
	Kind Kind
	Size int // of its Go type, in bits
	Bits int // on the wire; 0 if it is not there

	Unit, Scale, Clock, Only string
	Spare, NewRun            bool

	Mul, Div, Bias float64 // of Scale
	NA             int64
	HasNA          bool
	// Celsius marks a code that its type converts by a table.
	Celsius bool
	// Label names the values of an enumeration.
	Label func(int64) string
}

// A Group is a repeated part of a record.
type Group struct {
	Name   string
	Len    int     // 0 for a slice
	After  int     // how many of the record's Fields come before it
	Fields []Field // of one element
}

// A Layout describes a struct.
type Layout struct {
	Fields []Field
	Groups []Group
	Bits   int // of the part of fixed length
	// Tail is the slice at the end, if any. A []byte is a group without fields.
	Tail      *Group
	CountBits int
}

// A Slot is a field at its place on the wire.
type Slot struct {
	Field
	Group string // with Index, if it belongs to an element of one
	Index int
}

// Slots lists the part of fixed length, in wire order.
func (l *Layout) Slots() (slots []Slot) {
	for i := range len(l.Fields) + 1 {
		for _, g := range l.Groups {
			if g.After == i {
				slots = g.appendSlots(slots)
			}
		}
		if i < len(l.Fields) && l.Fields[i].Bits > 0 {
			slots = append(slots, Slot{Field: l.Fields[i]})
		}
	}
	return slots
}

func (g *Group) appendSlots(slots []Slot) []Slot {
	for fields := g.Fields; len(fields) > 0; {
		n := 1
		for n < len(fields) && !fields[n].NewRun {
			n++
		}
		for i := range g.Len {
			for _, f := range fields[:n] {
				slots = append(slots, Slot{f, g.Name, i})
			}
		}
		fields = fields[n:]
	}
	return slots
}

// Shown reports whether the field has a column in raw tables, or in engineering ones.
func (f *Field) Shown(raw bool) bool {
	if raw {
		return f.Only != "eng"
	}
	return f.Only != "raw" && !f.Spare
}
