// Package ancillary gives each orbit, attitude and set of temperatures in SAR packets once.
package ancillary

import "github.com/downlink/downlink/sar"

// Records assembles the words of every receive channel, and passes each record on once.
type Records struct {
	OnOrbit        func(*sar.Orbit)
	OnAttitude     func(*sar.Attitude)
	OnTemperatures func(*sar.Temperatures)
	channels       []sar.Ancillary
	second         uint32
}

// changes wraps f so that it is not called with one of the last two records again.
func changes[T comparable](f func(*T)) func(*T) {
	var last [2]T
	return func(record *T) {
		if *record != last[0] && *record != last[1] {
			last[0], last[1] = *record, last[0]
			f(record)
		}
	}
}

// once wraps f so that it gets no record twice, as from the second polarisation of a product.
// key tells apart records that do not say when they are from.
func once[T comparable](f func(*T), key func() uint32) func(*T) {
	type keyed struct {
		record T
		key    uint32
	}
	seen := map[keyed]bool{}
	return changes(func(record *T) {
		if k := (keyed{*record, key()}); f != nil && !seen[k] {
			if len(seen) == 1<<14 { // hours of them
				clear(seen)
			}
			seen[k] = true
			f(record)
		}
	})
}

// Add takes the word of a packet.
func (a *Records) Add(h *sar.Header) {
	if a.channels == nil {
		none := func() uint32 { return 0 }
		one := sar.Ancillary{OnOrbit: once(a.OnOrbit, none), OnAttitude: once(a.OnAttitude, none), OnTemperatures: once(a.OnTemperatures, func() uint32 { return a.second })}
		a.channels = []sar.Ancillary{one, one}
	}
	a.second = h.CoarseTime
	a.channels[h.Receive()&1].Add(h)
}
