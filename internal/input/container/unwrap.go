package container

import (
	"encoding/binary"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
)

const maxDepth = 4

// ErrTooDeep is the error for an input with more containers than anyone means to have.
var ErrTooDeep = fmt.Errorf("it is wrapped more than %d times", maxDepth)

// Unwrap opens containers until it meets something else, and names them, outermost
// first. wanted, unless it is None, is what lies inside any compression. flow is as in downlink.Options.
func Unwrap(source *stream.Source, wanted Kind, flow string) (w *stream.Window, kinds []string, err error) {
	for w = stream.New(source, 0); ; {
		kind := Identify(w)
		if kind != None && isPacketChain(w) {
			kind = None
		}
		if wanted != None && kind != Gzip && kind != Zstd {
			kind, wanted = wanted, None
		}
		if kind == None {
			return w, kinds, nil
		}
		if len(kinds) == maxDepth {
			return nil, kinds, ErrTooDeep
		}
		source.Pauses = false
		w.TakePause() // an unpacker would take it for an error
		contents, err := Open(kind, w, source, flow)
		if err != nil {
			return nil, kinds, err
		}
		w, kinds = stream.New(contents, 0), append(kinds, string(kind))
	}
}

// isPacketChain tells packets whose first bytes happen to be text, or a magic number, by their lengths.
func isPacketChain(w *stream.Window) bool {
	const enough = 8 // headers in a row, which a compressed file has once in millions
	at := 0
	for range enough {
		data := w.Glance(at + ccsds.HeaderLen)
		if len(data) < at+ccsds.HeaderLen {
			return at > 0 && len(data) == at
		}
		if data[at]>>5 != 0 || binary.BigEndian.Uint32(data[at:]) == 0 {
			return false
		}
		at += ccsds.Len(data[at:])
	}
	return true
}
