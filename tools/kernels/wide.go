package main

import (
	"log"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// wide is the machine with the vectors of AVX-512, which have four parts of 16 bytes.
// The vectors from firstBit on are its own: each has one bit set in every byte.
type wide struct{ avx2 }

const (
	firstBit   vector = 16
	zeroVector        = firstBit + 8
)

func zmm(v vector) operand.Op { return reg.Vector.Lookup(reg.Index(v), reg.S512) }

// widened returns what writes a description for the wide machine.
func widened(describe func(machine)) func(*build.Context) {
	return func(c *build.Context) { describe(wide{avx2{c}}) }
}

func (wide) width() int     { return 64 }
func (wide) suffix() string { return "Wide" }

func (m wide) function(name string, arguments ...string) {
	m.avx2.function(name, arguments...)
	for bit := range 8 {
		m.splat(firstBit+vector(bit), 1<<bit)
	}
	m.splat(zeroVector, 0)
}

func (m wide) binary(op vectorOp, dst vector, a, b operand.Op) {
	switch op {
	case xor:
		m.c.VPXORD(b, a, zmm(dst))
	case and:
		m.c.VPANDD(b, a, zmm(dst))
	case or:
		m.c.VPORD(b, a, zmm(dst))
	case equal:
		m.c.VPCMPEQB(b, a, reg.K1)
		m.c.VPMOVM2B(reg.K1, zmm(dst))
	default:
		m.c.Instruction(must(x86Binary[op.x86](b, a, zmm(dst))))
	}
}

func (m wide) vop(op vectorOp, dst, a, b vector) { m.binary(op, dst, zmm(a), zmm(b)) }

func (m wide) vopFrom(op vectorOp, dst vector, from address, b vector) {
	m.binary(op, dst, zmm(b), from.x86())
}

func (m wide) shift(dst, src vector, by int) {
	if by < 0 {
		m.c.VPSRLW(operand.U8(-by), zmm(src), zmm(dst))
	} else {
		m.c.VPSLLW(operand.U8(by), zmm(src), zmm(dst))
	}
}

func (m wide) divide(dst, src vector, bits int) { m.c.VPSRAW(operand.U8(bits), zmm(src), zmm(dst)) }

func (m wide) absolute(dst, src vector) { m.c.VPABSB(zmm(src), zmm(dst)) }

func (m wide) copySign(v, sign vector) {
	m.c.VPMOVB2M(zmm(sign), reg.K1)
	m.c.VPSUBB(zmm(v), zmm(zeroVector), reg.K1, zmm(v))
}

func (m wide) pick(v, other, mask vector) {
	const secondIfThird = 0xd8 // as a truth table of v, other and mask
	m.c.VPTERNLOGD(operand.U8(secondIfThird), zmm(mask), zmm(other), zmm(v))
}

func (m wide) packEqual(packed, a, b, _, _ vector, bit int) {
	m.c.VPCMPEQB(zmm(a), zmm(b), reg.K1)
	if bit == 0 {
		m.c.VMOVDQU8_Z(zmm(firstBit), reg.K1, zmm(packed))
	} else {
		m.c.VPADDB(zmm(firstBit+vector(bit)), zmm(packed), reg.K1, zmm(packed))
	}
}

func (m wide) splat(dst vector, b byte) {
	m.c.MOVL(operand.U32(b), reg.R15L)
	m.c.VPBROADCASTB(reg.R15L, zmm(dst))
}

func (m wide) load(dst vector, from address) { m.c.VMOVDQU64(from.x86(), zmm(dst)) }
func (m wide) store(to address, src vector)  { m.c.VMOVDQU64(zmm(src), to.x86()) }

func (m wide) loadHalves(dst vector, from address, step int) {
	if step != 0 {
		log.Fatal("the wide machine can only repeat 16 bytes")
	}
	m.c.VBROADCASTI32X4(from.x86(), zmm(dst))
}

// third is R15, which holds the address of a vector's third part.
const third word = 13

func (m wide) storeApart(base, apart word, src vector) {
	m.avx2.storeApart(base, apart, src)
	m.c.LEAQ(base.indexed(apart, 2).x86(), reg.R15)
	m.c.VEXTRACTI32X4(operand.U8(2), zmm(src), third.at(0).x86())
	m.c.VEXTRACTI32X4(operand.U8(3), zmm(src), third.indexed(apart, 1).x86())
}

func (m wide) loadApart(dst vector, base, apart word) {
	m.avx2.loadApart(dst, base, apart)
	m.c.LEAQ(base.indexed(apart, 2).x86(), reg.R15)
	m.c.VINSERTI32X4(operand.U8(2), third.at(0).x86(), zmm(dst), zmm(dst))
	m.c.VINSERTI32X4(operand.U8(3), third.indexed(apart, 1).x86(), zmm(dst), zmm(dst))
}

func (wide) advance(_, _, _ vector)                    { log.Fatal("the wide machine cannot advance") }
func (wide) storeHalves(_ address, _, _ int, _ vector) { log.Fatal("the wide machine has no halves") }
