package rs

// minAgreement is how many parity symbols a received word must share with a codeword to be
// a copy of it. Any other codeword shares as many with a chance of 3 in 10^11, or 3 in 10^9 for E = 16.
const minAgreement = 6

// Restore makes dst of copies of one block that could not be corrected: each word from
// the copy where it has fewest errors, or else from a vote among three. The copies may
// be of different blocks, so one of them must be a damaged form of the whole result.
func (c *Code) Restore(dst []byte, copies [][]byte) bool {
	var best corrections
	var voted [255 * MaxDepth]byte
	n, missing := c.Len(), uint8(1<<c.depth-1)
	offer := func(block []byte) {
		var s syndromes
		var copied [255 * MaxDepth]byte
		var found corrections
		failed := c.solve(&found, &s, c.check(&s, copied[:n], block, 0, noMask[:n]))
		for word := range c.depth {
			if e := &found[word]; failed>>word&1 == 0 && (missing>>word&1 != 0 || e.n < best[word].n) && !c.overrules(e, word, copies) {
				best[word], missing = *e, missing&^(1<<word)
				for at := word; at < n; at += c.depth {
					dst[at] = block[at]
				}
			}
		}
	}
	for _, block := range copies {
		offer(block)
	}
	if missing != 0 && len(copies) >= 3 {
		for i := range n {
			a, b, c := copies[0][i], copies[1][i], copies[2][i]
			voted[i] = a&b | a&c | b&c
		}
		offer(voted[:n])
	}
	if missing != 0 {
		return false
	}
	c.repair(dst[:n], &best)
	for _, block := range copies {
		if c.isCopy(block, dst) {
			return true
		}
	}
	return false
}

// overrules reports whether a correction at the code's limit changes symbols on which all copies agree, as a wrong one does.
func (c *Code) overrules(e *wordErrors, word int, copies [][]byte) bool {
	agreed := 0
	for _, d := range e.degree[:e.n] {
		same := true
		for _, block := range copies {
			same = same && block[c.place(word, d)] == copies[0][c.place(word, d)]
		}
		if same {
			agreed++
		}
	}
	return e.n >= c.e-1 && agreed > 2
}

func (c *Code) isCopy(received, block []byte) bool {
	for word := range c.depth {
		same := 0
		for at := c.DataLen() + word; at < c.Len(); at += c.depth {
			if received[at] == block[at] {
				same++
			}
		}
		if same < minAgreement {
			return false
		}
	}
	return true
}
