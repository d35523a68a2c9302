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
	// Time is an estimate from the reset counts, and 0 if the formats came without theirs.
	// It holds only within 94 hours of the dump, and if the instrument has not rebooted since.
	Time  ccsds.GPSTime
	Dump  int // numbers the dumps that gave vectors, from 0
	Run   int // numbers the runs of vectors, from 0
	Index int // counts spins from the start of the run, also those that are missing
	// Earlier marks a run that is left over from a period before the dump's latest.
	Earlier bool
	// Suspect marks a vector at an end of its run that has zeros for values.
	Suspect bool
}

// A slot is a spin of a run. One that is missing has range 0.
type slot struct {
	ExtendedVector
	given bool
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
		if dwell++; dwell > maxDwell { // a constant, not a count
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
		if tries++; differ <= min(2+same/50, same-1) {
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
			mine.ExtendedVector = s.ExtendedVector
		}
		mine.given = mine.given || s.given
	}
	return r
}

// withRun adds a run to others, and joins it with all that it shares spins with.
func withRun(runs []run, r run) []run {
	for i := 0; i < len(runs); i++ {
		if offset, ok := runs[i].offsetOf(r); ok {
			r = runs[i].joined(r, offset)
			runs, i = slices.Delete(runs, i, i+1), -1
		}
	}
	return append(runs, r)
}

// age is the number of resets from the start of the run's last count to a format.
func (r run) age(resets uint16) int { return int(resets - 16*r[len(r)-1].Reset) }

// clock fits a line to the spins at which the count steps. It gives the first spin's
// time in seconds from the start of the last count, and the period.
func (r run) clock() (first, period float64) {
	var n, x, y, xx, xy float64
	end := r[len(r)-1].Reset
	for i := 1; i < len(r); i++ {
		if r[i-1].Range != 0 && r[i].Range != 0 && r[i].Reset != r[i-1].Reset {
			at, t := float64(i)-0.5, -float64(countsBetween(r[i].Reset, end))*countPeriod.Seconds()
			n, x, y, xx, xy = n+1, x+at, y+t, xx+at*at, xy+at*t
		}
	}
	if period = usualSpin.Seconds(); n == 0 {
		return countPeriod.Seconds()/2 - period*float64(len(r)-1), period
	} else if n > 1 {
		period = (n*xy - x*y) / (n*xx - x*x)
	}
	return (y - period*x) / n, period
}

// give hands over the spins that no earlier dump had, oldest first.
func (m *MSAReader) give() {
	isNew := func(s slot) bool { return s.Range != 0 && !s.given }
	fresh := slices.DeleteFunc(slices.Clone(m.runs), func(r run) bool { return !slices.ContainsFunc(r, isNew) })
	if len(fresh) == 0 {
		return
	}
	slices.SortStableFunc(fresh, func(a, b run) int { return b.age(m.resets) - a.age(m.resets) })
	latest := len(fresh) - 1
	for latest > 0 && countsBetween(fresh[latest-1][len(fresh[latest-1])-1].Reset, fresh[latest][0].Reset) <= 2 {
		latest--
	}
	superseded := slices.ContainsFunc(m.runs[len(m.runs)-m.dumped:], func(r run) bool { return r.age(m.resets) < fresh[len(fresh)-1].age(m.resets) })
	for i, r := range fresh {
		first, period := r.clock()
		lastCount := m.time.Add(-time.Duration(r.age(m.resets)) * ResetPeriod)
		for j := range r {
			if !isNew(r[j]) {
				continue
			}
			v := r[j].ExtendedVector
			spin := Spin{ExtendedVector: v, Dump: m.dumps, Run: m.runCount, Index: j, Earlier: i < latest || superseded}
			if spin.Suspect = j == 0 && v.X == 0 || j == len(r)-1 && v.X|v.Y|v.Z == 0; m.time != 0 {
				spin.Time = lastCount.Add(time.Duration(1e3*(first+period*float64(j))) * time.Millisecond)
			}
			if r[j].given = true; m.OnExtended != nil {
				m.OnExtended(v)
			}
			if m.OnSpin != nil {
				m.OnSpin(spin)
			}
		}
		m.runCount++
	}
	m.dumps++
}
