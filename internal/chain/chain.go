// Package chain builds the reader's stages into a chain, from a description of the input.
//
//	bytes ─► blocks ─► frames ─► packets ─► sequence ─► range ─► gate ─► tally ─► consumer
package chain

import (
	"errors"
	"io"
	"sync"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/frames"
	"github.com/downlink/downlink/internal/chain/packets"
	"github.com/downlink/downlink/internal/chain/ranges"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/input/stream"
)

// A Config says what a chain is to do with its input.
type Config struct {
	Jobs   int
	Dedupe bool
	Routes *catalog.Routes
	Range  *ranges.Filter // nil for all of the input
	Out    stage.Output
	// Lock is held by whoever runs the chain, except while it waits for input.
	Lock *sync.Mutex
}

// A Chain reads one recording.
type Chain struct {
	Config
	detect.Description
	stage.Ledger
	Assembly *packets.Assembly
	Tally    packets.Tally
	Gate     packets.Gate
	DDS      *fgm.Reader // instead of a source, for a DDS file
	Size     func() int64

	source   stage.Source
	sequence *packets.Sequence
	checks   []*frames.Check
	end      error
}

// newTail returns a chain with the stages that come after frames.
func newTail(d detect.Description, config Config) *Chain {
	c := &Chain{Config: config, Description: d}
	c.Tally.Output, c.Tally.Ledger, c.Tally.Routes, c.Gate.Next = config.Out, &c.Ledger, config.Routes, &c.Tally
	c.Tally.Dedupe = config.Dedupe
	out := stage.Output(&c.Gate)
	if config.Range != nil {
		out = config.Range.Before(out, &c.Ledger)
	}
	c.sequence = &packets.Sequence{Output: out, Routes: config.Routes, Exact: config.Dedupe}
	c.Ledger.Out, c.Assembly = c.sequence, packets.NewAssembly(&c.Ledger)
	return c
}

// Build returns the chain that reads what d describes from w.
func Build(w *stream.Window, d detect.Description, config Config) (c *Chain, err error) {
	c = newTail(d, config)
	for _, code := range d.Line {
		w = code.Open(w)
	}
	start := w.Offset()
	c.Size = func() int64 { return w.Offset() - start }
	switch d.Input {
	case detect.InputDDS:
		c.DDS = fgm.NewReader(w, c.Lose)
	case detect.InputPackets, detect.InputAnnotated:
		if c.source = packets.NewFile(w, d.Layout, &c.Ledger); d.Layout.Encapsulated {
			c.source = packets.Encapsulated(w, &c.Ledger)
		}
	case detect.InputFrames:
		c.source = c.bare(w, cadu.Coding{FrameLength: d.Coding.FrameLen(), Marker: cadu.NoMarker})
	case detect.InputLIAU:
		c.source, err = c.superframes(w)
	default:
		if d.Coding.Marker == cadu.NoMarker || d.Format.Variable {
			c.source = c.bare(w, d.Coding)
			break
		}
		c.source, err = blocks.NewCADUs(w, d.Coding, config.Jobs, &c.Ledger, c.check(0, d.Coding))
	}
	if config.Range != nil {
		c.source = config.Range.Limit(c.source, w, c.Assembly.Open)
	}
	return c, err
}

func (c *Chain) check(link uint8, coding cadu.Coding) stage.Blocks {
	c.checks = append(c.checks, frames.NewCheck(link, coding, c.Format, &c.Ledger, c.Assembly))
	return c.checks[len(c.checks)-1]
}

func (c *Chain) bare(w *stream.Window, coding cadu.Coding) stage.Source {
	return blocks.NewBare(w, coding, c.Format, c.Known, &c.Ledger, c.check(0, coding))
}

func (c *Chain) superframes(w *stream.Window) (stage.Source, error) {
	layer, err := blocks.NewSuperframes(c.Coding, &c.Ledger, [2]stage.Blocks{c.check(1, c.Coding), c.check(2, c.Coding)})
	if err != nil {
		return nil, err
	}
	outer, err := blocks.NewCADUs(w, c.Outer, c.Jobs, &c.Ledger, layer)
	outer.Flushed = layer.Flush
	return outer, err
}

// Express lets packets that need no attention go to write, several at once, and not to Out. nil ends that.
func (c *Chain) Express(write func(packets []byte)) {
	if c.Assembly.OnRun = nil; write != nil && c.Range == nil {
		c.Assembly.OnRun = (&packets.Express{Assembly: c.Assembly, Sequence: c.sequence, Gate: &c.Gate, Tally: &c.Tally, Write: write}).Run
	}
}

// Step reads some more. Its first error, io.EOF at the end, is final, and comes after all that was open has been accounted for.
func (c *Chain) Step() error {
	if c.end == nil {
		if c.end = c.source.Step(); c.end != nil {
			c.Assembly.Flush()
		}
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
