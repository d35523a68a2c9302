package cadu

import (
	"sync"
	"sync/atomic"

	"github.com/downlink/downlink/internal/kernel/marker"
	"github.com/downlink/downlink/internal/kernel/rs"
	"github.com/downlink/downlink/internal/kernel/tier"
)

const minBatch = 16 // fewer CADUs are not worth waking a goroutine for

// A slot holds one decoded codeblock.
type slot struct {
	rs.Result
	data      []byte
	recovered bool // by joint decoding
}

// A batch holds a run of CADUs decoded ahead of the synchroniser, in parallel.
// Decoding is a pure function of the position, so this changes no result.
type batch struct {
	jobs     int
	slots    []slot
	ready    []slot // the part of slots not yet taken
	pos      int64  // of ready[0]
	inverted bool
	costly   bool // clean blocks on the vector kernel are faster done in line
}

func (d *Decoder) decode(pos int64) *slot {
	b := &d.batch
	if b.jobs > 1 && d.locked && b.costly && (len(b.ready) == 0 || pos >= b.pos+int64(len(b.ready))*d.stride) {
		d.decodeAhead(pos)
	}
	s := &d.current
	if len(b.ready) > 0 && pos == b.pos && d.inverted == b.inverted {
		s, b.ready, b.pos = &b.ready[0], b.ready[1:], b.pos+d.stride
	} else {
		d.decodeInto(s, pos)
	}
	b.costly = s.Corrected > 0 || !s.OK || !tier.HasLanes()
	if s.recovered = false; !s.OK && d.code != nil {
		s.Result = d.code.Recover(s.data, d.scattered)
		s.OK = s.OK && !d.hollow(s.data)
		s.recovered = s.OK
	}
	return s
}

func (d *Decoder) decodeInto(s *slot, pos int64) {
	src, shift, mask := d.buf[pos/8-d.base+marker.Len:], uint(pos%8), d.masks[0]
	if d.inverted {
		mask = d.masks[1]
	}
	if d.code != nil {
		s.Result = d.code.Decode(s.data, src, shift, mask)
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
	if n := len(d.current.data); b.slots == nil {
		b.slots = make([]slot, cap(d.buf)/int(d.stride/8)+1)
		all := make([]byte, n*len(b.slots))
		for i := range b.slots {
			b.slots[i].data = all[i*n : (i+1)*n]
		}
	}
	b.ready, b.pos, b.inverted = b.slots[:count], pos, d.inverted

	const share = 4
	var next atomic.Int64
	work := func() {
		for to := int(next.Add(share)); to-share < count; to = int(next.Add(share)) {
			for i := to - share; i < min(to, count); i++ {
				d.decodeInto(&b.slots[i], pos+int64(i)*d.stride)
			}
		}
	}
	var wg sync.WaitGroup
	for range b.jobs - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
}
