package linecode

import (
	"encoding/binary"
	"math"

	"github.com/downlink/downlink/internal/input/symbols"
)

const (
	usualSize = 32 // that symbols are scaled to
	// floatBlock floats are scaled together.
	floatBlock = 1024
)

// A convolutional layer makes each symbol a signed byte, and decodes them.
type convolutional struct {
	format  Symbols
	tracker *symbols.Tracker
	floats  []byte // of a block that is not yet whole
}

func (c *convolutional) decode(out, data []byte) ([]byte, []byte, string) {
	if c.format == Float32 {
		c.floats = append(c.floats, data...)
		data = c.floats[:len(c.floats)/(4*floatBlock)*4*floatBlock]
	}
	c.add(data)
	if c.format == Float32 {
		c.floats = c.floats[:copy(c.floats, c.floats[len(data):])]
	}
	return c.tracker.Decode(out, symbols.WholeChunks), nil, ""
}

func (c *convolutional) add(data []byte) {
	n := 8 * len(data) / c.format.BitsEach()
	c.format.Soften(c.tracker.Room(n), data)
	c.tracker.Add(n)
}

func (c *convolutional) pause(out []byte) []byte { return c.tracker.Decode(out, symbols.AllButTail) }

func (c *convolutional) end(out []byte) ([]byte, string) {
	c.add(c.floats)
	c.floats = c.floats[:0]
	return c.tracker.Decode(out, symbols.All), ""
}

// Soften fills soft with the first symbols of data, each as a signed byte.
func (s Symbols) Soften(soft, data []byte) {
	switch s {
	case Packed:
		for i := range soft {
			soft[i] = data[i/8]>>(7-i%8)&1*2*usualSize - usualSize
		}
	case Bits:
		for i := range soft {
			soft[i] = data[i]&1*2*usualSize - usualSize
		}
	case Int8:
		copy(soft, data)
	case Uint8:
		for i := range soft {
			soft[i] = data[i] ^ 0x80
		}
	case Float32:
		for at := 0; at < len(soft); at += floatBlock {
			scaleFloats(soft[at:min(at+floatBlock, len(soft))], data[4*at:])
		}
	}
}

// scaleFloats goes by the mean of the logarithms, which outliers hardly move. Whatever is no number counts as zero.
func scaleFloats(soft, data []byte) {
	const sizeMask, infinite = 1<<31 - 1, 0xff << 23
	sum, n := uint64(0), uint64(0)
	for i := range soft {
		if size := binary.LittleEndian.Uint32(data[4*i:]) & sizeMask; size != 0 && size < infinite {
			sum += uint64(size)
			n++
		}
	}
	scale := usualSize / float64(math.Float32frombits(uint32(sum/max(n, 1))))
	for i := range soft {
		value := scale * float64(math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:])))
		soft[i] = 0
		if !math.IsNaN(value) {
			soft[i] = byte(int8(math.Round(min(max(value, -127), 127))))
		}
	}
}
