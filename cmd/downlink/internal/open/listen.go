package open

import (
	"context"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// maxMute connections may wait without having sent a byte. The oldest then makes room.
const maxMute = 64

// A caller is a connection, with what has been read of it.
type caller struct {
	net.Conn
	first []byte
}

// receiveCallers receives from one connection, or if again is set, from each that comes.
// A newer one takes over once it has sent something, since the older may be dead without a word.
func (l *live) receiveCallers(listener *net.TCPListener, again bool) {
	defer l.putError(io.EOF)
	callers := make(chan caller)
	go l.accept(listener, again, callers)
	buf, ended := make([]byte, chunkLen), ""
	for c, ok := <-callers; ok; {
		ctx, takeOver := context.WithCancel(l.ctx)
		done := make(chan string)
		go func(c caller) { done <- l.receiveFrom(ctx, c, ended, buf) }(c)
		c, ok = <-callers
		if ok {
			takeOver()
		}
		ended = <-done
		takeOver()
	}
}

// accept passes connections on in the order in which they begin to send. When the context ends, it still takes those that wait.
func (l *live) accept(listener *net.TCPListener, again bool, callers chan<- caller) {
	var greeting sync.WaitGroup
	defer close(callers)
	defer greeting.Wait()
	defer listener.Close()
	defer context.AfterFunc(l.ctx, func() { _ = listener.SetDeadline(time.Now().Add(lastSilence)) })()
	var mute muteCallers
	for {
		conn, err := listener.Accept()
		switch {
		case err != nil && l.ctx.Err() == nil:
			l.putError(err)
			l.stop()
			return
		case err != nil:
			return
		case !again:
			callers <- caller{Conn: conn}
			return
		}
		// One that has its bytes ready goes before any that is accepted later.
		c := caller{Conn: conn, first: make([]byte, 1)}
		if c.greet(time.Now().Add(lastSilence / 10)) {
			callers <- c
			continue
		}
		mute.add(conn)
		greeting.Go(func() {
			_ = conn.SetReadDeadline(time.Time{})
			release := context.AfterFunc(l.ctx, func() { _ = conn.SetReadDeadline(time.Now().Add(lastSilence)) })
			n, _ := conn.Read(c.first) // one that ends without a byte has lost nothing
			release()
			mute.remove(conn)
			if n == 0 {
				_ = conn.Close()
				return
			}
			callers <- c
		})
	}
}

func (c caller) greet(deadline time.Time) bool {
	_ = c.SetReadDeadline(deadline)
	n, _ := c.Read(c.first)
	_ = c.SetReadDeadline(time.Time{})
	return n > 0
}

type muteCallers struct {
	mu    sync.Mutex
	conns []net.Conn
}

func (m *muteCallers) add(conn net.Conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.conns = append(m.conns, conn)
	if len(m.conns) > maxMute {
		_ = m.conns[0].Close()
		m.conns = m.conns[1:]
	}
}

func (m *muteCallers) remove(conn net.Conn) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.conns = slices.DeleteFunc(m.conns, func(c net.Conn) bool { return c == conn })
}
