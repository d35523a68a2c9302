package downlink

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/liau"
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

// liauLayer takes superframes apart.
type liauLayer struct {
	r        *Reader
	channels [2]liauChannel
	counter  liau.Counter
	scid     int // -1 until one is seen
}

func (r *Reader) superframes(coding cadu.Coding) (step func() error, err error) {
	r.stats.LIAU = new(LIAUStats)
	l := &liauLayer{r: r, scid: -1}
	for i := range l.channels {
		c := &l.channels[i]
		if c.decoder, err = r.newLink(uint8(i+1), c.locate).decoder(1); err != nil {
			return nil, err
		}
	}
	outer, err := cadu.NewDecoder(coding, r.opts.Jobs, cadu.Handler{Block: l.block, Skip: l.skip, Judge: l.judge})
	flush := func() {
		l.channels[0].decoder.Flush()
		l.channels[1].decoder.Flush()
	}
	return func() error { return r.feed(outer, flush) }, err
}

func (l *liauLayer) judge(data []byte) cadu.Verdict {
	if liau.Source(data[0]>>5) <= liau.Channel2 && int(data[1]) == l.scid {
		return cadu.Plausible
	}
	return cadu.Unknown
}

func (l *liauLayer) skip(s cadu.Skip) {
	if s.Kind == cadu.Envelope {
		l.r.stats.Usage.Framing += s.Size
	} else {
		l.r.skip(s, "superframe")
	}
}

func (l *liauLayer) block(b *cadu.Block) {
	r, stats := l.r, l.r.stats.LIAU
	stats.Superframes.count(b)
	var s liau.Superframe
	if b.Uncorrectable || s.DecodeFromBytes(b.Data) != nil {
		stats.Superframes.Uncorrectable++
		r.stats.Usage.Dropped += int64(b.Size)
		r.lose(ccsds.Loss{Cause: ccsds.Uncorrectable, Detail: "too many errors to correct in a superframe", Offset: b.Offset, Bytes: int64(b.Size)})
		return
	}
	l.scid = int(s.SCID)
	r.stats.Usage.Framing += int64(b.Size - liau.DataLen)
	if r.opts.OnFrame != nil {
		r.opts.OnFrame(ccsds.Origin{Offset: b.Offset, Corrected: b.Corrected})
	}
	switch s.Source {
	case liau.Idle0, liau.Idle1:
		stats.Superframes.Idle++
		r.stats.Usage.Idle += liau.DataLen
	case liau.Channel1:
		stats.Channel1++
		l.forward(&l.channels[0], &s, b.Offset)
	case liau.Channel2:
		stats.Channel2++
		l.forward(&l.channels[1], &s, b.Offset)
	default:
		r.stats.Usage.Dropped += liau.DataLen
		r.lose(ccsds.Loss{Cause: ccsds.NoDecoder, Detail: "a superframe from a spare source", Offset: b.Offset, Bytes: liau.DataLen})
	}
}

// forward passes a superframe's data on. The stream is not cut at a gap: the
// CADU across it fails its parity, unless its code can restore it.
func (l *liauLayer) forward(c *liauChannel, s *liau.Superframe, offset int64) {
	stats := l.r.stats.LIAU
	if s.Redundant {
		stats.Redundant++
	}
	if missing := int64(l.counter.Missing(s)); missing > 0 {
		stats.Superframes.Missing += missing
		l.r.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the superframe count of " + s.Source.String(), Offset: offset, Missing: missing})
	}
	const markerAndHeader = 6
	c.starts[c.count%int64(len(c.starts))] = offset + markerAndHeader
	c.count++
	_, _ = c.decoder.Write(s.Data) // it never fails
}
