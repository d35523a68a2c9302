package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The offsets are those of solverTables and solution in internal/kernel/rs/solver.go.
const (
	tablePoints, tableScales, tableDegrees, tableWords = 0, 256, 512, 768
	tableSent, tableToWire                             = tableWords + 128, tableWords + 160

	solutionOmega, solutionLambda, solutionDegrees = 0, 128, 256
	solutionValues, solutionRoots, solutionBalance = solutionDegrees + 192, solutionValues + 128, solutionRoots + 8
)

// A corrector writes the AVX-512 kernel that finds the errors of all eight words at once.
// A coefficient takes eight bytes of a vector, one for each word.
type corrector struct {
	avx512
	e           int
	tables, out operand.Mem
	identity    reg.VecVirtual // the matrix
}

func correctors(c *build.Context) {
	for _, e := range []int{8, 16} {
		c.Function(fmt.Sprint("solveVectors", e))
		c.Attributes(attr.NOSPLIT)
		c.SignatureExpr("func(out, tables, s, words uintptr)")
		k := corrector{avx512: avx512{c}, e: e}
		k.tables, k.out, k.identity = k.pointer("tables"), k.pointer("out"), k.repeat(0x0102040810204080)
		k.searchRoots(k.locators())
		k.errorValues()
		c.VZEROUPPER()
		c.RET()
		k.irregularWords()
	}
}

// irregularWords writes the kernel that finds the words whose syndromes are no geometric series.
// Bit i of its result stands for word i modulo 8.
func (k corrector) irregularWords() {
	k.Function(fmt.Sprint("irregularWords", k.e))
	k.Attributes(attr.NOSPLIT)
	k.SignatureExpr("func(s uintptr) uint64")
	s := k.pointer("s")
	first, second := k.made(k.VPBROADCASTQ, s), k.made(k.VPBROADCASTQ, s.Offset(8))
	mismatch := func(terms, later reg.VecVirtual) reg.VecVirtual {
		return k.made(k.VPXORQ, k.times(first, k.shifted(terms, later)), k.times(second, terms))
	}
	zero := k.repeat(0)
	terms, differences := k.made(k.VMOVDQU64, s), zero
	for i := 1; i < k.e/4; i++ {
		later := k.made(k.VMOVDQU64, s.Offset(64*i))
		differences = k.made(k.VPORQ, mismatch(terms, later), differences)
		terms = later
	}
	butLast := k.made(k.VALIGNQ, operand.U8(7), zero, mismatch(terms, zero)) // nothing follows the last term
	k.VPORQ(butLast, differences, differences)
	nonZero, words := k.K(), k.GP64()
	k.VPTESTMB(differences, differences, nonZero)
	k.KMOVQ(nonZero, words)
	k.Store(words, k.ReturnIndex(0))
	k.VZEROUPPER()
	k.RET()
}

func (k corrector) times(a, b operand.Op) reg.VecVirtual { return k.made(k.VGF2P8MULB, a, b) }

func (k corrector) inverse(v operand.Op) reg.VecVirtual {
	return k.made(k.VGF2P8AFFINEINVQB, operand.U8(0), k.identity, v)
}

// shifted drops the lowest coefficient.
func (k corrector) shifted(low, high operand.Op) reg.VecVirtual {
	return k.made(k.VALIGNQ, operand.U8(1), low, high)
}

// locators runs the inversion-free Berlekamp-Massey of Sarwate and Shanbhag, stores the
// evaluators and the locators less their leading 1, and returns the locators' highest degree.
func (k corrector) locators() (degree reg.GPVirtual) {
	s, words, rounds, swap := k.pointer("s"), k.K(), k.GP64(), k.K()
	k.KMOVQ(k.pointer("words").Base, words)
	zero, one := k.repeat(0), k.repeat(0x0101010101010101)
	var delta, theta []reg.VecVirtual
	for i := range 3*k.e/8 + 1 {
		v := k.copyOf(zero)
		if i < k.e/4 {
			k.VMOVDQU8_Z(s.Offset(64*i), words, v)
		} else if i == 3*k.e/8 {
			k.VALIGNQ(operand.U8(7), one, zero, v)
		}
		delta, theta = append(delta, v), append(theta, k.copyOf(v))
	}
	gamma, balance := k.copyOf(one), k.copyOf(zero)
	k.MOVQ(operand.I32(2*k.e), rounds)
	k.Label("round")
	discrepancy := k.made(k.VPBROADCASTQ, delta[0].AsX())
	k.VPADDB(one, balance, balance)
	k.VPCMPGTB(zero, balance, swap)
	k.VPTESTMB(discrepancy, discrepancy, swap, swap)
	for i, next := range append(delta[1:len(delta):len(delta)], zero) {
		shifted := k.shifted(delta[i], next)
		k.VPXORQ(k.times(gamma, shifted), k.times(discrepancy, theta[i]), delta[i])
		k.VMOVDQU8(shifted, swap, theta[i])
	}
	k.VMOVDQU8(discrepancy, swap, gamma)
	k.VPSUBB(balance, zero, swap, balance)
	k.DECQ(rounds)
	k.JNZ(operand.LabelRef("round"))

	k.VMOVDQU64(balance, k.out.Offset(solutionBalance))
	parts, terms, degree := k.e/8, k.GP64(), k.GP64()
	scale := k.inverse(k.made(k.VPBROADCASTQ, delta[parts].AsX()))
	k.MOVQ(operand.I32(0), degree)
	for i := parts - 1; i >= 0; i-- {
		lambda := k.times(scale, k.shifted(delta[parts+i], delta[parts+i+1]))
		k.VMOVDQU64(lambda, k.out.Offset(solutionLambda+64*i))
		k.VMOVDQU64(k.times(scale, delta[i]), k.out.Offset(solutionOmega+64*i))
		k.VPTESTMQ(lambda, lambda, swap)
		k.KMOVB(swap, terms.As32())
		k.SHLQ(operand.U8(8), degree)
		k.ORQ(terms, degree)
	}
	k.ORQ(operand.I32(1), degree)
	k.BSRQ(degree, degree)
	k.INCQ(degree)
	return degree
}

// searchRoots evaluates four locators at a time at all 256 points, and lists where each is 1.
// What a store writes past a word's list is overwritten by the next word's.
func (k corrector) searchRoots(degree reg.GPVirtual) {
	one := k.repeat(0x0101010101010101)
	var points [4]reg.VecVirtual
	for i := range points {
		points[i] = k.made(k.VMOVDQU64, k.tables.Offset(tablePoints+64*i))
	}
	for first := 0; first < 8; first += 4 {
		var sums [4][4]reg.VecVirtual
		for i := range 16 {
			sums[i/4][i%4] = k.made(k.VPXORQ, one, one)
		}
		term, label := k.GP64(), fmt.Sprint("term", first)
		k.MOVQ(degree, term)
		k.Label(label)
		for word := range sums {
			coefficient := k.made(k.VPBROADCASTB, k.out.Offset(solutionLambda-8+first+word).Idx(term, 8))
			for i, sum := range sums[word] {
				k.VGF2P8MULB(points[i], k.made(k.VPXORQ, coefficient, sum), sum)
			}
		}
		k.DECQ(term)
		k.JNZ(operand.LabelRef(label))
		for word := range sums {
			count, more, roots := k.GP64(), k.GP64(), k.K()
			k.MOVQ(operand.I32(0), count)
			for i, sum := range sums[word] {
				k.KMOVQ(k.tables.Offset(tableSent+8*i), roots)
				k.VPCMPEQB(one, sum, roots, roots)
				k.VMOVDQU64(k.tables.Offset(tableDegrees+64*i), sum)
				k.VPCOMPRESSB(sum, roots, sum)
				k.VMOVDQU64(sum.AsX(), k.out.Offset(solutionDegrees+k.e*(first+word)).Idx(count, 1))
				k.KMOVQ(roots, more)
				k.POPCNTQ(more, more)
				k.ADDQ(more, count)
			}
			k.MOVB(count.As8(), k.out.Offset(solutionRoots+first+word))
		}
	}
}

// errorValues applies Forney's formula to 64 roots at a time.
func (k corrector) errorValues() {
	for part := range k.e / 8 {
		degrees, words := k.made(k.VMOVDQU64, k.out.Offset(solutionDegrees+64*part)), k.made(k.VMOVDQU64, k.tables.Offset(tableWords+64*part))
		horner := func(coefficients, step int, x reg.VecVirtual) (sum reg.VecVirtual) {
			for j := k.e - step; j >= 0; j -= step {
				coefficient := k.made(k.VPSHUFB, words, k.made(k.VPBROADCASTQ, k.out.Offset(coefficients+8*j)))
				if sum != nil {
					k.VPXORQ(k.times(x, sum), coefficient, coefficient)
				}
				sum = coefficient
			}
			return sum
		}
		x := k.lookUp256(k.tables.Offset(tablePoints), degrees)
		factor := k.times(k.lookUp256(k.tables.Offset(tableScales), degrees), k.inverse(horner(solutionLambda, 2, k.times(x, x))))
		toWire := k.made(k.VPBROADCASTQ, k.tables.Offset(tableToWire))
		k.VMOVDQU64(k.made(k.VGF2P8AFFINEQB, operand.U8(0), toWire, k.times(factor, horner(solutionOmega, 1, x))), k.out.Offset(solutionValues+64*part))
	}
}
