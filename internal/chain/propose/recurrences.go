package propose

import (
	"cmp"
	"math/bits"
	"slices"
)

// Periods returns the distances that explain most headers, in the bytes from some offset on.
func Periods(data []byte, from int, rarity *Rarity) (distinct []Period) {
	data = data[:min(len(data), from+SearchLen)]
	var all []Period
	for _, randomiser := range Randomisers {
		tried := map[[2]int]bool{}
		for _, r := range recurrences(data, from, be.Uint64(randomiser.Mask(8)), rarity) {
			for parts := 1; parts <= 16; parts++ { // other channels may lie between
				n := r.distance / parts
				if r.distance%parts != 0 || n < minPeriod || n > MaxStride || tried[[2]int{n, r.first % n}] {
					continue
				}
				tried[[2]int{n, r.first % n}] = true
				if p, ok := PeriodAt(data, r.first, n, randomiser); ok {
					all = append(all, p.vote(data, from))
				}
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Period) int { return cmp.Or(b.votes-a.votes, a.Len-b.Len) })
	alike := map[int]int{} // any column of a table recurs
	for _, p := range all {
		covered := slices.ContainsFunc(distinct, func(q Period) bool { return q.covers(p) })
		if p.votes >= 12 && len(distinct) < maxPeriods && alike[p.Len] < maxPeriods/2 && !covered {
			distinct = append(distinct, p)
			alike[p.Len]++
		}
	}
	return distinct
}

// A recurrence is a header that comes again at a distance, with the next count or with the same.
type recurrence struct {
	distance, first, votes int
	class                  int
}

// The classes of recurrence. Each has its own share of those that are followed up.
const (
	countsOn = iota
	standsStill
	statesLength // it is of USLP, and its length suits the distance
)

// recurrences returns the commonest.
func recurrences(data []byte, from int, mask uint64, rarity *Rarity) []recurrence {
	// The tag is more of the key's hash. It spares noise most looks at what the slot points to.
	type sighting struct {
		at       int32
		run, tag uint16
	}
	last, index := make([]sighting, 1<<16), map[uint64]int{}
	slot := func(key uint64) (s *sighting, tag uint16) {
		hash := key * 0x9e3779b97f4a7c15
		return &last[hash>>48], uint16(hash >> 32)
	}
	var all []recurrence
	for _, place := range mayBeHeaders(data, from, mask) {
		at := int(place)
		word := be.Uint64(data[at:]) ^ mask
		if word>>16 == 0 || rarity.Pair(data[at:]) < 3 { // too common to be a header
			continue
		}
		key, run := keyOf(word), uint16(0)
		for step := range uint64(2) {
			seen, tag := slot(key - step)
			if seen.tag != tag || seen.at == 0 {
				continue
			}
			r := recurrence{distance: at - int(seen.at) + 1, first: int(seen.at) - 1}
			if r.distance < minPeriod || r.distance > 16*MaxStride || keyOf(be.Uint64(data[r.first:])^mask) != key-step {
				continue
			}
			switch length := int(uint16(word>>16)) + 1; {
			case step == 1:
				run = min(seen.run+1, 2)
			case word>>60 == 0xc && length >= minPeriod && length <= r.distance && (r.distance%length == 0 || r.distance-length <= MaxSurveyed):
				r.class = statesLength
			case rarity.Pair(data[at+2:]) < 3 && rarity.Pair(data[at:]) < float64(bits.Len(uint(r.distance))):
				continue
			default:
				r.class = standsStill
			}
			// Chance gives many single steps, and packets many in a row, but few at one distance.
			id := word>>48<<32 | uint64(r.distance)<<1 | step
			i, known := index[id]
			if !known && (len(all) < 1<<12 || (run > 1 || r.class == statesLength) && len(all) < 1<<14) {
				i, known = len(all), true
				index[id], all = i, append(all, r)
			}
			if known {
				all[i].votes += 4 + int(run)
			}
		}
		own, tag := slot(key)
		*own = sighting{place + 1, run, tag}
	}
	return commonest(all)
}

func commonest(all []recurrence) (best []recurrence) {
	slices.SortFunc(all, func(a, b recurrence) int { return cmp.Or(b.votes-a.votes, a.distance-b.distance, a.first-b.first) })
	var taken [3]int
	var rest []recurrence
	for _, r := range all {
		taken[r.class]++
		if taken[r.class] <= 64 {
			best = append(best, r)
		} else if r.class == countsOn && r.votes >= 16 {
			rest = append(rest, r)
		}
	}
	// Short packets outnumber their frames, but do not span more.
	span := func(r recurrence) int { return r.votes * min(r.distance, UsualFrame) }
	slices.SortStableFunc(rest, func(a, b recurrence) int { return span(b) - span(a) })
	return append(best, rest[:min(len(rest), 8)]...)
}
