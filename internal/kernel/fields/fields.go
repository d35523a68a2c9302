// Package fields takes big-endian numbers out of fixed places of a packet.
package fields

import (
	"encoding/binary"
	"math"
	"slices"
)

// A Kind says what a field's bits are.
type Kind uint8

// The kinds.
const (
	Unsigned Kind = iota
	Signed        // in two's complement
	Single        // a 32-bit float, which becomes the bits of a float64
)

// A Field lies in the eight bytes from At on, after Skip bits.
type Field struct {
	At, Skip, Bits int
	Kind           Kind
}

const lanes = 4

// A group is four fields, as the kernel reads them by the offsets in go_asm.h.
type group struct {
	mask, right [lanes]uint64
	sign        [lanes]uint64 // its top bit, if it is signed
	single      [lanes]uint64 // all ones, if it is one
	at          [lanes]uint32
}

// A Plan reads some fields.
type Plan struct {
	groups []group
	count  int
	reach  int // bytes
}

// NewPlan returns the plan for the fields.
func NewPlan(fields []Field) (p Plan) {
	p.count = len(fields)
	for some := range slices.Chunk(fields, lanes) {
		var g group
		for i, f := range some {
			g.at[i], g.mask[i], g.right[i] = uint32(f.At), math.MaxUint64>>f.Skip, uint64(64-f.Skip-f.Bits)
			switch f.Kind {
			case Signed:
				g.sign[i] = 1 << 63 >> (64 - f.Bits)
			case Single:
				g.single[i] = math.MaxUint64
			}
			p.reach = max(p.reach, f.At+8)
		}
		p.groups = append(p.groups, g)
	}
	return p
}

// Load sets a value for each field, and no more. packet must have the eight bytes of each.
func (p *Plan) Load(values []uint64, packet []byte) { p.LoadEach(values, packet, len(packet)) }

// LoadEach is Load for one or more packets of a size that lie back to back. Their values do so too.
func (p *Plan) LoadEach(values []uint64, packets []byte, size int) {
	if p.count == 0 {
		return
	}
	n := 1
	if len(packets) > size {
		n = len(packets) / size
	}
	if hasKernel() {
		_, _ = values[n*p.count-1], packets[(n-1)*size+p.reach-1] // the assembly checks no bounds
		loadLanes(&values[0], p.count, &p.groups[0], &packets[0], n, size)
		return
	}
	for i := range n {
		p.load(values[i*p.count:][:p.count], packets[i*size:])
	}
}

func (p *Plan) load(values []uint64, data []byte) {
	for i := range values {
		g, lane := &p.groups[uint(i)/lanes], uint(i)%lanes
		value := binary.BigEndian.Uint64(data[g.at[lane]:]) & g.mask[lane] >> (g.right[lane] & 63)
		if g.single[lane] != 0 {
			value = math.Float64bits(float64(math.Float32frombits(uint32(value))))
		}
		values[i] = value ^ g.sign[lane] - g.sign[lane]
	}
}
