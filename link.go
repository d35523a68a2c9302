package downlink

import (
	"errors"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/stream"
)

// A link takes one stream of CADUs to the assembler.
type link struct {
	r       *Reader
	id      uint8
	locate  func(offset int64) int64 // from the stream to the input
	frame   frame.Frame
	length  int64 // of a CADU
	coded   bool
	known   [1024]bool // SCIDs
	anySeen bool
}

func (r *Reader) newLink(id uint8, locate func(int64) int64) *link {
	p := r.stats.Profile
	return &link{
		r: r, id: id, locate: locate, frame: frame.Frame{Format: p.Format},
		length: int64(p.Len()), coded: p.E != 0 && !p.SkipParity,
	}
}

func (l *link) decoder(jobs int) (*cadu.Decoder, error) {
	return cadu.NewDecoder(l.r.stats.Profile.Coding, jobs, cadu.Handler{Block: l.block, Skip: l.skip, Judge: l.judge})
}

func (r *Reader) cadus() (step func() error, err error) {
	base := r.window.Offset()
	d, err := r.newLink(0, func(offset int64) int64 { return base + offset }).decoder(r.opts.Jobs)
	return func() error { return r.feed(d, func() {}) }, err
}

// feed reads once into d. At a hole or the end it flushes d, and then calls flushed.
func (r *Reader) feed(d *cadu.Decoder, flushed func()) error {
	_, err := d.Fill(r.window)
	if errors.Is(err, stream.ErrPause) {
		d.Pause()
		return nil
	}
	if err != nil {
		d.Flush()
		flushed()
	}
	return r.passGap(err)
}

func (l *link) judge(data []byte) cadu.Verdict {
	format := l.frame.Format
	if !format.Check(data) {
		return cadu.Refuted
	}
	ch, _ := format.Identify(data)
	switch {
	case format.CRC:
		return cadu.Verified
	case l.known[ch.SCID], format.HeaderCheck && !l.anySeen:
		return cadu.Plausible
	}
	return cadu.Unknown
}

func (l *link) skip(s cadu.Skip) {
	r := l.r
	switch {
	case s.Kind == cadu.Envelope:
		r.stats.Usage.Framing += s.Size
	case s.Kind == cadu.Zeros && l.id != 0: // a LIAU channel's padding
		r.stats.Usage.Idle += s.Size
	default:
		s.Offset = l.locate(s.Offset)
		r.skip(s, "frame")
		r.assembler.Blind(s.Size/l.length + 1)
	}
}

func (r *Reader) skip(s cadu.Skip, what string) {
	r.stats.SkippedBytes += s.Size
	loss := ccsds.Loss{Cause: ccsds.NoSync, Detail: "no " + what + " found", Offset: s.Offset, Bytes: s.Size}
	switch s.Kind {
	case cadu.CutOff:
		loss.Cause, loss.Detail = ccsds.CutOff, "the data ends inside a "+what
	case cadu.Zeros:
		loss.Detail = "zeros instead of " + what + "s"
	}
	r.lose(loss)
}

func (s *FrameStats) count(b *cadu.Block) {
	if s.Total++; b.Corrected > 0 {
		s.Corrected++
		s.CorrectedSymbols += int64(b.Corrected)
	}
}

func (l *link) block(b *cadu.Block) {
	r, f := l.r, &l.frame
	if r.stopped {
		return
	}
	r.stats.Frames.count(b)
	from := ccsds.Origin{Offset: l.locate(b.Offset), Corrected: b.Corrected, Frames: 1}
	if b.Uncorrectable {
		why := "too many errors to correct"
		if !l.coded {
			why = "no marker follows the frame, so bits were lost or gained"
		}
		l.reject(b, ccsds.Loss{Cause: ccsds.Uncorrectable, Detail: why, Offset: from.Offset})
		return
	}
	err := f.DecodeFromBytes(b.Data)
	// The code has left no error in the header, unless it has corrected wrongly.
	if err == nil && l.coded && b.Corrected > 0 && !f.Format.CRC && !f.Format.Check(b.Data) {
		err = frame.ErrHeaderCheck
	}
	if err != nil {
		l.reject(b, ccsds.Loss{Cause: ccsds.BadFrame, Detail: "bad frame: " + err.Error(), Offset: from.Offset})
		return
	}
	l.known[f.SCID], l.anySeen = true, true
	from.Channel, from.FrameCount = ccsds.Channel{Link: l.id, SCID: f.SCID, VCID: f.VCID}, f.Count
	r.stats.Usage.Framing += int64(b.Size - len(f.Zone))
	r.takeFrame(f, b.Data, from)
}

func (r *Reader) takeFrame(f *frame.Frame, data []byte, from ccsds.Origin) {
	if r.opts.OnFrame != nil && r.share.owns(from.Offset) {
		r.opts.OnFrame(from)
	}
	if r.divert != nil {
		r.divert(f, data, from)
		return
	}
	if r.share != nil {
		r.share.passed(from.Offset, !r.assembler.Knows(from.Channel))
	}
	r.assembler.Add(f, from)
}

// reject counts a frame that gives no data. Its header may still name its channel.
func (l *link) reject(b *cadu.Block, loss ccsds.Loss) {
	r := l.r
	r.stats.Frames.Uncorrectable++
	r.stats.Usage.Dropped += int64(b.Size)
	r.assembler.Blind(1)
	ch, ok := l.frame.Format.Identify(b.Data)
	ch.Link, loss.Bytes = l.id, int64(b.Size)
	if ok && l.frame.Format.HeaderCheck && (l.known[ch.SCID] || l.frame.Format.Check(b.Data)) {
		loss.Channel, loss.HasChannel = ch, true
		r.assembler.Damaged(ch)
	}
	r.lose(loss)
}
