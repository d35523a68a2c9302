package soft

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"unsafe"
)

const (
	// Tail is the number of steps that bring an encoder back to state zero.
	Tail   = 4
	states = 16
	// A trellis is cut into windows, which are decoded side by side. Each starts from what its neighbours ended with the time before.
	windows = 32
	slots   = 1 << 14 // more than a frame's steps

	turboMean    = 32
	maxExtrinsic = 512
	certain      = maxExtrinsic + math.MaxInt8
	impossible   = -4096
	// A frame is looked at when no posterior value is under leastSure. That is soon after it is right, and seldom before.
	leastSure          = 4
	leastSureUnchecked = 8 * turboMean
	// A turn is half an iteration. After patientTurns, the mean posterior value must show that the frame is under way.
	maxTurns, patientTurns = 64, 24
	hopelessPosterior      = 3 * turboMean
)

// The layout of these is known to the kernels.
type (
	row  [windows]int16
	step struct {
		known, systematic row // known includes what the other decoder has found
		parity            [3]row
	}
	edges struct {
		firstAlpha, lastBeta, lastAlpha, firstBeta, spare [states]row
		least, ceiling, floor                             row
	}
)

// An Output is one of an encoder's four. The first is its input.
type Output struct{ Encoder, Generator uint8 }

// A Turbo describes a turbo code.
type Turbo struct {
	permutation []int
	sent        [2][]Output
	// symbols has those of an even step and of an odd one, the first lowest, by the outputs of both encoders.
	symbols [2][256]uint64
}

// NewTurbo takes the outputs that are sent at an even step and at an odd one. Both begin with the first encoder's input.
func NewTurbo(permutation []int, sent [2][]Output) *Turbo {
	t := &Turbo{permutation: permutation, sent: sent}
	for parity := range sent {
		for both := range uint64(256) {
			for i, o := range sent[parity] {
				t.symbols[parity][both] |= both >> (4*o.Encoder + o.Generator) & 1 << (8*i + 7)
			}
		}
	}
	return t
}

// outputs has those of the four generators in its low bits, by the register with the newest of five bits lowest.
var outputs = func() (all [32]uint8) {
	for w := range uint8(32) {
		bit := func(age int) uint8 { return w >> age & 1 }
		ends := bit(0) ^ bit(4)
		all[w] = ends ^ bit(3) | (ends^bit(1)^bit(3))<<1 | (ends^bit(2))<<2 | (ends^bit(1)^bit(2)^bit(3))<<3
	}
	return all
}()

// Len is the number of symbols in a codeword.
func (t *Turbo) Len() int { return len(t.sent[0]) * (len(t.permutation) + Tail) }

// Encode fills codeword with a value for each bit, whose top bit that is. It takes the frame's bits in the same form.
// The codeword must have room for eight more.
func (t *Turbo) Encode(codeword, frame []int8) {
	out, n := Bytes(codeword[:t.Len()+8]), len(t.sent[0])
	var a, b uint
	frame = frame[:len(t.permutation)]
	for step, from := range t.permutation {
		a = a<<1 | (uint(uint8(frame[step]))>>7^a>>2^a>>3)&1
		b = b<<1 | (uint(uint8(frame[from]))>>7^b>>2^b>>3)&1
		binary.LittleEndian.PutUint64(out[step*n:step*n+8], t.symbols[step&1][outputs[a&31]|outputs[b&31]<<4])
	}
	for step := len(frame); step < len(frame)+Tail; step++ {
		a, b = a<<1, b<<1
		binary.LittleEndian.PutUint64(out[step*n:], t.symbols[step&1][outputs[a&31]|outputs[b&31]<<4])
	}
}

// A component is one of the two decoders. A slot is a place in its rows: the step within the window, and then the window.
type component struct {
	steps  []step
	edges  *edges
	kernel forwardBackward
	inputs []uint16 // for each slot, the slot of the other's passed values that it takes
	bits   []uint16 // for each bit of the frame, its slot
}

// A TurboDecoder decodes by max-log-MAP, with the extrinsic values scaled by 3/4.
type TurboDecoder struct {
	*Turbo
	k           *kernels
	components  [2]component
	lead        int // steps of known zeros before the frame, which fill the windows
	alphas      []int16
	passed      *[slots]int16 // after the rows come values for the steps that are not the frame's
	posterior   *[slots]int16
	values      [2][]int16 // of the components' steps
	places      [2][]place
	received    []int8
	decided     []int8
	codeword    []int8
	gain        Gain
	correctable float64
}

// A place says where a symbol goes among a component's values.
type place struct{ symbol, value uint32 }

// The slots for the steps that are not the frame's.
const (
	slotUnknown = slots - 1
	slotZero    = slots - 2
	slotTail    = slotZero - Tail
)

// NewTurboDecoder returns a decoder.
func NewTurboDecoder(t *Turbo) *TurboDecoder {
	k := len(t.permutation)
	length := (k + Tail + windows - 1) / windows
	d := &TurboDecoder{Turbo: t, k: kernelsFor(maxWidth), lead: length*windows - k - Tail, correctable: correctable(float64(k) / float64(t.Len()))}
	d.alphas = aligned[int16]((length + 1) * states * windows)
	d.passed, d.posterior = &aligned[[slots]int16](2)[0], &aligned[[slots]int16](2)[0] // a kernel's view of the last row may overhang
	d.received, d.codeword, d.decided = make([]int8, t.Len()), make([]int8, t.Len()+8), make([]int8, k)
	slot := func(i int) uint16 { return uint16((i+d.lead)%length*windows + (i+d.lead)/length) }
	for side := range d.components {
		c := &d.components[side]
		c.steps, c.edges = aligned[step](length + 1)[:length], &aligned[edges](2)[0]
		c.inputs, c.bits = make([]uint16, length*windows), make([]uint16, k)
		d.values[side] = valuesOf(c.steps)
		c.kernel = d.k.oneParity
		if slices.Contains(t.sent[0], Output{uint8(side), 3}) {
			c.kernel = d.k.threeParities
		}
		for w := range windows {
			c.edges.ceiling[w], c.edges.floor[w] = maxExtrinsic, -maxExtrinsic
		}
		for i := -d.lead; i < 0; i++ {
			c.inputs[slot(i)] = slotZero
		}
	}
	a, b := &d.components[0], &d.components[1]
	for i, from := range t.permutation {
		a.bits[from], b.bits[from] = slot(from), slot(i)
		a.inputs[slot(from)], b.inputs[slot(i)] = slot(i), slot(from)
	}
	for i := range Tail {
		a.inputs[slot(k+i)], b.inputs[slot(k+i)] = uint16(slotTail+i), slotUnknown
	}
	d.placeSymbols(slot)
	return d
}

func (d *TurboDecoder) placeSymbols(slot func(step int) uint16) {
	const rowsInStep = 5
	add := func(side uint8, symbol, step, generator int) {
		s := int(slot(step))
		d.places[side] = append(d.places[side], place{uint32(symbol), uint32((s/windows*rowsInStep+1+generator)*windows + s%windows)})
	}
	n := len(d.sent[0])
	for i := range len(d.permutation) + Tail {
		for j, o := range d.sent[i&1] {
			add(o.Encoder, n*i+j, i, int(o.Generator))
		}
		if i < len(d.permutation) {
			add(1, n*d.permutation[i], i, 0)
		}
	}
	for _, places := range d.places {
		slices.SortFunc(places, func(a, b place) int { return cmp.Compare(a.value, b.value) })
	}
}

func valuesOf(steps []step) []int16 {
	return unsafe.Slice(&steps[0].known[0], len(steps)*int(unsafe.Sizeof(step{}))/2)
}

// Decode fills frame from a codeword's symbols, and counts those whose sign was wrong. It stops at the first frame that
// passes check and fits the symbols. With no check, both components must come to the same frame.
func (d *TurboDecoder) Decode(frame []byte, symbols []int8, check func(frame []byte) bool) (corrected int, ok bool) {
	if !d.load(symbols[:d.Len()]) {
		return 0, false
	}
	frame = frame[:len(d.decided)/8]
	sure := int16(leastSure)
	if check == nil {
		sure = leastSureUnchecked
	}
	var before uint32
	for turn := range maxTurns {
		c := &d.components[turn&1]
		if turn > 0 {
			c.listen(d.passed)
		}
		if d.run(c) < sure {
			if turn == patientTurns && d.isHopeless(c) {
				break
			}
			continue
		}
		d.decide(frame, c)
		if check == nil {
			sum := crc32.ChecksumIEEE(frame)
			ok = sum == before
			before = sum
		} else {
			ok = check(frame)
		}
		if ok {
			d.Encode(d.codeword, d.decided)
			return fit(d.received, d.codeword, d.correctable)
		}
	}
	return 0, false
}

func (d *TurboDecoder) load(symbols []int8) bool {
	if !d.gain.Fit(symbols, turboMean, math.MaxInt8) {
		return false
	}
	d.gain.apply(d.received, symbols, flipAll[:], 0)
	received := d.received
	for side := range d.components {
		values := d.values[side]
		for _, p := range d.places[side] {
			values[p.value] = int16(received[p.symbol])
		}
		e := d.components[side].edges
		e.firstAlpha, e.lastBeta = [states]row{}, [states]row{}
		for s := 1; s < states; s++ {
			e.firstAlpha[s][0], e.lastBeta[s][windows-1] = impossible, impossible
		}
	}
	d.passed[slotZero] = certain
	for i := range Tail {
		d.passed[slotTail+i] = int16(received[len(d.sent[0])*(len(d.permutation)+i)])
	}
	steps := d.components[0].steps
	for i := range steps {
		steps[i].known = steps[i].systematic
	}
	for i := range d.lead {
		steps[i].known[0] = certain
	}
	return true
}

// listen takes what the other component has passed on.
func (c *component) listen(passed *[slots]int16) {
	for i := range c.steps {
		known, inputs := &c.steps[i].known, (*[windows]uint16)(c.inputs[i*windows:])
		for w := 0; w < windows; w += 4 {
			known[w] = passed[inputs[w]%slots]
			known[w+1] = passed[inputs[w+1]%slots]
			known[w+2] = passed[inputs[w+2]%slots]
			known[w+3] = passed[inputs[w+3]%slots]
		}
	}
}

// run decodes a component, and returns the least size of any posterior value.
func (d *TurboDecoder) run(c *component) int16 {
	e := c.edges
	for w := 0; w < windows; w += d.k.width / 2 {
		c.kernel(&c.steps[0].known[w], len(c.steps), &d.alphas[0], &e.firstAlpha[0][w], &d.passed[w], &d.posterior[w])
	}
	for s := range states {
		copy(e.firstAlpha[s][1:], e.lastAlpha[s][:])
		copy(e.lastBeta[s][:], e.firstBeta[s][1:])
	}
	return slices.Min(e.least[:])
}

// isHopeless reports whether the posterior values are still as small as those of a frame that is stuck.
func (d *TurboDecoder) isHopeless(c *component) bool {
	sum := 0
	for _, v := range d.posterior[:len(c.inputs)] {
		sum += max(int(v), -int(v))
	}
	return sum < hopelessPosterior*len(c.inputs)
}

func (d *TurboDecoder) decide(frame []byte, c *component) {
	decided, posterior := d.decided[:len(c.bits)], d.posterior
	for i, slot := range c.bits {
		decided[i] = int8(posterior[slot%slots] >> 8)
	}
	pack(frame, decided)
}
