package main

import (
	"fmt"
	"strings"
)

const neonScratch vector = 31

// neon writes Go's arm64 assembly. R15 and neonScratch are the machine's own.
type neon struct{ text strings.Builder }

func (m *neon) put(format string, args ...any) { fmt.Fprintf(&m.text, "\t"+format+"\n", args...) }

func (a address) String() string {
	switch a.scale {
	case 0:
		return fmt.Sprintf("%d(R%d)", a.offset, a.base)
	case 1:
		return fmt.Sprintf("(R%d)(R%d)", a.base, a.index)
	}
	return fmt.Sprintf("(R%d)(R%d<<1)", a.base, a.index)
}

func (*neon) width() int         { return 16 }
func (*neon) suffix() string     { return "Lanes" }
func (m *neon) assembly() string { return "#include \"textflag.h\"\n" + m.text.String() }

func (m *neon) function(name string, arguments ...string) {
	fmt.Fprintf(&m.text, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", name, 8*len(arguments))
	for i, a := range arguments {
		m.put("MOVD %s+%d(FP), R%d", a, 8*i, i)
	}
}

func (m *neon) ret()                                       { m.put("RET") }
func (m *neon) label(name string)                          { fmt.Fprintf(&m.text, "\n%s:\n", name) }
func (m *neon) jumpUnlessZero(w word, label string)        { m.put("CBNZ R%d, %s", w, label) }
func (m *neon) op(op wordOp, dst, src word)                { m.put("%s R%d, R%d", op[1], src, dst) }
func (m *neon) opConst(op wordOp, dst word, n int)         { m.put("%s $%d, R%d", op[1], n, dst) }
func (m *neon) loadWord(op wordOp, dst word, from address) { m.put("%s %s, R%d", op[1], from, dst) }
func (m *neon) storeWord(to address, src word)             { m.put("MOVD R%d, %s", src, to) }
func (m *neon) load(dst vector, from address)              { m.put("FMOVQ %s, F%d", m.unindexed(from), dst) }
func (m *neon) prefetch(from address)                      { m.put("PRFM %s, PLDL1KEEP", from) }
func (m *neon) store(to address, src vector)               { m.put("FMOVQ F%d, %s", src, m.unindexed(to)) }
func (m *neon) loadHalves(dst vector, from address, _ int) { m.load(dst, from) }
func (m *neon) loadApart(dst vector, base, _ word)         { m.load(dst, base.at(0)) }
func (m *neon) storeApart(base, _ word, src vector)        { m.store(base.at(0), src) }
func (m *neon) advance(dst, low, high vector) {
	m.put("VEXT $1, V%d.B16, V%d.B16, V%d.B16", high, low, dst)
}
func (m *neon) splat(dst vector, b byte) { m.put("VMOVI $%d, V%d.B16", b, dst) }

// neonOpcodes are those of the operations that Go's assembler does not have.
var neonOpcodes = map[vectorOp]int{
	average: 0x6e201400, least16: 0x4e606c00, greatest16: 0x4e606400,
	plusSigned: 0x4e200c00, minusSigned: 0x4e202c00, plusUnsigned: 0x6e200c00, minusUnsigned: 0x6e202c00,
}

func (m *neon) vop(op vectorOp, dst, a, b vector) {
	switch opcode := neonOpcodes[op]; {
	case op == lookUp:
		m.put("VTBL V%d.B16, [V%d.B16], V%d.B16", b, a, dst)
	case opcode != 0:
		m.raw(opcode|int(b)<<16, dst, a, fmt.Sprintf("%[1]s V%[3]d.%[2]s, V%[4]d.%[2]s, V%[5]d.%[2]s", op.arm, op.arrangement, dst, a, b))
	default:
		m.put("%[1]s V%[3]d.%[2]s, V%[4]d.%[2]s, V%[5]d.%[2]s", op.arm, op.arrangement, b, a, dst)
	}
}

func (m *neon) vopFrom(op vectorOp, dst vector, from address, b vector) {
	m.load(neonScratch, from)
	m.vop(op, dst, neonScratch, b)
}

// unindexed adds up an address that has an index, which the moves of vectors do not take.
func (m *neon) unindexed(a address) address {
	const sum word = 15
	if a.scale == 0 {
		return a
	}
	m.put("ADD R%d<<%d, R%d, R%d", a.index, a.scale/2, a.base, sum)
	return sum.at(0)
}

// raw writes an instruction that Go's assembler does not have.
func (m *neon) raw(opcode int, dst, src vector, text string) {
	m.put("WORD $%#x // %s", opcode|int(src)<<5|int(dst), text)
}

func (m *neon) absolute(dst, src vector) {
	m.raw(0x4e20b800, dst, src, fmt.Sprintf("ABS V%d.16B, V%d.16B", dst, src))
}

func (m *neon) divide(dst, src vector, bits int) {
	m.raw(0x4f000400|(32-bits)<<16, dst, src, fmt.Sprintf("SSHR V%d.8H, V%d.8H, #%d", dst, src, bits))
}

func (m *neon) copySign(v, sign vector) {
	m.raw(0x4e20a800, neonScratch, sign, fmt.Sprintf("CMLT V%d.16B, V%d.16B, #0", neonScratch, sign))
	m.vop(xor, v, v, neonScratch)
	m.vop(minus, v, v, neonScratch)
}

func (m *neon) pick(v, other, mask vector) { m.put("VBIT V%d.B16, V%d.B16, V%d.B16", mask, other, v) }

func (m *neon) packEqual(packed, a, b, spare, topBit vector, bit int) {
	packByAverage(m, packed, a, b, spare, topBit, bit)
}

func (m *neon) shift(dst, src vector, by int) {
	if by < 0 {
		m.put("VUSHR $%d, V%d.H8, V%d.H8", -by, src, dst)
	} else {
		m.put("VSHL $%d, V%d.H8, V%d.H8", by, src, dst)
	}
}

func (m *neon) storeHalves(to address, _, size int, src vector) {
	if size == 16 {
		m.store(to, src)
	} else {
		m.put("FMOVD F%d, %s", src, to)
	}
}
