package fgm

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/downlink/downlink/ccsds"
)

const (
	// anchorSteps of the count, at the end of a run, fix its time. Double steps of the reset count spoil those before.
	anchorSteps = 8
	// maxWait is how many dumps a run with holes waits for one that fills them.
	maxWait = 4
	// countLap is how many resets the instrument's count has.
	countLap = 1 << 16
)

// A dumpClock is what the formats of a dump say of time.
type dumpClock struct {
	resets, resetClock uint16        // of its first format
	time               ccsds.GPSTime // of that, or 0
	mount              Mount
	sun                SunClock
	spins              []time.Duration
}

func (c *dumpClock) add(f *Format, at ccsds.GPSTime, first bool) {
	if first {
		*c = dumpClock{resets: f.Resets, resetClock: f.ResetClock, time: at, mount: f.PrimaryMount, spins: c.spins[:0]}
	}
	if r := c.sun.Add(f, at); r.Valid() && len(c.spins) < 1024 {
		c.spins = append(c.spins, r.Period)
	}
}

// spin is the period that the sun pulses give, or 0.
func (c *dumpClock) spin() time.Duration {
	slices.Sort(c.spins)
	var sum, n time.Duration
	for _, period := range c.spins {
		if (period - c.spins[len(c.spins)/2]).Abs() < 2*time.Millisecond {
			sum, n = sum+period, n+1
		}
	}
	return sum / max(n, 1)
}

// resetTime is when an earlier reset was. Its reading of the clock shows whether the count has stepped by two since.
func (c *dumpClock) resetTime(resets, resetClock uint16) (t ccsds.GPSTime, ok bool) {
	age := int(c.resets - resets)
	if age > countLap-countLap/16 { // the block was stored while the dump was running
		age -= countLap
	}
	for _, periods := range []int{age, age - 1, age + 1, age - 2} {
		expected := int64(float64(periods) * ResetPeriod.Seconds() * clockRate)
		if miss := int16(c.resetClock - resetClock - uint16(expected)); math.Abs(float64(miss)) < min(100+math.Abs(float64(age))/8, 1000) {
			return c.time.Add(-time.Duration(periods) * ResetPeriod), c.time != 0
		}
	}
	return 0, false
}

// A period is a run, and what is known of it.
type period struct {
	run
	start          ccsds.GPSTime // of its first spin, or 0
	age            int           // resets from its last count to its dump
	spin           time.Duration
	mount          Mount
	earlier, doubt bool
	number         int // -1 until some of it has been given
	firstIndex     int
	waited         int // dumps
}

// steps returns the spins at which the count steps, and for each the seconds from the start of the last count.
func (r run) steps() (spins, seconds []float64) {
	for i := 1; i < len(r); i++ {
		if r[i-1].Range != 0 && r[i].Range != 0 && r[i].Reset != r[i-1].Reset {
			// A vector gets its count when its spin ends, so the step fell within that spin.
			spins, seconds = append(spins, float64(i)+0.5), append(seconds, -float64(countsBetween(r[i].Reset, r[len(r)-1].Reset))*countPeriod.Seconds())
		}
	}
	return spins, seconds
}

// clock gives the first spin's time in seconds from the start of the last count, and the period.
// That is the measured one, unless the counts show that the spin has changed since.
func (r run) clock(measured time.Duration) (first, spin float64) {
	spins, seconds := r.steps()
	n := len(spins)
	spin = cmp.Or(measured, usualSpin).Seconds()
	if n == 0 {
		return countPeriod.Seconds()/2 - spin*float64(len(r)), spin
	}
	if span := spins[n-1] - spins[0]; n > 1 {
		const doubleSteps = 1.5e-3 // the most by which they lengthen the period that the counts imply
		if implied := (seconds[n-1] - seconds[0]) / span; measured == 0 || math.Abs(implied/spin-1) > doubleSteps+2/span {
			spin = implied
		}
	}
	used := min(n, anchorSteps)
	for i := n - used; i < n; i++ {
		first += (seconds[i] - spin*spins[i]) / float64(used)
	}
	return first, spin
}

// date places the runs of a dump. Each period of extended mode writes from the start of the memory, which is
// sent from the start of a format. So the run with the vector head, which lies there, is the latest, whatever the counts
// of the others seem to say. If the dump began too late to have that place, only the counts are left to go by.
func (m *MSAReader) date(found []run, head ExtendedVector) (periods []*period) {
	for _, r := range found {
		p := &period{run: r, age: int(m.clock.resets - 16*r[len(r)-1].Reset), mount: m.clock.mount, number: -1, earlier: true}
		if p.age > countLap-16 { // the count stepped within the dump's first format
			p.age -= countLap
		}
		periods = append(periods, p)
	}
	if len(periods) == 0 {
		return nil
	}
	latest := slices.IndexFunc(periods, func(p *period) bool {
		return head.Range != 0 && slices.ContainsFunc(p.run, func(s slot) bool { return s.ExtendedVector == head })
	})
	isGuess := latest < 0
	if isGuess {
		latest = slices.Index(periods, slices.MinFunc(periods, func(a, b *period) int { return a.age - b.age }))
	}
	periods[latest].earlier = false
	for i := latest + 1; i < len(periods) && periods[i-1].leadsTo(periods[i].run); i++ {
		periods[i].earlier = false
	}
	for i := latest; isGuess && i > 0 && periods[i-1].leadsTo(periods[i].run); i-- {
		periods[i-1].earlier = false
	}
	spin, anyEarlier := m.clock.spin(), slices.ContainsFunc(periods, func(p *period) bool { return p.earlier })
	for _, p := range periods {
		p.doubt = p.earlier || isGuess && anyEarlier
		if p.earlier && p.age < periods[latest].age {
			p.age += countLap
		}
		first, seconds := p.clock(spin)
		p.spin = time.Duration(seconds * 1e9)
		if m.clock.time != 0 {
			p.start = m.clock.time.Add(time.Duration(first*1e9) - time.Duration(p.age)*ResetPeriod)
		}
	}
	return periods
}

// leadsTo reports whether another run begins about where r ends.
func (r run) leadsTo(other run) bool { return countsBetween(r[len(r)-1].Reset, other[0].Reset) <= 2 }

// absorb takes in another copy of p's spins, if it is one. What is known of p holds.
func (p *period) absorb(other *period) bool {
	offset, ok := p.offsetOf(other.run)
	if !ok {
		return false
	}
	p.run = p.joined(other.run, offset)
	if offset < 0 && p.start != 0 {
		p.start = p.start.Add(time.Duration(offset) * p.spin)
	}
	if offset < 0 && p.number >= 0 {
		p.firstIndex += offset
	}
	return true
}

func isNew(s slot) bool { return s.Range != 0 && !s.given }

// takeRuns adds the runs of a dump to those that are known.
func (m *MSAReader) takeRuns(found []run, head ExtendedVector) {
	count := func() (n int) {
		for _, p := range m.periods {
			for _, s := range p.run {
				n += int(min(s.Range, 1))
			}
		}
		return n
	}
	before := count()
	for _, fresh := range m.date(found, head) {
		for i := range fresh.run {
			fresh.run[i].dump = m.dumps
		}
		home := slices.IndexFunc(m.periods, func(p *period) bool { return p.absorb(fresh) })
		if home < 0 {
			m.periods = append(m.periods, fresh)
			continue
		}
		known := m.periods[home]
		m.periods = slices.DeleteFunc(m.periods, func(p *period) bool { return p != known && known.absorb(p) })
	}
	if count() > before {
		m.dumps++
	}
	for _, p := range m.periods {
		p.waited++
	}
}

// give hands over the spins that have not been given, oldest first. Unless it is the last chance,
// it stops at a run with holes, since a later dump may fill them.
func (m *MSAReader) give(last bool) {
	fresh := slices.DeleteFunc(slices.Clone(m.periods), func(p *period) bool { return !slices.ContainsFunc(p.run, isNew) })
	slices.SortStableFunc(fresh, func(a, b *period) int { return cmp.Or(cmp.Compare(a.start, b.start), b.waited-a.waited, b.age-a.age) })
	for _, p := range fresh {
		hasHoles := slices.ContainsFunc(p.run, func(s slot) bool { return s.Range == 0 })
		if hasHoles && !last && p.number < 0 && p.waited <= maxWait && len(m.periods) <= maxRuns {
			break
		}
		if p.number < 0 {
			p.number, m.runCount = m.runCount, m.runCount+1
		}
		m.givePeriod(p)
	}
	m.periods = m.periods[max(len(m.periods)-maxRuns, 0):]
}

func (m *MSAReader) givePeriod(p *period) {
	for j, s := range p.run {
		if !isNew(s) {
			continue
		}
		v := s.ExtendedVector
		spin := Spin{ExtendedVector: v, Dump: s.dump, Run: p.number, Index: p.firstIndex + j, Earlier: p.earlier, TimeInDoubt: p.doubt, Mount: p.mount}
		spin.Suspect = j == 0 && v.X == 0 || j == len(p.run)-1 && v.X|v.Y|v.Z == 0
		if p.start != 0 {
			spin.Time = p.start.Add(time.Duration(j) * p.spin)
		}
		p.run[j].given = true
		if m.OnExtended != nil {
			m.OnExtended(v)
		}
		if m.OnSpin != nil {
			m.OnSpin(spin)
		}
	}
}
