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
	// Halve the run of eight codes three times, moving the upper halves apart.
	w := uint(width) & 7
	four, two, one := uint64(1)<<(4*w)-1, (uint64(1)<<(2*w)-1)*0x1_0000_0001, (uint64(1)<<w-1)*0x1_0001_0001_0001
	for at := done / 8 * width; done < len(codes); done, at = done+8, at+width {
		bits := window(data[at:]) >> ((64 - 8*w) & 63)
		bits = bits&four<<32 | bits>>(4*w)
		bits = bits&two<<16 | bits>>(2*w)&two
		binary.LittleEndian.PutUint64(codes[done:done+8], bits&one<<8|bits>>w&one)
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
	for at := done / 4 * 5; done < quads; done, at = done+4, at+5 {
		if rest := dst[4*done:]; len(rest) >= 16 {
			bypassQuads((*[16]float32)(rest), data[at:], stride)
		} else {
			var last [16]float32
			bypassQuads(&last, data[at:], stride)
			copy(rest, last[:])
		}
	}
	return nil
}

// bypassValues holds what each sign and 9-bit magnitude stands for.
var bypassValues = func() (values [1024]float32) {
	for magnitude := range 512 {
		values[magnitude], values[512+magnitude] = float32(magnitude), float32(-magnitude)
	}
	return values
}()

// bypassQuads decodes four quads, which take five bytes of each section.
func bypassQuads(out *[16]float32, data []byte, stride int) {
	a, b, c, d, v := window(data[ie*stride:]), window(data[qe*stride:]), window(data[io*stride:]), window(data[qo*stride:]), &bypassValues
	out[0], out[1], out[2], out[3] = v[a>>54], v[b>>54], v[c>>54], v[d>>54]
	out[4], out[5], out[6], out[7] = v[a>>44&1023], v[b>>44&1023], v[c>>44&1023], v[d>>44&1023]
	out[8], out[9], out[10], out[11] = v[a>>34&1023], v[b>>34&1023], v[c>>34&1023], v[d>>34&1023]
	out[12], out[13], out[14], out[15] = v[a>>24&1023], v[b>>24&1023], v[c>>24&1023], v[d>>24&1023]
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
