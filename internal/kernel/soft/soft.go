// Package soft has the inner loops of turbo and LDPC decoding, and of finding a marker among soft symbols.
//
// A symbol is positive for a one. Inside the decoders a value is negative for a one, so that its top bit is the bit.
// All tiers compute the same integers.
package soft

import (
	"encoding/binary"
	"math"
	"unsafe"
)

// MaxSliced is the most LDPC words in a codeblock of a sliced stream.
const MaxSliced = 8

//go:generate go run -C ../../../tools ./kernels $PWD

const (
	maxWidth = 64
	topBits  = 0x8080808080808080
)

// kernels are those of one tier. portable.go says what each computes.
type kernels struct {
	width                    int // bytes in a vector
	weigh                    func(dst, src, flips *int8, flipStep int, tables *Gain, n int)
	sums                     func(arena *int8, table *int32, n int)
	peaks                    func(dst, even, odd *int8, limit *[16]uint8, n int)
	checks                   func(arena *int8, table *int32, messages *int8, degree, vectors, stride int, limits *limits)
	parities                 func(arena *int8, table *int32, degree, vectors int, out *[8]uint64)
	oneParity, threeParities forwardBackward
}

type forwardBackward func(step *int16, steps int, alpha, edges, passed, posterior *int16)

// Symbols sees bytes as symbols.
func Symbols(b []byte) []int8 {
	return unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(b))), len(b))
}

// Bytes sees symbols as bytes.
func Bytes(s []int8) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s))
}

// A Gain scales the size of a symbol, as the sum of what its two halves give, up to a limit.
type Gain struct{ low, high, clip [16]uint8 }

// Set makes g multiply by a factor.
func (g *Gain) Set(factor float64, clip uint8) {
	for i := range 16 {
		g.low[i] = uint8(min(factor*float64(i)+0.5, 255))
		g.high[i] = uint8(min(16*factor*float64(i)+0.5, 255))
		g.clip[i] = clip
	}
}

// Fit makes g bring the mean size of some symbols to a target. It returns false if they are all zero, as far as it looks.
func (g *Gain) Fit(symbols []int8, target float64, clip uint8) bool {
	const runs, run = 32, 8
	sum, n := 0, 0
	for at, gap := 0, max(len(symbols)/runs, run); at < len(symbols); at += gap {
		for _, s := range symbols[at:min(at+run, len(symbols))] {
			sum += max(int(s), -int(s))
			n += min(int(uint8(s)), 1) // a squelch leaves zeros
		}
	}
	g.Set(target*float64(n)/float64(max(sum, 1)), clip)
	return sum > 0
}

// Flip is the value that makes Apply change a sign.
const Flip = math.MinInt8

var flipNone, flipAll = [maxWidth]int8{}, func() (all [maxWidth]int8) {
	for i := range all {
		all[i] = Flip
	}
	return all
}()

// Apply scales symbols into dst, and changes the sign of those whose flips say so.
func (g *Gain) Apply(dst, symbols, flips []int8) { g.apply(dst, symbols, flips[:len(symbols)], 1) }

func (g *Gain) apply(dst, symbols, flips []int8, flipStep int) {
	k := kernelsFor(maxWidth)
	n := len(symbols) / k.width * k.width
	dst = dst[:len(symbols)]
	if n > 0 {
		k.weigh(&dst[0], &symbols[0], &flips[0], flipStep*k.width, g, n)
	}
	for i := n; i < len(symbols); i++ {
		dst[i] = g.of(symbols[i], flips[i*flipStep])
	}
}

func (g *Gain) of(symbol, flip int8) int8 {
	size := sizeOf(symbol)
	scaled := min(int(g.low[size&15])+int(g.high[size>>4]), int(g.clip[0]))
	return withSign(scaled, symbol^flip)
}

func sizeOf(v int8) int { return max(int(v), -int(v)) }

func withSign(size int, sign int8) int8 { return (int8(size) ^ sign>>7) - sign>>7 }

// pack makes a bit of the top bit of each value.
func pack(dst []byte, values []int8) {
	words := unsafe.Slice((*[8]byte)(unsafe.Pointer(unsafe.SliceData(values[:8*len(dst)]))), len(dst))
	for i := range dst[:len(words)] {
		dst[i] = byte(binary.LittleEndian.Uint64(words[i][:]) >> 7 & (topBits >> 7) * 0x8040201008040201 >> 56)
	}
}

// fit counts the received values whose signs differ from those of a codeword. ok is false if they have over
// a share of the weight of all. A code cannot correct so many, so the decoder has then gone astray.
func fit(received, codeword []int8, share float64) (wrong int, ok bool) {
	const run = 128 * 8 // so short that no byte of a sum overflows
	a, b := Bytes(received), Bytes(codeword)[:len(received)]
	for len(a) >= 8 {
		var sums uint64
		n := min(len(a)&^7, run)
		for i := 0; i < n; i += 8 {
			sums += (binary.LittleEndian.Uint64(a[i:i+8]) ^ binary.LittleEndian.Uint64(b[i:i+8])) & topBits >> 7
		}
		const evenBytes = 0x00ff00ff00ff00ff
		wrong += int((sums&evenBytes + sums>>8&evenBytes) * 0x0001000100010001 >> 48)
		a, b = a[n:], b[n:]
	}
	for i := range a {
		wrong += int((a[i] ^ b[i]) >> 7)
	}
	const usualWeight = 0.7 // of a wrong symbol, at most
	if usualWeight*float64(wrong) <= share*float64(len(received)) {
		return wrong, true
	}
	against, all := 0, 0
	for i, value := range received {
		size := sizeOf(value)
		all += size
		against += size & int((value^codeword[i])>>7)
	}
	return wrong, float64(against) <= share*float64(all)
}

// correctable is the share of wrong bits that leaves a channel just the capacity for a code of some rate.
func correctable(rate float64) float64 {
	low, high := 0.0, 0.5
	for range 20 {
		p := (low + high) / 2
		if 1+p*math.Log2(p)+(1-p)*math.Log2(1-p) > rate {
			low = p
		} else {
			high = p
		}
	}
	return low
}

// A program lists sums of vectors in an arena: for each the number of terms, which is odd and at least three, where it goes, and where they are.
type program struct {
	table []int32
	n     int
}

// add appends a sum. The arena begins with a vector of zeros, which makes up the number.
func (p *program) add(to int, terms ...int) {
	for len(terms)%2 == 0 || len(terms) == 1 {
		terms = append(terms, 0)
	}
	p.table = append(p.table, int32(len(terms)), int32(to))
	for _, from := range terms {
		p.table = append(p.table, int32(from))
	}
	p.n++
}

// aligned returns n values that start on a line of the cache.
func aligned[T any](n int) []T {
	raw := make([]byte, n*int(unsafe.Sizeof(*new(T)))+maxWidth)
	skip := -uintptr(unsafe.Pointer(&raw[0])) % maxWidth
	return unsafe.Slice((*T)(unsafe.Pointer(&raw[skip])), n)
}
