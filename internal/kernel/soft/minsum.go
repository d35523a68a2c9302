package soft

import "math"

// A Circulant is a square of H whose row i has a one in column i + Shift, modulo its size.
type Circulant struct{ Column, Shift int }

// A Matrix describes an LDPC code. Its codeword is known zeros, the frame, parity that is sent, and parity that is not.
type Matrix struct {
	Size, Columns int           // of a circulant; of circulants
	Layers        [][]Circulant // the rows of circulants
	Zeros, Sent   int           // bits
	FrameBits     int

	Tuning
}

// A Tuning holds what was found by trial for a code, near the least signal at which it works.
type Tuning struct {
	Mean float64 // size that the symbols are scaled to
	// Ceiling is that of a message. Those of a column together must not overrule a known zero.
	Ceiling uint8
	// A message is the least size in its row, which overstates it. An offset, which grows with that size by Slope, makes up for it.
	Slope      float64
	Iterations int
}

const leastOffset = 2

type limits struct{ ceiling, offset [16]uint8 }

type layer struct {
	degree   int
	messages int     // in the arena
	beliefs  []int32 // where each vector of rows finds those of each edge
	update   program // of the beliefs that the messages go to
}

// MinSum decodes an LDPC code, a layer at a time, with vectors along the rows of a circulant.
//
// All lies in one arena. Each circulant's messages, and each column's beliefs, are followed by their first vector
// again, so that one can be read from anywhere. A belief is summed afresh each time, so that saturation loses nothing for good.
type MinSum struct {
	*Matrix
	k               *kernels
	arena           []int8
	vectors, stride int
	channel         []int8
	beliefs         int
	messages        []int8
	layers          []layer
	start           program
	limits          limits
	gain            Gain
	decided         []int8
	odd             [8]uint64
	correctable     float64
}

// NewMinSum returns a decoder.
func NewMinSum(m *Matrix) *MinSum {
	d := &MinSum{Matrix: m, k: kernelsFor(m.Size), decided: make([]int8, m.Size*m.Columns)}
	width := d.k.width
	d.vectors = (m.Size + width - 1) / width
	d.stride = (d.vectors + 1) * width
	d.correctable = correctable(float64(m.FrameBits) / float64(m.Sent))
	for i := range d.limits.ceiling {
		d.limits.ceiling[i], d.limits.offset[i] = m.Ceiling+leastOffset, leastOffset+uint8(m.Slope*float64(i))
	}
	d.beliefs = maxWidth + d.stride*m.Columns
	firstMessage := d.beliefs + d.stride*m.Columns
	end := firstMessage
	for _, circulants := range m.Layers {
		d.layers = append(d.layers, layer{degree: len(circulants), messages: end})
		end += d.stride * len(circulants)
	}
	d.arena = aligned[int8](end)
	d.channel, d.messages = d.arena[maxWidth:][:m.Size*m.Columns], d.arena[firstMessage:]
	for i := range m.Zeros {
		d.channel[i] = math.MaxInt8
	}
	for column := range m.Columns {
		d.sumColumn(&d.start, column, nil)
	}
	for i := range d.layers {
		d.plan(&d.layers[i], m.Layers[i])
	}
	return d
}

func (d *MinSum) plan(l *layer, circulants []Circulant) {
	for v := range d.vectors {
		for _, c := range circulants {
			l.beliefs = append(l.beliefs, int32(d.beliefs+c.Column*d.stride+(v*d.k.width+c.Shift)%d.Size))
		}
	}
	for edge := range circulants {
		first := l.messages + edge*d.stride
		l.update.add(first+d.Size, first)
	}
	for edge, c := range circulants {
		if edge == 0 || c.Column != circulants[edge-1].Column {
			d.sumColumn(&l.update, c.Column, d.Layers)
		}
	}
}

// sumColumn makes a program add the messages of some layers to a column of the channel.
func (d *MinSum) sumColumn(p *program, column int, layers [][]Circulant) {
	first := d.beliefs + column*d.stride
	for v := range d.vectors {
		row := v * d.k.width
		terms := []int{maxWidth + column*d.Size + row}
		for i, circulants := range layers {
			for edge, c := range circulants {
				if c.Column == column {
					terms = append(terms, d.layers[i].messages+edge*d.stride+(row+d.Size-c.Shift)%d.Size)
				}
			}
		}
		p.add(first+row, terms...)
	}
	p.add(first+d.Size, first)
}

func (d *MinSum) run(p *program) { d.k.sums(&d.arena[0], &p.table[0], p.n) }

// Decode fills frame from the symbols that were sent, and counts those whose sign was wrong.
func (d *MinSum) Decode(frame []byte, symbols []int8) (corrected int, ok bool) {
	received := d.channel[d.Zeros:][:d.Sent]
	if !d.gain.Fit(symbols[:d.Sent], d.Mean, math.MaxInt8) {
		return 0, false
	}
	d.gain.apply(received, symbols[:d.Sent], flipAll[:], 0)
	d.run(&d.start)
	ok = d.isSatisfied()
	if !ok {
		clear(d.messages)
	}
	for turn := 0; !ok && turn < d.Iterations*len(d.layers); turn++ {
		l := &d.layers[turn%len(d.layers)]
		d.k.checks(&d.arena[0], &l.beliefs[0], &d.arena[l.messages], l.degree, d.vectors, d.stride, &d.limits)
		d.run(&l.update)
		ok = d.isSatisfied()
	}
	for column := range d.Columns {
		copy(d.decided[column*d.Size:][:d.Size], d.arena[d.beliefs+column*d.stride:])
	}
	codeword := d.decided[d.Zeros:][:d.Sent]
	pack(frame[:d.FrameBits/8], codeword)
	if !ok || isErased(codeword) {
		return 0, false
	}
	return fit(received, codeword, d.correctable)
}

func (d *MinSum) isSatisfied() bool {
	const group = 4 // vectors
	for i := range d.layers {
		l := &d.layers[i]
		for v := 0; v < d.vectors; v += group {
			d.k.parities(&d.arena[0], &l.beliefs[v*l.degree], l.degree, min(group, d.vectors-v), &d.odd)
			if o := &d.odd; (o[0]|o[1]|o[2]|o[3]|o[4]|o[5]|o[6]|o[7])&topBits != 0 {
				return false
			}
		}
	}
	return true
}

// isErased reports whether nothing is known of many bits. They read as zeros, which satisfy any check.
func isErased(beliefs []int8) bool {
	const gap, most = 31, 16
	unknown := 0
	for i := 0; i < len(beliefs); i += gap {
		if beliefs[i] == 0 {
			unknown++
		}
	}
	return most*gap*unknown > len(beliefs)
}
