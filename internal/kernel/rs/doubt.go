package rs

import "math/bits"

// widths are the grades of how far apart the first and last wrong bit of a symbol are.
var widths = [...]int{2, 4, 6}

// reaches has, for each error value, a 1 in byte i if it is at least widths[i] wide.
var reaches = func() (t [256]uint32) {
	for v := 1; v < len(t); v++ {
		for i, width := range widths {
			if bits.Len(uint(v))-bits.TrailingZeros(uint(v)) >= width {
				t[v] |= 1 << (8 * i)
			}
		}
	}
	return t
}()

// doubted returns a bit for each word whose correction is at the code's limit, where one in
// 50,000 words with too many errors is corrected wrongly, and does not look like the channel.
// The channel's errors are narrow, or next to others, as often as those of the other
// words show. A wrong correction's are odd: wide and alone. With E = 16 there is no such danger.
func (c *Code) doubted(found *corrections, p *pattern) (words uint8) {
	if c.e == maxE || p.Corrected < c.e-1 {
		return 0
	}
	var allOdd uint32
	for _, odd := range &p.odd {
		allOdd += odd
	}
	for word := range c.depth {
		n := found[word].n
		others, othersOdd := p.Corrected-n, allOdd-p.odd[word]
		if n < c.e-1 || 2*int(othersOdd&255) >= others { // on a channel that is odd itself, there is nothing to go by
			continue
		}
		for i := range widths {
			if own := int(p.odd[word] >> (8 * i) & 255); own >= 3 && chanceOfSoMany(own, n, int(othersOdd>>(8*i)&255), others) < c.affordable(n, others) {
				words |= 1 << word
			}
		}
	}
	return words
}

// affordable is the share of true corrections of n symbols that may be given up. The more
// errors the other words have, the more frames are lost anyway, and the more would be wrong.
func (c *Code) affordable(n, others int) float64 {
	mean := float64(others) / float64(c.depth-1)
	share := 1.5e-4 * max(1, mean*mean)
	if n < c.e {
		return share / 200 // such a word is wrong far more rarely
	}
	return share
}

// chanceOfSoMany is that of k or more in n, after seen in tried: the tail of a beta-binomial.
func chanceOfSoMany(k, n, seen, tried int) (tail float64) {
	const prior = 0.1
	a, b, term := float64(seen)+prior, float64(tried-seen)+prior, 1.0
	for i := range n {
		term *= (a + float64(i)) / (a + b + float64(i))
	}
	for i := n; i >= k; i-- {
		tail += term
		term *= float64(i) / float64(n-i+1) * (b + float64(n-i)) / (a + float64(i-1))
	}
	return tail
}
