package detect

import (
	"iter"
	"slices"

	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/linecode"
	"github.com/downlink/downlink/internal/input/symbols"
)

// views yields the sample as it is seen through each line code that it could have been through, the cheapest first.
// The convolutional code leaves nothing to be seen in its symbols, so it is not tried once explained reports true.
// It is tried first in what looks like soft symbols.
func (h *Hints) views(s Sample, codedFirst bool, explained func() bool) iter.Seq2[linecode.Line, []byte] {
	return func(yield func(linecode.Line, []byte) bool) {
		if h.Running {
			yield(linecode.Line{}, s.Data) // the sample has been through it
			return
		}
		// withNRZM yields a line and then the same with NRZ-M, which is the last step.
		withNRZM := func(line linecode.Line) bool {
			if !h.allows(&link.Link{Line: line}, link.LineKeys&^link.KeyNRZM) {
				return true
			}
			data, _ := line.View(s.Data, s.AtEnd)
			if len(data) > 0 && !h.Line.NRZM && !yield(line, data) {
				return false
			}
			line.NRZM = true
			if len(data) == 0 || !h.allows(&link.Link{Line: line}, link.KeyNRZM) || line.KISS && !h.Line.NRZM {
				return true
			}
			data, _ = linecode.Line{NRZM: true}.View(data, false)
			return yield(line, data)
		}
		if (h.Line.KISS || linecode.LooksLikeKISS(s.Data)) && !withNRZM(linecode.Line{Symbols: h.Line.Symbols, KISS: true}) {
			return
		}
		formats := h.symbolFormats(s)
		coded := func() bool {
			for code, format := range h.codes(s, formats, explained) {
				if !withNRZM(linecode.Line{Symbols: format, Code: code}) {
					return false
				}
			}
			return true
		}
		if codedFirst && !coded() {
			return
		}
		for _, format := range formats {
			// Of unsigned bytes the signs are all that is used here, and they are those of signed ones inverted.
			if (format != linecode.Uint8 || len(formats) == 1) && !withNRZM(linecode.Line{Symbols: format}) {
				return
			}
		}
		if !codedFirst {
			coded()
		}
	}
}

// codes yields the convolutional codes that some of the sample's symbols seem to be of.
func (h *Hints) codes(s Sample, formats []linecode.Symbols, explained func() bool) iter.Seq2[symbols.Code, linecode.Symbols] {
	return func(yield func(symbols.Code, linecode.Symbols) bool) {
		if !h.wants(link.CADU) && !h.wants(link.LIAU) || !h.IsOpen(link.KeyRate) && h.Line.Code.Rate == "" {
			return
		}
		if explained() || s.Early && !s.Paused && !s.OnlyChecked {
			return
		}
		probe := linecode.NewProbe(s.Data, linecode.Plausible(formats, s.Data))
		for _, rate := range symbols.Rates {
			code := rate.Standard()
			if rate == h.Line.Code.Rate {
				code = h.Line.Code
			} else if !h.IsOpen(link.KeyRate) || s.Early && rate != symbols.Rates[0] { // punctured links do not come in bursts
				continue
			}
			if format, ok := probe.Format(rate); ok && !yield(code, format) || explained() {
				return
			}
		}
	}
}

func (h *Hints) symbolFormats(s Sample) []linecode.Symbols {
	switch {
	case !h.IsOpen(link.KeySymbols):
		return []linecode.Symbols{h.Line.Symbols}
	case !slices.ContainsFunc(s.Data, func(b byte) bool { return b > 1 }):
		return []linecode.Symbols{linecode.Bits}
	}
	formats := []linecode.Symbols{linecode.Packed, linecode.Int8, linecode.Uint8, linecode.Float32}
	if wide := linecode.UnusualFormat(s.Data); wide != linecode.Packed && wide != linecode.Float32 {
		formats = append(formats, wide)
	}
	if s.OnlySymbols {
		formats = formats[1:]
	}
	return formats
}
