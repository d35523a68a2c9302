// Package chain builds the reader's stages into a chain, from a description of the input.
//
//	bytes ─► blocks ─► follower ─► frames ─► packets ─► sequence ─► range ─► gate ─► tally ─► consumer
package chain

import (
	"cmp"
	"errors"
	"io"
	"sync"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/chain/account"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/follow"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/packets"
	"github.com/downlink/downlink/internal/chain/ranges"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/symbols"
)

// A Config says what a chain is to do with its input.
type Config struct {
	Hints detect.Hints
	Jobs  int
	// SymbolJobs decode the convolutional code. More than one wait for megabytes of symbols.
	SymbolJobs int
	Dedupe     bool
	Routes     *catalog.Routes
	// Stop, if set, is asked before each step whether to end. It is for a source that has no reader of its own to mind a context.
	Stop func() error
	// OnEnd, if set, is called when the input has ended.
	OnEnd func()
	Range *ranges.Filter // nil for all of the input
	Out   stage.Output
	// Lock is held by whoever runs the chain, except while it waits for input.
	Lock *sync.Mutex
}

// maxChanges bounds the list of a link's changes.
const maxChanges = 64

// A Change is a link that holds from some offset on.
type Change struct {
	Offset int64
	Link   link.Link
}

// A Chain reads one recording.
type Chain struct {
	Config
	Start
	stage.Ledger
	Assembly *packets.Assembly
	Sequence *account.Sequence
	Tally    account.Tally
	Gate     packets.Gate
	DDS      *fgm.Reader      // instead of a source, for a DDS file
	Symbols  *symbols.Tracker // nil unless the input is of the convolutional code
	Quality  *symbols.Quality // nil unless the input is symbols of a code
	Size     func() int64

	// Changes are the first few changes of the link, and Changed has the keys of all.
	Changes []Change
	Changed link.Keys
	// Intermittent are the channels that have held packets only at times.
	Intermittent frame.ChannelSet

	input     *stream.Window // nil if the source is a merger or a sorter
	source    stage.Source
	followers []*follow.Follower
	first     *link.Link // as it was before its first change
	lead      int64      // bytes that were dropped before the input was recognised
	stamped   bool       // the input says when its bytes were received
	end       error
}

// newTail returns a chain with the stages that come after frames.
func newTail(start Start, config Config) *Chain {
	c := &Chain{Config: config, Start: start}
	c.Tally = account.Tally{Output: config.Out, Ledger: &c.Ledger, Routes: config.Routes, Dedupe: config.Dedupe}
	c.Gate.Next = &c.Tally
	out := stage.Output(&c.Gate)
	if config.Range != nil {
		out = config.Range.Before(out, &c.Ledger)
	}
	c.Sequence = &account.Sequence{Output: out, Routes: config.Routes, Exact: config.Dedupe}
	c.Ledger.Out, c.Assembly = c.Sequence, packets.NewAssembly(&c.Ledger)
	return c
}

// Build returns the chain that reads w.
func Build(w *stream.Window, start Start, config Config) (c *Chain, err error) {
	c = newTail(start, config)
	l := &c.Link
	outer, _ := l.Lines()
	w, c.Symbols = outer.Open(w, config.SymbolJobs)
	if c.Symbols != nil {
		c.Quality = &c.Symbols.Quality
	}
	c.input = w
	if w.Stamps != nil {
		c.Sequence.Output = stamping{c.Sequence.Output, w.Stamps}
		c.stamped = true
	}
	first := w.Offset()
	if config.Range == nil {
		first, c.lead = 0, first
	}
	c.Size = func() int64 { return w.Offset() - first }
	switch {
	case l.Input == link.DDS:
		c.DDS = fgm.NewReader(w, c.Lose)
	case l.Encapsulated:
		c.source = packets.Encapsulated(w, &c.Ledger)
	case !l.Input.HasFrames():
		c.source = packets.NewFile(w, l.Layout(config.Hints.HasCRC), &c.Ledger)
	case l.Input == link.LIAU:
		c.source, err = c.superframes(w)
	default:
		f := c.follower(0)
		options := blocks.Options{Jobs: config.Jobs}
		if l.IsSoft() {
			c.Quality = new(symbols.Quality)
			options.Quality = c.Quality
		}
		c.source, err = f, f.Read(w, options, c.Symbols)
	}
	if config.Range != nil {
		c.source = config.Range.Limit(c.source, w, c.Assembly.Open)
	}
	return c, err
}

// stamping gives packets the time at which their input was received.
type stamping struct {
	stage.Output
	stamps *stream.Stamps
}

func (s stamping) Packet(p *stage.Packet) {
	p.Origin.Received = cmp.Or(p.Origin.Received, s.stamps.At(p.Origin.Offset))
	s.Output.Packet(p)
}

// bareCoding is that of a link's frames once a receiver has stripped them.
func bareCoding(c cadu.Coding) cadu.Coding {
	bare := cadu.Coding{FrameLength: c.FrameLen(), Marker: cadu.NoMarker}
	if c.Code() == cadu.NoCode {
		bare.Envelope = c.Envelope
	}
	return bare
}

func (c *Chain) follower(liauChannel uint8) *follow.Follower {
	f := follow.New(c.Link, c.Hints, liauChannel, &c.Ledger, c.Assembly)
	f.OnChange = c.noteChange
	c.followers = append(c.followers, f)
	return f
}

func (c *Chain) noteChange(offset int64, before, after *link.Link) {
	c.Intermittent |= before.PacketChannels&after.Format.NoPacketChannels | before.Format.NoPacketChannels&after.PacketChannels
	keys := (before.Differences(after) | after.Differences(before)) & (link.FramingKeys | link.LayoutKeys)
	if before.PacketChannels == 0 {
		keys &= link.FramingKeys // no packet has gone by the layout yet
	}
	if (before.OCFs()^after.OCFs())&before.PacketChannels == 0 && keys&link.FramingKeys == 0 {
		keys &^= link.KeyOCF | link.KeyOCFChannels // of a new channel
	}
	if keys == 0 {
		return
	}
	if c.first == nil {
		c.first = before
	}
	c.Changed |= keys
	if len(c.Changes) < maxChanges {
		c.Changes = append(c.Changes, Change{offset, *after})
	}
}

// Learnt returns the link with all that has been found out since the start. If it has changed, that is the first link.
func (c *Chain) Learnt() link.Link {
	l := c.Link
	switch {
	case c.first != nil:
		l = *c.first
	case l.Input == link.LIAU:
		l.PacketChannels = 0
	case len(c.followers) > 0:
		l = c.followers[0].Link
	}
	if c.Symbols != nil {
		l.Line.Code = cmp.Or(c.Symbols.First, l.Line.Code)
	}
	if ocfs := l.Format.OCFChannels & l.PacketChannels; ocfs != 0 && c.Hints.IsOpen(link.KeyOCF|link.KeyOCFChannels) {
		l.Format.OCFChannels = ocfs
		if ocfs == l.PacketChannels {
			l.Format.OCF, l.Format.OCFChannels = true, 0
		}
	}
	l.PacketChannels &^= c.Intermittent
	l.Format.NoPacketChannels &^= c.Intermittent
	return l
}

func (c *Chain) superframes(w *stream.Window) (stage.Source, error) {
	// The X-band ICD has packets on every channel, so nothing is left to find out, and the two streams stay in step.
	c.Link.PacketChannels = ^c.Link.Format.NoPacketChannels
	c.Hints.Stated, c.Hints.Fixed = ^link.Keys(0), ^frame.ChannelSet(0)
	layer, err := blocks.NewSuperframes(c.Link.Coding, &c.Ledger, [2]stage.Blocks{c.follower(1), c.follower(2)})
	if err != nil {
		return nil, err
	}
	outer, err := blocks.NewCADUs(w, cmp.Or(c.Link.Outer, liau.Coding()), c.Jobs, layer)
	return stage.SourceFunc(func() error {
		err := outer.Step()
		if err != nil && !errors.Is(err, stream.ErrPause) {
			layer.Flush()
		}
		return err
	}), err
}

// Express lets packets that need no attention go to take, several at once, and not to Out. nil ends that.
// If whole, take wants all that there is to know of them, and not just their bytes; it then gets those of instruments too.
func (c *Chain) Express(take func(*stage.Run), whole bool) {
	file, _ := c.source.(*packets.File)
	if take == nil || c.Range != nil || whole && c.stamped {
		c.Assembly.OnRun, c.Assembly.Unwatched = nil, false
		if file != nil {
			file.OnRun = nil
		}
		return
	}
	express := &packets.Express{Sequence: c.Sequence, Gate: &c.Gate, Tally: &c.Tally, Take: take, Instruments: whole}
	c.Assembly.OnRun = express.InFrame
	if file != nil {
		file.OnRun = express.Run
	}
}

// Step reads some more. Its first error, io.EOF at the end, is final, and comes after all that was open has been accounted for.
func (c *Chain) Step() error {
	if c.end != nil {
		return c.end
	}
	if c.lead > 0 {
		c.Skip(cadu.Skip{Size: c.lead}, "frame")
		c.lead = 0
	}
	if c.Stop != nil {
		c.end = c.Stop()
	}
	if c.end == nil {
		c.end = c.PassGap(c.source.Step())
	}
	if c.end != nil {
		c.Assembly.Flush()
		c.Sequence.Flush()
	}
	if c.end != nil && c.OnEnd != nil {
		c.OnEnd()
	}
	return c.end
}

// Run goes on from where the chain was stopped, until its gate is shut or its input ends.
func (c *Chain) Run() error {
	for c.Gate.Open(); !c.Gate.IsShut() && c.Step() == nil; {
	}
	if c.Gate.IsShut() || errors.Is(c.end, io.EOF) {
		return nil
	}
	return c.end
}
