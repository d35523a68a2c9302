package rs

import (
	"math"
	"math/bits"
	"slices"
)

// maxRisk is the chance of a wrong block, at most, with which a joint result is taken.
const maxRisk = 1e-12

type polynomial [maxErrors + 1]byte // lowest degree first

// solveJointly finds the fewest places that hold all errors of a set of words, by
// Berlekamp-Massey on several sequences (Schmidt, Sidorenko and Bossert). It
// returns their number, or -1. For one word it is the ordinary algorithm.
func (c *Code) solveJointly(found *corrections, s *syndromes, words uint8) int {
	type sequence struct {
		logS               [2 * maxE]uint16
		previous           polynomial
		word, count, since int
		logDiscrepancy     uint16
	}
	var room [MaxDepth]sequence
	all := room[:bits.OnesCount8(words)]
	for i := range all {
		all[i].word, words = bits.TrailingZeros8(words), words&(words-1)
		for j := range 2 * c.e {
			all[i].logS[j] = log[s[j][all[i].word]]
		}
	}
	lambda, count, limit := polynomial{1}, 0, 2*c.e*len(all)/(len(all)+1)
	for n := range 2 * c.e {
		for k := 0; k < len(all) && n >= count; k++ {
			q := &all[k]
			var discrepancy byte
			for i, l := range lambda[:count+1] {
				discrepancy ^= exp[(log[l]+q.logS[n-i])&1023]
			}
			if discrepancy == 0 {
				continue
			}
			before, gap := lambda, n+1-q.since
			if gap+q.count > limit {
				return -1
			}
			logScale := (log[discrepancy] + 255 - q.logDiscrepancy) % 255
			for i, p := range q.previous[:q.count+1] {
				lambda[i+gap] ^= exp[(log[p]+logScale)&1023]
			}
			if gap+q.count > count {
				q.previous, q.count, count = before, count, gap+q.count
				q.since, q.logDiscrepancy = n+1, log[discrepancy]
			}
		}
	}
	for k := range all {
		var omega polynomial
		for i := range count {
			for j := i + 1; j <= count; j++ {
				omega[i] ^= exp[(log[lambda[j]]+all[k].logS[2*c.e+i-j])&1023]
			}
		}
		if !c.locate(&found[all[k].word], lambda[:count+1], omega[:count]) {
			return -1
		}
	}
	return count
}

// rank is the number of the words whose syndromes are independent.
func (c *Code) rank(s syndromes, words uint8) (rank int) {
	for j := range 2 * c.e {
		for pivot := range c.depth {
			if words>>pivot&1 == 0 || s[j][pivot] == 0 {
				continue
			}
			words, rank = words&^(1<<pivot), rank+1
			for other := range c.depth {
				factor := mul(s[j][other], exp[255-log[s[j][pivot]]])
				for i := j; i < 2*c.e && words>>other&1 != 0; i++ {
					s[i][other] ^= mul(factor, s[i][pivot])
				}
			}
			break
		}
	}
	return rank
}

func choose(n, k int) float64 {
	ways := 1.0
	for i := range k {
		ways *= float64(n-i) / float64(i+1)
	}
	return ways
}

// dropZeros leaves out the places at which the word has no error.
func (e *wordErrors) dropZeros() {
	n := e.n
	e.n = 0
	for i, v := range e.values[:n] {
		if v != 0 {
			e.degree[e.n], e.values[e.n], e.n = e.degree[i], v, e.n+1
		}
	}
}

// bursts counts the runs of adjacent columns, and reports whether any column is only partly wrong.
func (c *Code) bursts(joint *corrections, columns []uint8) (runs int, ragged bool) {
	for i, d := range columns {
		if d == 0 || !slices.Contains(columns, d-1) {
			runs++
		}
		right := 0
		for word := range c.depth {
			right += 1 - int(min(joint[word].values[i], 1))
		}
		ragged = ragged || right > 1
	}
	return runs, ragged
}

// risk is the chance that a joint result with so many columns is wrong. Either the failed
// words fit by accident; or the columns are right, but one word has errors in more columns
// of its own than there are checks left, and passes those. Such columns come of scattered
// errors, and of the edges of bursts.
func (c *Code) risk(joint, alone *corrections, s *syndromes, failed, words uint8, columns int, scattered float64) float64 {
	for word := range c.depth { // one that is overruled has no more to vouch for it than one that failed
		own := joint[word]
		own.dropZeros()
		if own.n != alone[word].n {
			failed |= 1 << word
		}
	}
	var shown [256]bool // by the words that need no help
	known, spare, places := 0, 2*c.e-columns, joint[bits.TrailingZeros8(failed)].degree[:columns]
	for word := range c.depth {
		if e := &alone[word]; failed>>word&1 == 0 {
			for _, d := range e.degree[:e.n] {
				shown[d] = true
			}
		}
	}
	for _, d := range places {
		if shown[d] {
			known++
		}
	}
	risk := choose(c.symbols-known, columns-known) * math.Pow(256, -float64(spare*c.rank(*s, failed)))
	needed, hidden := spare+1, 1.0
	if words != 1<<c.depth-1 {
		needed = 0
	} else if runs, ragged := c.bursts(joint, places); ragged || scattered > 1e-3 {
		needed -= runs
	}
	for k := 1; k <= needed; k++ {
		hidden *= scattered / float64(c.depth*k)
	}
	for word := range c.depth {
		joint[word].dropZeros()
		if failed>>word&1 != 0 {
			n := joint[word].n
			risk += min(hidden, 1) * choose(columns, n) * math.Pow(256, -float64(2*c.e-n))
		}
	}
	return risk
}

// Recover corrects in place a block that Decode has left, if its errors are in few
// columns: the same symbols of all words. scattered is the mean of Result.Scattered of late.
func (c *Code) Recover(block []byte, scattered float64) Result {
	var s syndromes
	var copied [255 * MaxDepth]byte
	var alone corrections
	block = block[:c.Len()]
	failed := c.solve(&alone, &s, c.check(&s, copied[:len(block)], block, 0, noMask[:len(block)]))
	p := c.patternOf(&alone)
	failed |= c.doubted(&alone, &p)
	if failed == 0 {
		return Result{}
	}
	// The good words help to find the columns, unless they have scattered errors too.
	all := uint8(1<<c.depth - 1)
	for _, words := range [...]uint8{all, failed} {
		if words&(words-1) == 0 {
			break
		}
		joint := alone
		if columns := c.solveJointly(&joint, &s, words); columns > 0 && c.risk(&joint, &alone, &s, failed, words, columns, scattered) < maxRisk {
			c.repair(block, &joint)
			return c.patternOf(&joint).Result
		}
		if failed == all {
			break
		}
	}
	return Result{}
}

var noMask [255 * MaxDepth]byte
