package rs

// All arithmetic is done in the AES field (0x11B), which is isomorphic to the
// CCSDS field (0x187) and is the one that GFNI multiplies in. Symbols are
// mapped in and out by tables, which also absorb the dual basis.
const (
	aesPoly   = 0x11B
	ccsdsPoly = 0x187
	rootStep  = 11 // the generator's roots are powers of α^11
	cycleLen  = 1024
	logZero   = 511 // a sum with it lands in the zeroed half of exp
)

// dualBits holds the dual-basis image of each conventional bit.
var dualBits = [8]byte{0x7b, 0xaf, 0x99, 0xfa, 0x86, 0xec, 0xef, 0x8d}

var (
	exp [1024]byte  // powers of γ, the image of α^11
	log [256]uint16 // their inverse

	// cycle is exp with no zeros, so that the sum of four logarithms needs no reduction.
	cycle [cycleLen]byte

	conventional, dual basis
)

// A basis maps symbols on the wire to field elements and back.
type basis struct {
	in, out             [256]byte
	byNibbles, byMatrix scalings
}

func init() {
	alpha := ccsdsRoot()
	gamma := slowPow(alpha, rootStep)
	x := byte(1)
	for i := range 255 {
		exp[i], exp[i+255], log[x] = x, x, uint16(i)
		x = slowMul(x, gamma)
	}
	log[0] = logZero
	for at := 0; at < len(cycle); at += 255 {
		copy(cycle[at:], exp[:255])
	}

	var images [8]byte
	for bit := range images {
		images[bit] = slowPow(alpha, bit)
	}
	for v := range 256 {
		element, dualSymbol := combine(images, v), combine(dualBits, v)
		conventional.in[v], conventional.out[element] = element, byte(v)
		dual.in[dualSymbol], dual.out[element] = element, dualSymbol
	}
	initPowers()
	for c := range products {
		products[c] = nibblesOf(func(v byte) byte { return mul(v, byte(c)) })
	}
}

// ccsdsRoot finds a root of the CCSDS polynomial in the AES field.
func ccsdsRoot() byte {
	for x := byte(2); ; x++ {
		var sum byte
		for bit := range 9 {
			if ccsdsPoly>>bit&1 != 0 {
				sum ^= slowPow(x, bit)
			}
		}
		if sum == 0 {
			return x
		}
	}
}

// combine applies the linear map that takes bit i to images[i].
func combine(images [8]byte, v int) (sum byte) {
	for bit, image := range images {
		if v>>bit&1 != 0 {
			sum ^= image
		}
	}
	return sum
}

func slowMul(a, b byte) (product byte) {
	for x := int(a); b != 0; b >>= 1 {
		if b&1 != 0 {
			product ^= byte(x)
		}
		x <<= 1
		if x > 0xff {
			x ^= aesPoly
		}
	}
	return product
}

func slowPow(x byte, n int) byte {
	power := byte(1)
	for range n {
		power = slowMul(power, x)
	}
	return power
}

func mul(a, b byte) byte { return exp[(log[a]+log[b])&1023] }

// power returns γ^n for any n.
func power(n int) byte { return exp[(n%255+255)%255] }
