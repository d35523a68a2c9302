package fgm

import (
	"math"
	"slices"
	"time"

	"github.com/downlink/downlink/ccsds"
)

const (
	resetCountMask = 1<<12 - 1
	countPeriod    = 16 * ResetPeriod
	usualSpin      = 4 * time.Second
	// A count lasts about 20 spins. Anything within a factor of two is believed.
	minDwell, maxDwell = 10, 42
	minRun             = 8 // vectors, where a run is expected
	maxRuns            = 64
)

// An ExtendedVector is the average over one spin, taken in extended mode.
type ExtendedVector struct {
	X, Y, Z  int16
	Range    uint8
	SensorID uint8  // one bit, which the document does not explain
	Reset    uint16 // the instrument's reset count divided by 16, in 12 bits
}

// NT returns the nominal field. Despinning leaves Y and Z too large by 4/π, which this corrects.
func (v ExtendedVector) NT() [3]float64 { return Vector{v.X, v.Y, v.Z, v.Range}.scaled(0.5, math.Pi/8) }

func extendedVector(w []uint16) ExtendedVector {
	return ExtendedVector{int16(w[0]), int16(w[1]), int16(w[2]), uint8(w[3] >> 12 & 7), uint8(w[3] >> 15), w[3] & resetCountMask}
}

func countsBetween(from, to uint16) int { return int((to - from) & resetCountMask) }

// A Spin is an extended-mode vector in its place.
type Spin struct {
	ExtendedVector
	// Time is an estimate of when the spin began, and 0 if the formats came without theirs.
	// It holds only within 94 hours of the dump, and if the instrument has not rebooted since.
	Time  ccsds.GPSTime
	Dump  int // numbers the dumps that gave vectors, from 0
	Run   int // numbers the runs of vectors, from 0
	Index int // counts spins from the start of the run, also those that are missing
	// Earlier marks a run that is left over from a period before the dump's latest.
	Earlier bool
	// Suspect marks a vector at an end of its run that has zeros for values.
	Suspect bool
	// TimeInDoubt marks a run that is left over, or all those of a dump that does not show which is the latest.
	// It may be some laps of the count, of 94 hours each, older than Time says.
	TimeInDoubt bool
	// Mount is the sensor that was primary at the dump.
	Mount Mount
}

// A slot is a spin of a run. One that is missing has range 0.
type slot struct {
	ExtendedVector
	given bool
	dump  int // that had it first
}

// A run is a series of spins. Its first and last are never missing.
type run []slot

// A span is a stretch of a dump's words.
type span struct{ from, to int }

// runAt returns the vectors that follow on from word at, across holes, if they are enough to be no accident.
func runAt(words []uint16, at int, holes []span, expected bool) (r run) {
	last, dwell, whole, steps, from := extendedVector(words[at:]), 0, 0, 1, at
	for counted := false; at+4 <= len(words); at += 4 {
		for len(holes) > 0 && holes[0].to <= at {
			holes = holes[1:]
		}
		if len(holes) > 0 && holes[0].from < at+4 {
			if at == from {
				return nil
			}
			r, counted, dwell, steps = append(r, slot{}), false, 0, steps+1
			continue
		}
		v := extendedVector(words[at:])
		step := countsBetween(last.Reset, v.Reset)
		if v.Range == 0 || v.SensorID != last.SensorID || step > 1+steps/minDwell || step < steps/maxDwell || step > 0 && counted && dwell < minDwell {
			break
		}
		if step > 0 {
			if counted {
				whole++
			}
			counted, dwell = steps == 1, 0
		}
		dwell++
		if dwell > maxDwell { // a constant, not a count
			r = r[:len(r)-maxDwell]
			break
		}
		r, last, steps = append(r, slot{ExtendedVector: v}), v, 1
	}
	for len(r) > 0 && r[len(r)-1].Range == 0 {
		r = r[:len(r)-1]
	}
	if whole == 0 && (!expected || len(r) < minRun || indexSync(words[from:from+4*minRun]) >= 0 || words[from] == words[from+3] && words[from] == words[from+4]) {
		return nil
	}
	return r
}

// offsetOf finds where in r another copy of its spins begins; that may be before r does.
func (r run) offsetOf(other run) (offset int, ok bool) {
	within := func(a, b run) bool {
		return countsBetween(a[0].Reset, b[0].Reset) <= countsBetween(a[0].Reset, a[len(a)-1].Reset)
	}
	if !within(r, other) && !within(other, r) {
		return 0, false
	}
	places, tries := make(map[ExtendedVector]int, len(r)), 0
	for i, s := range r {
		places[s.ExtendedVector] = i
	}
	for j := 0; j < len(other) && tries < 64; j++ {
		i, found := places[other[j].ExtendedVector]
		if !found || other[j].Range == 0 {
			continue
		}
		same, differ := 0, 0
		for k := max(j-i, 0); k < len(other) && k+i-j < len(r); k++ {
			if a, b := r[k+i-j].ExtendedVector, other[k].ExtendedVector; a.Range != 0 && a == b {
				same++
			} else if a.Range != 0 && b.Range != 0 {
				differ++
			}
		}
		tries++
		if differ <= min(2+same/50, same-1) {
			return i - j, true
		}
	}
	return 0, false
}

// joined fills and extends r with another copy. The first vector of a copy may be cut, so it yields to any other.
func (r run) joined(other run, offset int) run {
	if offset < 0 {
		return other.joined(r, -offset)
	}
	r = append(r, make(run, max(offset+len(other)-len(r), 0))...)
	for i, s := range other {
		mine := &r[offset+i]
		if mine.Range == 0 || s.Range != 0 && mine.X == 0 && s.X != 0 {
			mine.ExtendedVector, mine.dump = s.ExtendedVector, s.dump
		}
		mine.given = mine.given || s.given
	}
	return r
}

// withRun adds a run to others, and joins it with all that it shares spins with. It takes the place of the first of those.
func withRun(runs []run, r run) []run {
	place := len(runs)
	for i := 0; i < len(runs); i++ {
		if offset, ok := runs[i].offsetOf(r); ok {
			r, place = runs[i].joined(r, offset), min(place, i)
			runs, i = slices.Delete(runs, i, i+1), -1
		}
	}
	return slices.Insert(runs, min(place, len(runs)), r)
}
