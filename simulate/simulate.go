// Package simulate makes up recordings, with damage on request, so that a pipeline can be tested without a ground station.
//
// The spacecraft flies a sun-synchronous orbit. It has a star tracker, a GPS receiver, and a SAR that sees three point targets.
// The same configuration always gives the same bytes.
package simulate

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/symbols"
	mission "github.com/downlink/downlink/internal/sim/simulate"
)

// A Config describes a recording. The zero value is a MiB of Sentinel-1 CADUs with no damage.
type Config struct {
	Seed uint64
	// Size is reached and then the open frames are completed, so it is passed by a little.
	Size int64
	// Kind is cadu, liau, frames, packets or dds.
	Kind downlink.Input
	// Profile gives the link. If it has a convolutional, turbo or LDPC code, the recording is soft symbols, a signed byte each.
	Profile *downlink.Profile
	// Convolutional is a rate of that code, for a profile that has none.
	Convolutional string
	// EbN0 sets the noise on soft symbols, in dB.
	EbN0 float64
	// LinesPerSecond is the rate of SAR lines: by default 100, and none if it is negative. Quads is their length, by default 2048.
	LinesPerSecond, Quads int

	// BER is the share of bits that are wrong.
	BER float64
	// These are shares of the CADUs, frames, packets or records. A burst is up to 200 bytes
	// of noise, a slip loses or gains up to 16 bits, and a dropout loses up to four units.
	Bursts, Slips, Dropouts float64
	// Delay counts the bits before the first unit, from 0 to 7. Invert inverts every bit.
	Delay  int
	Invert bool
}

// Write writes a recording, until it is whole or the context ends.
func Write(ctx context.Context, w io.Writer, c Config) error {
	const leastQuads, mostQuads = 256, 12000
	if c.Profile != nil {
		c.Convolutional = cmp.Or(c.Convolutional, c.Profile.Convolutional)
	}
	switch rate := symbols.Rate(c.Convolutional); {
	case rate != "" && rate.Pattern() == "":
		return fmt.Errorf("%w: the convolutional code has no rate %q", ccsds.ErrRange, rate)
	case c.Quads != 0 && (c.Quads < leastQuads || c.Quads > mostQuads):
		return fmt.Errorf("%w: a line has %d to %d quads", ccsds.ErrRange, leastQuads, mostQuads)
	}
	return mission.Write(interruptible{ctx, w}, mission.Config{
		Seed: c.Seed, Size: c.Size, Kind: c.Kind, Profile: c.Profile, LinesPerSecond: c.LinesPerSecond, Quads: c.Quads, Rate: symbols.Rate(c.Convolutional), EbN0: c.EbN0,
		Damage: mission.Damage{BER: c.BER, Bursts: c.Bursts, Slips: c.Slips, Dropouts: c.Dropouts, Delay: c.Delay, Invert: c.Invert},
	})
}

type interruptible struct {
	ctx context.Context
	w   io.Writer
}

func (i interruptible) Write(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.w.Write(p)
}
