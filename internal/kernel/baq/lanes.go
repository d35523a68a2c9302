package baq

import (
	"math"
	"sync"

	"github.com/downlink/downlink/internal/kernel/tier"
)

// valuePlanes is valueTables with the first bytes of the 32 values together, then the second, and so on.
var valuePlanes = sync.OnceValue(func() *[quantisers][256][4][32]byte {
	planes := new([quantisers][256][4][32]byte)
	for q := range planes {
		for threshold := range planes[q] {
			for code, v := range &valueTables()[q][threshold] {
				for b := range 4 {
					planes[q][threshold][b][code] = byte(math.Float32bits(v) >> (8 * b))
				}
			}
		}
	}
	return planes
})

// bitPlaces has, by width and for each bit of 16 codes, its byte and its mask there.
var bitPlaces = func() (places [6][5][2][16]byte) {
	for width := 3; width <= 5; width++ {
		for bit := range 16 * width {
			place := &places[width][bit%width]
			place[0][bit/width], place[1][bit/width] = byte(bit/8), 0x80>>(bit%8)
		}
	}
	return places
}()

// unpack gives each of n codes, whole blocks of them, a byte.
func unpack(codes, data *byte, width, n int) {
	switch shape := &bitPlaces[width]; {
	case tier.HasAVX512():
		unpackAVX512(codes, data, &unpackShapes[width], n/64)
	case width == 3:
		unpackLanes3(codes, data, shape, n)
	case width == 4:
		unpackLanes4(codes, data, shape, n)
	default:
		unpackLanes5(codes, data, shape, n)
	}
}
