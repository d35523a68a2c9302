package linecode

import (
	"cmp"
	"fmt"

	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/symbols"
)

// Symbols says how a recording stores each symbol. The names are those of a profile.
type Symbols string

// The ways to store a symbol.
const (
	Packed  Symbols = ""        // a bit, eight to a byte
	Bits    Symbols = "bits"    // a byte that is 0 or 1
	Int8    Symbols = "int8"    // a signed byte
	Uint8   Symbols = "uint8"   // an unsigned byte round 128
	Int16   Symbols = "int16"   // a little-endian integer
	Float32 Symbols = "float32" // a little-endian float
)

// FewBits is the way to store a symbol as an unsigned number of 2 to 7 bits, in a byte.
func FewBits(n int) Symbols { return Symbols(fmt.Sprint("uint", n)) }

// fewBits undoes FewBits. It is 0 for any other way.
func (s Symbols) fewBits() int {
	if len(s) != len(Uint8) || s < "uint2" || s > "uint7" {
		return 0
	}
	return int(s[len(s)-1] - '0')
}

// BitsEach is the room that one symbol takes. It is 0 for a name that is none of the above.
func (s Symbols) BitsEach() int {
	switch s {
	case Packed:
		return 1
	case Bits, Int8, Uint8:
		return 8
	case Int16:
		return 16
	case Float32:
		return 32
	}
	return 8 * min(s.fewBits(), 1)
}

// A Line says how a demodulator or a modem handed the bits over. The zero value is plain bytes.
type Line struct {
	Symbols Symbols
	Code    symbols.Code // the convolutional code that the symbols are of, if any, with the conventions to try first
	NRZM    bool         // a one is a change of level
	KISS    bool
}

// A layer is one step of a Line.
type layer struct {
	name string
	decoder
}

// layers returns the steps. tracker is for the convolutional code.
func (l Line) layers(tracker *symbols.Tracker) (all []layer) {
	if l.KISS {
		all = append(all, layer{"KISS", new(kiss)})
	}
	switch {
	case l.Code.Rate != "":
		name := fmt.Sprintf("%s symbols at rate %s", cmp.Or(l.Symbols, "hard"), l.Code.Rate)
		all = append(all, layer{name, &convolutional{format: l.Symbols, tracker: tracker}})
	case l.Symbols == Bits:
		all = append(all, layer{"bits", &slicer{width: 1}})
	case l.Symbols == Int8:
		all = append(all, layer{"soft bits", &slicer{width: 1, shift: 7, flip: 1}})
	case l.Symbols == Uint8:
		all = append(all, layer{"unsigned soft bits", &slicer{width: 1, shift: 7}})
	case l.Symbols.fewBits() > 0:
		all = append(all, layer{string(l.Symbols) + " bits", &slicer{width: 1, shift: byte(l.Symbols.fewBits() - 1)}})
	case l.Symbols == Int16:
		all = append(all, layer{"int16 bits", &slicer{width: 2, shift: 7, flip: 1}})
	case l.Symbols == Float32:
		all = append(all, layer{"float32 bits", &slicer{width: 4, shift: 7, flip: 1}})
	}
	if l.NRZM {
		all = append(all, layer{"NRZ-M", new(differ)})
	}
	return all
}

// Names names the steps, outermost first.
func (l Line) Names() (names []string) {
	for _, layer := range l.layers(nil) {
		names = append(names, layer.name)
	}
	return names
}

// View decodes a part of an input, which reaches its end if whole. It also returns the number of faults.
func (l Line) View(data []byte, whole bool) (out []byte, faults int) {
	for _, layer := range l.layers(symbols.NewTracker(l.Code, 1, 0, 0)) {
		for out = nil; len(data) > 0; {
			var fault string
			out, data, fault = layer.decode(out, data)
			if fault != "" {
				faults++
			}
		}
		if whole || l.Code.Rate != "" {
			out, _ = layer.end(out)
		}
		data = out
	}
	return data, faults
}

// Open returns the contents of w, and the decoder of the convolutional code if there is one.
// What was read from w before counts towards their offsets.
func (l Line) Open(w *stream.Window, jobs int) (contents *stream.Window, tracker *symbols.Tracker) {
	offset := w.Offset() / int64(l.Symbols.BitsEach())
	if bits, sent := l.Code.Rate.Period(); sent > 0 {
		first := 8 * offset
		offset = offset * int64(bits) / int64(sent)
		tracker = symbols.NewTracker(l.Code, jobs, first, 8*offset)
	}
	for _, layer := range l.layers(tracker) {
		w = stream.New(&reader{w: w, decoder: layer.decoder, in: make([]byte, 256<<10)}, offset)
		if k, ok := layer.decoder.(*kiss); ok && l == (Line{KISS: true}) {
			w.Stamps, k.offset = &k.stamps, offset
		}
	}
	return w, tracker
}
