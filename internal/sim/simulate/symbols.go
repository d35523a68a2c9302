package simulate

import (
	"io"
	"math"
	"math/rand/v2"

	"github.com/downlink/downlink/internal/input/symbols"
)

// symbolSize is that of a symbol without noise.
const symbolSize = 40

// A Modulator runs bytes through the convolutional code, adds white Gaussian noise, and writes each symbol as a signed byte.
type Modulator struct {
	w       io.Writer
	encoder symbols.Encoder
	sigma   float64
	rng     *rand.Rand
	symbols []int8
	out     []byte
}

// NewModulator returns a modulator with the standard's conventions. ebN0 is in dB, for a bit into the encoder.
func NewModulator(w io.Writer, rate symbols.Rate, ebN0 float64, seed uint64) *Modulator {
	bits, sent := rate.Period()
	esN0 := math.Pow(10, ebN0/10) * float64(bits) / float64(sent)
	return &Modulator{w: w, encoder: symbols.Encoder{Code: rate.Standard()}, sigma: symbolSize / math.Sqrt(2*esN0), rng: rand.New(rand.NewPCG(seed, 3))}
}

func (m *Modulator) Write(data []byte) (int, error) {
	m.symbols, m.out = m.encoder.Append(m.symbols[:0], data, symbolSize), m.out[:0]
	for _, symbol := range m.symbols {
		noisy := math.Round(float64(symbol) + m.sigma*m.rng.NormFloat64())
		m.out = append(m.out, byte(int8(min(max(noisy, -127), 127))))
	}
	if _, err := m.w.Write(m.out); err != nil {
		return 0, err
	}
	return len(data), nil
}
