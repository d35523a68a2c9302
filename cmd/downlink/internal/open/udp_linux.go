package open

import (
	"encoding/binary"
	"net"

	"golang.org/x/sys/unix"
)

// tuneUDP asks for a large buffer and for a count of drops. The system may allow less, or neither.
func tuneUDP(conn *net.UDPConn) {
	const size = 32 << 20
	_ = conn.SetReadBuffer(size)
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1) })
	}
}

func droppedSoFar(control []byte) uint32 {
	if len(control) == 0 {
		return 0
	}
	header, data, _, err := unix.ParseOneSocketControlMessage(control)
	if err != nil || header.Type != unix.SO_RXQ_OVFL || len(data) < 4 {
		return 0
	}
	return binary.NativeEndian.Uint32(data)
}

// droppedInAll asks the socket, for the drops that no later datagram has told of.
func droppedInAll(conn *net.UDPConn) (n uint32) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			// No call is typed for SO_MEMINFO. Its ninth word, the drops, lands in Lost.
			if info, err := unix.GetsockoptTCPInfo(int(fd), unix.SOL_SOCKET, unix.SO_MEMINFO); err == nil {
				n = info.Lost
			}
		})
	}
	return n
}
