package strangers

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
)

// wrap makes a frame a CADU, or a KISS record.
func (s *sender) wrap(encoder *cadu.Encoder, data []byte) []byte {
	switch {
	case s.KISS:
		data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte{0xdb}, []byte{0xdb, 0xdd}), []byte{0xc0}, []byte{0xdb, 0xdc})
		return slices.Concat([]byte{0xc0, 0}, data, []byte{0xc0})
	case s.Bare:
		return data
	case s.Format.Variable:
		if s.Coding.Randomised {
			cadu.Randomise(data)
		}
		return append(s.Coding.MarkerBytes(), data...)
	}
	unit, _ := encoder.Append(nil, data) // the frame was made to fit
	for i := 0; s.Noisy && i < 3; i++ {
		unit[len(unit)-1-s.rng.IntN(len(data))] ^= 1 << s.rng.IntN(8)
	}
	return unit
}

// modulate applies the delay, the polarity and the line codes.
func (s *sender) modulate(data []byte) (out []byte) {
	if s.Delay == 0 && !s.NRZM && !s.Inverted && !s.Bits && !s.Soft && !s.Float {
		return data
	}
	bits, level := make([]byte, s.Delay+8*len(data)), byte(0)
	for i := range 8 * len(data) {
		bits[s.Delay+i] = data[i/8] >> (7 - i%8) & 1
	}
	for i, bit := range bits {
		level ^= bit
		if s.NRZM {
			bit = level
		}
		if s.Inverted {
			bit ^= 1
		}
		switch amplitude := (2*float64(bit) - 1) * (1 + 100*s.rng.Float64()); {
		case s.Bits:
			out = append(out, bit)
		case s.Soft:
			out = append(out, byte(int8(amplitude)))
		case s.Float:
			out = binary.LittleEndian.AppendUint32(out, math.Float32bits(float32(amplitude/50)))
		case i%8 == 0:
			out = append(out, bit<<7)
		default:
			out[i/8] |= bit << (7 - i%8)
		}
	}
	return out
}
