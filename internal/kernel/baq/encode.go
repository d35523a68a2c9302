package baq

import (
	"fmt"
	"math"
	"sort"
)

type bitWriter struct {
	out  []byte
	bits uint64
	n    int
}

func (w *bitWriter) put(v uint64, width int) {
	for w.bits, w.n = w.bits<<width|v, w.n+width; w.n >= 8; w.n -= 8 {
		w.out = append(w.out, byte(w.bits>>(w.n-8)))
	}
}

// pad fills up to a multiple of size bytes from start.
func (w *bitWriter) pad(start, size int) {
	for w.put(0, -w.n&7); (len(w.out)-start)%size != 0; {
		w.out = append(w.out, 0)
	}
}

// choose picks a block's quantiser and threshold index from its power.
func choose(block []float32, mode uint8) (q, threshold int) {
	var power float64
	for _, v := range block {
		power += float64(float64(v) * float64(v))
	}
	sigma := math.Sqrt(power / float64(len(block)))
	threshold = min(sort.SearchFloat64s(sigmas[:], sigma), len(sigmas)-1)
	if mode < 12 {
		return int(mode) - 3, threshold
	}
	// A stronger signal gets more bits, and sooner in the higher modes.
	return firstBRC + min(max(int(math.Log2(sigma+1))-3+int(mode-12), 0), len(huffman)-1), threshold
}

// Append quantises samples, an even number of them, and appends their sample field.
func Append(b []byte, samples []complex64, mode uint8) ([]byte, error) {
	if mode != 0 && (mode < 3 || mode > 5) && (mode < 12 || mode > 14) {
		return b, fmt.Errorf("%w: BAQ mode %d is not defined", ErrSamples, mode)
	}
	all, w, tables := floats(samples), bitWriter{out: b}, valueTables()
	for section, place := range [...]int{ie: 0, io: 2, qe: 1, qo: 3} {
		for start := 0; start < len(all); start += 4 * blockLen {
			block := all[start:min(start+4*blockLen, len(all))]
			q, threshold := 0, 0
			if mode != 0 {
				q, threshold = choose(block, mode)
				if section == qe {
					w.put(uint64(threshold), 8)
				} else if section == ie && q >= firstBRC {
					w.put(uint64(q-firstBRC), 3)
				}
			}
			for i := place; i < len(block); i += 4 {
				w.putSample(block[i], mode, q, tables[q][threshold][:len(levels[q])])
			}
		}
		w.pad(len(b), 2)
	}
	w.pad(len(b), 4)
	return w.out, nil
}

func (w *bitWriter) putSample(v float32, mode uint8, q int, values []float32) {
	w.put(uint64(math.Float32bits(v)>>31), 1)
	size, magnitude := max(v, -v), 0
	if mode == 0 {
		if !math.IsNaN(float64(size)) {
			magnitude = int(min(size+0.5, 511))
		}
		w.put(uint64(magnitude), 9)
		return
	}
	for magnitude < len(values)-1 && 2*size > values[magnitude]+values[magnitude+1] {
		magnitude++
	}
	if q < firstBRC {
		w.put(uint64(magnitude), int(mode)-1)
		return
	}
	var word uint64
	for _, digit := range []byte(huffman[q-firstBRC][magnitude]) {
		word = word<<1 | uint64(digit&1)
	}
	w.put(word, len(huffman[q-firstBRC][magnitude]))
}
