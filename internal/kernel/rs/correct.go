package rs

import "math/bits"

// maxErrors is the most that one word can be found to have, jointly with others.
const maxErrors = 2 * maxE * MaxDepth / (MaxDepth + 1)

// wordErrors are the errors of one word: their places, counted from its end, and their values on the wire.
type wordErrors struct {
	n              int
	degree, values [maxErrors + listedAtOnce]uint8
}

type corrections [MaxDepth]wordErrors

// loneError finds the commonest damage, one wrong symbol, whose syndromes are a geometric series.
func (c *Code) loneError(found *wordErrors, s *syndromes, word uint8) bool {
	word %= MaxDepth
	first, degree, ok := c.series(s, word)
	if !ok || s[2][word] != cycle[(first+2*degree)%cycleLen] {
		return false
	}
	var differs byte
	next, fourSteps := first, uint(bits.RotateLeft8(uint8(degree), 2)) // times four, modulo 255
	for rest := s[:2*c.e]; len(rest) >= 4; rest = rest[4:] {
		differs |= rest[0][word] ^ cycle[next%cycleLen]
		differs |= rest[1][word] ^ cycle[(next+degree)%cycleLen]
		differs |= rest[2][word] ^ cycle[(next+2*degree)%cycleLen]
		differs |= rest[3][word] ^ cycle[(next+3*degree)%cycleLen]
		next += fourSteps
		next = next&255 + next>>8 // 256 is 1 modulo 255
	}
	if differs != 0 {
		return false
	}
	c.setLoneError(found, first, degree)
	return true
}

// series returns the logs of a word's first syndrome and of the next one's ratio to it, if a wrong symbol could give those two.
func (c *Code) series(s *syndromes, word uint8) (first, degree uint, ok bool) {
	first, second := uint(log[s[0][word]]), uint(log[s[1][word]])
	degree = second + 255 - first
	degree -= (degree + 1) >> 8 * 255
	return first, degree, first != logZero && second != logZero && int(degree) < c.symbols
}

func (c *Code) setLoneError(found *wordErrors, first, degree uint) {
	found.n, found.degree[0] = 1, uint8(degree)
	found.values[0] = c.basis.out[exp[(first+degree*uint(255-c.firstRoot))%255]]
}

// solve finds each damaged word's errors by itself, and returns a bit for each that has too many.
func (c *Code) solve(found *corrections, s *syndromes, damaged uint64) (failed uint8) {
	if c.vector != nil {
		return c.solveAll(found, s, damaged)
	}
	var room [MaxDepth]uint8
	words := room[:0]
	for word := uint8(0); damaged != 0; word, damaged = word+1, damaged>>8 {
		if byte(damaged) != 0 && !c.loneError(&found[word], s, word) {
			words = append(words, word)
		}
	}
	if len(words) > 0 && c.lanes != nil {
		return c.solveTogether(found, s, words)
	}
	for _, word := range words {
		if c.solveJointly(found, s, 1<<word) < 0 {
			failed |= 1 << word
		}
	}
	return failed
}

// place is the offset in the block of a word's symbol.
func (c *Code) place(word int, degree uint8) int { return (c.symbols-1-int(degree))*c.depth + word }

// A pattern is how the errors of a block lie.
type pattern struct {
	Result
	odd [MaxDepth]uint32 // for each word, the sum of reaches over its errors that have no neighbour
}

const wrongMask = 2047

func (c *Code) patternOf(found *corrections) (p pattern) {
	w := c.work
	w.stamp++
	if w.stamp == 0 {
		clear(w.wrong[:])
		w.stamp++
	}
	wrong, stamp, depth := &w.wrong, w.stamp, uint(c.depth)
	for word := range depth {
		e := &found[word%MaxDepth]
		for _, d := range e.degree[:e.n] {
			wrong[(uint(d)*depth+depth-word)&wrongMask] = stamp
		}
	}
	for word := range depth {
		e, odd := &found[word%MaxDepth], uint32(0)
		for i, d := range e.degree[:e.n] {
			before := (uint(d)*depth + depth - 1 - word) & wrongMask
			neighbours := uint32(wrong[before]^stamp) * uint32(wrong[before+2]^stamp) // 0 if either is wrong
			alone := uint32(-int32(neighbours) >> 31)
			odd += (reaches[e.values[i]] + 1<<24) & alone // the top byte counts them
		}
		p.odd[word%MaxDepth] = odd & (1<<24 - 1)
		p.Scattered += int(odd >> 24)
		p.Corrected += e.n
	}
	p.OK = true
	head, tail := (*[4]uint8)(wrong[c.Len()-3:]), (*[4]uint8)(wrong[1:])
	for i := range 4 {
		if head[3-i] == stamp {
			p.Head |= 1 << i
		}
		if tail[i] == stamp {
			p.Tail |= 1 << i
		}
	}
	return p
}

func (c *Code) correct(block []byte, s *syndromes, damaged uint64) Result {
	found := &c.work.found
	for word := range found {
		found[word].n = 0
	}
	if c.solve(found, s, damaged) != 0 {
		return Result{}
	}
	p := c.patternOf(found)
	if c.doubted(found, &p) != 0 {
		return Result{}
	}
	c.repair(block, found)
	return p.Result
}

func (c *Code) repair(block []byte, found *corrections) {
	for word, depth := 0, c.depth; word < depth; word++ {
		e, last := &found[word%MaxDepth], c.place(word, 0)
		for i, d := range e.degree[:e.n] {
			block[last-int(d)*depth] ^= e.values[i]
		}
	}
}
