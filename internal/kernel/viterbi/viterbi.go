// Package viterbi decodes the convolutional code of CCSDS 131.0-B: constraint length 7, rate 1/2.
//
// It cuts the symbols into 64 stretches that overlap, and decodes them side by side, one to
// each byte of a vector. So no instruction waits for the one before, in the trellis or on the way back.
package viterbi

//go:generate go run -C ../../../tools ./kernels $PWD

import (
	"math/bits"
	"slices"
)

const (
	// Lanes is the most stretches that are decoded at once.
	Lanes  = 64
	states = 64
	// The polynomials, with the newest bit lowest.
	g1, g2 = 0x4f, 0x6d
	// maxWeight is the most that one symbol counts for. The best metric is taken off all every eight steps, so none
	// exceeds 16 such weights. With the bias, that still fits in a byte.
	maxWeight = 11
	// bias is in every metric of the assembly, which takes up to two weights off one for a step.
	bias = 2 * maxWeight
)

// Outputs returns G1 and G2 for the last seven bits, the newest lowest.
func Outputs(register uint8) (first, second uint8) {
	return uint8(bits.OnesCount8(register&g1) & 1), uint8(bits.OnesCount8(register&g2) & 1)
}

// Pairs says how to read pairs of symbols, in which a positive one means 1 and zero means nothing.
type Pairs struct {
	Swap     bool // G2 comes first
	InvertG2 bool
	Clip     int // the size at which a symbol has its full weight
}

// Stretches says where the symbols of each lane are. Lane i has Groups groups of eight pairs, from Symbols[i*Stride].
type Stretches struct {
	Symbols        []byte
	Lanes          int // Lanes, or half as many
	Stride, Groups int
	Pairs
}

// A row has a byte for each lane.
type row = [Lanes]byte

// totals are sums over all groups up to one, modulo 65536: for the even lanes, and then for the odd ones.
type totals struct{ cost, weight [2][Lanes / 2]uint16 }

// work is what the kernels share. tools/kernels knows its layout.
type work struct {
	metrics [2 * states]row
	_       [16 + 16 + 4 + 4]row // symbols, weights and costs of branches, which only the assembly uses
	// A symbol's weight, in sixteenths, is the sum of these for the two nibbles of its clipped size.
	high, low [16]byte
	// masks has the bits of the earlier and the later step in a byte of decisions, by the state's low two bits in reverse.
	masks [2][16]byte
	clip  [16]byte
	signs [2][16]int8 // 1 for a symbol of a pair that is inverted, and otherwise -1
	_     [16]byte    // Go aligns this size to a cache line
}

// A kernel is the assembly for vectors of so many lanes.
type kernel struct {
	width     int
	forward   func(work *work, symbols *byte, stride, groups int, decisions *byte, totals *uint16, swap int)
	traceBack func(work *work, decisions *byte, groups int, out *byte)
	unweave   func(work *work, rows *byte, n int, out *byte)
}

// A Trellis holds the memory for decoding. Its zero value is ready to use.
type Trellis struct {
	work      *work
	decisions []byte   // of the lanes in one vector: for each step, a bit for each state
	totals    []totals // before the first group, and after each
	bits      []row    // for each group
}

// g2Place is 0 if G2 comes first in each pair, and otherwise 1.
func (p Pairs) g2Place() int {
	if p.Swap {
		return 0
	}
	return 1
}

func (w *work) prepare(p Pairs) {
	w.masks = [2][16]byte{{0x01, 0x02, 0x01, 0x02}, {0x10, 0x40, 0x20, 0x80}}
	clip := max(p.Clip, 1)
	for n := range 16 {
		w.high[n] = byte(16 * n * 16 * maxWeight / clip) // entries beyond the clip are never used
		w.low[n] = byte(n*16*maxWeight/clip + 8)
		w.clip[n] = byte(min(clip, 128))
		w.signs[0][n], w.signs[1][n] = -1, -1
		if p.InvertG2 {
			w.signs[p.g2Place()][n] = 1
		}
	}
}

// reset makes all states equally likely.
func (w *work) reset() {
	for lane := range w.metrics[0] {
		w.metrics[0][lane] = bias
	}
	for state := 1; state < states; state++ {
		w.metrics[state] = w.metrics[0]
	}
}

func sized[T byte | row | totals](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Fit returns the weight of the symbols that a lane's best path goes against, and of all its symbols,
// in the groups from one up to another. They may be 256 groups apart at most.
func (t *Trellis) Fit(lane, from, to int) (cost, weight int32) {
	before, after := &t.totals[from], &t.totals[to]
	half, place := lane&1, lane>>1&(Lanes/2-1)
	return int32(after.cost[half][place] - before.cost[half][place]), int32(after.weight[half][place] - before.weight[half][place])
}

// Measure runs the trellis, for Fit.
func (t *Trellis) Measure(s Stretches) { t.run(s, 0, nil) }

// Decode is Measure, and also fills out with equally many bytes of each lane in turn, a multiple of 16.
// It skips so many at the start of each. The last few bytes of a lane are guesses.
func (t *Trellis) Decode(out []byte, s Stretches, skip int) { t.run(s, skip, out) }

func (t *Trellis) run(s Stretches, skip int, out []byte) {
	if t.work == nil {
		t.work = new(work)
	}
	t.work.prepare(s.Pairs)
	k := kernelFor(s.Lanes)
	t.decisions = sized(t.decisions, states*s.Groups*max(k.width, 1))
	t.totals = sized(t.totals, s.Groups+1)
	t.bits = sized(t.bits, s.Groups)
	each := len(out) / s.Lanes &^ 15
	// The assembly checks no bounds.
	_ = s.Symbols[(s.Lanes-1)*s.Stride+16*s.Groups-1]
	kept := t.bits[skip : skip+each : s.Groups]
	if k.width == 0 {
		t.runPortably(s, kept, out)
		return
	}
	swap := (1 - s.g2Place()) * k.width
	for lane := 0; lane < s.Lanes; lane += k.width {
		t.work.reset()
		k.forward(t.work, &s.Symbols[lane*s.Stride], s.Stride, s.Groups, &t.decisions[0], &t.totals[0].cost[0][lane/2], swap)
		if each > 0 {
			k.traceBack(t.work, &t.decisions[0], s.Groups, &t.bits[0][lane])
			k.unweave(t.work, &kept[0][lane], each, &out[lane*each])
		}
	}
}
