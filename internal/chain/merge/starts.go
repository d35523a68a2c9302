package merge

import (
	"hash/maphash"
	"slices"
)

const (
	startPackets = 1024 // of each station are looked for in the others
	nearStart    = 8    // packets, within which a Merger lines stations up by itself
)

// Starts reads the stations' packets side by side until each has shared one with another, and so tells how many packets
// into the pass each begins. A station returns nil at its end. It fails if they do not all overlap, or if they begin close together.
func Starts(stations []func() []byte) (starts []int, ok bool) {
	type place struct{ station, index int }
	seed, seen := maphash.MakeSeed(), map[uint64]place{}
	starts, groups := make([]int, len(stations)), make([]int, len(stations))
	for i := range groups {
		groups[i] = i
	}
	apart := len(stations)
	for index, isReading := 0, apart > 1; isReading; index++ {
		isReading = false
		for i, next := range stations {
			packet := next()
			if packet == nil {
				continue
			}
			isReading = true
			sum := maphash.Bytes(seed, packet)
			at, isKnown := seen[sum]
			if !isKnown && index < startPackets {
				seen[sum] = place{i, index}
			}
			if !isKnown || groups[at.station] == groups[i] {
				continue
			}
			group, shift := groups[i], starts[at.station]+at.index-starts[i]-index
			for j := range groups {
				if groups[j] == group {
					groups[j] = groups[at.station]
					starts[j] += shift
				}
			}
			apart--
			if apart == 1 {
				return starts, slices.Max(starts)-slices.Min(starts) > nearStart
			}
		}
	}
	return nil, false
}
