package simulate

import (
	"io"
	"math"
	"math/rand/v2"

	"github.com/downlink/downlink/internal/input/symbols"
)

// symbolSize is that of a symbol without noise.
const symbolSize = 40

// A Modulator runs bytes through a code, adds white Gaussian noise, and writes each symbol as a signed byte.
type Modulator struct {
	w       io.Writer
	encode  func(symbols []int8, data []byte) []int8 // whose signs count
	size    float64
	sigma   float64
	rng     *rand.Rand
	symbols []int8
	out     []byte
}

func newModulator(w io.Writer, rate, ebN0 float64, seed uint64) *Modulator {
	deviation := 1 / math.Sqrt(2*rate*math.Pow(10, ebN0/10))
	return &Modulator{w: w, size: symbolSize, sigma: symbolSize * deviation, rng: rand.New(rand.NewPCG(seed, 3))}
}

// NewModulator returns one for the convolutional code, with the standard's conventions. ebN0 is in dB, for a bit into the encoder.
func NewModulator(w io.Writer, rate symbols.Rate, ebN0 float64, seed uint64) *Modulator {
	bits, sent := rate.Period()
	m, encoder := newModulator(w, float64(bits)/float64(sent), ebN0, seed), symbols.Encoder{Code: rate.Standard()}
	m.encode = func(symbols []int8, data []byte) []int8 { return encoder.Append(symbols, data, 1) }
	return m
}

func (m *Modulator) Write(data []byte) (int, error) {
	m.symbols, m.out = m.encode(m.symbols[:0], data), m.out[:0]
	for _, symbol := range m.symbols {
		noisy := math.Round(float64(min(max(symbol, -1), 1))*m.size + m.sigma*m.rng.NormFloat64())
		m.out = append(m.out, byte(int8(min(max(noisy, -127), 127))))
	}
	if _, err := m.w.Write(m.out); err != nil {
		return 0, err
	}
	return len(data), nil
}
