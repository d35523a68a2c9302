package main

// Registers are numbered from 0. A kernel may use 13 words and 16 vectors, or 32 if they are one half wide.
type (
	word   int
	vector int
)

// An address is base + index·scale + offset. It has an offset or an index, not both.
type address struct {
	base, index   word
	scale, offset int
}

func (w word) at(offset int) address { return address{base: w, offset: offset} }

func (w word) indexed(index word, scale int) address {
	return address{base: w, index: index, scale: scale}
}

// A wordOp is dst = dst op src; its names are those on x86 and on arm64.
type wordOp [2]string

var (
	move     = wordOp{"MOVQ", "MOVD"}
	add      = wordOp{"ADDQ", "ADD"}
	subtract = wordOp{"SUBQ", "SUB"}
	multiply = wordOp{"IMULQ", "MUL"}
	mask     = wordOp{"ANDQ", "AND"}
	merge    = wordOp{"ORQ", "ORR"}
	flip     = wordOp{"XORQ", "EOR"}
	left     = wordOp{"SHLQ", "LSL"}
	right    = wordOp{"SARQ", "ASR"}

	load8  = wordOp{"MOVBQZX", "MOVBU"}
	load16 = wordOp{"MOVWQZX", "MOVHU"}
	load32 = wordOp{"MOVLQZX", "MOVWU"}
	load64 = move
)

// A vectorOp is dst = a op b, in each half by itself.
type vectorOp struct{ x86, arm, arrangement string }

var (
	xor       = vectorOp{"VPXOR", "VEOR", "B16"}
	and       = vectorOp{"VPAND", "VAND", "B16"}
	plus      = vectorOp{"VPADDB", "VADD", "B16"}
	plus16    = vectorOp{"VPADDW", "VADD", "H8"}
	minus     = vectorOp{"VPSUBB", "VSUB", "B16"}
	least     = vectorOp{"VPMINUB", "VUMIN", "B16"}
	average   = vectorOp{"VPAVGB", "URHADD", "16B"} // rounded up
	equal     = vectorOp{"VPCMPEQB", "VCMEQ", "B16"}
	zipLow8   = vectorOp{"VPUNPCKLBW", "VZIP1", "B16"}
	zipHigh8  = vectorOp{"VPUNPCKHBW", "VZIP2", "B16"}
	zipLow16  = vectorOp{"VPUNPCKLWD", "VZIP1", "H8"}
	zipHigh16 = vectorOp{"VPUNPCKHWD", "VZIP2", "H8"}
	or        = vectorOp{"VPOR", "VORR", "B16"}
	greatest  = vectorOp{"VPMAXUB", "VUMAX", "B16"}
	minus16   = vectorOp{"VPSUBW", "VSUB", "H8"}
	// These take signed values, or saturate.
	least16       = vectorOp{"VPMINSW", "SMIN", "8H"}
	greatest16    = vectorOp{"VPMAXSW", "SMAX", "8H"}
	plusSigned    = vectorOp{"VPADDSB", "SQADD", "16B"}
	minusSigned   = vectorOp{"VPSUBSB", "SQSUB", "16B"}
	plusUnsigned  = vectorOp{"VPADDUSB", "UQADD", "16B"}
	minusUnsigned = vectorOp{"VPSUBUSB", "UQSUB", "16B"}
	// lookUp gives a[b] for b below 16, and 0 for b of 128 or more.
	lookUp = vectorOp{"VPSHUFB", "VTBL", "B16"}
)

// A machine writes the assembly of one architecture.
type machine interface {
	width() int     // bytes in a vector
	suffix() string // of a function that is described for several widths
	assembly() string

	// function starts one, with its arguments in the first words.
	function(name string, arguments ...string)
	ret()
	label(name string)
	jumpUnlessZero(w word, label string)

	op(op wordOp, dst, src word)
	opConst(op wordOp, dst word, n int)
	loadWord(op wordOp, dst word, from address)
	storeWord(to address, src word)

	vop(op vectorOp, dst, a, b vector)
	// vopFrom takes its first operand from memory. op must be commutative.
	vopFrom(op vectorOp, dst vector, from address, b vector)
	// shift shifts each 16 bits left, or right if by is negative.
	shift(dst, src vector, by int)
	// divide shifts each signed 16 bits right.
	divide(dst, src vector, bits int)
	// advance gives the bytes of low from its second on, and then the first of high.
	advance(dst, low, high vector)
	absolute(dst, src vector)
	// copySign negates the bytes of v where sign is negative. Where sign is zero, v must be too.
	copySign(v, sign vector)
	// pick replaces the bytes of v by those of other where mask is all ones. Its other bytes must be zero.
	pick(v, other, mask vector)
	// packEqual notes where a equals b. After calls for the bits 0 to 7 in turn, packed has them all.
	packEqual(packed, a, b, spare, topBit vector, bit int)
	splat(dst vector, b byte)
	load(dst vector, from address)
	// prefetch asks for a line of memory that will soon be needed. It need not exist.
	prefetch(from address)
	// loadHalves loads each half from an offset of its own, step bytes apart; 0 repeats one.
	loadHalves(dst vector, from address, step int)
	// loadApart loads each 16 bytes from a place of its own, the first from base.
	loadApart(dst vector, base, apart word)
	store(to address, src vector)
	// storeApart is the reverse of loadApart.
	storeApart(base, apart word, src vector)
	// storeHalves stores the first size bytes, 8 or 16, of each half. It may spoil src.
	storeHalves(to address, step, size int, src vector)
}

// countDown jumps back until n has fallen to zero.
func countDown(m machine, n word, by int, label string) {
	m.opConst(subtract, n, by)
	m.jumpUnlessZero(n, label)
}

// packByAverage is packEqual for a machine without masks. The mean with all ones or all zeros shifts a bit in from the top.
func packByAverage(m machine, packed, a, b, spare, topBit vector, bit int) {
	m.vop(equal, spare, a, b)
	if bit == 0 {
		m.vop(and, packed, spare, topBit)
	} else {
		m.vop(average, packed, packed, spare)
	}
}
