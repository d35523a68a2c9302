package cadu

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
	"github.com/downlink/downlink/internal/kernel/tier"
)

const (
	minBatch = 16 // fewer CADUs are not worth waking a goroutine for
	share    = 8  // CADUs that a worker takes at a time
)

// A slot holds one decoded codeblock.
type slot struct {
	rs.Result
	data      []byte
	recovered bool // by joint decoding
}

// A batch holds a run of CADUs that are decoded ahead of the synchroniser, in parallel, while
// that takes the first. Decoding is a pure function of the position, so this changes no result.
type batch struct {
	jobs     int
	slots    []slot
	taken    int   // of slots
	pos      int64 // of slots[taken]
	inverted bool
	costly   bool // clean blocks on the AVX-512 kernel are faster done in line

	// What the workers see. It stays as it is until they have ended.
	src     []byte
	first   int64         // the position of slots[0] in src
	codes   []*rs.Code    // one for each
	done    []atomic.Bool // by share
	workers sync.WaitGroup
	_       [64]byte // keeps the line that they fight over to itself
	claimed atomic.Int64
	_       [64]byte
}

// usefulJobs is how many the latest CADU would have kept busy.
func (b *batch) usefulJobs() int {
	if b.costly {
		return b.jobs
	}
	return 1
}

func (d *Decoder) decode(pos int64) *slot {
	b := &d.batch
	if b.usefulJobs() > 1 && d.locked && (b.taken == len(b.slots) || pos >= b.pos+int64(len(b.slots)-b.taken)*d.stride) {
		d.decodeAhead(pos)
	}
	s := &d.current
	if b.taken < len(b.slots) && pos == b.pos && d.inverted == b.inverted {
		for !b.done[b.taken/share].Load() {
			if !d.decodeShare(d.code) {
				runtime.Gosched()
			}
		}
		s, b.taken, b.pos = &b.slots[b.taken], b.taken+1, b.pos+d.stride
	} else {
		d.decodeInto(d.code, s, d.buf, pos-8*d.base, d.inverted)
	}
	b.costly = s.Corrected > 0 || !s.OK || !tier.HasAVX512()
	s.recovered = false
	if !s.OK && d.code != nil {
		s.Result = d.code.Recover(s.data, d.scattered)
		s.OK = s.OK && !d.hollow(s.data)
		s.recovered = s.OK
	}
	return s
}

func (d *Decoder) decodeInto(code *rs.Code, s *slot, buf []byte, pos int64, inverted bool) {
	src, shift, mask := buf[pos/8+marker.Len:], uint(pos%8), d.masks[0]
	if inverted {
		mask = d.masks[1]
	}
	if code != nil {
		s.Result = code.Decode(s.data, src, shift, mask)
	} else {
		rs.Extract(s.data, src, shift, mask)
		s.Result = rs.Result{OK: true}
	}
	s.OK = s.OK && !d.hollow(s.data)
}

func (d *Decoder) decodeAhead(pos int64) {
	b, count := &d.batch, 0
	for at := pos; at+d.length <= d.end() && d.markerErrors(at) <= lockTolerance; at += d.stride {
		count++
	}
	if count < minBatch {
		return
	}
	d.finishBatch()
	if n := len(d.current.data); b.slots == nil {
		b.slots = make([]slot, cap(d.buf)/int(d.stride/8)+1)
		all := make([]byte, n*len(b.slots))
		for i := range b.slots {
			b.slots[i].data = all[i*n : (i+1)*n]
		}
		b.done = make([]atomic.Bool, len(b.slots)/share+1)
		for range b.jobs - 1 {
			b.codes = append(b.codes, d.code.Clone())
		}
	}
	b.slots, b.taken, b.pos, b.inverted, b.src, b.first = b.slots[:count], 0, pos, d.inverted, d.buf, pos-8*d.base
	clear(b.done)
	b.claimed.Store(0)
	for _, code := range b.codes {
		b.workers.Go(func() {
			for d.decodeShare(code) {
			}
		})
	}
}

// decodeShare decodes the next few CADUs of the batch. It returns false if none was left.
func (d *Decoder) decodeShare(code *rs.Code) bool {
	b := &d.batch
	from := int(b.claimed.Add(share)) - share
	for i := from; i < min(from+share, len(b.slots)); i++ {
		d.decodeInto(code, &b.slots[i], b.src, b.first+int64(i)*d.stride, b.inverted)
	}
	if from < len(b.slots) {
		b.done[from/share].Store(true)
	}
	return from < len(b.slots)
}

// finishBatch returns when nobody reads the buffer any more.
func (d *Decoder) finishBatch() {
	for d.batch.taken < len(d.batch.slots) && d.decodeShare(d.code) {
	}
	d.batch.workers.Wait()
}
