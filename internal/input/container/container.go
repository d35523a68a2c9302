// Package container unwraps the forms in which a recording is handed over:
// gzip, zstd, hex text, the XML of EDDS, and network captures.
package container

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/downlink/downlink/internal/input/capture"
	"github.com/downlink/downlink/internal/input/stream"
)

// A Kind is a kind of container.
type Kind string

// The kinds.
const (
	None Kind = ""
	Gzip Kind = "gzip"
	Zstd Kind = "zstd"
	Hex  Kind = "hex"
	Pcap Kind = "pcap"
	EDDS Kind = "EDDS XML"
)

const (
	maxZstdWindow = 32 << 20
	// An input may unpack to freeOutput bytes, and beyond that to maxRatio times its size.
	freeOutput = 256 << 20
	maxRatio   = 500
)

var magics = []struct {
	kind  Kind
	bytes string
}{
	{Gzip, "\x1f\x8b\x08"}, {Zstd, "\x28\xb5\x2f\xfd"}, {Zstd, "\x50\x2a\x4d\x18"},
	{Pcap, "\xd4\xc3\xb2\xa1"}, {Pcap, "\xa1\xb2\xc3\xd4"}, {Pcap, "\x4d\x3c\xb2\xa1"}, {Pcap, "\xa1\xb2\x3c\x4d"},
	{Pcap, capture.NgMagic},
}

// Identify names the container that the window starts with.
func Identify(w *stream.Window) Kind {
	head := w.Peek(4)
	for _, m := range magics {
		if bytes.HasPrefix(head, []byte(m.bytes)) {
			return m.kind
		}
	}
	// Binary data nearly always shows itself at once, so a live stream is not kept waiting.
	for n := 4; n <= textProbe && isText(head); n = len(head) + 1 {
		head = w.Glance(n)
		if !bytes.HasSuffix(head, []byte("\n")) || n <= leastText { // a few bytes of any kind may look like text
			head = w.Peek(n)
		}
		if len(head) < n {
			break
		}
	}
	if probe := head[:min(len(head), textProbe)]; isText(probe) && isEDDS(probe) {
		return EDDS
	}
	if len(head) > 0 && isText(head[:min(len(head), textProbe)]) && isText(pastIdle(w)) && !headsBinary(w) {
		return Hex
	}
	return None
}

// Open returns the contents of a container. source counts the bytes of the outermost one.
func Open(kind Kind, w *stream.Window, source *stream.Source, flow string) (io.Reader, error) {
	u := &unpacker{kind: kind, in: &stretch{w: w}, source: source}
	var err error
	switch kind {
	case Gzip:
		u.r, err = gzip.NewReader(u.in)
	case Zstd:
		// One block at a time starts no goroutine, so there is nothing to close.
		u.r, err = zstd.NewReader(u.in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	case EDDS:
		u.r = newEDDSReader(u.in)
	case Hex:
		u.r = &timeOrder{lines: newHexReader(w), isStored: source.Pace() == stream.Stored}
	default:
		u.r, err = capture.NewReader(stream.New(u.in, w.Offset()), flow)
	}
	if err != nil && u.in.hole != nil {
		return nil, fmt.Errorf("%s; %s header: %w", u.in.hole.Detail, kind, err)
	}
	if err != nil && kind == Pcap {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("%s header: %w", kind, err)
	}
	if stamper, ok := u.r.(stream.Stamper); ok {
		return stampedUnpacker{u, stamper}, nil
	}
	return u, nil
}

type stampedUnpacker struct {
	*unpacker
	stream.Stamper
}

// An unpacker names its container in errors, turns a cut-off end into a gap,
// and stops an input that unpacks without end.
type unpacker struct {
	kind   Kind
	in     *stretch
	r      io.Reader
	source *stream.Source
	count  int64
	ended  bool // at a hole in the container round it, or at a cut-off end
}

func (u *unpacker) Read(p []byte) (int, error) {
	if u.ended {
		return 0, u.rest()
	}
	n, err := u.r.Read(p)
	u.count += int64(n)
	_, isGap := errors.AsType[*stream.Gap](err)
	switch {
	case u.count > freeOutput && u.count/maxRatio > u.source.Count:
		return n, fmt.Errorf("%s: %d bytes unpack to over %d times their size; unpack the file first if that is meant",
			u.kind, u.source.Count, maxRatio)
	case u.in.hole != nil && (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)):
		u.ended = true
		return n, u.in.cross()
	case err == nil, isGap, errors.Is(err, io.EOF):
		return n, err
	case errors.Is(err, io.ErrUnexpectedEOF):
		u.ended = true
		return n, &stream.Gap{Detail: fmt.Sprintf("the %s file is cut off", u.kind)}
	}
	return n, fmt.Errorf("%s, after %d unpacked bytes: %w", u.kind, u.count, err)
}

// rest refuses data after a hole, for only hex text has a way back in.
func (u *unpacker) rest() error {
	if len(u.in.w.Peek(1)) > 0 {
		return fmt.Errorf("%s, after %d unpacked bytes: what follows its offset %d cannot be read",
			u.kind, u.count, u.in.w.Offset())
	}
	return u.in.w.Stop()
}
