package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// stuckAfter a signal, a reader that takes nothing for so long is given up.
	stuckAfter = time.Second
	pipePiece  = 64 << 10
)

var errStuck = errors.New("interrupted while nothing was reading standard output")

// A pipeWriter writes to a pipe or a socket, whose writes cannot be interrupted, so that a signal still ends the run.
type pipeWriter struct {
	ctx   context.Context
	w     io.Writer
	stuck bool
}

func guardPipe(ctx context.Context, file *os.File) io.Writer {
	if info, err := file.Stat(); err == nil && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0 {
		return &pipeWriter{ctx: ctx, w: file}
	}
	return file
}

func (p *pipeWriter) Write(data []byte) (int, error) {
	if p.stuck {
		return 0, errStuck
	}
	var written atomic.Int64
	done := make(chan error, 1)
	go func() {
		var err error
		for rest := data; len(rest) > 0 && err == nil; rest = data[written.Load():] {
			var n int
			n, err = p.w.Write(rest[:min(len(rest), pipePiece)])
			written.Add(int64(n))
		}
		done <- err
	}()
	select {
	case err := <-done:
		return int(written.Load()), err
	case <-p.ctx.Done():
	}
	for before := int64(-1); written.Load() > before; {
		before = written.Load()
		select {
		case err := <-done:
			return int(written.Load()), err
		case <-time.After(stuckAfter):
		}
	}
	p.stuck = true
	return int(written.Load()), errStuck
}

type lockedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (l *lockedWriter) Write(data []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.w.Write(data)
}
