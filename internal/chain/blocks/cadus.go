// Package blocks is the stage that cuts bytes into codeblocks: CADUs, the CADUs
// inside LIAU superframes, frames that have no marker, and the soft symbols of turbo and LDPC codes.
package blocks

import (
	"bytes"
	"errors"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/symbols"
)

// newDecoder returns a decoder into next. locate maps an offset in its stream to the input; nil means that they are the same.
func newDecoder(c cadu.Coding, jobs int, next stage.Blocks, locate func(int64) int64) (*cadu.Decoder, error) {
	if locate == nil {
		return cadu.NewDecoder(c, jobs, cadu.Handler{Block: next.Block, Skip: next.Skip, Judge: next.Judge})
	}
	return cadu.NewDecoder(c, jobs, cadu.Handler{
		Block: func(b *cadu.Block) {
			b.Offset = locate(b.Offset)
			next.Block(b)
		},
		Skip: func(s cadu.Skip) {
			s.Offset = locate(s.Offset)
			next.Skip(s)
		},
		Judge: next.Judge,
	})
}

// CADUs finds codeblocks by their markers.
type CADUs struct {
	window  *stream.Window
	decoder *cadu.Decoder
}

// NewCADUs returns a source that corrects errors on jobs goroutines.
func NewCADUs(w *stream.Window, c cadu.Coding, jobs int, next stage.Blocks) (*CADUs, error) {
	base := w.Offset()
	var locate func(int64) int64
	if base != 0 {
		locate = func(offset int64) int64 { return base + offset }
	}
	d, err := newDecoder(c, jobs, next, locate)
	return &CADUs{window: w, decoder: d}, err
}

// Step reads once. It returns the gaps and pauses of the input, when all before them has been passed on.
func (c *CADUs) Step() error {
	_, err := c.decoder.Fill(c.window)
	if errors.Is(err, stream.ErrPause) {
		c.decoder.Pause()
	} else if err != nil {
		c.decoder.Flush()
	}
	return err
}

// Options say how a source goes about its work.
type Options struct {
	Jobs int
	// Quality, if set, is told how good the symbols of a turbo or LDPC code were.
	Quality *symbols.Quality
}

// Open returns the source of a link's blocks.
func Open(w *stream.Window, l *link.Link, o Options, next stage.Blocks) (stage.Source, error) {
	switch {
	case l.IsSoft():
		return NewSoft(w, l, o, next)
	case l.IsBare():
		return NewBare(w, l, next), nil
	}
	return NewCADUs(w, l.Coding, o.Jobs, next)
}

// ReadAll passes on the blocks of a sample. A link that cannot be opened has none.
func ReadAll(sample []byte, l *link.Link, next stage.Blocks) {
	source, err := Open(stream.New(bytes.NewReader(sample), 0), l, Options{}, next)
	for err == nil {
		err = source.Step()
	}
}
