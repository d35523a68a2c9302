package simulate

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/marker"
)

// Damage describes a bad link. The rates other than BER are per CADU, frame, packet or record.
type Damage struct {
	BER      float64
	Spread   float64 // each bit error begins a burst of so many bits on average, half of them wrong, as out of a trellis decoder
	Bursts   float64 // up to 200 bytes of noise
	Slips    float64 // up to 16 bits lost or gained
	Dropouts float64 // up to four units lost, from anywhere in one
	Delay    int     // bits before the first unit, 0 to 7
	Invert   bool
}

// A Channel damages what is sent through it.
type Channel struct {
	Sent int64 // bytes, before the damage
	Err  error

	w         io.Writer
	damage    Damage
	rng       *rand.Rand
	nextError float64 // bits until the next wrong one
	dropping  int     // bytes of a dropout still to go
	held      uint32  // bits that do not yet fill a byte
	heldBits  int
	unit, out []byte
}

// NewChannel returns a channel into w.
func NewChannel(w io.Writer, d Damage, seed uint64) *Channel {
	c := &Channel{w: w, damage: d, rng: rand.New(rand.NewPCG(seed, 1)), heldBits: d.Delay & 7}
	c.nextError = c.errorGap()
	return c
}

func (c *Channel) errorGap() float64 {
	if c.damage.BER <= 0 {
		return math.Inf(1)
	}
	return math.Floor(math.Log(1-c.rng.Float64()) / math.Log1p(-min(c.damage.BER, 0.5)))
}

func (c *Channel) happens(rate float64) bool { return rate > 0 && c.rng.Float64() < rate }

// Send passes one unit through.
func (c *Channel) Send(data []byte) {
	c.Sent += int64(len(data))
	unit := append(c.unit[:0], data...)
	for c.unit = unit; c.nextError < float64(8*len(unit)); c.nextError += 1 + c.errorGap() {
		at := int(c.nextError)
		unit[at/8] ^= 0x80 >> (at % 8)
		if c.damage.Spread > 0 {
			for end := min(at+int(c.rng.ExpFloat64()*c.damage.Spread), 8*len(unit)-1); at < end; at++ {
				unit[(at+1)/8] ^= byte(c.rng.Uint32()) & (0x80 >> ((at + 1) % 8))
			}
		}
	}
	c.nextError -= float64(8 * len(unit))
	if c.happens(c.damage.Bursts) {
		for at, n := c.rng.IntN(len(unit)), 1+c.rng.IntN(200); n > 0 && at < len(unit); at, n = at+1, n-1 {
			unit[at] = byte(c.rng.Uint32())
		}
	}
	lost := min(c.dropping, len(unit))
	unit, c.dropping = unit[lost:], c.dropping-lost
	if len(unit) > 0 && c.happens(c.damage.Dropouts) {
		unit, c.dropping = unit[:c.rng.IntN(len(unit))], c.rng.IntN(4*len(data))
	}
	c.out = c.out[:0]
	if len(unit) > 2 && c.happens(c.damage.Slips) {
		at, n := c.rng.IntN(len(unit)-2), 1+c.rng.IntN(16)
		c.putBytes(unit[:at])
		if c.rng.IntN(2) == 0 {
			c.putBits(c.rng.Uint32(), n)
		} else {
			c.putBits(uint32(unit[at])<<8|uint32(unit[at+1]), 16-n)
			at += 2
		}
		unit = unit[at:]
	}
	c.putBytes(unit)
	c.write()
}

func (c *Channel) putBytes(data []byte) {
	if c.heldBits == 0 {
		c.out = append(c.out, data...)
		return
	}
	for _, b := range data {
		c.held = c.held<<8 | uint32(b)
		c.out = append(c.out, byte(c.held>>c.heldBits))
	}
}

func (c *Channel) putBits(v uint32, n int) {
	for c.held, c.heldBits = c.held<<n|v&(1<<n-1), c.heldBits+n; c.heldBits >= 8; c.heldBits -= 8 {
		c.out = append(c.out, byte(c.held>>(c.heldBits-8)))
	}
}

func (c *Channel) write() {
	for i := 0; c.damage.Invert && i < len(c.out); i++ {
		c.out[i] ^= 0xff
	}
	if c.Err == nil {
		_, c.Err = c.w.Write(c.out)
	}
}

// Close fills the last byte.
func (c *Channel) Close() {
	c.out = c.out[:0]
	c.putBits(0, -c.heldBits&7)
	c.write()
}

// WithErrors puts exactly n symbol errors into every word of byte-aligned CADUs.
func WithErrors(dump []byte, c cadu.Coding, n int) []byte {
	rng := rand.New(rand.NewPCG(uint64(n), 2))
	symbols := rng.Perm(255 - c.Fill)
	for unit := range slices.Chunk(dump, c.Len()) {
		for word := range c.Depth {
			for i := range n {
				j := i + rng.IntN(len(symbols)-i)
				symbols[i], symbols[j] = symbols[j], symbols[i]
				unit[marker.Len+symbols[i]*c.Depth+word] ^= byte(1 + rng.IntN(255))
			}
		}
	}
	return dump
}
