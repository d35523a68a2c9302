package packetfile

// weigh says what starts with h, whose chain breaks soon: a whole packet before the damage, one that is cut short, or garbage.
func (s *Scanner) weigh(h header) (kind Kind, size int) {
	size = min(h.size, len(s.peek(h.size)))
	own, after := s.evidence(0)
	following := size + s.padding(size)
	next, _ := s.evidence(following)
	if size == h.size && own >= familiar && next >= familiar+nextCountBits {
		return Packet, size
	}
	if _, ok := s.header(following); own < familiar && (ok && next == 0 && after < certain || s.swallows(following)) {
		after = 0 // that came by way of garbage
	}
	var at int
	if own >= familiar || own > 0 && size < h.size && s.hasPackets {
		at = s.cut(h, size)
	} else {
		at = s.intruder(0, size, func(at int) bool { return after < certain || s.reach(at, size) == size })
	}
	switch {
	case at > 0 && own >= familiar:
		return Partial, at
	case at > 0:
		return Garbage, at
	case size < h.size && own > 0:
		return Partial, size
	case size == h.size && (own >= familiar || after >= certain || own > 0 && after >= 2*markBits):
		return Packet, size
	}
	return Garbage, 1
}

// intruder returns the first distance between two others at which packets start that count, or 0.
func (s *Scanner) intruder(start, end int, counts func(at int) bool) int {
	for at := start + 1; at < end; at++ {
		if s.chainAt(at) > 0 && counts(at) && !s.hasRival(at) {
			return at
		}
	}
	return 0
}

// swallows reports whether the header at a distance is unfamiliar, and packets start inside it that lead to just where it ends.
func (s *Scanner) swallows(start int) bool {
	h, ok := s.header(start)
	end := start + h.size
	return ok && s.credit(start, h) < familiar && s.intruder(start, end, func(at int) bool { return s.reach(at, end) == end }) > 0
}

// cut returns where the file's own packets go on inside h, of which size bytes are there, or 0. Those that h carries do not count.
func (s *Scanner) cut(h header, size int) int {
	const short = 4096 // in longer packets, chance too often gives a header of an unknown APID that leads to the next true one
	at := s.intruder(0, size, func(at int) bool {
		inner, _ := s.header(at)
		return s.due(inner, fewSteps) || s.knows(inner) && size < h.size
	})
	if at > 0 || s.endsAt(size) {
		return at
	}
	return s.intruder(0, size, func(at int) bool {
		beyond := s.reach(at, size)
		return beyond > size && s.goesOn(beyond) && (size <= short || s.chainAt(at) >= familiar)
	})
}

// goesOn reports whether a chain that has reached a distance finds more packets there, or the end of the input.
func (s *Scanner) goesOn(at int) bool {
	own, after := s.evidence(at + s.padding(at))
	return at > 0 && (own+after >= familiar || len(s.peek(at+1)) <= at)
}

// garbage counts the bytes before packets could resume, which is 0 if they do so with h.
// isPadded means that only zeros have come since the last packet.
func (s *Scanner) garbage(h header, isPadded bool) int {
	const versionBits = 3
	bits := s.chainAt(0)
	if bits == 0 || s.hasRival(0) {
		return 1
	}
	if s.w.Offset() == s.leadTo {
		bits += s.leadBits
	}
	if bits >= familiar || isPadded {
		return 0
	}
	// Chance can put a header or two of unknown APIDs before the true ones.
	s.leadTo, s.leadBits = s.w.Offset()+int64(h.size), bits+versionBits
	return h.size
}

// chainAt returns what speaks for the header at a distance if it leads to packets for certain, and otherwise 0.
func (s *Scanner) chainAt(at int) int {
	if h, ok := s.header(at); !ok || !h.isDistinct() && s.credit(at, h) == 0 {
		return 0
	}
	if own, after := s.evidence(at); own+after >= certain {
		return own
	}
	return 0
}

// hasRival reports whether a chain that is as good as the one at a distance starts inside its first packet.
// Among thousands of bytes, some look like a header whose length leads to a true packet, but then others lie in between.
func (s *Scanner) hasRival(at int) bool {
	h, _ := s.header(at)
	own, end := s.chainAt(at), at+h.size
	for inner := at + 1; inner < end && own < certain; inner++ {
		if s.chainAt(inner) >= own && s.goesOn(s.reach(inner, end)) {
			return true
		}
	}
	return false
}

// reach follows the lengths from one distance until they pass another. It returns 0 if their chain breaks before.
func (s *Scanner) reach(at, end int) int {
	for at < end {
		at += s.padding(at)
		h, ok := s.header(at)
		if !ok {
			return 0
		}
		at += h.size
	}
	return at
}
