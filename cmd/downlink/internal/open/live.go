package open

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
)

// ErrAddress is wrapped by the error for an address that makes no sense.
var ErrAddress = errors.New("bad address")

// liveConn keeps the connection's deadlines in view of the reader.
type liveConn struct {
	net.Conn
	r       *Recording
	failure <-chan error // of the stream behind a pump
}

func (c liveConn) Read(p []byte) (n int, err error) {
	for c.r.announce(); n == 0 && err == nil; c.r.last = n { // a datagram may be empty
		n, err = c.Conn.Read(p)
	}
	if c.failure != nil && errors.Is(err, io.EOF) {
		err = cmp.Or(<-c.failure, err)
	}
	return n, err
}

// pump copies a stream that has no deadlines into a pipe that has them.
func (r *Recording) pump(in io.Reader) {
	near, far := net.Pipe()
	failure := make(chan error, 1)
	go func() {
		_, err := io.CopyBuffer(far, struct{ io.Reader }{in}, make([]byte, 256<<10))
		failure <- err
		close(failure)
		_ = far.Close()
	}()
	r.Reader, r.Live, r.closers = liveConn{near, r, failure}, true, append(r.closers, near)
}

func (r *Recording) dial(ctx context.Context, url string, notice func(string)) error {
	scheme, address, _ := strings.Cut(url, "://")
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil || port == "" || strings.Trim(port, "0123456789") != "" {
		return fmt.Errorf("%w: %s needs a port, as in %s://127.0.0.1:4000", ErrAddress, url, scheme)
	}
	address = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)
	var conn net.Conn
	switch scheme {
	case "tcp":
		conn, err = new(net.Dialer).DialContext(ctx, "tcp", address)
	case "udp":
		conn, err = listenUDP(address, notice)
	case "tcp-listen":
		conn, err = acceptOne(ctx, address, notice)
	default:
		err = fmt.Errorf("%w: %s is not tcp://, tcp-listen:// or udp://", ErrAddress, url)
	}
	if err == nil {
		r.Reader, r.Live, r.closers = liveConn{Conn: conn, r: r}, true, append(r.closers, conn)
	}
	return err
}

func listenUDP(address string, notice func(string)) (net.Conn, error) {
	local, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(8 << 20) // the system may allow less
	notice("listening on udp://" + conn.LocalAddr().String())
	return conn, nil
}

func acceptOne(ctx context.Context, address string, notice func(string)) (net.Conn, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	notice("listening on tcp://" + listener.Addr().String())
	conn, err := listener.Accept()
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return conn, nil
}
