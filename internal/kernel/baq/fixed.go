package baq

import (
	"encoding/binary"

	"github.com/downlink/downlink/internal/kernel/tier"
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

// codeWidth carries a number of bits as an array's length, so that each width
// is compiled apart, with constant shifts.
type codeWidth interface{ [3]byte | [4]byte | [5]byte }

// decodeBAQ reads codes of a fixed width. A block of them is whole bytes.
func decodeBAQ[W codeWidth](l *line, dst []float32, data []byte, quads int) error {
	var w W
	width := len(w)
	blocks, blockBytes, plain := (quads+blockLen-1)/blockLen, blockLen*width/8, sectionLen(quads, width)
	withThresholds := (quads*width + 8*blocks + 15) / 16 * 2
	if err := fits(data, 3*plain+withThresholds, quads); err != nil {
		return err
	}
	starts := [4]int{ie: 0, io: plain, qe: 2 * plain, qo: 2*plain + withThresholds}
	block := 0
	// The AVX2 and NEON kernels read up to 16 bytes past their codes.
	if whole := min(quads/blockLen, (len(data)-starts[qo]-16)/blockBytes); whole > 0 && tier.HasLanes() {
		for _, section := range [...]int{ie, io, qo} {
			unpack(&l.codes[section][0], &data[starts[section]], width, whole*blockLen)
		}
		for ; block < whole; block++ {
			at := starts[qe] + block*(1+blockBytes)
			l.quantisers[block], l.thresholds[block] = uint8(width-3), data[at]
			unpack(&l.codes[qe][block*blockLen], &data[at+1], width, blockLen)
		}
		l.reconstruct(dst, whole*blockLen)
	}
	for tables := &valueTables()[width-3]; block < blocks; block++ {
		values, qeStart := &tables[data[starts[qe]+block*(1+blockBytes)]], starts[qe]+block+1
		for done := block * blockLen; done < min((block+1)*blockLen, quads); done += 8 {
			rest := data[done/8*width:]
			a, b, c, d := window(rest), window(rest[qeStart:]), window(rest[starts[io]:]), window(rest[starts[qo]:])
			if out := dst[4*done:]; len(out) >= 32 {
				baqQuads[W]((*[32]float32)(out), values, a, b, c, d)
			} else {
				var last [32]float32
				baqQuads[W](&last, values, a, b, c, d)
				copy(out, last[:])
			}
		}
	}
	return nil
}

// baqQuads decodes eight quads from the top bits of a word of each section.
func baqQuads[W codeWidth](out, v *[32]float32, a, b, c, d uint64) {
	var w W
	out[0], out[1], out[2], out[3] = v[a>>(64-1*len(w))&31], v[b>>(64-1*len(w))&31], v[c>>(64-1*len(w))&31], v[d>>(64-1*len(w))&31]
	out[4], out[5], out[6], out[7] = v[a>>(64-2*len(w))&31], v[b>>(64-2*len(w))&31], v[c>>(64-2*len(w))&31], v[d>>(64-2*len(w))&31]
	out[8], out[9], out[10], out[11] = v[a>>(64-3*len(w))&31], v[b>>(64-3*len(w))&31], v[c>>(64-3*len(w))&31], v[d>>(64-3*len(w))&31]
	out[12], out[13], out[14], out[15] = v[a>>(64-4*len(w))&31], v[b>>(64-4*len(w))&31], v[c>>(64-4*len(w))&31], v[d>>(64-4*len(w))&31]
	out[16], out[17], out[18], out[19] = v[a>>(64-5*len(w))&31], v[b>>(64-5*len(w))&31], v[c>>(64-5*len(w))&31], v[d>>(64-5*len(w))&31]
	out[20], out[21], out[22], out[23] = v[a>>(64-6*len(w))&31], v[b>>(64-6*len(w))&31], v[c>>(64-6*len(w))&31], v[d>>(64-6*len(w))&31]
	out[24], out[25], out[26], out[27] = v[a>>(64-7*len(w))&31], v[b>>(64-7*len(w))&31], v[c>>(64-7*len(w))&31], v[d>>(64-7*len(w))&31]
	out[28], out[29], out[30], out[31] = v[a>>(64-8*len(w))&31], v[b>>(64-8*len(w))&31], v[c>>(64-8*len(w))&31], v[d>>(64-8*len(w))&31]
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

func decodeBypass(dst []float32, data []byte, quads int) error {
	stride := sectionLen(quads, 10)
	if err := fits(data, 4*stride, quads); err != nil {
		return err
	}
	done := 0
	if groups := quads / 8; groups > 0 && tier.HasAVX512() {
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
