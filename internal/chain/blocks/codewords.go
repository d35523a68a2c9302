package blocks

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/ldpc"
	"github.com/downlink/downlink/ccsds/turbo"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/symbols"
	"github.com/downlink/downlink/internal/kernel/soft"
)

const digestLen = 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A codeword is what came of decoding one.
type codeword struct {
	data      []byte // and its digest
	corrected int
	ok        bool
	tally     symbols.Tally
}

// A codeblock is the codewords after one marker.
type codeblock struct {
	place int64
	convention
	isMeasured bool
	words      []codeword
}

func (b *codeblock) hasGoodWord() bool {
	return slices.ContainsFunc(b.words, func(w codeword) bool { return w.ok })
}

// A softCode is a turbo or LDPC code, with its randomiser.
type softCode struct {
	cadu.Coding
	noFECF                     bool
	markerLen, wordLen, period int64 // in symbols
	words, dataLen             int
	systematicStep             int
	// flips undo the randomiser and a convention's signs. Each is made when it is first needed.
	flips map[[2]bool][]int8
}

func newSoftCode(l *link.Link) *softCode {
	c := &softCode{Coding: l.Coding, noFECF: l.NoFECF, words: max(l.Coding.Sliced, 1), systematicStep: 1, flips: map[[2]bool][]int8{}}
	c.markerLen, c.period = 8*int64(len(c.CodeMarker())), int64(c.Period())
	c.wordLen, c.dataLen = (c.period-c.markerLen)/int64(c.words), c.LDPCCode().FrameLength
	if c.Code() == cadu.Turbo {
		c.systematicStep = int(c.wordLen) / (8 * c.dataLen)
	}
	return c
}

func (c *softCode) flipsFor(inverted [2]bool) []int8 {
	if c.flips[inverted] == nil {
		flips := make([]int8, c.period-c.markerLen)
		mask := c.Mask(len(flips)/8 + 1)
		for i := range flips {
			if isOne := mask[i/8]<<(i%8) >= 0x80; isOne != inverted[i%2] {
				flips[i] = soft.Flip
			}
		}
		c.flips[inverted] = flips
	}
	return c.flips[inverted]
}

func (c *softCode) newBlock() codeblock {
	b := codeblock{words: make([]codeword, c.words)}
	for i := range b.words {
		b.words[i].data = make([]byte, c.dataLen+digestLen)
	}
	return b
}

// A worker decodes codeblocks.
type worker struct {
	head
	*softCode
	decodeWord func(frame []byte, symbols []int8) (corrected int, err error)
	upright    []int8
	unity      soft.Gain
}

func (c *softCode) newWorker() (*worker, error) {
	w := &worker{softCode: c, upright: make([]int8, c.wordLen)}
	w.unity.Set(1, math.MaxInt8)
	if c.Code() == cadu.LDPC {
		d, err := ldpc.NewDecoder(c.LDPCCode())
		w.decodeWord = d.Decode
		return w, err
	}
	d, err := turbo.NewDecoder(c.TurboCode())
	if err != nil {
		return nil, err
	}
	d.NoFECF, w.decodeWord = c.noFECF, d.Decode
	return w, nil
}

// decode is a pure function of the tape and the block's place and convention, so it does not matter who calls it.
func (w *worker) decode(t *tape, b *codeblock, flips []int8) {
	for i := range b.words {
		word, at := &b.words[i], int64(i)*w.wordLen
		w.unity.Apply(w.upright, w.arrange(t, b.place+w.markerLen+at, int(w.wordLen), b.arrangement), flips[at:])
		data := word.data[:w.dataLen]
		corrected, err := w.decodeWord(data, w.upright)
		word.corrected, word.ok, word.tally = corrected, err == nil, symbols.Tally{}
		binary.BigEndian.PutUint32(word.data[w.dataLen:], crc32.Checksum(data, castagnoli))
		if word.ok && b.isMeasured {
			word.tally = symbols.Systematic(data, w.upright, w.systematicStep)
		}
	}
}

// A crew decodes the blocks that lie ahead on the tape, several at once.
type crew struct {
	workers []*worker
	blocks  []codeblock
	ready   []codeblock // the part of blocks that has yet to be taken
	claimed atomic.Int64
	running sync.WaitGroup
}

// decode fills the first n blocks, whose places are set.
func (c *crew) decode(t *tape, n int, flips []int8) {
	c.ready = c.blocks[:n]
	c.claimed.Store(0)
	for _, w := range c.workers[1:min(n, len(c.workers))] {
		c.running.Go(func() { c.work(w, t, flips) })
	}
	c.work(c.workers[0], t, flips)
	c.running.Wait()
}

func (c *crew) work(w *worker, t *tape, flips []int8) {
	for i := c.claimed.Add(1); i <= int64(len(c.ready)); i = c.claimed.Add(1) {
		w.decode(t, &c.ready[i-1], flips)
	}
}
