package linecode

import (
	"github.com/downlink/downlink/internal/input/symbols"
)

// A convolutional layer makes each symbol a signed byte, and decodes them.
type convolutional struct {
	format  Symbols
	tracker *symbols.Tracker
	wide    []byte // symbols that wait to be scaled together
}

func (c *convolutional) decode(out, data []byte) ([]byte, []byte, string) {
	block := c.format.BitsEach() / 8 * scaledTogether
	if block <= scaledTogether {
		c.add(data)
	} else {
		c.wide = append(c.wide, data...)
		whole := len(c.wide) / block * block
		c.add(c.wide[:whole])
		c.wide = c.wide[:copy(c.wide, c.wide[whole:])]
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
	c.add(c.wide)
	c.wide = c.wide[:0]
	return c.tracker.Decode(out, symbols.All), ""
}
