package rs

import (
	"bytes"
	"crypto/subtle"
)

// A progression holds the rows c, c·γ^step, c·γ^(2·step), … for every c. They
// are shifts of a few sequences, so a polynomial is evaluated at a whole run of
// points by XORing one slice per term.
type progression struct {
	values []byte
	start  [255]uint16 // by log c
}

var (
	falling [maxE + 1]progression // step -i, for the Chien search
	rising  [2 * maxE]progression // step i, for syndromes
)

func initProgressions() {
	for i := range falling[1:] {
		falling[i+1].init(254-i, 256)
	}
	for i := range rising {
		rising[i].init(i, 2*maxE)
	}
}

func (p *progression) init(step, length int) {
	var seen [255]bool
	for first := range 255 {
		period := 0
		for l := first; !seen[l]; l = (l + step) % 255 {
			seen[l], p.start[l] = true, uint16(len(p.values)+period)
			period++
		}
		for i := 0; period > 0 && i < period+length; i++ {
			p.values = append(p.values, power(first+step*i))
		}
	}
}

func (p *progression) row(logC int) []byte { return p.values[p.start[logC]:] }

type polynomial [2*maxE + 2]byte // lowest degree first

// locator runs Berlekamp-Massey on the logs of the syndromes. It returns the
// number of errors, which is over len(logS)/2 if there are too many.
func locator(lambda *polynomial, logS []uint16) int {
	*lambda = polynomial{1}
	previous := polynomial{1}
	count, previousCount, gap, logPrevious := 0, 0, 1, uint16(0)
	for n := range logS {
		var discrepancy byte
		for i, l := range lambda[:count+1] {
			discrepancy ^= exp[(log[l]+logS[n-i])&1023]
		}
		if discrepancy == 0 {
			gap++
			continue
		}
		before := *lambda
		logScale := (log[discrepancy] + 255 - logPrevious) % 255
		for i, p := range previous[:previousCount+1] {
			lambda[i+gap] ^= exp[(log[p]+logScale)&1023]
		}
		if 2*count > n {
			gap++
			continue
		}
		previous, previousCount, gap, logPrevious = before, count, 1, log[discrepancy]
		if count = n + 1 - count; 2*count > len(logS) {
			break
		}
	}
	return count
}

// errorDegrees finds the locator's roots among the symbols that were sent.
func (c *Code) errorDegrees(degrees []int, lambda []byte) []int {
	var sums [256]byte
	for j := 1; j < len(lambda); j++ {
		if lambda[j] != 0 {
			subtle.XORBytes(sums[:], sums[:], falling[j].row(int(log[lambda[j]]))[:len(sums)])
		}
	}
	for d := 0; ; d++ {
		next := bytes.IndexByte(sums[d:c.symbols], lambda[0])
		if next < 0 {
			return degrees
		}
		d += next
		degrees = append(degrees, d)
	}
}

// correct repairs one word of block, or reports that it cannot.
func (c *Code) correct(block []byte, s *syndromes, word int, res *Result) bool {
	var logS [2 * maxE]uint16
	for j := range 2 * c.e {
		logS[j] = log[s[j][word]]
	}
	if d, ok := loneError(logS[:2*c.e]); ok && d < c.symbols {
		c.repair(block, word, d, exp[(int(logS[0])+d*(255-c.firstRoot))%255], res)
		return true
	}
	var lambda polynomial
	count := locator(&lambda, logS[:2*c.e])
	if count > c.e {
		return false
	}
	var room [maxE]int
	degrees := c.errorDegrees(room[:0], lambda[:count+1])
	if len(degrees) != count {
		return false
	}

	// Forney: the error at X is X^(1-firstRoot)·Ω(1/X)/Λ'(1/X).
	var logOmega, logDerivative [maxE]uint16
	for i := range count {
		var omega byte
		for j, l := range lambda[:i+1] {
			omega ^= exp[(log[l]+logS[i-j])&1023]
		}
		logOmega[i], logDerivative[i] = log[omega], logZero
		if i%2 == 0 {
			logDerivative[i] = log[lambda[i+1]]
		}
	}
	for _, d := range degrees {
		var omega, derivative byte
		for i, l := 0, 0; i < count; i++ {
			omega ^= exp[(int(logOmega[i])+l)&1023]
			derivative ^= exp[(int(logDerivative[i])+l)&1023]
			l -= d
			l += l >> 31 & 255
		}
		value := exp[(uint(log[omega])+255-uint(log[derivative])+uint(d*(256-c.firstRoot)))%255]
		c.repair(block, word, d, value, res)
	}
	return true
}

// loneError finds the commonest damage, one wrong symbol, whose syndromes are a geometric series.
func loneError(logS []uint16) (degree int, ok bool) {
	degree = (int(logS[1]) + 255 - int(logS[0])) % 255
	next := int(logS[0]) % 255
	for _, l := range logS {
		if int(l) != next {
			return 0, false
		}
		next += degree - 255
		next += next >> 31 & 255
	}
	return degree, true
}

func (c *Code) repair(block []byte, word, degree int, value byte, res *Result) {
	at := (c.symbols-1-degree)*c.depth + word
	block[at] ^= c.basis.out[value]
	if res.Corrected++; at < 4 {
		res.Head |= 1 << at
	} else if fromEnd := len(block) - 1 - at; fromEnd < 4 {
		res.Tail |= 1 << fromEnd
	}
}
