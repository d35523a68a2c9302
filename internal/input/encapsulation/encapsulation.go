// Package encapsulation measures the packets of CCSDS 133.1-B.
//
//	| 111 | protocol 3 | size of header 2 | 0, 0, 1 or 3 bytes | length: 0, 1, 2 or 4 bytes | data |
package encapsulation

const (
	// MaxLen is the longest packet that is read.
	MaxLen = 256 << 10
	// MaxHeaderLen is the longest header.
	MaxHeaderLen = 8

	version = 7
)

// Starts reports whether a packet's first byte is that of an encapsulation packet.
func Starts(first byte) bool { return first>>5 == version }

// Idle reports whether it is that of an idle one.
func Idle(first byte) bool { return first>>2 == version<<3 }

// Len returns the length of the packet that data starts with: 0 if there is too little to tell, and -1 if it is none.
func Len(data []byte) int {
	header := 1 << (data[0] & 3)
	switch {
	case header == 1 && Idle(data[0]):
		return 1
	case header == 1, !Starts(data[0]):
		return -1
	case len(data) < header:
		return 0
	}
	var length uint32
	for _, b := range data[header/2 : header] {
		length = length<<8 | uint32(b)
	}
	if length < uint32(header) || length > MaxLen {
		return -1
	}
	return int(length)
}
