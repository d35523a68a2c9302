package stream

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"time"
)

// pauseAfter is the silence that makes a live source report ErrPause.
const pauseAfter = 100 * time.Millisecond

type deadliner interface{ SetReadDeadline(time.Time) error }

// A Source reads from the user's reader until a context ends. If that reader
// has deadlines, as sockets and pipes do, a blocked read ends with the context too.
type Source struct {
	ctx    context.Context
	r      io.Reader
	live   deadliner
	paused bool
	// Pauses turns on ErrPause. It must be off below a reader that takes any error as final.
	Pauses bool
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
	return s
}

func (s *Source) Read(p []byte) (n int, err error) {
	if s.Lock != nil {
		s.Lock.Unlock()
		defer s.Lock.Lock()
	}
	for range 100 {
		if err := s.ctx.Err(); err != nil {
			return 0, err
		}
		if s.live != nil {
			n, err = s.readLive(p)
		} else {
			n, err = s.r.Read(p)
		}
		if s.Count += int64(n); n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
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
	if s.paused = errors.Is(err, os.ErrDeadlineExceeded); !s.paused {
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
