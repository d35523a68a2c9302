// Package quicklook makes a small range-compressed picture of any number of SAR echoes.
package quicklook

import (
	"image"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/downlink/downlink/sar"
)

// A Look collects every so many lines, and fewer as more come.
type Look struct {
	width, height int
	stride        int
	rows          [][]float32 // power; nil for a line that is missing

	chirp  [4]uint32 // the codes that filter was made for
	filter []complex128
	work   []complex128
}

// New returns a look of at most the given size.
func New(width, height int) *Look { return &Look{width: width, height: height, stride: 1} }

// Wants reports whether the line in the given row would be drawn.
func (l *Look) Wants(row int) bool {
	for row/l.stride >= l.height {
		for i := 0; i < len(l.rows); i += 2 {
			l.rows[i/2] = l.rows[i]
		}
		l.rows, l.stride = l.rows[:(len(l.rows)+1)/2], 2*l.stride
	}
	return row%l.stride == 0
}

// Add draws a line that is wanted. Each pixel takes its strongest sample, so that point targets stay.
func (l *Look) Add(row int, h *sar.Header, samples []complex64) {
	if len(samples) == 0 || math.IsNaN(h.SamplingRate()) {
		return
	}
	l.prepare(h, len(samples))
	clear(l.work)
	for i, s := range samples {
		l.work[i] = complex128(s)
	}
	fourier.CoefficientsRadix2(l.work)
	for i := range l.work {
		l.work[i] *= l.filter[i]
	}
	fourier.SequenceRadix2(l.work)
	pixels := make([]float32, min(l.width, len(samples)))
	for i, s := range l.work[:len(samples)] {
		pixel := &pixels[i*len(pixels)/len(samples)]
		*pixel = max(*pixel, float32(real(s)*real(s)+imag(s)*imag(s)))
	}
	for len(l.rows) < row/l.stride {
		l.rows = append(l.rows, nil)
	}
	l.rows = append(l.rows, pixels)
}

// prepare makes the matched filter of the line's chirp.
func (l *Look) prepare(h *sar.Header, samples int) {
	chirp := [4]uint32{uint32(h.TxRampRate)<<16 | uint32(h.TxStartFrequency), h.TxPulseLength, uint32(h.RangeDecimation), uint32(samples)}
	if chirp == l.chirp {
		return
	}
	rate := h.SamplingRate()
	length := min(max(int(h.TxPulseLengthValue()*rate), 1), samples)
	n := 1 << bits.Len(uint(samples+length-1))
	l.chirp, l.filter, l.work = chirp, make([]complex128, n), make([]complex128, n)
	for i := range length {
		t := float64(i) / rate
		l.filter[i] = cmplx.Rect(1/float64(n*length), 2*math.Pi*(h.StartFrequency()*t+h.RampRate()*t*t/2))
	}
	for i, c := range fourier.CoefficientsRadix2(l.filter) {
		l.filter[i] = cmplx.Conj(c)
	}
}

// Image returns the picture, in dB, with range across and time down. It is nil if no line was drawn.
func (l *Look) Image() *image.Gray {
	all := slices.Concat(l.rows...)
	if len(all) == 0 {
		return nil
	}
	slices.Sort(all)
	decibels := func(power float32) float64 { return 10 * math.Log10(float64(power)+1e-9) }
	black := decibels(all[len(all)/20])
	span := max(decibels(all[len(all)-1-len(all)/2000])-black, 10)
	picture := image.NewGray(image.Rect(0, 0, len(l.rows[len(l.rows)-1]), len(l.rows)))
	for y, row := range l.rows {
		for x, power := range row[:min(len(row), picture.Stride)] {
			picture.Pix[y*picture.Stride+x] = uint8(255 * min(max((decibels(power)-black)/span, 0), 1))
		}
	}
	return picture
}
