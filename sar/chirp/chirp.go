// Package chirp compresses SAR echoes in range, with the matched filter of their own chirp.
package chirp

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
	length         int       // of the chirp, in samples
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
	// Overlap-save: each block needs the samples of a chirp beyond those that it gives.
	for step := len(f.work) - f.length + 1; len(samples) > 0; samples = samples[min(step, len(samples)):] {
		n := min(len(samples), len(f.work))
		clear(f.work[n:])
		for i, s := range samples[:n] {
			f.work[i] = complex128(s)
		}
		for i, c := range fourier.CoefficientsRadix4(f.work) {
			f.work[i] = c * f.spectrum[i]
		}
		for i, c := range fourier.SequenceRadix4(f.work)[:min(step, n)] {
			samples[i] = complex64(c)
		}
	}
	return nil
}

func (f *Filter) prepare(h *sar.Header, samples int) {
	chirp := [4]uint32{uint32(h.TxRampRate)<<16 | uint32(h.TxStartFrequency), h.TxPulseLength, uint32(h.RangeDecimation), uint32(samples)}
	if chirp == f.chirp {
		return
	}
	rate := h.SamplingRate()
	length := min(max(int(math.Ceil(h.TxPulseLengthValue()*rate)), 1), samples)
	n := 256 // the library is five times as fast on powers of four
	for n < 2*length {
		n *= 4
	}
	f.chirp, f.length, f.spectrum, f.work = chirp, length, make([]complex128, n), make([]complex128, n)
	for i := range length {
		t := float64(i) / rate
		f.spectrum[i] = cmplx.Rect(1/(float64(n)*float64(length)), 2*math.Pi*(h.StartFrequency()*t+h.RampRate()*t*t/2))
	}
	for i, c := range fourier.CoefficientsRadix4(f.spectrum) {
		f.spectrum[i] = cmplx.Conj(c)
	}
}
