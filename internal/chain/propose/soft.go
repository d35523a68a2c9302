package propose

import (
	"bytes"
	"cmp"
	"slices"
	"sync"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/chain/blocks"
	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/soft"
)

// SoftCodings lists the codes by their markers, the longest first, since a short one is half of a long one.
var SoftCodings = sync.OnceValue(func() (byMarker [][]cadu.Coding) {
	var all []cadu.Coding
	for _, c := range turbo.Codes() {
		all = append(all, cadu.Coding{Turbo: c.Rate, FrameLength: c.FrameLength})
	}
	for words := 1; words <= soft.MaxSliced; words++ {
		for _, c := range ldpc.Codes() { // with no frame length, each word is a block
			all = append(all, cadu.Coding{LDPC: c.Rate, Sliced: words, SliceLength: c.FrameLength})
		}
	}
	slices.SortStableFunc(all, func(a, b cadu.Coding) int { return len(b.CodeMarker()) - len(a.CodeMarker()) })
	for i, c := range all {
		if i == 0 || !bytes.Equal(c.CodeMarker(), all[i-1].CodeMarker()) {
			byMarker = append(byMarker, nil)
		}
		byMarker[len(byMarker)-1] = append(byMarker[len(byMarker)-1], c)
	}
	return byMarker
})

// PairedHits returns the hits that another follows after a period, with none as good between them; the best first.
func PairedHits(hits []blocks.Hit, period int) (paired []blocks.Hit) {
	for i, from := range hits {
		between := 0.0
		for _, to := range hits[i+1:] {
			if to.Place-from.Place == int64(period) && between < 0.9*min(from.Fit, to.Fit) {
				paired = append(paired, from)
			}
			if to.Place-from.Place >= int64(period) || between >= from.Fit {
				break
			}
			between = max(between, to.Fit)
		}
	}
	slices.SortStableFunc(paired, byFit)
	return paired
}

func byFit(a, b blocks.Hit) int { return cmp.Compare(b.Fit, a.Fit) }

// LoneHit returns the best hit of a marker, if noise hardly ever fits so well. Only then is it worth a trial of every code.
func LoneHit(hits []blocks.Hit, sync []byte) (best blocks.Hit, ok bool) {
	const leastFit, leastIfShort = 6, 5.2
	if len(hits) == 0 {
		return best, false
	}
	best = slices.MinFunc(hits, byFit)
	return best, best.Fit >= leastFit || len(sync) == marker.Len && best.Fit >= leastIfShort
}
