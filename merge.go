package downlink

import (
	"context"
	"fmt"
	"slices"

	"github.com/downlink/downlink/internal/chain"
)

// StationStats say what one recording gave to a merge: frames if dumps were merged, else packets.
type StationStats struct {
	Received  int64 `json:"received"`
	Only      int64 `json:"only"`      // that no other station had
	Conflicts int64 `json:"conflicts"` // that another station had with other contents, and more right to be believed
}

// Merge joins recordings of one pass into one, with each packet once and each
// station's gaps filled from the others. Dumps are merged frame by frame, which
// restores packets that no station got whole; anything else packet by packet.
//
// The readers must be unread, and are used up. The losses that go to opts.OnLoss are those
// that remain after merging. Offsets are those of the station that supplied the data.
//
// The counts of TM frames and of packets are too short to tell which of two stations
// began first, if they began thousands apart. List the earlier first, and set InOrder.
// Otherwise the later may come out first, and what both have may come twice.
// [Files.Merge] works that order out.
func Merge(stations []*Reader, opts Options) (*Reader, error) {
	return MergeContext(context.Background(), stations, opts)
}

// MergeContext is Merge with a context. When that ends, the reader yields its error. A station that is blocked in a read needs the context too.
func MergeContext(ctx context.Context, stations []*Reader, opts Options) (*Reader, error) {
	r, err := newReader(opts)
	if err != nil {
		return nil, err
	}
	if len(stations) == 0 {
		return nil, fmt.Errorf("%w: nothing to merge", ErrWrongInput)
	}
	chains := make([]*chain.Chain, len(stations))
	for i, s := range stations {
		switch {
		case s == nil || s.chain == nil:
			return nil, errNoInput
		case slices.Index(stations, s) < i:
			return nil, fmt.Errorf("%w: station %d is the same reader as an earlier one", ErrWrongInput, i+1)
		case s.begun:
			return nil, errUsed
		case s.chain.DDS != nil:
			return nil, fmt.Errorf("%w: DDS files cannot be merged", ErrWrongInput)
		}
		chains[i] = s.chain
	}
	for _, s := range stations {
		s.begun, s.taken = true, true
	}
	r.chain, r.merger = chain.Merge(chains, r.config())
	r.chain.Stop = ctx.Err
	r.isLive = slices.ContainsFunc(stations, (*Reader).Live)
	r.firstStation = stations[0]
	if opts.InOrder {
		r.merger.InOrder()
	}
	return r, nil
}
