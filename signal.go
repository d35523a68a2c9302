package downlink

import (
	"math"

	"github.com/downlink/downlink/internal/input/symbols"
)

// SignalQuality compares symbols with what their decoded bits encode to. Stretches
// that the code does not fit, such as the noise before acquisition, are left out.
type SignalQuality struct {
	// Symbols counts those that were compared: the first half million, and then a small share.
	Symbols      int64   `json:"symbols"`
	SymbolErrors int64   `json:"symbol_errors"`
	ErrorRate    float64 `json:"symbol_error_rate"`
	// EbN0 estimates Eb/N0 for a bit into the encoder, in dB, as if the noise were white and Gaussian. It is 30 at most.
	EbN0 float64 `json:"ebn0_db"`
}

// SignalStats say how good the symbols of the convolutional, turbo or LDPC code were.
type SignalStats struct {
	SignalQuality
	// Relocks counts the slips and jumps of phase after which other conventions were taken up.
	Relocks int64 `json:"relocks"`
	// Along has the quality of up to 128 parts of the pass.
	Along []SignalSpan `json:"along"`
}

// A SignalSpan is the quality from an offset on, which counts as those of packets do.
type SignalSpan struct {
	Offset int64 `json:"offset"`
	SignalQuality
}

func signalOf(t *symbols.Quality) *SignalStats {
	if t == nil || t.Total.Symbols == 0 {
		return nil
	}
	quality := func(tally symbols.Tally) SignalQuality {
		return SignalQuality{tally.Symbols, tally.Errors, float64(tally.Errors) / float64(tally.Symbols), math.Round(100*tally.EbN0()) / 100}
	}
	s := &SignalStats{SignalQuality: quality(t.Total), Relocks: t.Relocks}
	for _, span := range t.Spans {
		s.Along = append(s.Along, SignalSpan{span.Offset, quality(span.Tally)})
	}
	return s
}
