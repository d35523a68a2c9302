package downlink

import (
	"context"
	"fmt"
	"io"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain"
	"github.com/downlink/downlink/internal/chain/ranges"
	"github.com/downlink/downlink/internal/input/stream"
)

// LookAhead is how far past the end of its range a reader follows a packet that began inside it.
const LookAhead = 64 << 20

// NewRangeReader reads the packets that begin in bytes [start, end) of an
// uncompressed CADU dump of the given size. Ranges that tile the dump give each
// packet exactly once, and can be read on different machines.
//
// A packet that is not complete within LookAhead bytes of end is reported as a
// loss. Stats count the range's own packets, but all the frames that were read.
func NewRangeReader(ctx context.Context, dump io.ReaderAt, size, start, end int64, opts Options) (*Reader, error) {
	if start < 0 || end < start || end > size {
		return nil, fmt.Errorf("%w: bytes %d to %d of %d", ccsds.ErrRange, start, end, size)
	}
	// Every range goes by the start of the dump, so that all agree on the link.
	r, err := NewReaderContext(ctx, io.NewSectionReader(dump, 0, size), opts)
	if err != nil {
		return nil, err
	}
	if r.Input() != InputCADU || len(r.containers) > 0 || r.chain.Link.Coding.Sliced > 0 {
		return nil, fmt.Errorf("%w: only a plain CADU dump can be read in ranges", ErrWrongInput)
	}
	filter, input, offset := ranges.New(dump, size, start, end, LookAhead)
	config := r.config()
	config.Range = filter
	source := stream.NewSource(ctx, input)
	source.Lock = &r.lock
	r.chain, err = chain.Build(stream.New(source, offset), r.chain.Start, config)
	return r, err
}
