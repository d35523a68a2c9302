// Package open opens what the command is pointed at: files, SAFE products, standard input and sockets.
package open

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/downlink/downlink/internal/input/files"
	"github.com/downlink/downlink/internal/input/stream"
)

// Options say how to open a recording.
type Options struct {
	Stdin     io.Reader
	Notice    func(string) // gets what the user should know of a socket
	Reconnect bool
	Record    io.Writer // gets the bytes as they arrive
	Flow      string    // of a capture
	// OnRead is told the size of each read. OnTick is called a few times a second, between reads.
	OnRead func(n int)
	OnTick func()
	// OnArrival is told how many bytes of a live stream have come, and OnRecordErr why Record gets no more. Another goroutine calls them.
	OnArrival   func(n int)
	OnRecordErr func(error)
}

// A Recording is one or more pieces, read one after the other, or a live stream.
type Recording struct {
	Options
	pieces files.Set

	ctx     context.Context
	source  io.Reader
	live    *live
	socket  bool
	ticked  time.Time
	closers []io.Closer

	mu        sync.Mutex
	recordErr error
	rescued   []byte // the start of what came from a socket, until it is understood
	accepted  bool
}

// Open prepares the pieces that names stand for.
func Open(ctx context.Context, names []string, options Options) (*Recording, error) {
	r := &Recording{Options: options, ctx: ctx}
	for _, name := range names {
		var err error
		switch {
		case strings.Contains(name, "://") && len(names) > 1:
			err = fmt.Errorf("%s cannot be one piece among others", name)
		case strings.Contains(name, "://"):
			err = r.dial(name)
		case name == "-":
			r.addStream("standard input", r.Stdin, len(names) == 1)
		default:
			err = r.addPath(name, len(names) == 1)
		}
		if err != nil {
			_ = r.Close()
			return nil, err
		}
	}
	if r.live == nil {
		r.pieces.Flow = r.Flow
		r.pieces.OnRead = func(data []byte) {
			r.record(data)
			if r.OnRead != nil {
				r.OnRead(len(data))
			}
		}
		r.source = r.pieces.Join(ctx)
	}
	return r, nil
}

// addPath takes a pipe or a device for a live stream, if it is alone.
func (r *Recording) addPath(name string, alone bool) error {
	info, err := os.Stat(name)
	if err != nil || !alone || info.IsDir() || info.Mode().IsRegular() {
		return r.pieces.Add(name)
	}
	file, err := os.Open(name)
	if err == nil {
		r.closers = append(r.closers, file)
		r.addStream(name, file, alone)
	}
	return err
}

// Size is 0 if it is not known.
func (r *Recording) Size() int64 { return r.pieces.Size() }

// Files are those that it is read from.
func (r *Recording) Files() []fs.FileInfo { return r.pieces.Files }

// FileAt names the piece that has an offset, if there are several.
func (r *Recording) FileAt(offset int64) string { return r.pieces.NameAt(offset) }

// Live reports whether the recording cannot be read again.
func (r *Recording) Live() bool { return r.live != nil }

func (r *Recording) goLive() *live {
	r.live = newLive(r.ctx, r.record)
	r.live.onIdle, r.source = r.tick, r.live
	return r.live
}

func (r *Recording) addStream(name string, in io.Reader, alone bool) {
	if file, ok := in.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			r.pieces.Files = append(r.pieces.Files, info)
			alone = false
		}
	}
	if !alone {
		r.pieces.AddStream(name, in)
		return
	}
	go r.goLive().receivePipe(in)
}

func (r *Recording) record(data []byte) {
	if r.OnArrival != nil {
		r.OnArrival(len(data))
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Record != nil && r.recordErr == nil {
		_, r.recordErr = r.Record.Write(data)
		if r.recordErr != nil && r.OnRecordErr != nil {
			r.OnRecordErr(r.recordErr)
		}
	} else if r.socket && !r.accepted && len(r.rescued) < maxRescued {
		r.rescued = append(r.rescued, data...)
	}
}

// RecordErr is why Record got no more, if it did not.
func (r *Recording) RecordErr() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.recordErr
}

// Accept says that the input has been understood. It returns what a socket had sent until then, unless that was recorded.
func (r *Recording) Accept() (start []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	start, r.rescued, r.accepted = r.rescued, nil, true
	return start
}

func (r *Recording) tick() {
	if r.OnTick != nil && time.Since(r.ticked) >= tickEvery {
		r.ticked = time.Now()
		r.OnTick()
	}
}

// Read ends a live stream when the context does, and fails on any other.
func (r *Recording) Read(p []byte) (int, error) {
	r.tick()
	if r.live == nil && r.ctx.Err() != nil {
		return 0, r.ctx.Err()
	}
	return r.source.Read(p)
}

// Drain reads a live stream to its end, for the sake of Record.
func (r *Recording) Drain() {
	for buf := make([]byte, chunkLen); r.live != nil && r.RecordErr() == nil; {
		_, err := r.live.Read(buf)
		if _, isGap := errors.AsType[*stream.Gap](err); err != nil && !isGap && !errors.Is(err, stream.ErrPause) {
			return
		}
	}
}

// Close releases everything. All was only read, so no error matters.
func (r *Recording) Close() error {
	r.pieces.Close()
	if r.live != nil {
		r.live.stop()
	}
	for _, c := range r.closers {
		_ = c.Close()
	}
	return nil
}
