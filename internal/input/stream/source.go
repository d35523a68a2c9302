package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"sync"
	"time"
)

// pauseAfter is the silence that makes a live source report ErrPause.
const pauseAfter = 100 * time.Millisecond

type deadliner interface{ SetReadDeadline(time.Time) error }

// A Source reads from the user's reader until a context ends, even if a read is blocked.
type Source struct {
	ctx      context.Context
	r        io.Reader
	live     deadliner
	paused   bool
	mayBlock bool
	aside    []byte
	// Pauses turns on ErrPause. It must be off below a reader that takes any error as final.
	Pauses bool
	// Stated, unless it is Unknown, is the pace, whatever the reader seems to be.
	Stated Pace
	// Count is the number of bytes read.
	Count int64
	// Lock, if set, is held by the caller of Read, and is released while that waits.
	Lock sync.Locker
}

// NewSource wraps r.
func NewSource(ctx context.Context, r io.Reader) *Source {
	s := &Source{ctx: ctx, r: r, Pauses: true}
	if d, ok := r.(deadliner); ok && d.SetReadDeadline(time.Time{}) == nil {
		s.live = d
	}
	switch r := r.(type) {
	case *bytes.Reader, *bytes.Buffer, *strings.Reader:
	case *os.File:
		info, err := r.Stat()
		s.mayBlock = ctx.Done() != nil && (err != nil || !info.Mode().IsRegular())
	default:
		s.mayBlock = ctx.Done() != nil
	}
	return s
}

// A Pace says how an input delivers its bytes.
type Pace uint8

// The paces.
const (
	Unknown Pace = iota // a read may block, with no pause to say so
	Stored              // it is a file, or in memory
	Live                // it may go on without end
)

// Pace says how the input delivers its bytes.
func (s *Source) Pace() Pace {
	if s.Stated != Unknown {
		return s.Stated
	}
	switch r := s.r.(type) {
	case interface{ Live() bool }:
		if r.Live() {
			return Live
		}
		return Stored
	case *bytes.Reader, *bytes.Buffer, *strings.Reader, *io.SectionReader:
		return Stored
	case *os.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			return Stored
		}
	}
	if s.live != nil {
		return Live
	}
	return Unknown
}

func (s *Source) Read(p []byte) (n int, err error) {
	if s.Lock != nil {
		s.Lock.Unlock()
		defer s.Lock.Lock()
	}
	for tries := 0; tries < 100; tries++ {
		if err := s.ctx.Err(); err != nil {
			return 0, err
		}
		if s.live != nil {
			n, err = s.readLive(p)
		} else if s.mayBlock {
			n, err = s.readAside(p)
		} else {
			n, err = s.r.Read(p)
		}
		if !s.Pauses && errors.Is(err, ErrPause) {
			err, tries = nil, 0
		}
		s.Count += int64(n)
		if n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

// readAside reads on another goroutine, which is left behind if the context ends.
// It may still write then, so it has a buffer of its own.
func (s *Source) readAside(p []byte) (int, error) {
	if s.aside == nil {
		s.aside = make([]byte, chunkLen)
	}
	var n int
	done, buf := make(chan error, 1), s.aside[:min(len(p), chunkLen)]
	go func() {
		var err error
		n, err = s.r.Read(buf)
		done <- err
	}()
	select {
	case err := <-done:
		return copy(p, buf[:n]), err
	case <-s.ctx.Done():
		return 0, s.ctx.Err()
	}
}

func (s *Source) readLive(p []byte) (int, error) {
	var deadline time.Time
	if s.Pauses && !s.paused {
		deadline = time.Now().Add(pauseAfter)
	}
	_ = s.live.SetReadDeadline(deadline) // if it is closed, the read says so
	stop := context.AfterFunc(s.ctx, func() { _ = s.live.SetReadDeadline(time.Now()) })
	n, err := s.r.Read(p)
	stop()
	s.paused = errors.Is(err, os.ErrDeadlineExceeded)
	if !s.paused {
		return n, err
	}
	if err := s.ctx.Err(); err != nil {
		return n, err
	}
	if deadline.IsZero() {
		return n, err
	}
	return n, ErrPause
}
