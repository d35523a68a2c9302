// Package simulate makes recordings of a plausible pass, with damage on request.
package simulate

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/input/symbols"
)

// Config describes a recording. Zero values get defaults.
type Config struct {
	Seed uint64
	// Size is reached and then the open frames are completed, so it is passed by a little.
	Size    int64
	Kind    downlink.Input // cadu, liau, frames, packets or dds
	Profile *downlink.Profile
	// LinesPerSecond is the rate of SAR lines; below zero there are none.
	LinesPerSecond int
	Quads          int // in each line
	// Rate, if set, makes the recording soft symbols of the convolutional code, with noise for an Eb/N0 in dB.
	Rate symbols.Rate
	EbN0 float64
	Damage
}

var epoch = ccsds.FromUTC(time.Date(2024, time.July, 14, 13, 46, 0, 0, time.UTC))

// The virtual channels of the X-band ICD.
const (
	radarChannel        = 0
	housekeepingChannel = 46
)

// mission is the spacecraft.
type mission struct {
	Config
	rng            *rand.Rand
	cycle          int
	linesThisCycle int
	seq            [ccsds.IdleAPID]uint16
	radar          radar
	packet         []byte
	carry          func(vc uint8, packet []byte)
	err            error
}

func (m *mission) seconds() float64   { return float64(m.cycle) * tick.Seconds() }
func (m *mission) now() ccsds.GPSTime { return epoch.Add(time.Duration(m.cycle) * tick) }
func (m *mission) fail(err error)     { m.err = cmp.Or(m.err, err) }

func (m *mission) nextSeq(apid uint16) uint16 {
	m.seq[apid]++
	return (m.seq[apid] - 1) & 0x3fff
}

func (m *mission) emit(vc uint8, record encoding.BinaryAppender) {
	var err error
	m.packet, err = record.AppendBinary(m.packet[:0])
	if err == nil {
		m.carry(vc, m.packet)
	}
	m.fail(err)
}

// Write writes a recording.
func Write(w io.Writer, c Config) error {
	c.Size, c.Kind, c.Quads = cmp.Or(c.Size, 1<<20), cmp.Or(c.Kind, downlink.InputCADU), cmp.Or(c.Quads, 2048)
	c.LinesPerSecond = cmp.Or(c.LinesPerSecond, 100)
	if c.Profile != nil && c.Profile.Code().IsSoft() && c.Kind == downlink.InputCADU {
		return writeSoft(w, c)
	}
	if c.Profile == nil || c.Profile.FrameLen() == 0 {
		c.Profile, _ = downlink.BuiltinProfile("sentinel1") // it exists
	}
	if bits, sent := c.Rate.Period(); sent > 0 {
		if c.Kind != downlink.InputCADU && c.Kind != downlink.InputLIAU {
			return fmt.Errorf("%w: only CADUs and LIAU superframes go through the convolutional code", downlink.ErrWrongInput)
		}
		w, c.Size = NewModulator(w, c.Rate, c.EbN0, c.Seed), max(c.Size*int64(bits)/int64(8*sent), 1)
	}
	buffered := bufio.NewWriterSize(w, 1<<20)
	return cmp.Or(fly(buffered, c), buffered.Flush())
}

// writeSoft writes the symbols of a turbo or LDPC code.
func writeSoft(w io.Writer, c Config) error {
	if c.BER > 0 || c.Rate != "" {
		return fmt.Errorf("%w: a turbo or LDPC code has no convolutional code, and its errors come from Eb/N0, not a bit error rate", downlink.ErrWrongInput)
	}
	p := *c.Profile
	if p.LDPC == "7/8" && p.FrameLength == 0 {
		p.FrameLength = 892
	}
	if p.LDPC == "7/8" && p.Sliced > 0 {
		p.SliceLength = cmp.Or(p.SliceLength, 892)
	}
	stated, err := p.MarshalJSON() // which alone tells a key that is false from one that is left out
	if err != nil {
		return err
	}
	p.CRC = p.CRC || p.Turbo != "" && !bytes.Contains(stated, []byte(`"frame_crc":false`))
	m, err := NewSoftModulator(w, p.Coding, c.EbN0, c.Damage, c.Seed)
	if err != nil {
		return err
	}
	c.Size = max(c.Size*int64(m.blockLen)/int64(p.Period()), 1)
	p.Coding = cadu.Coding{FrameLength: p.FrameLength}
	c.Profile, c.Kind, c.Damage = &p, downlink.InputFrames, Damage{}
	return cmp.Or(fly(m, c), m.Close())
}

// fly writes each unit of the mission with a call of its own.
func fly(w io.Writer, c Config) error {
	m := &mission{Config: c, rng: rand.New(rand.NewPCG(c.Seed, 0))}
	channel := NewChannel(w, c.Damage, c.Seed)
	flush := func() {}
	switch c.Kind {
	case downlink.InputDDS:
		m.magnetometer(channel)
	case downlink.InputPackets:
		m.carry = func(_ uint8, packet []byte) { channel.Send(packet) }
	case downlink.InputCADU, downlink.InputLIAU, downlink.InputFrames:
		t, err := NewTransmitter(c.Profile, c.Kind, channel.Send)
		if err != nil {
			return err
		}
		m.carry, flush = t.Send, t.Flush
	default:
		return fmt.Errorf("%w: %s cannot be simulated", downlink.ErrWrongInput, c.Kind)
	}
	running := func() bool { return channel.Sent < c.Size && m.err == nil && channel.Err == nil }
	for ; running(); m.cycle++ {
		m.platform()
		for m.linesThisCycle = 0; int64(m.radar.line)*10 < int64(m.cycle+1)*int64(c.LinesPerSecond) && running(); m.linesThisCycle++ {
			m.radarLine()
		}
	}
	flush()
	channel.Close()
	return cmp.Or(m.err, channel.Err)
}
