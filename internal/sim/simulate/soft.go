package simulate

import (
	"cmp"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
)

// A SoftModulator sends frames through a turbo or LDPC code. Each Write takes one frame.
type SoftModulator struct {
	*Modulator
	coding       cadu.Coding
	damage       Damage
	appendWord   func(symbols []int8, frame []byte) ([]int8, error)
	marker, mask []byte
	blockLen     int // bytes that a codeblock carries
	pending      []byte
}

// NewSoftModulator returns a modulator for a valid coding. Of the damage it knows all but BER, which is the noise's doing.
func NewSoftModulator(w io.Writer, c cadu.Coding, ebN0 float64, damage Damage, seed uint64) (*SoftModulator, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	m := &SoftModulator{coding: c, damage: damage, marker: c.CodeMarker(), mask: c.Mask(c.Len() + 1)}
	m.blockLen = cmp.Or(c.Sliced*c.SliceLength, c.FrameLength)
	m.Modulator = newModulator(w, float64(8*m.blockLen)/float64(c.Period()-8*len(m.marker)), ebN0, seed)
	scale := min(symbolSize/m.sigma, 1) // so that few symbols are clipped
	m.size, m.sigma, m.encode = scale*m.size, scale*m.sigma, m.appendBlocks
	if c.Code() == cadu.Turbo {
		e, err := turbo.NewEncoder(c.TurboCode())
		m.appendWord = e.Append
		return m, err
	}
	e, err := ldpc.NewEncoder(c.LDPCCode())
	m.appendWord = e.Append
	return m, err
}

func (m *SoftModulator) appendBlocks(symbols []int8, frame []byte) []int8 {
	if m.coding.Sliced > 0 && len(frame) > 0 {
		m.pending = append(m.pending, m.coding.MarkerBytes()...)
	}
	m.pending = append(m.pending, frame...)
	for ; len(m.pending) >= m.blockLen; m.pending = m.pending[m.blockLen:] {
		symbols = append(symbols, m.spoil(m.block(m.pending[:m.blockLen]))...)
	}
	return symbols
}

func (m *SoftModulator) block(data []byte) (symbols []int8) {
	for i := range 8 * len(m.marker) {
		symbols = append(symbols, int8(m.marker[i/8]>>(7-i%8)&1)*2-1)
	}
	for word := range slices.Chunk(data, len(data)/max(m.coding.Sliced, 1)) {
		symbols, _ = m.appendWord(symbols, word) // it has the code's length
	}
	for i := range symbols[8*len(m.marker):] {
		symbols[8*len(m.marker)+i] *= 1 - 2*int8(m.mask[i/8]>>(7-i%8)&1)
	}
	return symbols
}

func (m *SoftModulator) spoil(symbols []int8) []int8 {
	d := &m.damage
	happens := func(rate float64) bool { return rate > 0 && m.rng.Float64() < rate }
	for i := 0; d.Invert && i < len(symbols); i++ {
		symbols[i] = -symbols[i]
	}
	if happens(d.Bursts) {
		burst := symbols[m.rng.IntN(len(symbols)):]
		clear(burst[:min(len(burst), 1+m.rng.IntN(8*200))])
	}
	if happens(d.Slips) {
		at := m.rng.IntN(len(symbols) - 16)
		symbols = slices.Replace(symbols, at, at+m.rng.IntN(17), make([]int8, m.rng.IntN(17))...)
	}
	if happens(d.Dropouts) {
		symbols = symbols[:m.rng.IntN(len(symbols))]
	}
	symbols = slices.Insert(symbols, 0, make([]int8, d.Delay)...)
	d.Delay = 0
	return symbols
}

// Close completes the last codeblock of a sliced stream, with the start of one more frame.
func (m *SoftModulator) Close() error {
	if len(m.pending) == 0 {
		return nil
	}
	m.pending = append(m.pending, m.coding.MarkerBytes()...)
	m.pending = append(m.pending, make([]byte, m.blockLen)...)[:m.blockLen]
	_, err := m.Write(nil)
	return err
}
