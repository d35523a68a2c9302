// Package viterbi decodes the convolutional code of CCSDS 131.0-B: constraint length 7, rate 1/2.
//
// It cuts the symbols into 32 stretches that overlap, and decodes them side by side, one to
// each byte of a vector. So no instruction waits for the one before, in the trellis or on the way back.
package viterbi

//go:generate go run ../../../tools/kernels

import (
	"math/bits"

	"github.com/downlink/downlink/internal/kernel/tier"
)

const (
	// Lanes is the number of stretches.
	Lanes  = 32
	states = 64
	// The polynomials, with the newest bit lowest.
	g1, g2 = 0x4f, 0x6d
	// MaxWeight is the most that one symbol counts for. The metrics of the states lie within 12
	// such weights, and all rise by up to 10 more before the best is taken off, so they fit in a byte.
	MaxWeight = 11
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

// A row has a byte for each lane.
type row = [Lanes]byte

// work is what the kernels share. tools/kernels knows its layout.
type work struct {
	metrics [2][states]row
	_       [2][16]row // the transposed symbols, which only the assembly uses
	// A symbol's weight, in sixteenths, is the sum of these for the two nibbles of its size.
	high, low [16]byte
	masks     [16]byte // of a state's bit in a byte of decisions
	flips     [2][16]byte
	most      [16]byte // of the sum
}

// A Trellis holds the memory for decoding. Its zero value is ready to use.
type Trellis struct {
	work      *work
	decisions []row // eight for each step: a bit for each state
	// Costs has two rows for each group of eight steps: the weight of the symbols that the best path goes against, and of all.
	Costs []row
	// Bits has a row for each group.
	Bits []row
}

func (w *work) prepare(p Pairs) {
	for n := range 16 {
		w.high[n] = byte(min(16*n*16*MaxWeight/max(p.Clip, 1), 255))
		w.low[n] = byte(min(n*16*MaxWeight/max(p.Clip, 1)+8, 255))
		w.masks[n] = 1 << (n & 7)
		w.most[n] = 16*MaxWeight + 15
		w.flips[1][n] = 0
		if p.InvertG2 {
			w.flips[1][n] = 0x80
		}
	}
}

func sized(rows []row, n int) []row {
	if cap(rows) < n {
		return make([]row, n)
	}
	return rows[:n]
}

// Forward runs each lane through so many groups of eight pairs, and fills Costs. Lane i starts at symbols[i*stride].
func (t *Trellis) Forward(symbols []byte, stride, groups int, p Pairs) {
	_ = symbols[(Lanes-1)*stride+16*groups-1]
	if t.work == nil {
		t.work = new(work)
	}
	t.work.prepare(p)
	t.decisions, t.Costs = sized(t.decisions, 64*groups), sized(t.Costs, 2*groups)
	swap := 0
	if p.Swap {
		swap = 1
	}
	if !tier.HasLanes() {
		t.forward(symbols, stride, groups, swap)
		return
	}
	for lane := 0; lane < Lanes; lane += width {
		clear(t.work.metrics[0][:])
		forwardLanes(t.work, &symbols[lane*stride], stride, groups, &t.decisions[0][lane], &t.Costs[0][lane], swap*Lanes)
	}
}

// TraceBack fills Bits with the paths that Forward has found. The last few bytes of each lane are guesses.
func (t *Trellis) TraceBack() {
	groups := len(t.Costs) / 2
	t.Bits = sized(t.Bits, groups)
	if !tier.HasLanes() {
		t.traceBack()
		return
	}
	for lane := 0; lane < Lanes; lane += width {
		traceBackLanes(t.work, &t.decisions[0][lane], groups, &t.Bits[0][lane])
	}
}
