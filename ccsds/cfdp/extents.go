package cfdp

import (
	"maps"
	"slices"
	"sort"
)

// pageBits cut a file into pages. Each has its own list, so that data in any order takes no long moves.
const pageBits = 20

// A Range is the bytes from its first element up to its second.
type Range [2]int64

// extents are the bytes of a file that have come.
type extents struct {
	pages map[int64][]pageRange
	count int   // of ranges
	bytes int64 // in them
	end   int64
}

type pageRange struct{ from, to int32 }

func (e *extents) add(from, to int64) {
	if e.pages == nil {
		e.pages = map[int64][]pageRange{}
	}
	e.end = max(e.end, to)
	for from < to {
		page := from >> pageBits
		base := page << pageBits
		next := min(to, base+1<<pageBits)
		e.addToPage(page, pageRange{int32(from - base), int32(next - base)})
		from = next
	}
}

func (e *extents) addToPage(page int64, r pageRange) {
	list := e.pages[page]
	first := sort.Search(len(list), func(i int) bool { return list[i].to >= r.from })
	end := first
	for ; end < len(list) && list[end].from <= r.to; end++ {
		r = pageRange{min(r.from, list[end].from), max(r.to, list[end].to)}
		e.bytes -= int64(list[end].to - list[end].from)
	}
	e.bytes += int64(r.to - r.from)
	e.count += 1 - (end - first)
	e.pages[page] = slices.Replace(list, first, end, r)
}

// missing returns the holes in the first size bytes.
func (e *extents) missing(size int64) []Range {
	holes, at := []Range{}, int64(0)
	for _, page := range slices.Sorted(maps.Keys(e.pages)) {
		for _, r := range e.pages[page] {
			if from := min(page<<pageBits+int64(r.from), size); from > at {
				holes = append(holes, Range{at, from})
			}
			at = page<<pageBits + int64(r.to)
		}
	}
	if at < size {
		holes = append(holes, Range{at, size})
	}
	return holes
}
