package mib

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
)

const (
	maxDepth = 64 // of groups
	toTheEnd = -1 // as a fixed number of repeats
)

// usable returns the parameter that a record of a layout names, or why it cannot be read.
func (d *Database) usable(at record, name string) (*parameter, error) {
	p := d.parameters[name]
	switch {
	case p == nil:
		return nil, fmt.Errorf("%s: the parameter %s is not in pcf.dat", at.where(), printable(name))
	case p.fault != nil:
		return nil, fmt.Errorf("%s: %s: %w", p.where(), printable(name), p.fault)
	}
	return p, nil
}

// A placed is a record of plf.dat.
type placed struct {
	*parameter
	at, samples, step int // in bits
}

func (d *Database) placedOf(rec record) (entry placed, err error) {
	var n numbers
	c := rec.columns()
	entry = placed{at: 8*n.size(c[3], 0) + n.size(c[4], 0), samples: n.size(c[5], 1), step: n.size(c[6], 0)}
	if entry.at < 0 {
		n.err = errors.New("its place is before the packet")
	}
	if n.err != nil {
		return entry, fmt.Errorf("%s: %w", rec.where(), n.err)
	}
	entry.parameter, err = d.usable(rec, c[1])
	return entry, err
}

func (d *Database) checkFixed(spid int64) error {
	for _, rec := range d.fixed[spid] {
		if _, err := d.placedOf(rec); err != nil {
			return err
		}
	}
	return nil
}

// An entry is a record of vpd.dat.
type entry struct {
	*parameter             // nil if it only repeats its group
	group, repeats, offset int
}

func (d *Database) entriesOf(tpsd int64) (entries []entry, err error) {
	if d.variable[tpsd] == nil {
		return nil, nil
	}
	for _, rec := range byPosition(d.variable[tpsd]) {
		var n numbers
		c := rec.columns()
		e := entry{group: max(n.size(c[4], 0), 0), repeats: n.size(c[5], 0), offset: n.size(c[14], 0)}
		if c.is(6, "Y") {
			n.err = errors.New("a choice among layouts is not supported")
		}
		if n.err != nil {
			return nil, fmt.Errorf("%s: %w", rec.where(), n.err)
		}
		if e.repeats <= 0 && e.repeats != toTheEnd {
			e.parameter, err = d.usable(rec, c[3])
			if err != nil {
				return nil, err
			}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func (d *Database) checkVariable(tpsd int64) error {
	_, err := d.entriesOf(tpsd)
	return err
}

// A compiler makes the container of one kind of packet.
type compiler struct {
	*Database
	*defined.Builder
	columns map[string]int // the latest of each parameter
}

func (d *Database) compile(k *kind) *defined.Container {
	c := &compiler{d, defined.NewBuilder(k.name, nil), map[string]int{}}
	c.HasCRC, c.HeaderLen = k.hasCRC, max(k.start, ccsds.HeaderLen)
	c.Keys = []defined.Key{{At: 0, Bits: 16}}
	for _, key := range k.keys {
		if key.Bits > 0 {
			c.Keys = append(c.Keys, key)
		}
	}
	c.Keys = append(c.Keys, defined.Key{At: 8 * serviceAt, Bits: 16})
	if k.err == nil {
		c.addFixed(k.spid)
		entries, _ := d.entriesOf(k.tpsd) // they have been checked
		if entries != nil {
			c.Seek(defined.Start, defined.Fixed(8*k.start))
			c.addVariable(entries)
		}
	}
	container := c.Finish()
	if err := cmp.Or(k.err, container.Err); err != nil {
		container.Err = fmt.Errorf("%s: %w", k.name, err)
	}
	container.Index()
	return container
}

func (c *compiler) addFixed(spid int64) {
	var all []placed
	for _, rec := range c.fixed[spid] {
		if e, _ := c.placedOf(rec); !e.isComputed { // they have been checked
			all = append(all, e)
		}
	}
	// The samples of a list are judged as they are read, so those that have conditions come after all that these could depend on.
	rank := func(e placed) int {
		if f := c.compileParameter(e.parameter).field; e.samples > 1 && f != nil && (f.Valid != nil || f.Contexts != nil) {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(all, func(a, b placed) int { return cmp.Or(rank(a)-rank(b), a.at-b.at) })
	for _, e := range all {
		c.Seek(defined.Start, defined.Fixed(e.at))
		switch f := c.compileParameter(e.parameter).field; {
		case e.samples <= 1:
			c.addValue(e.parameter)
		case f == nil || f.Read != nil || f.Shrinks:
			c.Fail(fmt.Errorf("%s has several samples, and no fixed size", e.Name))
		default:
			c.Repeat(defined.Fixed(e.samples), defined.Fixed(e.step-f.Bits), func() { c.addValue(e.parameter) })
		}
	}
}

// padding is what comes before a value in a variable packet.
func (p *compiled) padding() int {
	if f := p.field; f != nil && f.Read == nil && !f.Shrinks {
		return max(p.width-f.Bits, 0)
	}
	return 0
}

func (c *compiler) addVariable(entries []entry) {
	if c.Depth() > maxDepth {
		c.Fail(fmt.Errorf("its groups are over %d deep", maxDepth))
	}
	for len(entries) > 0 && c.Err == nil {
		e := entries[0]
		group := entries[1:][:min(e.group, len(entries)-1)]
		entries = entries[1+len(group):]
		count := defined.Fixed(e.repeats)
		switch {
		case e.repeats == toTheEnd:
			count = c.toTheEnd(group)
		case e.parameter != nil && !e.isSaved:
			if skip := e.offset + c.compileParameter(e.parameter).padding(); skip != 0 {
				c.Seek(defined.Previous, defined.Fixed(skip))
			}
			count = &defined.Number{From: &defined.Operand{Column: c.addValue(e.parameter)}, Slope: 1, IsBounded: true}
		}
		if len(group) > 0 {
			c.Repeat(count, nil, func() { c.addVariable(group) })
		}
	}
}

// toTheEnd returns how often a group fits in the rest of the packet.
func (c *compiler) toTheEnd(group []entry) *defined.Number {
	count := new(defined.Number)
	if c.HasCRC {
		count.Intercept = 16
	}
	for _, e := range group {
		if e.parameter == nil || e.group > 0 || c.compileParameter(e.parameter).field == nil || e.field.Read != nil || e.field.Shrinks {
			count.Fills = 0
			break
		}
		count.Fills += e.offset + e.padding() + e.field.Bits
	}
	if count.Fills <= 0 {
		c.Fail(errors.New("a group that goes on to the end of the packet has no fixed size"))
	}
	return count
}

func (c *compiler) addValue(from *parameter) (column int) {
	p := c.compileParameter(from)
	f := p.field
	if f == nil {
		related, ok := c.columns[p.related]
		if !ok {
			c.Fail(fmt.Errorf("%s is deduced from %s, which does not come before it", p.Name, printable(p.related)))
			return 0
		}
		f = defined.Deduced(related, func(number uint64) (*defined.Field, int) { return c.deduce(number, p.width) })
	}
	column = c.Field(p.Name, f)
	if c.Err == nil {
		c.Columns[column].Parameter, c.Columns[column].About = &p.Parameter, p.description
		c.columns[p.Name] = column
	}
	return column
}

// deduce returns the type of the parameter that has a number on board, and its padding in a slot of some width. A width of 0 is the parameter's own.
func (d *Database) deduce(number uint64, width int) (f *defined.Field, padding int) {
	found := d.byNumber[number]
	if found == nil || found.fault != nil {
		return nil, 0
	}
	p := d.compileParameter(found)
	if p.field == nil || p.field.Read != nil || p.field.Shrinks {
		return nil, 0
	}
	return p.field, max(cmp.Or(width, p.width)-p.field.Bits, 0)
}
