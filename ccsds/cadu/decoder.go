package cadu

import (
	"encoding/binary"
	"fmt"
	"io"

	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const (
	chunkLen = 256 << 10 // it stays in the L2 cache
	maxJobs  = 16
	maxSlip  = 64 // bytes by which a marker may be late because the frame before it has gained some
)

// A Block is one CADU that was found. It is valid during the call only.
type Block struct {
	Offset    int64  // of the byte in which its marker starts
	Shift     uint8  // bits into that byte
	Inverted  bool   // its bits came inverted
	Size      int    // input bytes that it accounts for; fewer than a CADU after a slip
	Data      []byte // the frame
	Corrected int    // symbols
	// Uncorrectable means that Data has errors. Without a code it means that no
	// marker follows where one should, so that bits were lost or gained.
	Uncorrectable bool
	// BeforeNoise means that a block without a code is Uncorrectable only because noise follows it, with no marker near.
	BeforeNoise bool
	// Recovered means that only the joint decoding of its words could correct it.
	Recovered bool
	// Parity follows Data, if it was checked. A turbo or LDPC code leaves a digest of Data here.
	Parity []byte
}

// A SkipKind says what lies between two CADUs.
type SkipKind uint8

// The kinds of skipped bytes.
const (
	Noise    SkipKind = iota
	Zeros             // nothing but zeros
	CutOff            // the start of a CADU, at the end of the input
	Envelope          // the coding's envelope, or the bits that fill the last byte
)

// A Skip is a stretch of input that holds no CADU.
type Skip struct {
	Offset, Size int64
	Kind         SkipKind
}

// A Verdict is what the next layer makes of a frame.
type Verdict uint8

// The verdicts.
const (
	Unknown   Verdict = iota
	Refuted           // it is no frame
	Plausible         // its header is right
	Verified          // all of it is right
)

// A Handler receives what a Decoder finds. Blocks and skips come in order, and
// their sizes add up to the input's. Any function may be nil.
type Handler struct {
	Block func(*Block)
	Skip  func(Skip)
	// Judge is asked where parity cannot tell a frame from a misplaced read of
	// one. Without it the decoder goes by the next marker alone.
	Judge func(frame []byte) Verdict
}

// A Decoder turns a bit stream into corrected frames. What it finds does not
// depend on how the stream is cut into writes.
type Decoder struct {
	coding   Coding
	frameLen int
	handler  Handler
	marker   *marker.Marker
	code     *rs.Code  // nil if there is no parity to check
	masks    [2][]byte // undo the randomiser: upright, inverted

	// Lengths and positions are in bits, from the start of the input.
	length, stride int64
	pos            int64 // of the next marker, or of the search for one
	floor          int64 // nothing before it is looked at again
	locked         bool
	inverted       bool
	unaligned      bool  // the last CADU ended inside a byte
	broken         Block // a CADU that failed, whose end the search has yet to find
	brokenData     []byte

	buf       []byte
	base      int64 // input offset of buf[0]
	accounted int64 // input offset up to which the handler has been told
	zerosTo   int64 // the bytes from accounted up to here are zero
	closed    bool  // take the end of the buffer for the end of a CADU
	ending    bool  // and no more will come

	scattered float64 // errors outside bursts: a running mean over the good CADUs
	current   slot
	batch     batch
	out       Block
}

// NewDecoder returns a decoder that spreads error correction over jobs goroutines.
func NewDecoder(c Coding, jobs int, h Handler) (*Decoder, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if c.Code().IsSoft() {
		return nil, errSoft
	}
	sync := c.MarkerBytes()
	if sync == nil {
		return nil, fmt.Errorf("%w: a decoder needs a marker", ErrCoding)
	}
	// All but the end of a long marker is as good as an envelope.
	lead := len(sync) - marker.Len
	c.Marker, c.Envelope, jobs = "", c.Envelope+lead, min(max(jobs, 1), maxJobs)
	d := &Decoder{coding: c, frameLen: c.FrameLen(), handler: h, length: 8 * int64(c.Len()), stride: 8 * int64(c.Len()+c.Envelope)}
	d.marker = marker.For(binary.BigEndian.Uint32(sync[lead:]))
	if c.E != 0 && !c.SkipParity {
		d.code = rs.New(c.E, c.Depth, c.Fill, c.Conventional)
		d.batch.jobs = jobs
	}
	n := c.Len() - marker.Len
	d.masks = [2][]byte{c.Mask(n), make([]byte, n)}
	for i, b := range d.masks[0] {
		d.masks[1][i] = ^b
	}
	d.current.data = make([]byte, n)
	d.buf = make([]byte, 0, d.bufferLen(d.batch.jobs))
	return d, nil
}

var errNotMade = fmt.Errorf("%w: make the decoder with NewDecoder", ErrCoding)

// Write decodes p. Nothing in p can make it fail.
func (d *Decoder) Write(p []byte) (int, error) {
	if d.marker == nil {
		return 0, errNotMade
	}
	for rest := p; len(rest) > 0; {
		n := copy(d.room(), rest)
		rest = rest[n:]
		d.grow(n)
	}
	return len(p), nil
}

// Fill reads from r once, straight into the decoder's buffer, and decodes what came.
func (d *Decoder) Fill(r io.Reader) (int, error) {
	if d.marker == nil {
		return 0, errNotMade
	}
	n, err := r.Read(d.room())
	d.grow(n)
	return n, err
}

// Pause tells the decoder that a live stream has gone quiet. A CADU that waits
// only for the marker after it is let through, as at the end of a file.
func (d *Decoder) Pause() {
	if ahead := d.end() - d.pos; ahead >= d.length && ahead < d.stride+8 {
		d.closed = true
		d.run()
		d.closed = false
	}
}

// Flush accounts for what is left, at the end of the input or before a hole in
// it. No CADU is made of bytes from both sides of a flush.
func (d *Decoder) Flush() {
	d.closed, d.ending = true, true
	d.run()
	end := d.end() / 8
	d.settle(end)
	if d.locked && end > d.accounted && d.markerErrors(d.pos) <= lockTolerance {
		d.skipTo(d.pos/8, Noise)
		d.skipTo(end, CutOff)
	}
	if d.unaligned && end-d.accounted <= 1 {
		d.skipTo(end, Envelope)
	}
	d.skipTo(end, Noise)
	d.closed, d.ending, d.locked, d.pos, d.floor = false, false, false, d.end(), d.end()
}

func (d *Decoder) end() int64 { return 8 * (d.base + int64(len(d.buf))) }

func (d *Decoder) grow(n int) {
	d.buf = d.buf[:len(d.buf)+n]
	d.run()
}

// bufferLen has space for one read, and for what is kept of those before. Several jobs need a longer read than one, to be worth waking.
func (d *Decoder) bufferLen(jobs int) int {
	kept := (rewindLimit + 5) * int(d.stride/8)
	if jobs <= 1 {
		return kept + chunkLen
	}
	return kept + min(4*jobs, 16)*chunkLen
}

// room returns the free part of the buffer, dropping what can no longer matter.
func (d *Decoder) room() []byte {
	size := d.bufferLen(d.batch.usefulJobs())
	if size-len(d.buf) < chunkLen/4 {
		keep := min(max(d.floor, d.pos-rewindLimit*d.stride, 8*d.base), d.end()) / 8
		d.scanZeros(keep)
		d.finishBatch()
		d.buf = d.buf[:copy(d.buf, d.buf[keep-d.base:])]
		d.base = keep
	}
	return d.buf[len(d.buf):size]
}

func (d *Decoder) scanZeros(to int64) {
	d.zerosTo = max(d.zerosTo, d.accounted)
	for d.zerosTo >= d.base && d.zerosTo < to && d.buf[d.zerosTo-d.base] == 0 {
		d.zerosTo++
	}
}

func (d *Decoder) skipTo(offset int64, kind SkipKind) {
	size := offset - d.accounted
	if size <= 0 {
		return
	}
	if kind == Noise {
		d.scanZeros(offset)
		if size <= int64(d.coding.Envelope) {
			kind = Envelope
		} else if d.zerosTo >= offset {
			kind = Zeros
		}
	}
	if d.handler.Skip != nil {
		d.handler.Skip(Skip{Offset: d.accounted, Size: size, Kind: kind})
	}
	d.accounted = offset
}

// emit hands over d.out, which ends at the input offset end.
func (d *Decoder) emit(end int64) {
	if d.out.Offset > d.accounted {
		d.skipTo(d.out.Offset, Noise)
	}
	d.out.Size = int(max(end-d.accounted, 0))
	d.accounted += int64(d.out.Size)
	if d.handler.Block != nil {
		d.handler.Block(&d.out)
	}
}

// settle reports the broken CADU, if any, now that the next thing starts at offset.
func (d *Decoder) settle(offset int64) {
	if d.broken.Uncorrectable {
		d.out, d.broken = d.broken, Block{}
		d.out.BeforeNoise = d.code == nil && offset >= d.out.Offset+d.stride/8+maxSlip
		d.emit(min(offset, d.out.Offset+d.length/8))
	}
}
