package open

import (
	"context"
	"io"
	"net"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// lastWords is a connection that has been closed by the sender, with some bytes still to read.
func lastWords(t *testing.T, words string) net.Conn {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	sender, err := net.Dial("tcp", listener.Addr().String())
	require.NoError(t, err)
	defer sender.Close()
	_, err = io.WriteString(sender, words)
	require.NoError(t, err)
	conn, err := listener.Accept()
	require.NoError(t, err)
	return conn
}

// On one core, what the end of the context starts runs only after the receiver has moved on.
func TestTheEndComesAsAConnectionCloses(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for round := range 50 {
		ctx, cancel := context.WithCancel(t.Context())
		r := &Recording{Options: Options{Reconnect: true}, ctx: ctx}
		r.goLive().endsItself = true
		conn := lastWords(t, "kept")
		if round%2 == 0 {
			r.receiveTCP(nil, func() (net.Conn, error) { cancel(); return conn, nil })
		} else {
			cancel()
			r.receiveTCP(conn, nil)
		}
		runtime.Gosched()
		got, err := io.ReadAll(r)
		require.NoError(t, err)
		require.Equal(t, "kept", string(got))
		cancel()
	}
}

type slowDisk struct{ busy, ready chan struct{} }

func (d slowDisk) Write(p []byte) (int, error) {
	select {
	case d.busy <- struct{}{}:
	case <-d.ready:
	}
	<-d.ready
	return len(p), nil
}

func TestWhatTheKernelHoldsAtTheEndIsKept(t *testing.T) {
	for network, scheme := range map[string]string{"tcp": "tcp-listen", "udp": "udp"} {
		ctx, cancel := context.WithCancel(t.Context())
		disk, address := slowDisk{make(chan struct{}), make(chan struct{})}, ""
		r, err := Open(ctx, []string{scheme + "://0"}, Options{Record: disk, Notice: func(s string) { _, address, _ = strings.Cut(s, "://") }})
		require.NoError(t, err)
		conn, err := net.Dial(network, address)
		require.NoError(t, err)
		_, _ = io.WriteString(conn, "first, ")
		<-disk.busy
		_, _ = io.WriteString(conn, "last")
		cancel()
		time.Sleep(2 * lastSilence)
		close(disk.ready)
		got, err := io.ReadAll(r)
		require.NoError(t, err)
		require.Equal(t, "first, last", string(got), network)
		require.NoError(t, conn.Close())
		require.NoError(t, r.Close())
	}
}

// The system reports a reset to one read only. Later reads see an orderly end.
func TestAResetIsReportedAlsoWhenItComesWithTheEnd(t *testing.T) {
	for _, endsFirst := range []bool{false, true} {
		ctx, cancel := context.WithCancel(t.Context())
		if endsFirst {
			cancel()
		}
		conn := lastWords(t, "")
		next := error(syscall.ECONNRESET)
		err := receive(ctx, conn, func() (err error) {
			cancel()
			err, next = next, io.EOF
			return err
		})
		require.ErrorIs(t, err, syscall.ECONNRESET)
		require.NoError(t, conn.Close())
		cancel()
	}
}
