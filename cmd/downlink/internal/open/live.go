package open

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/downlink/downlink/internal/input/stream"
)

const (
	chunkLen = 256 << 10
	// maxBacklog is what may wait between the socket and the decoder: a second of a fast link.
	maxBacklog = 64 << 20
	pauseAfter = 100 * time.Millisecond
	tickEvery  = 250 * time.Millisecond
	maxRescued = 16 << 20
)

// A live stream is received on a goroutine of its own, so that a decoder that is busy for a
// moment loses no datagram. When the context ends, what has been received is still read.
type live struct {
	ctx    context.Context
	stop   context.CancelFunc
	record func([]byte)
	// endsItself means that the receiver ends with the context, and says so. A read of a pipe cannot be ended.
	endsItself bool

	mu      sync.Mutex
	room    *sync.Cond
	backlog []chunk
	size    int
	spare   [][]byte
	arrived chan struct{}

	paused bool
	timer  *time.Timer
	onIdle func()
}

// A chunk is data, or else a gap or the error that ends the stream.
type chunk struct {
	data []byte
	read int
	err  error
}

func newLive(ctx context.Context, record func([]byte)) *live {
	l := &live{record: record, arrived: make(chan struct{}, 1), timer: time.NewTimer(0)}
	l.room = sync.NewCond(&l.mu)
	l.ctx, l.stop = context.WithCancel(ctx)
	context.AfterFunc(l.ctx, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.room.Broadcast()
	})
	return l
}

func (l *live) put(data []byte) {
	if len(data) == 0 {
		return
	}
	l.record(data)
	l.mu.Lock()
	for l.size > maxBacklog && l.ctx.Err() == nil {
		l.room.Wait()
	}
	if n := len(l.backlog); n == 0 || cap(l.backlog[n-1].data)-len(l.backlog[n-1].data) < len(data) {
		if len(l.spare) == 0 {
			l.spare = append(l.spare, make([]byte, 0, chunkLen))
		}
		l.backlog, l.spare, l.size = append(l.backlog, chunk{data: l.spare[len(l.spare)-1]}), l.spare[:len(l.spare)-1], l.size+chunkLen
	}
	last := &l.backlog[len(l.backlog)-1]
	last.data = append(last.data, data...)
	l.mu.Unlock()
	l.signal()
}

func (l *live) putError(err error) {
	l.mu.Lock()
	l.backlog = append(l.backlog, chunk{err: err})
	l.mu.Unlock()
	l.signal()
}

func (l *live) putGap(what string) {
	l.putError(&stream.Gap{Detail: what + " at " + time.Now().UTC().Format(time.RFC3339)})
}

func (l *live) signal() {
	select {
	case l.arrived <- struct{}{}:
	default:
	}
}

func (l *live) readFrom(r io.Reader, buf []byte) error {
	n, err := r.Read(buf)
	l.put(buf[:n])
	return err
}

// receivePipe receives until r fails or ends.
func (l *live) receivePipe(r io.Reader) {
	var err error
	for buf := make([]byte, chunkLen); err == nil && l.ctx.Err() == nil; {
		err = l.readFrom(r, buf)
	}
	l.putError(cmp.Or(err, io.EOF))
}

func (l *live) take(p []byte) (n int, ok bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.backlog) == 0 {
		return 0, false, nil
	}
	first := &l.backlog[0]
	n, err = copy(p, first.data[first.read:]), first.err
	if _, isGap := errors.AsType[*stream.Gap](err); err != nil && !isGap {
		return 0, true, err
	}
	first.read += n
	if first.read == len(first.data) {
		if first.data != nil {
			l.size -= chunkLen
			l.spare = append(l.spare[:min(len(l.spare), 8)], first.data[:0])
			l.room.Signal()
		}
		l.backlog = l.backlog[1:]
	}
	return n, true, err
}

func (l *live) Read(p []byte) (int, error) {
	for ended := false; ; {
		if n, ok, err := l.take(p); ok {
			l.paused = false
			return n, err
		} else if ended {
			return 0, io.EOF
		}
		l.timer.Reset(pauseAfter)
		select {
		case <-l.arrived:
		case <-l.ctx.Done():
			l.timer.Reset(pauseAfter)
			select { // for what a read has just returned
			case <-l.arrived:
			case <-l.timer.C:
				ended = !l.endsItself
			}
		case <-l.timer.C:
			if !l.paused {
				l.paused = true
				return 0, stream.ErrPause
			}
			l.onIdle()
		}
	}
}
