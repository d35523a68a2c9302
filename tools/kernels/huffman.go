package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The offsets are those of huffmanTable in internal/kernel/baq.
const (
	huffmanCodes = 8 * 256
	huffmanCount = huffmanCodes + 4<<12
	huffmanSign  = huffmanCount + 1<<12
	huffmanEnds  = huffmanSign + 2<<12
	huffmanEntry = huffmanEnds + 1<<12
)

// huffman is huffmanTable.block in half the instructions that Go makes of it for x86. It has no vectors.
func huffman(c *build.Context) {
	c.Function("huffmanBMI2")
	c.Attributes(attr.NOSPLIT)
	c.SignatureExpr("func(t, out, data, pos, n, lastEnds uintptr) (end uintptr)")
	load := func(name string) reg.GPVirtual {
		r := c.GP64()
		c.Load(c.Param(name), r)
		return r
	}
	table, out, data, pos, n := load("t"), load("out"), load("data"), load("pos"), load("n")
	b, state, codes, at, before, done := c.GP64(), c.GP64(), c.GP64(), c.GP64(), c.GP64(), c.GP64()
	field := func(offset int, index reg.Register, scale uint8) operand.Mem {
		return operand.Mem{Base: table, Disp: offset, Index: index, Scale: scale}
	}
	advance := func() {
		c.RORXQ(operand.U8(64-6), state, at)
		c.ADDQ(b, at)
		c.SHRXQ(state, field(0, b, 8), state)
		c.ANDL(operand.U8(60), state.As32())
		c.MOVL(field(huffmanCodes, at, 4), codes.As32())
	}

	// The first byte has its leading bits cleared, and the codes that those give are dropped.
	c.MOVQ(pos, b)
	c.SHRQ(operand.U8(3), b)
	c.ADDQ(b, data)
	c.ANDL(operand.U8(7), pos.As32())
	c.MOVL(operand.U32(0xff), b.As32())
	c.SHRXQ(pos, b, b)
	c.ANDB(operand.Mem{Base: data}, b.As8())
	c.MOVBLZX(field(huffmanEntry, pos, 2), state.As32())
	c.SHLL(operand.U8(2), state.As32())
	advance()
	c.MOVBLZX(field(huffmanEntry+1, pos, 2), done.As32())
	c.LEAQ(operand.Mem{Base: done, Index: done, Scale: 1}, b)
	c.SHLL(operand.U8(2), b.As32())
	c.SHRXQ(b, codes, codes)
	c.MOVL(codes.As32(), operand.Mem{Base: out})
	// done counts in a byte from 256-n, so that its carry ends the block.
	c.LEAQ(operand.Mem{Base: out, Index: n, Scale: 1, Disp: -256}, out)
	c.ADDQ(n, done)
	c.NEGQ(done)
	c.MOVBLZX(field(huffmanCount, at, 1), b.As32())
	c.ADDQ(b, done)
	c.MOVBLZX(done.As8(), done.As32())
	c.JC(operand.LabelRef("end0"))

	const unrolled = 8
	c.Label("bytes")
	for i := 1; i <= unrolled; i++ {
		at, before = before, at
		c.MOVBLZX(operand.Mem{Base: data, Disp: i}, b.As32())
		advance()
		c.ORB(field(huffmanSign, before, 1), codes.As8())
		c.MOVL(codes.As32(), operand.Mem{Base: out, Index: done, Scale: 1})
		c.ADDB(field(huffmanCount, at, 1), done.As8())
		c.JC(operand.LabelRef(fmt.Sprint("end", i)))
	}
	c.ADDQ(operand.U8(unrolled), data)
	c.JMP(operand.LabelRef("bytes"))
	for i := unrolled; i >= 0; i-- {
		c.Label(fmt.Sprint("end", i))
		c.MOVBLZX(field(huffmanEnds, at, 1), b.As32())
		c.LEAQ(operand.Mem{Base: data, Disp: i}, pos)
		at, before = before, at
		if i > 0 {
			c.JMP(operand.LabelRef("end"))
		}
	}
	c.Label("end")
	c.SUBQ(load("data"), pos)
	c.ADDQ(load("lastEnds"), done)
	c.MOVBLZX(operand.Mem{Base: done, Index: b, Scale: 4}, b.As32())
	c.LEAQ(operand.Mem{Base: b, Index: pos, Scale: 8}, pos)
	c.Store(pos, c.Return("end"))
	c.RET()
}
