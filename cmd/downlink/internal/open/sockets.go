package open

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"
)

// ErrAddress is wrapped by the error for an address that makes no sense.
var ErrAddress = errors.New("bad address")

const (
	firstRetry, lastRetry = 100 * time.Millisecond, 5 * time.Second
	// After the end a socket is read until it is silent, but not for ever.
	lastSilence, lastReads = 50 * time.Millisecond, 500 * time.Millisecond
)

// Address completes HOST:PORT, :PORT or PORT. The host is loopback unless it is named.
func Address(address string) (string, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil || port == "" || strings.Trim(port, "0123456789") != "" {
		return "", fmt.Errorf("%w: %s needs a port, as in 127.0.0.1:4000", ErrAddress, strings.TrimPrefix(address, ":"))
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

func (r *Recording) dial(url string) error {
	scheme, address, _ := strings.Cut(url, "://")
	address, err := Address(address)
	if err != nil {
		return err
	}
	l := r.goLive()
	l.endsItself = true
	r.socket = true
	switch strings.ToLower(scheme) {
	case "tcp":
		connect := func() (net.Conn, error) { return new(net.Dialer).DialContext(l.ctx, "tcp", address) }
		var first net.Conn
		first, err = connect()
		if err == nil || r.Reconnect && l.ctx.Err() == nil {
			go r.receiveTCP(first, func() (net.Conn, error) { return r.retry(connect) })
			return nil
		}
	case "tcp-listen":
		var listener net.Listener
		listener, err = new(net.ListenConfig).Listen(l.ctx, "tcp", address)
		if err == nil {
			r.Notice("listening on tcp://" + listener.Addr().String())
			go l.receiveCallers(listener.(*net.TCPListener), r.Reconnect)
		}
	case "udp":
		var conn net.PacketConn
		conn, err = new(net.ListenConfig).ListenPacket(l.ctx, "udp", address)
		if err == nil {
			tuneUDP(conn.(*net.UDPConn))
			r.Notice("listening on udp://" + conn.LocalAddr().String())
			go receiveUDP(l, conn.(*net.UDPConn))
		}
	default:
		err = fmt.Errorf("%w: %s is not tcp://, tcp-listen:// or udp://", ErrAddress, url)
	}
	return err
}

// retry connects again, waiting longer each time.
func (r *Recording) retry(connect func() (net.Conn, error)) (net.Conn, error) {
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		select {
		case <-r.live.ctx.Done():
			return nil, r.live.ctx.Err()
		case <-time.After(wait):
		}
		if conn, err := connect(); err == nil {
			return conn, nil
		}
	}
}

// receive calls read, which reads conn, until that fails, and returns its error. When the context ends it
// goes on while the kernel holds more, since that too has been received. It returns nil if conn is then still open.
func receive(ctx context.Context, conn net.Conn, read func() error) error {
	interrupted := make(chan struct{})
	release := context.AfterFunc(ctx, func() {
		_ = conn.SetReadDeadline(time.Now())
		close(interrupted)
	})
	defer release()
	for ctx.Err() == nil {
		if err := read(); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
	}
	<-interrupted
	for began := time.Now(); ; {
		_ = conn.SetReadDeadline(time.Now().Add(lastSilence))
		switch err := read(); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil
		case err != nil || time.Since(began) > lastReads:
			return err
		}
	}
}

// receiveTCP receives from conn, unless it is nil, and from those that next gives.
func (r *Recording) receiveTCP(conn net.Conn, next func() (net.Conn, error)) {
	l, closed, buf := r.live, "", make([]byte, chunkLen)
	defer l.putError(io.EOF)
	for ; conn != nil || l.ctx.Err() == nil; conn = nil {
		var err error
		if conn == nil {
			conn, err = next()
			if err != nil && l.ctx.Err() == nil {
				l.putError(err)
			}
		}
		if err != nil {
			return
		}
		closed = l.receiveFrom(l.ctx, caller{Conn: conn}, closed, buf)
		if !r.Reconnect {
			return
		}
	}
}

// receiveFrom reads one connection to its end. before says how the last one ended, and after how this one did,
// if that is a break only when more follows.
func (l *live) receiveFrom(ctx context.Context, c caller, before string, buf []byte) (after string) {
	if before != "" {
		l.putGap(before)
	}
	l.put(c.first)
	err := receive(ctx, c, func() error { return l.readFrom(c, buf) })
	_ = c.Close() // it was only read
	now := time.Now().UTC().Format(time.RFC3339)
	switch {
	case err == nil:
		return "a newer connection took over from one that was still open"
	case errors.Is(err, io.EOF):
		return "the connection was closed at " + now + ", and opened again"
	}
	l.putGap(fmt.Sprintf("the connection broke (%v)", cmp.Or(errors.Unwrap(err), err)))
	return ""
}

func receiveUDP(l *live, conn *net.UDPConn) {
	defer l.putError(io.EOF)
	defer conn.Close()
	buf, control, dropped := make([]byte, 1<<16), make([]byte, 64), uint32(0)
	note := func(total uint32) {
		if int32(total-dropped) > 0 {
			l.putGap(fmt.Sprintf("the kernel dropped %d datagrams", total-dropped))
			dropped = total
		}
	}
	err := receive(l.ctx, conn, func() error {
		n, controlLen, _, _, err := conn.ReadMsgUDPAddrPort(buf, control)
		if err == nil {
			note(droppedSoFar(control[:controlLen]))
			l.put(buf[:n])
		}
		return err
	})
	note(droppedInAll(conn))
	if err != nil {
		l.putError(err)
	}
}
