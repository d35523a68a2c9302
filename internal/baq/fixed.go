package baq

import (
	"encoding/binary"

	"github.com/downlink/downlink/internal/kernel"
)

// sectionLen is the length in bytes of n codes and their padding to 16 bits.
func sectionLen(n, width int) int { return (n*width + 15) / 16 * 2 }

// window returns the 64 bits at the start of data, with zeros past its end.
func window(data []byte) uint64 {
	if len(data) < 8 {
		var padded [8]byte
		copy(padded[:], data)
		return binary.BigEndian.Uint64(padded[:])
	}
	return binary.BigEndian.Uint64(data)
}

// unpackBAQ reads codes of a fixed width. A block of them is whole bytes.
func (l *line) unpackBAQ(data []byte, quads, width int) error {
	blocks, plain := (quads+blockLen-1)/blockLen, sectionLen(quads, width)
	withThresholds := (quads*width + 8*blocks + 15) / 16 * 2
	if err := fits(data, 3*plain+withThresholds, quads); err != nil {
		return err
	}
	unpack(l.codes[ie][:quads], data, width)
	unpack(l.codes[io][:quads], data[plain:], width)
	unpack(l.codes[qo][:quads], data[2*plain+withThresholds:], width)
	for block := range blocks {
		at := 2*plain + block*(1+blockLen*width/8)
		l.quantisers[block], l.thresholds[block] = uint8(width-3), data[at]
		unpack(l.codes[qe][block*blockLen:min((block+1)*blockLen, quads)], data[at+1:], width)
	}
	return nil
}

// unpackShape tells the vector kernel where 64 codes of one width lie.
type unpackShape struct {
	gather [64]byte // brings the bytes of each eight codes into a big-endian word
	shifts [64]byte // the bit at which each code starts in its word
	mask   uint64   // the bytes that 64 codes take
	step   uint64
}

var unpackShapes = func() (shapes [6]unpackShape) {
	for width := 3; width <= 5; width++ {
		s := &shapes[width]
		s.mask, s.step = 1<<(8*width)-1, uint64(8*width)
		for i := range 64 {
			s.gather[i], s.shifts[i] = byte(i/8*width+7-i%8), byte(64-width*(i%8+1))
		}
	}
	return shapes
}()

// unpack leaves stray bits above each code, and may write seven bytes past codes.
func unpack(codes, data []byte, width int) {
	done := 0
	if groups := len(codes) / 64; groups > 0 && kernel.GFNI() {
		_ = data[groups*8*width-1]
		unpackAVX512(&codes[0], &data[0], &unpackShapes[width], groups)
		done = 64 * groups
	}
	for w := uint(width); done < len(codes); done += 8 {
		bits, out := window(data[done/8*width:])>>(64-8*w), (*[8]byte)(codes[done:done+8])
		for i := 7; i >= 0; i, bits = i-1, bits>>(w&7) {
			out[i] = byte(bits)
		}
	}
}

func decodeBypass(dst []float32, data []byte, quads int) error {
	stride := sectionLen(quads, 10)
	if err := fits(data, 4*stride, quads); err != nil {
		return err
	}
	done := 0
	if groups := quads / 8; groups > 0 && kernel.GFNI() {
		bypassAVX512(&dst[0], &data[0], stride, groups)
		done = 8 * groups
	}
	for place, section := range [...]int{ie, qe, io, qo} {
		for quad := done; quad < quads; quad += 4 {
			bits := window(data[section*stride+quad/4*5:])
			for i := quad; i < min(quad+4, quads); i, bits = i+1, bits<<10 {
				sign := int32(int64(bits) >> 63)
				dst[4*i+place] = float32(int32(bits>>54&511) ^ sign - sign)
			}
		}
	}
	return nil
}

// Where the vector kernels find the 16 floats of four quads, with one section in each 16-byte lane.
//
//nolint:unused // the assembly reads them
var reconstructOrder, bypassOrder, bypassShifts = func() (codes [4][16]uint32, pairs [2][16]uint32, shifts [16]uint32) {
	for i := range 16 {
		lane, quad := uint32(16*[...]int{ie, qe, io, qo}[i%4]), uint32(i/4)
		for part := range uint32(4) {
			codes[part][i] = lane + 4*part + quad
		}
		for part := range uint32(2) {
			first := lane + 5*part + quad
			pairs[part][i] = first<<24 | (first+1)<<16
		}
		shifts[i] = 2 * quad
	}
	return codes, pairs, shifts
}()
