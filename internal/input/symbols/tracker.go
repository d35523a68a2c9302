package symbols

import (
	"slices"

	"github.com/downlink/downlink/internal/kernel/viterbi"
)

const (
	// judgedBlocks must fit badly together before other conventions are tried.
	judgedBlocks = 4
	// At a switch the symbols round it are decoded both ways, so that a frame on either side is whole.
	switchOverlap = 640
	// lateOverlap is for a switch at the start of a chunk, which may have been due a little earlier.
	lateOverlap = 4096
	// history is how many symbols are kept for decoding a frame again.
	history     = 1 << 18
	maxSegments = 256
)

// A Tracker decodes a stream of symbols. Where the code stops fitting, it finds the conventions that do.
type Tracker struct {
	// Code has the conventions that were last in use.
	Code Code
	Quality

	symbols  []byte
	base     int64 // the index of symbols[0] in the stream
	next     int64 // of the first that is not yet decoded
	segments []segment
	pool     pool
	spare    Stretch

	out     []byte
	written int64 // bits, those in partial too
	partial byte
}

// A segment is bits that were decoded with one code.
type segment struct {
	Code
	bit, symbol int64 // where it starts
}

// NewTracker returns a tracker that starts with the conventions of c, and spreads its work over jobs goroutines.
// The stream starts at the given symbol, and at the given bit of the output.
func NewTracker(c Code, jobs int, symbol, bit int64) *Tracker {
	return &Tracker{Code: c, base: symbol, next: symbol, written: bit, pool: newPool(jobs)}
}

// Room returns space for n more symbols. Add takes those that were put there.
func (t *Tracker) Room(n int) []byte {
	if len(t.symbols)+n > cap(t.symbols) {
		t.pool.wait() // they read the symbols that are about to move
		drop := int(max(t.next-history-t.base, 0))
		kept := t.symbols[drop:]
		needed, ample := len(kept)+n, 4*history*max(len(t.pool.workers), 4)
		if needed+min(4*needed, ample/2) > cap(t.symbols) {
			t.symbols = make([]byte, 0, min(8*needed, needed+ample))
		}
		t.symbols, t.base = append(t.symbols[:0], kept...), t.base+int64(drop)
	}
	return t.symbols[len(t.symbols):][:n]
}

// Add takes n symbols from Room.
func (t *Tracker) Add(n int) { t.symbols = t.symbols[:len(t.symbols)+n] }

// An Urge says how much of the symbols at hand to decode.
type Urge uint8

// The urges.
const (
	WholeChunks Urge = iota
	AllButTail       // the last few need the next ones
	All
)

// Decode appends the bytes that the symbols so far give.
func (t *Tracker) Decode(out []byte, urge Urge) []byte {
	t.out = out
	t.decodeWholeChunks()
	for urge != WholeChunks && t.pool.busy > 0 {
		t.takeOldest()
		t.decodeWholeChunks()
	}
	bits, _ := t.Code.Rate.Period()
	for rest := t.stepsLeft(); urge != WholeChunks && rest > 0; rest = t.stepsLeft() {
		if urge == AllButTail {
			rest = (rest - t.Code.Rate.overlap()) / (8 * bits) * 8 * bits
		}
		if rest <= 0 || urge == AllButTail && rest < blockSteps {
			break
		}
		t.pool.begin(t.chunkAt(t.Code.align(t.next), min(rest, chunkSteps(t.Code.Rate))))
		t.takeOldest()
	}
	if urge == All && t.written%8 != 0 {
		t.emit([]byte{0}, int(-t.written&7))
	}
	if urge == All {
		t.next = t.base + int64(len(t.symbols))
	}
	return t.out
}

// stepsLeft counts the steps at hand that have not been passed on.
func (t *Tracker) stepsLeft() int {
	bits, sent := t.Code.Rate.Period()
	return int(t.base+int64(len(t.symbols))-t.Code.align(t.next)) / sent * bits
}

// decodeWholeChunks hands out all that are at hand. With several jobs, the last ones are still being decoded when it returns.
func (t *Tracker) decodeWholeChunks() {
	bits, sent := t.Code.Rate.Period()
	steps, tail := chunkSteps(t.Code.Rate), t.Code.Rate.overlap()+blockSteps*viterbi.Lanes
	for t.stepsLeft() >= (t.pool.busy+1)*steps+tail {
		start := t.Code.align(t.next) + int64(t.pool.busy*steps/bits*sent)
		t.pool.begin(t.chunkAt(start, steps))
		if t.pool.isFull() {
			t.takeOldest()
		}
	}
}

func (t *Tracker) span(start int64, steps int) (from, to int) {
	bits, sent := t.Code.Rate.Period()
	from = int(start - t.base)
	return from, min(from+(steps+bits-1)/bits*sent, len(t.symbols))
}

func (t *Tracker) chunkAt(start int64, steps int) chunk {
	from, to := t.span(start, steps)
	return chunk{code: t.Code, start: start, steps: steps, symbols: t.symbols, from: from, to: to}
}

// takeOldest passes on the next chunk. If that moves or changes the code, the later ones were begun in vain.
func (t *Tracker) takeOldest() {
	w := t.pool.finishOldest()
	t.take(w)
	if next := t.pool.oldest(); t.pool.busy > 0 && (next.code != t.Code || next.start != t.Code.align(t.next)) {
		t.pool.abandon()
	}
}

// take passes on a chunk that has been decoded with the present code, or decodes it again if others fit parts of it better.
func (t *Tracker) take(r *worker) {
	start, steps := r.start, r.steps
	_, to := t.span(start, steps)
	end := t.base + int64(to)
	if t.fitsWell(r.fits) {
		t.emitResolved(t.Code, start, r.decoded, steps, nil)
		t.next = end
		return
	}
	variants := t.Code.Rate.variants()
	choice, locked := t.choose(variants, r.fits, start, steps)
	bits, sent := t.Code.Rate.Period()
	symbolOf := func(block int) int64 { return min(start+int64(block*blockSteps*sent/bits), end) }
	var n int
	for block := 0; block < len(choice); block += n {
		for n = 1; block+n < len(choice) && choice[block+n] == choice[block]; {
			n++
		}
		c, from, to := variants[choice[block]], symbolOf(block), symbolOf(block+n)
		isLocked := func(symbol int64) bool {
			at := int(symbol-start) * bits / sent / blockSteps
			return symbol >= from && symbol < to && locked[min(at, len(locked)-1)]
		}
		if c == t.Code && n == len(choice) {
			t.emitResolved(c, start, r.decoded, steps, isLocked)
			break
		}
		t.decodeSegment(c, from, to, block == 0, block+n == len(choice), isLocked)
	}
	t.next = max(t.next, end-int64(sent)+1)
}

// decodeSegment decodes the symbols between two switches, or the ends of a chunk.
func (t *Tracker) decodeSegment(c Code, from, to int64, first, last bool, isLocked func(int64) bool) {
	bits, sent := c.Rate.Period()
	switch {
	case c != t.Code && first:
		from -= lateOverlap
	case c != t.Code:
		from -= switchOverlap
	}
	if !last {
		to += switchOverlap
	}
	from, to = c.align(max(from, t.base)), min(to, t.base+int64(len(t.symbols)))
	t.Code = c
	if steps := int(to-from) / sent * bits; steps > 0 {
		start, end := t.span(from, steps)
		t.emitResolved(c, from, t.spare.decode(c, t.symbols, start, steps, clipOf(t.symbols[start:end])), steps, isLocked)
		t.next = t.base + int64(end)
	}
}

// fitsWell reports whether every part of a chunk fits the code far better than noise would.
func (t *Tracker) fitsWell(fits []fit) bool {
	limit := int64(t.Code.Rate.strayCost() * 6 / 10)
	excess := func(f fit) int64 { return 10000*int64(f.cost) - limit*int64(f.weight) }
	judged := min(judgedBlocks, len(fits))
	var window int64
	for _, f := range fits[:judged] {
		window += excess(f)
	}
	for i, f := range fits[judged:] {
		if window > 0 {
			return false
		}
		window += excess(f) - excess(fits[i])
	}
	return window <= 0
}

// choose returns for each block of a chunk the variant on the cheapest way through it, and whether that fits better than noise would.
func (t *Tracker) choose(variants []Code, own []fit, start int64, steps int) (choice []int, locked []bool) {
	from, to := t.span(start, steps)
	// What other conventions must gain to be taken up. Chance does not give that much against the right ones.
	switchCost := 16 + t.Code.Rate.strayCost()/7
	clip, present := clipOf(t.symbols[from:to]), slices.Index(variants, t.Code)
	costs, totals := make([][]fit, len(variants)), make([]int32, len(variants))
	for v, c := range variants {
		costs[v] = own
		if v != present {
			t.spare.measure(c, t.symbols, int(c.align(start)-t.base), steps, clip)
			costs[v], totals[v] = slices.Clone(t.spare.fits), switchCost
		}
	}
	before := make([]uint8, len(own)*len(variants))
	for block := range own {
		best := slices.Index(totals, slices.Min(totals))
		limit := totals[best] + switchCost
		for v := range variants {
			before[block*len(variants)+v] = uint8(v)
			if totals[v] > limit {
				totals[v], before[block*len(variants)+v] = limit, uint8(best)
			}
			totals[v] += costs[v][block].cost
		}
	}
	choice, locked = make([]int, len(own)), make([]bool, len(own))
	v := slices.Index(totals, slices.Min(totals))
	for block := len(own) - 1; block >= 0; block-- {
		choice[block] = v
		v = int(before[block*len(variants)+v])
	}
	for window := 0; window < len(own); window += 4 * judgedBlocks {
		var chosen, all int32
		blocks := choice[window:min(window+4*judgedBlocks, len(own))]
		for i, v := range blocks {
			chosen += costs[v][window+i].cost
			for other := range variants {
				all += costs[other][window+i].cost
			}
		}
		for i := range blocks {
			locked[window+i] = 100*chosen*int32(len(variants)) < 85*all
		}
	}
	return choice, locked
}

// emitSegment appends so many bits, which were decoded from a symbol on. isLocked is nil if all of them fit the code.
func (t *Tracker) emitSegment(c Code, symbol int64, bits []byte, steps int, isLocked func(int64) bool) {
	if n := len(t.segments); n == 0 || t.segments[n-1].Code != c {
		if n == maxSegments {
			t.segments = slices.Delete(t.segments, 0, maxSegments/2)
		}
		t.segments = append(t.segments, segment{c, t.written, symbol})
	}
	t.measure(c, t.symbols[symbol-t.base:], symbol, bits[:steps/8], t.written/8, isLocked)
	t.emit(bits, steps)
}

func (t *Tracker) emit(bits []byte, n int) {
	if t.written%8 == 0 && n%8 == 0 {
		t.out = append(t.out, bits[:n/8]...)
		t.written += int64(n)
		return
	}
	for ; n > 0; bits, n = bits[1:], n-8 {
		have, more := int(t.written%8), min(n, 8)
		b := bits[0] & (0xff << (8 - more))
		t.partial |= b >> have
		if have+more >= 8 {
			t.out = append(t.out, t.partial)
			t.partial = b << (8 - have)
		}
		t.written += int64(more)
	}
}

// Pairs fills pairs with G1 and G2 of the bits from the given one on. It returns false if their symbols are gone.
func (t *Tracker) Pairs(pairs []int8, bit int64) bool {
	middle := bit + int64(len(pairs)/4)
	i := len(t.segments) - 1
	for i >= 0 && t.segments[i].bit > middle {
		i--
	}
	if i < 0 {
		return false
	}
	s := t.segments[i]
	bits, sent := s.Rate.Period()
	skip := ((bit-s.bit)%int64(bits) + int64(bits)) % int64(bits)
	start := int(s.symbol + (bit-s.bit-skip)/int64(bits)*int64(sent) - t.base)
	if start < 0 && t.base > 0 || start >= len(t.symbols) {
		return false
	}
	size := len(pairs) + 2*int(skip)
	t.spare.pairs = slices.Grow(t.spare.pairs[:0], size)[:size]
	p := s.puncturing()
	p.fill(t.spare.pairs, t.symbols, start)
	clip := int8(min(clipOf(t.spare.pairs)*3/2, 127))
	for i, symbol := range t.spare.pairs[2*skip:] {
		pairs[i] = min(max(int8(symbol), -clip), clip)
	}
	return true
}
