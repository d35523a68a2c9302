package downlink

import (
	"errors"
	"io"
	"iter"
	"sync/atomic"

	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/input/stream"
)

// A Decoder is a Reader that is written to, for a program that owns its socket.
// Its callbacks, and those of its Options, run before Write, Pause or Close
// returns. Set the fields before the first of those, and always end with Close.
type Decoder struct {
	Options Options
	// OnPacket gets each packet, valid during the call only.
	OnPacket func(*Packet)
	// OnRecord gets the magnetometer's records, if the input is a DDS file.
	OnRecord func(*fgm.Record)

	reader atomic.Pointer[Reader]
	resume func() (struct{}, bool)
	data   []byte
	due    error // for the reader, once data is used up
	err    error
	closed bool
}

var errClosed = errors.New("the decoder is closed")

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// run reads until it needs more than has been written, and then suspends itself.
func (d *Decoder) run(suspend func(struct{}) bool) {
	var r *Reader
	r, d.err = NewReader(readerFunc(func(p []byte) (n int, err error) {
		for len(d.data) == 0 && d.due == nil && !d.closed && suspend(struct{}{}) {
		}
		n = copy(p, d.data)
		switch {
		case n > 0 || len(p) == 0:
			d.data = d.data[n:]
		case d.due != nil:
			err, d.due = d.due, nil
		default:
			err = io.EOF
		}
		return n, err
	}), d.Options)
	if d.err != nil {
		return
	}
	d.reader.Store(r)
	if r.Input() == InputDDS {
		d.err = forward(r.DDS(), d.OnRecord)
	} else {
		d.err = forward(r.Packets(), d.OnPacket)
	}
}

func forward[T any](all iter.Seq2[T, error], to func(T)) error {
	for item, err := range all {
		if err != nil {
			return err
		}
		if to != nil {
			to(item)
		}
	}
	return nil
}

func (d *Decoder) step() error {
	if d.resume == nil {
		d.resume, _ = iter.Pull(d.run) // Close runs it to its end
	}
	d.resume()
	return d.err
}

// Write decodes p. It fails once the input has been refused.
func (d *Decoder) Write(p []byte) (int, error) {
	if d.closed {
		return 0, errClosed
	}
	d.data = p
	err := d.step()
	n := len(p) - len(d.data)
	d.data = nil
	return n, err
}

// Pause says that the stream has gone quiet. What waits only for the next header is let through.
func (d *Decoder) Pause() error {
	d.due = stream.ErrPause
	return d.step()
}

// Close ends the input, and accounts for what is left.
func (d *Decoder) Close() error {
	d.closed = true
	return d.step()
}

// Stats returns the counts so far. Any goroutine may call it.
func (d *Decoder) Stats() Stats {
	if r := d.reader.Load(); r != nil {
		return r.Stats()
	}
	return new(Reader).Stats()
}
