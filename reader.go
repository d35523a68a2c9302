// Package downlink turns what a ground station recorded into space packets and
// typed records.
//
// A [Reader] finds out what its input is, corrects it and yields packets. A
// [Router] hands each packet to its decoder. Whatever cannot be used is reported
// to [Options.OnLoss] and counted in [Stats]; by way of [Reader.Decode], so is a
// packet that the router cannot decode.
package downlink

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"sync"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/chain"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/merge"
	"github.com/downlink/downlink/internal/chain/sorting"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/input/container"
	"github.com/downlink/downlink/internal/input/stream"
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

// HasFrames reports whether a recording of this kind holds transfer frames.
func (i Input) HasFrames() bool { return link.Input(i).HasFrames() }

// Errors that a Reader wraps.
var (
	// ErrUnrecognised means that no way of reading the input fits it.
	ErrUnrecognised error
	// ErrAmbiguous means that two ways of reading it fit equally well.
	ErrAmbiguous error
	// ErrWrongInput means that the input is not of the kind that a call needs.
	ErrWrongInput = errors.New("wrong kind of input")
)

// They are set here so that the documentation does not show where they come from.
func init() { ErrUnrecognised, ErrAmbiguous = detect.ErrUnrecognised, detect.ErrAmbiguous }

var (
	errUsed    = errors.New("the reader has been read already")
	errNoInput = errors.New("the reader has no input; make one with NewReader")
)

// A Packet is a space packet, and where it came from.
type Packet struct {
	ccsds.Packet
	ccsds.Origin
	// BadCRC marks a packet that should end in a CRC and fails it. It has been reported as a loss.
	BadCRC bool
	// Instrument is the packet's, once a profile or the packets of its APID have shown it; else it is empty.
	Instrument Instrument
	// File names the input that Offset is in, where there are several.
	File string
}

// Clone returns a copy that stays valid. A plain copy shares Data with the reader, which reuses it.
func (p *Packet) Clone() *Packet {
	clone := *p
	clone.Data = bytes.Clone(p.Data)
	return &clone
}

// A Reader reads one recording, once.
type Reader struct {
	opts         Options
	routes       *catalog.Routes
	containers   []string
	chain        *chain.Chain
	merger       *merge.Merger
	firstStation *Reader // of a merge
	sorter       *sorting.Sorter
	recordings   int64 // that were sorted
	undecoded    int64 // packets
	isLive       bool
	listeners    []Listener
	names        []string                  // of the recordings of a sort or a merge, where they are known
	fileAt       func(offset int64) string // of a recording in several pieces
	early        []ccsds.Loss              // that a sort has met, and that wait for the first loop

	// lock guards the counts. It is held while the chain runs, except in a read or a call of the user's code.
	lock       sync.Mutex
	begun      bool
	taken      bool // by a loop that is running, or by a merge
	packet     Packet
	yield      func(*Packet, error) bool
	frame      Frame
	yieldFrame func(*Frame, error) bool
}

// NewReader reads enough of src to find out what it is. If it cannot, the error is a [*Refusal].
func NewReader(src io.Reader, opts Options) (*Reader, error) {
	return NewReaderContext(context.Background(), src, opts)
}

// NewReaderContext is NewReader with a context. When that ends, the reader
// accounts for what it holds and then yields the context's error.
//
// That happens at once, even while a read of src blocks. If src has SetReadDeadline,
// as sockets do, the reader takes its deadline over, so that no packet waits for
// more data; if not, the blocked read is left behind on a goroutine.
func NewReaderContext(ctx context.Context, src io.Reader, opts Options) (*Reader, error) {
	r, err := open(ctx, src, opts)
	if refusal, ok := errors.AsType[*chain.Refusal](err); ok {
		return nil, refuse(refusal, opts.Profile)
	}
	return r, err
}

func open(ctx context.Context, src io.Reader, opts Options) (*Reader, error) {
	r, err := newReader(opts)
	if err != nil {
		return nil, err
	}
	r.lock.Lock()
	defer r.lock.Unlock()
	source, wanted := stream.NewSource(ctx, src), container.None
	source.Lock, source.Stated = &r.lock, stream.Pace(opts.Pace)
	r.isLive = source.Pace() == stream.Live
	if kind := container.Kind(r.opts.Input); kind == container.Hex || kind == container.Pcap {
		wanted, r.opts.Input = kind, InputAuto
	}
	w, containers, err := container.Unwrap(source, wanted, r.opts.Flow)
	if errors.Is(err, container.ErrTooDeep) {
		return nil, fmt.Errorf("%w: %w", ErrUnrecognised, err)
	} else if err != nil {
		return nil, err
	}
	config := r.config()
	if source.Pace() == stream.Stored {
		config.SymbolJobs = opts.Jobs
	}
	start, err := chain.Find(w, &config.Hints, source.Pace())
	if err != nil {
		return nil, err
	}
	r.containers = append(containers, start.Link.LineNames()...)
	if pieces, ok := src.(interface{ FileAt(offset int64) string }); ok && len(r.containers) == 0 && pieces.FileAt(0) != "" {
		r.fileAt = pieces.FileAt
	}
	r.chain, err = chain.Build(w, start, config)
	return r, err
}

func (r *Reader) config() chain.Config {
	h := r.opts.Profile.hints()
	h.Input, h.HasCRC = link.Input(r.opts.Input), r.routes.MayHaveCRC
	if r.opts.Prefix+r.opts.Suffix > 0 {
		h.Prefix, h.Suffix = r.opts.Prefix, r.opts.Suffix
	}
	if h.Prefix+h.Suffix > 0 {
		h.Stated |= link.KeyPrefix | link.KeySuffix
	}
	if h.Prefix+h.Suffix > 0 && h.Input == link.Auto {
		h.Input = link.Packets
	}
	return chain.Config{Hints: h, Jobs: r.opts.Jobs, Dedupe: r.opts.Dedupe, Routes: r.routes, Out: (*consumer)(r), Lock: &r.lock}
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
	return &Reader{opts: opts, routes: newRoutes(opts.Profile)}, nil
}

// Input says what the recording turned out to be.
func (r *Reader) Input() Input {
	if r.chain == nil {
		return ""
	}
	return Input(r.chain.Link.Input)
}

// Profile returns the one that was given in the options, which may be nil. Stats has it with all that was worked out.
func (r *Reader) Profile() *Profile { return r.opts.Profile }

// Live reports whether the input is a live one. See [Pace].
func (r *Reader) Live() bool { return r.isLive }

// Explain says, for people, what the reading of the input rests on, and what else was tried.
func (r *Reader) Explain() string {
	if r.chain == nil {
		return ""
	}
	return r.chain.Evidence
}

// Packets yields every whole packet but idle ones, in the order in which they
// end. A packet is valid until the next one. An error is from I/O or the
// context, and is the last thing yielded. After a break, ranging again goes on
// with the next packet.
func (r *Reader) Packets() iter.Seq2[*Packet, error] {
	return func(yield func(*Packet, error) bool) {
		if err := r.run(func() { r.yield = yield }); err != nil {
			yield(nil, err)
		}
	}
}

// run runs the chain for the loop that connect sets up.
func (r *Reader) run(connect func()) error {
	r.lock.Lock()
	defer r.lock.Unlock()
	switch {
	case r.chain == nil:
		return errNoInput
	case r.chain.DDS != nil:
		return fmt.Errorf("%w: a DDS file holds magnetometer formats, not packets", ErrWrongInput)
	case r.taken:
		return errUsed
	}
	r.begun, r.taken = true, true
	defer func() { r.taken, r.yield, r.yieldFrame = false, nil, nil }()
	defer r.chain.Express(nil, false)
	connect()
	for _, l := range r.early {
		r.chain.Losses++
		(*consumer)(r).Loss(l)
	}
	r.early = nil
	return r.chain.Run()
}

// DDS yields the magnetometer's records, if Input is InputDDS.
func (r *Reader) DDS() iter.Seq2[*fgm.Record, error] {
	return func(yield func(*fgm.Record, error) bool) {
		if r.Input() != InputDDS {
			yield(nil, fmt.Errorf("%w: %s, not dds", ErrWrongInput, r.Input()))
			return
		}
		r.lock.Lock()
		defer r.lock.Unlock()
		r.chain.DDS.Records()(func(record *fgm.Record, err error) bool {
			r.lock.Unlock()
			defer r.lock.Lock()
			return yield(record, err)
		})
	}
}

// Loss describes the loss of the whole packet.
func (p *Packet) Loss(cause ccsds.Cause, detail string) ccsds.Loss {
	return ccsds.Loss{
		Cause: cause, Detail: detail, Offset: p.Offset, Bytes: int64(len(p.Data)), Data: p.Data, File: p.File,
		Channel: p.Channel, HasChannel: p.Frames > 0, APID: p.APID, HasAPID: true,
	}
}
