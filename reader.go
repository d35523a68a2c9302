// Package downlink turns what a ground station recorded into space packets and
// typed records.
//
// A [Reader] finds out what its input is, corrects it and yields packets. A
// [Router] hands each packet to its decoder. Whatever cannot be used is reported
// to [Options.OnLoss] and counted in [Stats].
package downlink

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/crc16"
	"github.com/downlink/downlink/internal/stream"
)

// An Input is a kind of recording.
type Input string

// The kinds of input. Compression is always found out by itself, and so is what
// hex text or a capture holds.
const (
	InputAuto      Input = "auto"
	InputCADU      Input = "cadu"
	InputLIAU      Input = "liau"
	InputFrames    Input = "frames"
	InputPackets   Input = "packets"
	InputAnnotated Input = "annotated"
	InputDDS       Input = "dds"
	InputHex       Input = "hex"
	InputPcap      Input = "pcap"
)

// Errors that a Reader wraps.
var (
	ErrUnrecognised = errors.New("the input is not recognised")
	ErrAmbiguous    = errors.New("the input can be read in two ways")
	ErrWrongInput   = errors.New("wrong kind of input")
	errUsed         = errors.New("the reader has been read already")
)

// Options tune a Reader. The zero value finds everything out.
type Options struct {
	Input   Input
	Profile *Profile
	// Jobs is the number of goroutines that correct errors; 0 means 1.
	Jobs int
	// Prefix and Suffix count the bytes before and after each packet of a packet file.
	Prefix, Suffix int
	// OnLoss is called for everything that could not be used, in order with the packets.
	OnLoss func(ccsds.Loss)
	// OnFrame is called for each good frame, and with Frames 0 for each good superframe.
	OnFrame func(ccsds.Origin)
}

// A Packet is a space packet, and where it came from.
type Packet struct {
	ccsds.Packet
	ccsds.Origin
	// BadCRC marks a packet that should end in a CRC and fails it. It has been reported as a loss.
	BadCRC bool
}

// A Reader reads one recording, once.
type Reader struct {
	opts        Options
	window      *stream.Window
	instruments *instruments
	// step reads some more and delivers what it finds. It returns io.EOF at the end.
	step func() error
	size func() int64

	assembler frame.Assembler
	dds       *fgm.Reader
	share     *share                                   // set if this reader has a byte range
	divert    func(*frame.Frame, []byte, ccsds.Origin) // takes the frames, in a merge

	stats   Stats
	apids   [ccsds.IdleAPID]*apidState
	packet  Packet
	yield   func(*Packet, error) bool
	stopped bool
}

// NewReader reads enough of src to find out what it is.
func NewReader(src io.Reader, opts Options) (*Reader, error) {
	return NewReaderContext(context.Background(), src, opts)
}

// NewReaderContext is NewReader with a context. When that ends, the reader
// accounts for what it holds and then yields the context's error.
//
// If src has SetReadDeadline, as sockets and pipes do, the reader takes its
// deadline over, so that neither a packet nor a cancellation waits for more data.
func NewReaderContext(ctx context.Context, src io.Reader, opts Options) (*Reader, error) {
	r, err := newReader(opts)
	if err != nil {
		return nil, err
	}
	if err := r.unwrap(stream.NewSource(ctx, src)); err != nil {
		return nil, err
	}
	found, err := r.identify()
	if err != nil {
		return nil, err
	}
	return r, r.start(found)
}

const maxAffix = 4096

func newReader(opts Options) (*Reader, error) {
	switch opts.Input {
	case "":
		opts.Input = InputAuto
	case InputAuto, InputCADU, InputLIAU, InputFrames, InputPackets, InputAnnotated, InputDDS, InputHex, InputPcap:
	default:
		return nil, fmt.Errorf("%w: %q is none of auto, cadu, liau, frames, packets, annotated, dds, hex and pcap", ErrWrongInput, opts.Input)
	}
	if min(opts.Prefix, opts.Suffix) < 0 || max(opts.Prefix, opts.Suffix) > maxAffix {
		return nil, fmt.Errorf("%w: a prefix or suffix has 0 to %d bytes", ccsds.ErrRange, maxAffix)
	}
	if opts.Profile != nil {
		if err := opts.Profile.Validate(); err != nil {
			return nil, err
		}
	}
	r := &Reader{opts: opts, instruments: newInstruments(opts.Profile)}
	r.assembler.OnPacket, r.assembler.OnLoss = r.deliver, r.lose
	r.size = func() int64 { return r.window.Offset() }
	return r, nil
}

// Input says what the recording turned out to be.
func (r *Reader) Input() Input { return r.stats.Input }

// Packets yields every whole packet but idle ones, in the order in which they
// end. A packet is valid until the next one. An error is from I/O or the
// context, and is the last thing yielded.
func (r *Reader) Packets() iter.Seq2[*Packet, error] {
	return func(yield func(*Packet, error) bool) {
		switch {
		case r.dds != nil:
			yield(nil, fmt.Errorf("%w: a DDS file holds magnetometer formats, not packets", ErrWrongInput))
			return
		case r.yield != nil:
			yield(nil, errUsed)
			return
		}
		r.yield = yield
		var err error
		for err == nil && !r.stopped {
			err = r.step()
		}
		r.assembler.Flush()
		if !r.stopped && !errors.Is(err, io.EOF) {
			yield(nil, err)
		}
	}
}

// DDS yields the magnetometer's records, if Input is InputDDS.
func (r *Reader) DDS() iter.Seq2[*fgm.Record, error] {
	if r.dds != nil {
		return r.dds.Records()
	}
	return func(yield func(*fgm.Record, error) bool) {
		yield(nil, fmt.Errorf("%w: %s, not dds", ErrWrongInput, r.Input()))
	}
}

func (r *Reader) deliver(data []byte, from *ccsds.Origin) {
	p := &r.packet
	if r.stopped || p.DecodeFromBytes(data) != nil {
		return // the layers below pass whole packets only
	}
	a := r.apids[p.APID]
	if a == nil {
		a = &apidState{APIDStats: APIDStats{APID: p.APID, Instrument: r.instruments[p.APID]}}
		r.apids[p.APID] = a
	}
	missing := int64(a.missing(p.Seq, from.Channel))
	if !r.share.owns(from.Offset) {
		r.stats.Usage.Duplicate += int64(len(data))
		return
	}
	p.Origin, p.BadCRC = *from, r.instruments.hasCRC(data) && crc16.Sum(data) != 0
	a.Packets, a.Bytes = a.Packets+1, a.Bytes+int64(len(data))
	r.stats.Packets.Total++
	r.stats.Packets.Bytes += int64(len(data))
	if missing > 0 {
		a.Missing += missing
		r.stats.Packets.Missing += missing
		loss := p.Loss(ccsds.PacketGap, "gap in the sequence count")
		loss.Missing, loss.Bytes, loss.Data = missing, 0, nil
		r.lose(loss)
	}
	if p.BadCRC {
		r.stats.Packets.CRCErrors++
		r.lose(p.Loss(ccsds.BadCRC, "the packet fails its CRC"))
	}
	r.stopped = !r.yield(p, nil)
}

// Loss describes the loss of the whole packet.
func (p *Packet) Loss(cause ccsds.Cause, detail string) ccsds.Loss {
	return ccsds.Loss{
		Cause: cause, Detail: detail, Offset: p.Offset, Bytes: int64(len(p.Data)), Data: p.Data,
		Channel: p.Channel, HasChannel: p.Frames > 0, APID: p.APID, HasAPID: true,
	}
}

func (r *Reader) lose(l ccsds.Loss) {
	if r.stopped || !r.share.reports(&l) {
		return
	}
	if r.stats.Losses++; r.opts.OnLoss != nil {
		r.opts.OnLoss(l)
	}
}

// passGap reports err and returns nil if it is only a hole in the input.
func (r *Reader) passGap(err error) error {
	if gap, ok := errors.AsType[*stream.Gap](err); ok {
		r.lose(ccsds.Loss{Cause: ccsds.CutOff, Detail: gap.Detail, Offset: gap.Offset})
		return nil
	}
	return err
}
