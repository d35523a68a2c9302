package merge

import (
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/kernel/rs"
)

const indexBits = 18

// damagedBlocks holds each station's latest uncorrectable blocks, until their copies come. A header
// cannot be trusted to say which those are, so they are found by runs of their parity.
type damagedBlocks struct {
	code     *rs.Code
	depth    int
	stations []stationBlocks
	copies   [][]byte
	block    []byte
}

type stationBlocks struct {
	blocks [][]byte // a ring
	added  int
	index  []uint16 // by key: a place in the ring, plus one
}

func newDamagedBlocks(c cadu.Coding, stations int) *damagedBlocks {
	code := rs.New(c.E, c.Depth, c.Fill, c.Conventional)
	return &damagedBlocks{code: code, depth: c.Depth, stations: make([]stationBlocks, stations), block: make([]byte, code.Len())}
}

// keys yields a hash of each four parity symbols of each word.
func (w *damagedBlocks) keys(block []byte) func(func(uint32) bool) {
	return func(yield func(uint32) bool) {
		for row, d := w.code.DataLen(), w.depth; row < len(block); row += 4 * d {
			for at := row; at < row+d; at++ {
				run := uint64(at)<<32 | uint64(block[at])<<24 | uint64(block[at+d])<<16 | uint64(block[at+2*d])<<8 | uint64(block[at+3*d])
				if !yield(uint32(run * 0x9e3779b97f4a7c15 >> (64 - indexBits))) {
					return
				}
			}
		}
	}
}

// likeliest returns the station's block whose parity is most like that of block, if any is like it at all.
func (w *damagedBlocks) likeliest(s *stationBlocks, block []byte) (found []byte) {
	best, tried := 3, uint16(0)
	for key := range w.keys(block) {
		if s.index == nil || s.index[key] == 0 || s.index[key] == tried {
			continue
		}
		tried = s.index[key]
		other, same := s.blocks[tried-1], 0
		for at := w.code.DataLen(); at < len(block); at++ {
			if other[at] == block[at] {
				same++
			}
		}
		if same > best {
			found, best = other, same
		}
	}
	return found
}

// add keeps a station's block, and returns it if it can now be restored. That is valid until the next call.
func (w *damagedBlocks) add(station int, b *cadu.Block) []byte {
	if len(b.Data)+len(b.Parity) != w.code.Len() {
		return nil
	}
	s := &w.stations[station]
	place := s.added % (2 * windowItems)
	s.added++
	if s.index == nil {
		s.index = make([]uint16, 1<<indexBits)
	}
	if place == len(s.blocks) {
		s.blocks = append(s.blocks, nil)
	}
	block := append(append(s.blocks[place][:0], b.Data...), b.Parity...)
	s.blocks[place], w.copies = block, append(w.copies[:0], block)
	for key := range w.keys(block) {
		s.index[key] = uint16(place + 1)
	}
	for i := range w.stations {
		if other := w.likeliest(&w.stations[i], block); i != station && other != nil {
			w.copies = append(w.copies, other)
		}
	}
	if len(w.copies) < 2 || !w.code.Restore(w.block, w.copies) {
		return nil
	}
	return w.block
}
