// Package matched compresses SAR echoes in range.
package matched

import (
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/downlink/downlink/sar"
)

// A Filter correlates lines with their own chirps. It is not safe for concurrent use.
type Filter struct {
	chirp          [4]uint32 // the codes that spectrum was made for
	fft            *fourier.CmplxFFT
	spectrum, work []complex128
}

// Apply compresses a line in place, with no window. A target peaks at the sample
// where its chirp began, with the chirp's amplitude.
func (f *Filter) Apply(h *sar.Header, samples []complex64) error {
	if math.IsNaN(h.SamplingRate()) {
		return fmt.Errorf("range decimation %d has no sampling rate, so the chirp is not known", h.RangeDecimation)
	} else if len(samples) == 0 {
		return nil
	}
	f.prepare(h, len(samples))
	clear(f.work[len(samples):])
	for i, s := range samples {
		f.work[i] = complex128(s)
	}
	for i, c := range f.fft.Coefficients(f.work, f.work) {
		f.work[i] = c * f.spectrum[i]
	}
	for i, c := range f.fft.Sequence(f.work, f.work)[:len(samples)] {
		samples[i] = complex64(c)
	}
	return nil
}

// smooth returns the first length from n on that transforms fast.
func smooth(n int) int {
	for ; ; n++ {
		rest := n
		for _, factor := range []int{2, 3, 5} {
			for rest%factor == 0 {
				rest /= factor
			}
		}
		if rest == 1 {
			return n
		}
	}
}

func (f *Filter) prepare(h *sar.Header, samples int) {
	chirp := [4]uint32{uint32(h.TxRampRate)<<16 | uint32(h.TxStartFrequency), h.TxPulseLength, uint32(h.RangeDecimation), uint32(samples)}
	if chirp == f.chirp {
		return
	}
	rate := h.SamplingRate()
	length := min(max(int(math.Ceil(h.TxPulseLengthValue()*rate)), 1), samples)
	n := smooth(samples + length)
	f.chirp, f.fft, f.spectrum, f.work = chirp, fourier.NewCmplxFFT(n), make([]complex128, n), make([]complex128, n)
	for i := range length {
		t := float64(i) / rate
		f.spectrum[i] = cmplx.Rect(1/(float64(n)*float64(length)), 2*math.Pi*(h.StartFrequency()*t+h.RampRate()*t*t/2))
	}
	for i, c := range f.fft.Coefficients(f.spectrum, f.spectrum) {
		f.spectrum[i] = cmplx.Conj(c)
	}
}
