package symbols

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/downlink/downlink/internal/kernel/viterbi"
)

const (
	// The bits are encoded again in pieces. Once there is a fair sample, only some pieces are.
	pieceBytes  = 64
	fairSample  = 1 << 19
	sparseEvery = 256
	maxSpans    = 128
	firstSpan   = 1 << 10 // bytes
)

// A Tally compares symbols with what the decoded bits encode to.
type Tally struct {
	Symbols, Errors int64
	bits            float64 // of data, that they carried
	sum, squares    float64 // of the symbols, with the sign that they should have
}

func (t *Tally) add(other Tally) {
	t.Symbols += other.Symbols
	t.Errors += other.Errors
	t.bits += other.bits
	t.sum += other.sum
	t.squares += other.squares
}

// EbN0 estimates the energy of a bit into the encoder over the density of the noise, in dB, if that is white and Gaussian.
func (t Tally) EbN0() float64 {
	const enoughErrors, best = 50, 30
	n := float64(t.Symbols)
	mean := t.sum / n
	esN0 := mean * mean / (2 * (t.squares/n - mean*mean))
	if t.Errors >= enoughErrors || !(esN0 < 1000) && t.Errors > 0 { // clipping does not change the signs
		esN0 = math.Pow(math.Erfcinv(2*float64(t.Errors)/n), 2)
	}
	if db := 10 * math.Log10(esN0*n/t.bits); db < best {
		return max(db, -best)
	}
	return best
}

// A Span is the tally of the output from an offset on.
type Span struct {
	Offset int64
	Tally
}

// Quality is how good the symbols were, where the code fitted them.
type Quality struct {
	Total   Tally
	Spans   []Span
	Relocks int64 // changes of the conventions
	// First has the conventions that fitted first; its rate is empty if none has.
	First Code

	last   Code
	width  int64 // of a span
	pieces int
	pairs  []byte
}

// measure takes decoded bytes, which come from symbols and go to an offset. index is that of the first symbol in the stream.
func (q *Quality) measure(c Code, symbols []byte, index int64, data []byte, offset int64, isLocked func(int64) bool) {
	steps, sent := c.Rate.Period()
	piece := pieceBytes / steps * steps
	for at := 0; at+piece <= len(data); at += piece {
		q.pieces++
		start := 8 * at / steps * sent
		if q.Total.Symbols > fairSample && q.pieces%sparseEvery != 0 || isLocked != nil && !isLocked(index+int64(start)) {
			continue
		}
		if q.First.Rate == "" {
			q.First = c
		} else if c != q.last {
			q.Relocks++
		}
		q.last = c
		q.Record(offset+int64(at), q.compare(c, symbols, start, data[at:at+piece]))
	}
}

func (q *Quality) compare(c Code, symbols []byte, start int, data []byte) Tally {
	if q.pairs == nil {
		q.pairs = make([]byte, 16*pieceBytes)
	}
	p := c.puncturing()
	p.fill(q.pairs, symbols, start)
	var counts counts
	for i := 1; i < len(data); i++ {
		history, pairs := binary.BigEndian.Uint16(data[i-1:]), (*[16]byte)(q.pairs[16*i:])
		for step := range 8 {
			signs := &outputSigns[history>>(7-step)&127]
			counts.add(int(int8(pairs[2*step])) * int(signs[0]))
			counts.add(int(int8(pairs[2*step+1])) * int(signs[1]))
		}
	}
	steps, all := c.Rate.Period()
	return counts.tally(float64(steps) / float64(all))
}

// counts are a tally in the making.
type counts struct{ sum, squares, sent, wrong int }

// add takes a symbol with the sign that it should have.
func (c *counts) add(symbol int) {
	c.sum += symbol
	c.squares += symbol * symbol
	c.sent += min(symbol*symbol, 1)
	c.wrong += int(uint(symbol) >> (bits.UintSize - 1))
}

func (c *counts) tally(rate float64) Tally {
	return Tally{Symbols: int64(c.sent), Errors: int64(c.wrong), bits: rate * float64(c.sent), sum: float64(c.sum), squares: float64(c.squares)}
}

// Systematic compares the first bits of a frame with their own symbols, which lie a step apart in a codeword.
func Systematic(frame []byte, codeword []int8, step int) Tally {
	var counts counts
	for i, b := range frame[:pieceBytes] {
		for bit := range 8 {
			counts.add(int(codeword[(8*i+bit)*step]) * (int(b>>(7-bit)&1)*2 - 1))
		}
	}
	return counts.tally(float64(8*len(frame)) / float64(len(codeword)))
}

// Wants reports whether a codeword is worth comparing: each is until there is a fair sample, and then one in 16.
func (q *Quality) Wants(number int64) bool { return q.Total.Symbols <= fairSample || number%16 == 0 }

// outputSigns has the signs that G1 and G2 are sent with, by the last seven bits.
var outputSigns = func() (signs [128][2]int8) {
	for register := range signs {
		first, second := viterbi.Outputs(uint8(register))
		signs[register] = [2]int8{2*int8(first) - 1, 2*int8(second) - 1}
	}
	return signs
}()

// Record adds the tally of the output at an offset.
func (q *Quality) Record(offset int64, t Tally) {
	if t.Symbols == 0 {
		return
	}
	q.Total.add(t)
	q.width = max(q.width, firstSpan)
	for len(q.Spans) >= maxSpans {
		q.width *= 2
		spans := q.Spans
		q.Spans = q.Spans[:0]
		for _, s := range spans {
			q.addSpan(s.Offset, s.Tally)
		}
	}
	q.addSpan(offset, t)
}

func (q *Quality) addSpan(offset int64, t Tally) {
	offset -= offset % q.width
	if n := len(q.Spans); n == 0 || q.Spans[n-1].Offset != offset {
		q.Spans = append(q.Spans, Span{Offset: offset})
	}
	q.Spans[len(q.Spans)-1].add(t)
}
