package merge

import "slices"

// A short counter goes round many times in a pass, so two stations may have
// different items under one count. A source that is in another lap is parked
// until its items show among those of the rest.

const shortLap = 256

func (s *source[T]) active() bool { return len(s.queue.items) > 0 && !s.parked }

// meets reports whether two sources hold anything in common.
func (s *source[T]) meets(other *source[T]) bool {
	return slices.ContainsFunc(other.busy.items, func(id identity) bool { return s.ids.count(id) > 0 })
}

// clashes reports whether s has the count with which other starts, and yet nothing in common with it.
func (s *source[T]) clashes(other *source[T]) bool {
	start := other.busy.items
	return len(start) > 1 && len(s.busy.items) > 1 && other.ids.count(s.busy.items[0]) == 0 && s.ids.count(start[0]) == 0 &&
		slices.Contains(s.countsOf(start[0].stream), start[0].count) && !s.meets(other)
}

// inOrder has each source wait until those before it have reached its start.
func (a *aligner[T]) inOrder() {
	for i := range a.sources {
		a.sources[i].parked = i > 0
	}
}

// notice wakes a source that has, with an item just read, come to share one with a source that runs.
func (a *aligner[T]) notice(s *source[T], id identity) {
	for i := range a.sources {
		if other := &a.sources[i]; s.parked != other.parked && other.ids.count(id) > 0 {
			a.wake(s)
			a.wake(other)
		}
	}
}

func (a *aligner[T]) wake(s *source[T]) {
	s.parked = false
	for i := range a.sources {
		if other := &a.sources[i]; other.parked && s.meets(other) {
			a.wake(other)
		}
	}
}

// choose returns the source whose head goes out now, or nil at the end.
func (a *aligner[T]) choose() *source[T] {
	first := a.next()
	a.jumped = false
	for i := 0; first == nil && i < len(a.sources); i++ {
		if s := &a.sources[i]; len(s.queue.items) > 0 {
			a.wake(s)
			first, a.jumped = a.next(), true
		}
	}
	for first != nil && a.parkOthers(first) {
		first = a.next()
	}
	return first
}

// parkOthers parks a source that is in another lap than first, and reports whether
// there was one. Before anything is given out, the counts say nothing, so it is the later of the two.
func (a *aligner[T]) parkOthers(first *source[T]) bool {
	later := false
	for i := range a.sources {
		s := &a.sources[i]
		later = later || s == first
		if !s.active() || s == first || s.queue.items[0].id == first.queue.items[0].id && !s.queue.items[0].Idle || !first.clashes(s) {
			continue
		}
		if a.given == 0 && !later {
			s = first
		}
		s.parked = true
		return true
	}
	return false
}

// isCopy reports whether the head of s is that of first, with other contents.
func (a *aligner[T]) isCopy(s, first *source[T]) bool {
	x, y := first.queue.items[0].id, s.queue.items[0].id
	if x.stream != y.stream || x.count != y.count || first.ids.count(y) > 0 || s.ids.count(x) > 0 || a.stuck(x) {
		return false
	}
	// If one is a lap ahead, the other has the count again before they meet.
	return !a.short || !s.lapsBefore(first) && !first.lapsBefore(s)
}

// earlierLap returns the source that goes first where counts are short, or nil if only they can tell.
func (a *aligner[T]) earlierLap(p, q *source[T]) *source[T] {
	if !a.short {
		return nil
	}
	pFirst, qFirst := p.leadsTo(q), q.leadsTo(p)
	if pFirst == qFirst {
		pFirst, qFirst = a.goesOn(p), a.goesOn(q)
	}
	if pFirst == qFirst {
		pFirst, qFirst = a.isLapsBehind(p, q), a.isLapsBehind(q, p)
	}
	switch {
	case pFirst && !qFirst:
		return p
	case qFirst && !pFirst:
		return q
	}
	return nil
}

// leadsTo reports whether s has the start of other further on.
func (s *source[T]) leadsTo(other *source[T]) bool {
	start := other.busy.items
	return len(start) > 0 && s.ids.count(start[0]) > 0 && s.queue.items[0].id != start[0]
}

// goesOn reports whether p gave the last item, and has the one after it.
func (a *aligner[T]) goesOn(p *source[T]) bool {
	return p.gave == a.given && p.queue.items[0].Follows
}

// isLapsBehind reports whether q has long given nothing, and p has a whole lap to go before they meet.
func (a *aligner[T]) isLapsBehind(p, q *source[T]) bool {
	return q.gave < p.gave && (q.gave == 0 || a.given-q.gave >= shortLap/2) && p.lapsBefore(q) && !q.lapsBefore(p)
}

// lapsBefore reports whether the count of the head comes again before anything that other has too.
func (s *source[T]) lapsBefore(other *source[T]) bool {
	head := s.queue.items[0].id
	for i := 1; i < len(s.queue.items); i++ {
		if e := &s.queue.items[i]; e.Stream == head.stream && e.Count == head.count {
			return e.id != head
		} else if !e.Idle && other.ids.count(e.id) > 0 {
			break
		}
	}
	return false
}

// stuck reports whether the count of a stream stands still here, so that it does not say which items are copies.
func (a *aligner[T]) stuck(id identity) bool {
	if last, started := a.last[id.stream]; started && last == id.count {
		return true
	}
	for i := range a.sources {
		if counts := a.sources[i].countsOf(id.stream); a.sources[i].active() && len(counts) > 1 && counts[0] == id.count && counts[1] == id.count && a.sources[i].ids.count(id) < 2 {
			return true
		}
	}
	return false
}
