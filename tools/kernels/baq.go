package main

import "fmt"

func samples(m machine) {
	reconstruct(m)
	for width := 3; width <= 5; width++ {
		unpack(m, width)
	}
	if x86, ok := m.(avx2); ok {
		huffman(x86.c)
	}
}

// zipFour interleaves the bytes of the four vectors from v on, with the help of four from spare on.
func zipFour(m machine, v, spare vector) {
	m.vop(zipLow8, spare, v, v+1)
	m.vop(zipLow8, spare+1, v+2, v+3)
	m.vop(zipHigh8, spare+2, v, v+1)
	m.vop(zipHigh8, spare+3, v+2, v+3)
	for i := range vector(2) {
		m.vop(zipLow16, v+2*i, spare+2*i, spare+2*i+1)
		m.vop(zipHigh16, v+2*i+1, spare+2*i, spare+2*i+1)
	}
}

// reconstruct looks up the floats of n quads, a multiple of 32, a byte at a time:
// planes has the first bytes of all 32 values, then the second, and so on.
func reconstruct(m machine) {
	m.function("reconstructLanes", "dst", "codes", "stride", "planes", "n")
	const dst, codes, stride, planes, n, section word = 0, 1, 2, 3, 4, 5
	const quads, bytes, spare, five, sixteen, bias vector = 0, 4, 8, 12, 13, 14
	const first, second, plane = spare, spare + 1, spare + 2
	m.splat(five, 31)
	m.splat(sixteen, 16)
	m.splat(bias, 0x70)
	m.label("group")
	m.op(move, section, codes)
	for _, place := range []vector{0, 2, 1, 3} { // the sections come as IE, IO, QE, QO
		m.load(quads+place, section.at(0))
		m.vop(and, quads+place, quads+place, five)
		m.op(add, section, stride)
	}
	zipFour(m, quads, spare)
	for q := range vector(4) {
		m.vop(xor, second, quads+q, sixteen)
		low := quads + q
		if m.width() > 16 { // x86 gives zero only for an index with its top bit set
			m.vop(plus, first, low, bias)
			m.vop(plus, second, second, bias)
			low = first
		}
		for b := range vector(4) {
			m.loadHalves(bytes+b, planes.at(32*int(b)), 0)
			m.loadHalves(plane, planes.at(32*int(b)+16), 0)
			m.vop(lookUp, bytes+b, bytes+b, low)
			m.vop(lookUp, plane, plane, second)
			m.vop(xor, bytes+b, bytes+b, plane)
		}
		zipFour(m, bytes, spare)
		for b := range vector(4) {
			m.storeHalves(dst.at(int(64*q+16*b)), 256, 16, bytes+b)
		}
	}
	m.opConst(add, codes, m.width())
	m.opConst(add, dst, 16*m.width())
	countDown(m, n, m.width(), "group")
	m.ret()
}

// unpack gives each of n codes, a multiple of 32, a byte. For each bit of a code,
// shape says in which byte it is, and then which bit of that.
func unpack(m machine, width int) {
	m.function(fmt.Sprint("unpackLanes", width), "codes", "data", "shape", "n")
	const codes, data, shape, n word = 0, 1, 2, 3
	const packed, bit, sum, places vector = 0, 1, 2, 3
	for i := range vector(2 * width) {
		m.loadHalves(places+i, shape.at(16*int(i)), 0)
	}
	m.label("group")
	m.loadHalves(packed, data.at(0), 2*width)
	m.vop(xor, sum, sum, sum)
	for i := range vector(width) {
		m.vop(lookUp, bit, packed, places+2*i)
		m.vop(and, bit, bit, places+2*i+1)
		m.vop(equal, bit, bit, places+2*i+1)
		m.vop(plus, sum, sum, sum)
		m.vop(minus, sum, sum, bit)
	}
	m.store(codes.at(0), sum)
	m.opConst(add, codes, m.width())
	m.opConst(add, data, width*m.width()/8)
	countDown(m, n, m.width(), "group")
	m.ret()
}
