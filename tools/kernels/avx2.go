package main

import (
	"fmt"
	"log"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// The last word is the machine's own.
var x86Words = []reg.GPPhysical{reg.RAX, reg.RBX, reg.RCX, reg.RDX, reg.RSI, reg.RDI, reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14, reg.R15}

type avx2 struct{ c *build.Context }

func newAVX2() machine { return avx2{build.NewContext()} }

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func ymm(v vector) operand.Op { return reg.Vector.Lookup(reg.Index(v), reg.S256) }
func xmm(v vector) operand.Op { return reg.Vector.Lookup(reg.Index(v), reg.S128) }

func (a address) x86() operand.Mem {
	mem := operand.Mem{Base: x86Words[a.base], Disp: a.offset}
	if a.scale != 0 {
		mem.Index, mem.Scale = x86Words[a.index], uint8(a.scale)
	}
	return mem
}

var (
	x86Unary = map[string]func(src, dst operand.Op) (*ir.Instruction, error){
		"MOVQ": x86.MOVQ, "ADDQ": x86.ADDQ, "SUBQ": x86.SUBQ, "ANDQ": x86.ANDQ, "ORQ": x86.ORQ, "XORQ": x86.XORQ, "SHLQ": func(a, b operand.Op) (*ir.Instruction, error) { return x86.SHLQ(a, b) },
		"SARQ": x86.SARQ, "IMULQ": func(a, b operand.Op) (*ir.Instruction, error) { return x86.IMULQ(a, b) }, "MOVBQZX": x86.MOVBQZX, "MOVWQZX": x86.MOVWQZX,
		"MOVLQZX": x86.MOVLQZX,
	}
	x86Binary = map[string]func(...operand.Op) (*ir.Instruction, error){
		"VPXOR": three(x86.VPXOR), "VPAND": three(x86.VPAND), "VPADDB": x86.VPADDB, "VPSUBB": x86.VPSUBB, "VPCMPEQB": x86.VPCMPEQB, "VPSHUFB": x86.VPSHUFB,
		"VPADDW": x86.VPADDW, "VPAVGB": x86.VPAVGB, "VPMINUB": x86.VPMINUB, "VPOR": three(x86.VPOR), "VPMAXUB": x86.VPMAXUB, "VPSUBW": x86.VPSUBW,
		"VPMINSW": x86.VPMINSW, "VPMAXSW": x86.VPMAXSW, "VPADDSB": x86.VPADDSB, "VPSUBSB": x86.VPSUBSB, "VPADDUSB": x86.VPADDUSB, "VPSUBUSB": x86.VPSUBUSB,
		"VPUNPCKLBW": x86.VPUNPCKLBW, "VPUNPCKHBW": x86.VPUNPCKHBW, "VPUNPCKLWD": x86.VPUNPCKLWD, "VPUNPCKHWD": x86.VPUNPCKHWD,
	}
)

func three(f func(a, b, c operand.Op) (*ir.Instruction, error)) func(...operand.Op) (*ir.Instruction, error) {
	return func(o ...operand.Op) (*ir.Instruction, error) { return f(o[0], o[1], o[2]) }
}

func (avx2) width() int     { return 32 }
func (avx2) suffix() string { return "Lanes" }

func (m avx2) assembly() string {
	file := must(m.c.Result())
	must(0, pass.Compile.Execute(file))
	_, text, _ := strings.Cut(string(must(printer.NewGoAsm(printer.Config{}).Print(file))), "\n\n")
	return text
}

func (m avx2) function(name string, names ...string) {
	m.c.Function(name)
	m.c.Attributes(attr.NOSPLIT)
	m.c.SignatureExpr(fmt.Sprintf("func(%s uintptr)", strings.Join(names, ", ")))
	for i, name := range names {
		m.c.Load(m.c.Param(name), x86Words[i])
	}
}

func (m avx2) ret() {
	m.c.VZEROUPPER()
	m.c.RET()
}

func (m avx2) label(name string) { m.c.Label(name) }

func (m avx2) jumpUnlessZero(w word, label string) {
	m.c.TESTQ(x86Words[w], x86Words[w])
	m.c.JNZ(operand.LabelRef(label))
}

func (m avx2) unary(op wordOp, src operand.Op, dst word) {
	m.c.Instruction(must(x86Unary[op[0]](src, x86Words[dst])))
}

func (m avx2) op(op wordOp, dst, src word)                { m.unary(op, x86Words[src], dst) }
func (m avx2) loadWord(op wordOp, dst word, from address) { m.unary(op, from.x86(), dst) }
func (m avx2) storeWord(to address, src word)             { m.c.MOVQ(x86Words[src], to.x86()) }

func (m avx2) opConst(op wordOp, dst word, n int) {
	if op == left || op == right {
		m.unary(op, operand.U8(n), dst)
	} else {
		m.unary(op, operand.I32(n), dst)
	}
}

func (m avx2) vop(op vectorOp, dst, a, b vector) {
	m.c.Instruction(must(x86Binary[op.x86](ymm(b), ymm(a), ymm(dst))))
}

func (m avx2) vopFrom(op vectorOp, dst vector, from address, b vector) {
	m.c.Instruction(must(x86Binary[op.x86](from.x86(), ymm(b), ymm(dst))))
}

func (m avx2) shift(dst, src vector, by int) {
	if by < 0 {
		m.c.VPSRLW(operand.U8(-by), ymm(src), ymm(dst))
	} else {
		m.c.VPSLLW(operand.U8(by), ymm(src), ymm(dst))
	}
}

func (m avx2) divide(dst, src vector, bits int) { m.c.VPSRAW(operand.U8(bits), ymm(src), ymm(dst)) }

func (m avx2) advance(dst, low, high vector) {
	m.c.VPERM2I128(operand.U8(0x21), ymm(high), ymm(low), ymm(dst))
	m.c.VPALIGNR(operand.U8(1), ymm(low), ymm(dst), ymm(dst))
}

func (m avx2) splat(dst vector, b byte) {
	m.c.MOVL(operand.U32(b), reg.R15L)
	m.c.VMOVD(reg.R15L, xmm(dst))
	m.c.VPBROADCASTB(xmm(dst), ymm(dst))
}

func (m avx2) load(dst vector, from address) { m.c.VMOVDQU(from.x86(), ymm(dst)) }
func (m avx2) prefetch(from address)         { m.c.PREFETCHT0(from.x86()) }
func (m avx2) store(to address, src vector)  { m.c.VMOVDQU(ymm(src), to.x86()) }

func (m avx2) loadHalves(dst vector, from address, step int) {
	m.c.VBROADCASTI128(from.x86(), ymm(dst))
	if step != 0 {
		m.c.VINSERTI128(operand.U8(1), from.x86().Offset(step), ymm(dst), ymm(dst))
	}
}

func (m avx2) loadApart(dst vector, base, apart word) {
	m.c.VMOVDQU(base.at(0).x86(), xmm(dst))
	m.c.VINSERTI128(operand.U8(1), base.indexed(apart, 1).x86(), ymm(dst), ymm(dst))
}

func (m avx2) storeApart(base, apart word, src vector) {
	m.c.VMOVDQU(xmm(src), base.at(0).x86())
	m.c.VEXTRACTI128(operand.U8(1), ymm(src), base.indexed(apart, 1).x86())
}

func (m avx2) absolute(dst, src vector)   { m.c.VPABSB(ymm(src), ymm(dst)) }
func (m avx2) copySign(v, sign vector)    { m.c.VPSIGNB(ymm(sign), ymm(v), ymm(v)) }
func (m avx2) pick(v, other, mask vector) { m.c.VPBLENDVB(ymm(mask), ymm(other), ymm(v), ymm(v)) }

func (m avx2) packEqual(packed, a, b, spare, topBit vector, bit int) {
	packByAverage(m, packed, a, b, spare, topBit, bit)
}

func (m avx2) storeHalves(to address, step, size int, src vector) {
	if size == 16 {
		m.c.VMOVDQU(xmm(src), to.x86())
		m.c.VEXTRACTI128(operand.U8(1), ymm(src), to.x86().Offset(step))
		return
	}
	m.c.VMOVQ(xmm(src), to.x86())
	m.c.VEXTRACTI128(operand.U8(1), ymm(src), xmm(src))
	m.c.VMOVQ(xmm(src), to.x86().Offset(step))
}
