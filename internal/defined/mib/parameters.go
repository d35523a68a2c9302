package mib

import (
	"fmt"
	"math"
	"strings"
	"sync"

	"github.com/downlink/downlink/internal/defined"
)

// The parameter type codes.
const (
	ptcBoolean = iota + 1
	ptcEnumeration
	ptcUnsigned
	ptcSigned
	ptcReal
	ptcBits
	ptcBytes
	ptcText
	ptcAbsoluteTime
	ptcRelativeTime
	ptcDeduced
	ptcPacket
	ptcSaved
)

// The columns of pcf.dat.
const (
	pcfName, pcfDescription, pcfNumber, pcfUnit, pcfType, pcfFormat, pcfWidth = 1, 2, 3, 4, 5, 6, 7
	pcfValid, pcfRelated, pcfCategory, pcfNature, pcfCalibration, pcfValue    = 8, 9, 10, 11, 12, 16
	pcfValidValue, pcfEndian                                                  = 18, 23
	maxGates                                                                  = 16 // parameters whose validity depends on each other
)

// A parameter is a record of pcf.dat.
type parameter struct {
	record
	slot       int // unless it is 0, where its latest count is kept for conditions
	isComputed bool
	isSaved    bool // it is only in ground packets
	fault      error

	once sync.Once
	*compiled
}

type compiled struct {
	defined.Parameter
	field       *defined.Field // nil if its type is deduced
	description string
	width       int
	related     string
}

func (d *Database) readParameters(r *reader) {
	var all []*parameter
	var computed []string
	for rec := range r.table("pcf") {
		var n numbers
		c := rec.columns()
		ptc, pfc := n.size(c[pcfType], 0), n.size(c[pcfFormat], 0)
		n.size(c[pcfWidth], 0)
		p := &parameter{record: rec, isSaved: ptc == ptcSaved, fault: n.err}
		p.isComputed = p.isSaved || c[pcfNature] != "" && strings.Contains("DPHS", strings.ToUpper(c[pcfNature]))
		if _, isKnown := bitsOf(ptc, pfc); !isKnown && p.fault == nil {
			p.fault = fmt.Errorf("PTC %d with PFC %d is no type", ptc, pfc)
		}
		if p.isComputed {
			computed = append(computed, c[pcfName])
		}
		if number, ok := defined.ParseInt(c[pcfNumber]); ok && c[pcfNumber] != "" {
			d.byNumber[uint64(number)] = p
		}
		d.parameters[c[pcfName]] = p
		if !p.isComputed && (c[pcfValid] != "" || c[pcfCalibration] != "" || d.choices[c[pcfName]] != nil || d.limits[c[pcfName]] != nil) {
			all = append(all, p)
		}
	}
	if computed != nil {
		d.Warnings = append(d.Warnings, fmt.Errorf("pcf.dat: the parameters that are computed on the ground are left out: %s", some(computed)))
	}
	for _, p := range all {
		d.checkReferences(p)
	}
}

// checkReferences gives a slot to each parameter that another depends on, and warns of what is not there.
func (d *Database) checkReferences(p *parameter) {
	c := p.columns()
	name := c[pcfName]
	var told [2]string
	depend := func(at record, on, cost string) {
		gate := d.parameters[on]
		switch {
		case on == "", told == [2]string{on, cost}:
		case gate == nil || gate.isComputed:
			told = [2]string{on, cost}
			d.warn(at, "%s depends on %s, which is computed or not defined, so %s", name, on, cost)
		case gate.slot == 0:
			d.slots++
			gate.slot = d.slots
		}
	}
	depend(p.record, c[pcfValid], "it is never valid, and has only its count")
	isStatus := c.is(pcfCategory, "S")
	if err := d.check(c[pcfCalibration], isStatus); err != nil && c[pcfCalibration] != "" {
		d.warn(p.record, "%s has only its count: %v", name, err)
	}
	for i := 0; i < len(d.choices[name]) && c[pcfCalibration] == ""; i++ {
		choice := d.choices[name][i]
		depend(choice, choice.columns()[3], "that calibration is never chosen")
		if err := d.check(choice.columns()[5], isStatus); err != nil {
			d.warn(choice, "%s has only its count under this condition: %v", name, err)
		}
	}
	for _, limit := range d.limits[name] {
		depend(limit, limit.columns()[6], "those limits are never checked")
	}
	if d.limits[name] != nil {
		if _, err := d.alarms(&c, nil); err != nil {
			d.warn(d.limits[name][0], "the limits of %s are not checked: %v", name, err)
		}
	}
}

// bitsOf returns the size of a type, which is 0 if it varies.
func bitsOf(ptc, pfc int) (bits int, isKnown bool) {
	switch ptc {
	case ptcBoolean:
		return 1, true
	case ptcEnumeration:
		return pfc, pfc >= 1 && pfc <= 64
	case ptcUnsigned, ptcSigned:
		if pfc >= 13 && pfc <= 16 {
			return [...]int{24, 32, 48, 64}[pfc-13], true
		}
		return pfc + 4, pfc >= 0 && pfc <= 12
	case ptcReal:
		return [...]int{32, 64, 32, 48}[(pfc-1)&3], pfc >= 1 && pfc <= 4
	case ptcBits:
		return pfc, pfc >= 1
	case ptcBytes, ptcText:
		return 8 * pfc, pfc >= 0
	case ptcAbsoluteTime, ptcRelativeTime:
		if pfc >= 3 && pfc <= 18 {
			return 8 * (1 + (pfc-3)/4 + (pfc-3)%4), true
		}
		bits, isKnown = map[int]int{0: 0, 1: 48, 2: 64, 30: 64}[pfc]
		return bits, isKnown && ptc == ptcAbsoluteTime
	}
	return 0, ptc == ptcDeduced || ptc == ptcPacket || ptc == ptcSaved
}

// fieldOf says how a type is sent.
func fieldOf(ptc, pfc int) *defined.Field {
	const lengthBits, longest = 8, 8 + 8*255
	bits, _ := bitsOf(ptc, pfc)
	f := &defined.Field{Bits: bits}
	switch {
	case ptc == ptcSigned:
		f.Encoding = defined.TwosComplement
	case ptc == ptcReal && pfc <= 2:
		f.Encoding = defined.IEEE754
	case ptc == ptcReal:
		f.Encoding = defined.MIL1750A
	case ptc == ptcText:
		f.Encoding, f.TrimZeros = defined.String, true
	case ptc == ptcBytes, ptc == ptcBits && bits > 64:
		f.Encoding = defined.Binary
	case ptc == ptcPacket:
		return defined.InnerPacket()
	case ptc == ptcAbsoluteTime && pfc == 0:
		return defined.CUC(defined.InPacket, defined.InPacket)
	case ptc == ptcAbsoluteTime, ptc == ptcRelativeTime:
		f.Unit, f.Calibrator = "s", defined.FromCount(secondsOf(pfc, bits, ptc == ptcRelativeTime))
	}
	if f.IsBytes() && bits == 0 {
		f.SizeTag, f.Bits, f.Shrinks = lengthBits, longest, true
	}
	return f
}

// secondsOf returns what turns the whole field of a time into seconds. The MIB does not say from when they count.
func secondsOf(pfc, bits int, isSigned bool) func(count uint64) float64 {
	const day = 86400
	switch pfc {
	case 1:
		return func(n uint64) float64 { return float64(n>>32*day) + float64(uint32(n))/1e3 }
	case 2:
		return func(n uint64) float64 { return float64(n>>48*day) + float64(uint64(uint32(n>>16))*1000+n&0xffff)/1e6 }
	case 30:
		return func(n uint64) float64 { return float64(n>>32) + float64(uint32(n))/1e6 }
	}
	return func(n uint64) float64 {
		count := int64(n)
		if isSigned {
			count = count << (64 - bits) >> (64 - bits)
		}
		return math.Ldexp(float64(count), -8*((pfc-3)%4))
	}
}

// compileParameter returns what a parameter with no fault is, for all packets.
func (d *Database) compileParameter(p *parameter) *compiled {
	p.once.Do(func() {
		var n numbers
		c := p.columns()
		p.compiled = &compiled{description: printable(c[pcfDescription]), width: n.size(c[pcfWidth], 0), related: c[pcfRelated]}
		p.Name = printable(c[pcfName])
		if ptc := n.size(c[pcfType], 0); ptc != ptcDeduced && ptc != ptcSaved {
			p.field = fieldOf(ptc, n.size(c[pcfFormat], 0))
			d.describe(p, &c, ptc == ptcBoolean)
		}
	})
	return p.compiled
}

// describe adds to a parameter's field what its values mean.
func (d *Database) describe(p *parameter, c *columns, isBoolean bool) {
	var n numbers
	f := p.field
	if c[pcfValid] != "" {
		f.Valid = &defined.ValidRange{When: d.condition(c[pcfValid], n.real(c[pcfValidValue], 1), 0)}
	}
	if f.IsBytes() || f.Read != nil {
		return
	}
	f.Slot = p.slot
	if c.is(pcfEndian, "L") && f.Bits%8 == 0 {
		f.Order = defined.LittleEndian(f.Bits)
	}
	if f.Calibrator == nil { // it is no time
		f.Unit = printable(c[pcfUnit])
		d.calibrate(f, c)
	}
	f.Boolean = isBoolean && !f.IsCalibrated()
	p.Alarms, _ = d.alarms(c, f) // a fault has been warned of
}

// condition holds while a parameter is valid and has a count. That is its latest in any packet, or its value if it is a constant.
func (d *Database) condition(name string, count float64, depth int) *defined.Condition {
	var n numbers
	gate := d.parameters[name]
	if gate == nil || depth == maxGates {
		return &defined.Condition{Test: func(*defined.Record) bool { return false }}
	}
	c := gate.columns()
	if c.is(pcfNature, "C") && c[pcfValue] != "" {
		holds := n.real(c[pcfValue], 0) == count && n.err == nil
		return &defined.Condition{Test: func(*defined.Record) bool { return holds }}
	}
	isValid := func(*defined.Record) bool { return true }
	if c[pcfValid] != "" && c[pcfValid] != name {
		isValid = d.condition(c[pcfValid], n.real(c[pcfValidValue], 1), depth+1).Test
	}
	return &defined.Condition{Test: func(r *defined.Record) bool { return r.Latest(gate.slot) == count && isValid(r) }}
}
