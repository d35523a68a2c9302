//go:build !linux

package open

import "net"

// tuneUDP asks for the largest buffer that the system allows.
func tuneUDP(conn *net.UDPConn) {
	for size := 32 << 20; size > 1<<16 && conn.SetReadBuffer(size) != nil; size /= 2 {
	}
}

func droppedSoFar([]byte) uint32 { return 0 }

func droppedInAll(*net.UDPConn) uint32 { return 0 }
