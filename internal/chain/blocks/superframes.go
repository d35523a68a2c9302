package blocks

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/internal/chain/stage"
)

// A liauChannel is one of the two byte streams inside superframes.
type liauChannel struct {
	decoder *cadu.Decoder
	count   int64       // of superframes so far
	starts  [4096]int64 // input offsets of the latest ones' data fields
}

// locate maps an offset in the channel to the input. Noise that has gone on for
// longer than the table remembers is placed at its oldest entry.
func (c *liauChannel) locate(offset int64) int64 {
	n := max(offset/liau.DataLen, c.count-int64(len(c.starts)))
	return c.starts[n%int64(len(c.starts))] + offset%liau.DataLen
}

// Superframes takes LIAU superframes apart, and finds the CADUs in their two channels.
type Superframes struct {
	ledger   *stage.Ledger
	channels [2]liauChannel
	counter  liau.Counter
	seen     stage.Frame
	scid     int // -1 until one is seen
}

// NewSuperframes returns a stage whose CADUs, of the given coding, go to the next stage of their channel.
func NewSuperframes(inner cadu.Coding, ledger *stage.Ledger, next [2]stage.Blocks) (l *Superframes, err error) {
	l = &Superframes{ledger: ledger, scid: -1}
	for i := range l.channels {
		c := &l.channels[i]
		c.decoder, err = newDecoder(inner, 1, next[i], c.locate)
		if err != nil {
			return nil, err
		}
	}
	return l, nil
}

// Flush ends both channels, at a hole or the end of the input.
func (l *Superframes) Flush() {
	l.channels[0].decoder.Flush()
	l.channels[1].decoder.Flush()
}

// Judge goes by the source and the spacecraft.
func (l *Superframes) Judge(data []byte) cadu.Verdict {
	if liau.Source(data[0]>>5) <= liau.Channel2 && int(data[1]) == l.scid {
		return cadu.Plausible
	}
	return cadu.Unknown
}

// Skip accounts for what lies between superframes.
func (l *Superframes) Skip(s cadu.Skip) {
	if s.Kind == cadu.Envelope {
		l.ledger.Usage.Framing += s.Size
	} else {
		l.ledger.Skip(s, "superframe")
	}
}

// Block takes a superframe.
func (l *Superframes) Block(b *cadu.Block) {
	stats := &l.ledger.LIAU
	stats.Superframes.Add(b)
	var s liau.Superframe
	if b.Uncorrectable || s.DecodeFromBytes(b.Data) != nil {
		stats.Superframes.Uncorrectable++
		l.ledger.Usage.Dropped += int64(b.Size)
		l.ledger.Lose(ccsds.Loss{Cause: ccsds.Uncorrectable, Detail: "too many errors to correct in a superframe", Offset: b.Offset, Bytes: int64(b.Size)})
		return
	}
	l.scid = int(s.SCID)
	l.ledger.Usage.Framing += int64(b.Size - liau.DataLen)
	l.seen.Origin = ccsds.Origin{Offset: b.Offset, Corrected: b.Corrected}
	l.ledger.Out.Frame(&l.seen)
	switch s.Source {
	case liau.Idle0, liau.Idle1:
		stats.Superframes.Idle++
		l.ledger.Usage.Idle += liau.DataLen
	case liau.Channel1:
		stats.Channel1++
		l.forward(&l.channels[0], &s, b.Offset)
	case liau.Channel2:
		stats.Channel2++
		l.forward(&l.channels[1], &s, b.Offset)
	default:
		l.ledger.Usage.Dropped += liau.DataLen
		l.ledger.Lose(ccsds.Loss{Cause: ccsds.NoDecoder, Detail: "a superframe from a spare source", Offset: b.Offset, Bytes: liau.DataLen})
	}
}

// forward passes a superframe's data on. The stream is not cut at a gap: the
// CADU across it fails its parity, unless its code can restore it.
func (l *Superframes) forward(c *liauChannel, s *liau.Superframe, offset int64) {
	stats := &l.ledger.LIAU
	if s.Redundant {
		stats.Redundant++
	}
	if missing := int64(l.counter.Missing(s)); missing > 0 {
		stats.Superframes.Missing += missing
		l.ledger.Lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the superframe count of " + s.Source.String(), Offset: offset, Missing: missing})
	}
	const markerAndHeader = 6
	c.starts[c.count%int64(len(c.starts))] = offset + markerAndHeader
	c.count++
	_, _ = c.decoder.Write(s.Data) // it never fails
}
