package soft

import (
	"math"
	"unsafe"
)

const portableWidth = 32

var portable = kernels{portableWidth, weighGo, sumsGo, peaksGo, checksGo, paritiesGo, forwardBackwardGo, forwardBackwardGo}

// at returns the vector so many bytes after p.
func at(p *int8, offset int) *[portableWidth]int8 {
	return (*[portableWidth]int8)(unsafe.Add(unsafe.Pointer(p), offset))
}

func entry(table *int32, i int) int { return int(*(*int32)(unsafe.Add(unsafe.Pointer(table), 4*i))) }

func saturate(v int) int8 { return int8(min(max(v, math.MinInt8), math.MaxInt8)) }

func weighGo(dst, src, flips *int8, flipStep int, tables *Gain, n int) {
	for v := range n / portableWidth {
		to, flip := at(dst, v*portableWidth), at(flips, v*flipStep)
		for i, symbol := range at(src, v*portableWidth) {
			to[i] = tables.of(symbol, flip[i])
		}
	}
}

// sumsGo runs the first n sums of a program. They saturate.
func sumsGo(arena *int8, table *int32, n int) {
	for next := 0; n > 0; n-- {
		var sum [portableWidth]int8
		terms := entry(table, next)
		for term := range terms {
			for i, v := range at(arena, entry(table, next+2+term)) {
				sum[i] = saturate(int(sum[i]) + int(v))
			}
		}
		*at(arena, entry(table, next+1)) = sum
		next += 2 + terms
	}
}

// peaksGo gives by how much the size of each even sum, with the greatest of three odd ones, is over a limit.
func peaksGo(dst, even, odd *int8, limit *[16]uint8, n int) {
	out, evens, odds := unsafe.Slice(dst, n), unsafe.Slice(even, n), unsafe.Slice(odd, n+4)
	for i := range out {
		sum := sizeOf(evens[i]) + max(sizeOf(odds[i]), sizeOf(odds[i+2]), sizeOf(odds[i+4]))
		out[i] = int8(max(min(sum, math.MaxUint8)-int(limit[0]), 0))
	}
}

// checksGo renews the messages of a layer. Each is the least size that the row's other bits have
// without their own messages, less an offset, with the sign that makes the parity even.
func checksGo(arena *int8, table *int32, messages *int8, degree, vectors, stride int, limits *limits) {
	for v := range vectors {
		var first, second [portableWidth]uint8
		var signs [portableWidth]int8
		for i := range first {
			first[i], second[i] = limits.ceiling[0], limits.ceiling[0]
		}
		for edge := range degree {
			message := at(messages, v*portableWidth+edge*stride)
			for i, belief := range at(arena, entry(table, v*degree+edge)) {
				message[i] = saturate(int(belief) - int(message[i]))
				size := sizeOf(message[i])
				signs[i] ^= message[i]
				second[i] = uint8(min(int(second[i]), max(size, int(first[i]))))
				first[i] = uint8(min(int(first[i]), size))
			}
		}
		for edge := range degree {
			message := at(messages, v*portableWidth+edge*stride)
			for i, own := range message {
				others := int(first[i]) + int(second[i]) - min(sizeOf(own), int(second[i]))
				message[i] = withSign(max(others-int(limits.offset[min(first[i], 15)]), 0), own^signs[i])
			}
		}
	}
}

// paritiesGo sets some top bit of out if the parity of any of the rows is odd.
func paritiesGo(arena *int8, table *int32, degree, vectors int, out *[8]uint64) {
	var anyOdd int8
	for v := range vectors {
		var signs [portableWidth]int8
		for edge := range degree {
			for i, belief := range at(arena, entry(table, v*degree+edge)) {
				signs[i] ^= belief
			}
		}
		for _, sign := range signs {
			anyOdd |= sign
		}
	}
	out[0] = uint64(uint8(anyOdd))
}

// gains are those of each butterfly's branches whose input is zero. The others have the opposite.
func (s *step) gains(w int) [8]int16 {
	sumA, differenceA := s.known[w]+s.parity[0][w], s.known[w]-s.parity[0][w]
	sumB, differenceB := s.parity[1][w]+s.parity[2][w], s.parity[1][w]-s.parity[2][w]
	return [8]int16{
		sumA + sumB, sumA - differenceB, sumA - sumB, sumA + differenceB,
		differenceA + differenceB, differenceA - sumB, differenceA - differenceB, differenceA + sumB,
	}
}

// forwardBackwardGo is max-log-MAP over some windows. The pointers are to the first of those in their arrays.
// A state is the encoder's register, the newest bit highest, and butterfly b leads from states 2b and 2b+1 to b and b+8.
func forwardBackwardGo(first *int16, n int, alpha, edge, passed, posterior *int16) {
	steps, e := unsafe.Slice((*step)(unsafe.Pointer(first)), n), (*edges)(unsafe.Pointer(edge))
	alphas := unsafe.Slice((*[states]int16)(unsafe.Pointer(alpha)), n+1)
	passes, posteriors := unsafe.Slice((*row)(unsafe.Pointer(passed)), n), unsafe.Slice((*row)(unsafe.Pointer(posterior)), n)
	for w := range portableWidth / 2 {
		var beta, earlier [states]int16
		for s := range states {
			alphas[0][s], beta[s] = e.firstAlpha[s][w], e.lastBeta[s][w]
		}
		for t := range steps {
			from, to := &alphas[t], &alphas[t+1]
			for b, gain := range steps[t].gains(w) {
				even, odd := from[2*b]-from[0], from[2*b+1]-from[0]
				to[b+b&1*8] = max(even+gain, odd-gain)
				to[b+8-b&1*8] = max(odd+gain, even-gain)
			}
		}
		e.least[w] = e.ceiling[w]
		for t := n - 1; t >= 0; t-- {
			zero, one := int16(math.MinInt16), int16(math.MinInt16)
			for b, gain := range steps[t].gains(w) {
				even, odd := beta[b+b&1*8]-beta[0], beta[b+8-b&1*8]-beta[0]
				earlier[2*b], earlier[2*b+1] = max(even+gain, odd-gain), max(odd+gain, even-gain)
				zero = max(zero, alphas[t][2*b]+even+gain, alphas[t][2*b+1]+odd+gain)
				one = max(one, alphas[t][2*b]+odd-gain, alphas[t][2*b+1]+even-gain)
			}
			beta = earlier
			posteriors[t][w] = zero - one
			e.least[w] = min(e.least[w], max(zero-one, one-zero))
			extrinsic := (zero-one)>>1 - steps[t].known[w]
			passes[t][w] = steps[t].systematic[w] + min(max(extrinsic-extrinsic>>2, e.floor[w]), e.ceiling[w])
		}
		for s := range states {
			e.lastAlpha[s][w], e.firstBeta[s][w] = alphas[n][s], beta[s]
		}
	}
}
