package frame

// The AOS header check is RS(10,6) over GF(16). Its symbols are the nibbles of
// header bytes 0, 1, 5, 6 and 7: the frame count is not covered.

// headerGenerator is x⁴ + α³x³ + αx² + α³x + 1, without its leading term.
var headerGenerator = [4]uint16{8, 2, 8, 1}

// headerParity holds the check that each value of the three covered bytes adds.
var headerParity = func() (table [3][256]uint16) {
	for place := range table {
		for v := range 256 {
			var r uint16
			for message, n := uint32(v)<<(16-8*place), 5; n >= 0; n-- {
				feedback := r>>12 ^ uint16(message>>(4*n))&15
				r <<= 4
				for i, g := range headerGenerator {
					r ^= mul16(feedback, g) << (12 - 4*i)
				}
			}
			table[place][v] = r
		}
	}
	return table
}()

// mul16 multiplies modulo x⁴ + x + 1.
func mul16(a, b uint16) (product uint16) {
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ a>>3*0x13
	}
	return product
}

func headerCheck(h []byte) uint16 {
	return headerParity[0][h[0]] ^ headerParity[1][h[1]] ^ headerParity[2][h[5]]
}

func headerSyndrome(h []byte) uint16 { return headerCheck(h) ^ uint16(h[6])<<8 ^ uint16(h[7]) }

// A nibbleError is one wrong symbol, and the syndrome that it causes.
type nibbleError struct {
	at, flip byte
	syndrome uint16
}

var nibbleErrors = func() (all []nibbleError) {
	for _, at := range []byte{0, 1, 5, 6, 7} {
		for v := byte(1); v < 16; v++ {
			for _, flip := range []byte{v, v << 4} {
				var h [8]byte
				h[at] = flip
				all = append(all, nibbleError{at, flip, headerSyndrome(h[:])})
			}
		}
	}
	return all
}()

// nibbleErrorOf maps a syndrome to 1 + its index in nibbleErrors.
var nibbleErrorOf = func() (index [1 << 16]uint8) {
	for i, e := range nibbleErrors {
		index[e.syndrome] = uint8(i + 1)
	}
	return index
}()

// correctHeader repairs up to two symbols of h, and reports whether it could.
func correctHeader(h *[8]byte) bool {
	syndrome := headerSyndrome(h[:])
	if syndrome == 0 {
		return true
	}
	for i := -1; i < len(nibbleErrors); i++ {
		var first nibbleError
		if i >= 0 {
			first = nibbleErrors[i]
		}
		if n := nibbleErrorOf[syndrome^first.syndrome]; n != 0 {
			second := nibbleErrors[n-1]
			h[first.at] ^= first.flip
			h[second.at] ^= second.flip
			return true
		}
	}
	return false
}
