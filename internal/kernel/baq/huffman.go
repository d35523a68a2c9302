package baq

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"runtime"
	"slices"
	"sync"

	"github.com/downlink/downlink/internal/kernel/tier"
)

// longCodes is the one bit-rate code whose codes can span three bytes, which huffmanBMI2 does not allow for.
const longCodes = 4

// A huffmanTable is an automaton that takes a byte at a time. Its state is how
// far it is into a code: 0 before the sign, then one for each fork of the tree.
// tools/kernels knows its fields by their offsets.
type huffmanTable struct {
	// next has, for each byte, the state that follows each state, in four bits from bit 2 round.
	// It is looked up by the input alone, so that a step waits for a shift, not for a load.
	next [256]uint64

	// The rest is by state<<8 | byte.
	codes [1 << 12]uint32 // a byte for each code that ends; the first may lack its sign
	count [1 << 12]uint8
	sign  [1 << 12]uint8 // of the code that is left open, if it began in this byte
	keep  [1 << 12]uint8 // signBit if it began before
	ends  [1 << 12]uint8 // bit i is set if a code ends after i+1 bits

	// A block that starts k bits into a byte is entered as if those were zeros, and the end of some codes.
	entry [8]struct{ state, codes uint8 }
}

var huffmanTables = sync.OnceValue(func() *[len(huffman)]huffmanTable {
	tables := new([len(huffman)]huffmanTable)
	for brc, words := range huffman {
		tables[brc].fill(words)
	}
	return tables
})

func (t *huffmanTable) fill(words []string) {
	// A branch of the tree leads to a state, or to the complement of a magnitude.
	forks, branches := []string{"sign", ""}, [16][2]int{{1, 1}}
	for state := 1; state < len(forks); state++ {
		for bit, digit := range []string{"0", "1"} {
			branches[state][bit] = ^slices.Index(words, forks[state]+digit)
			if branches[state][bit] == 0 {
				branches[state][bit], forks = len(forks), append(forks, forks[state]+digit)
			}
		}
	}
	for at := range len(forks) << 8 {
		state := at >> 8
		t.keep[at] = signBit
		for i := range 8 {
			bit := at >> (7 - i) & 1
			if state == 0 {
				t.sign[at], t.keep[at] = uint8(bit)*signBit, 0
			}
			state = branches[state][bit]
			if state < 0 {
				t.codes[at] |= (uint32(^state) | uint32(t.sign[at])) << (8 * t.count[at])
				state, t.count[at], t.sign[at], t.keep[at], t.ends[at] = 0, t.count[at]+1, 0, 0, t.ends[at]|1<<i
			}
		}
		t.next[byte(at)] |= bits.RotateLeft64(uint64(state), 4*(at>>8)+2)
	}
	for k, zeros := 0, 1+len(words[0]); k < len(t.entry); k++ {
		t.entry[k].codes = uint8((k + zeros - 1) / zeros)
		for range int(t.entry[k].codes)*zeros - k {
			t.entry[k].state = uint8(branches[t.entry[k].state][0])
		}
	}
}

// lastEnds has, for each value of huffmanTable.ends, the bits up to the end of the last code, of the one before, and so on.
var lastEnds = func() (t [256][4]uint8) {
	for ends := range t {
		for i, rest := 0, uint(ends); i < 4 && rest != 0; i++ {
			t[ends][i] = uint8(bits.Len(rest))
			rest &^= 1 << (t[ends][i] - 1)
		}
	}
	return t
}()

// block decodes n codes from bit pos of data, and returns the position after
// them. Masked indexes into 256-byte arrays need no bounds checks.
func (t *huffmanTable) block(out, data *[256]byte, pos, n uint) uint {
	i, entry := uint8(pos>>3), t.entry[pos&7]
	b := uint64(data[i] & (0xff >> (pos & 7)))
	at, state := uint64(entry.state&15)<<8|b, bits.RotateLeft64(t.next[b], -4*int(entry.state))&60 // times four
	codes, sign, done := t.codes[at]>>(8*entry.codes), uint32(t.sign[at]), uint(t.count[at]-entry.codes)
	binary.LittleEndian.PutUint32(out[:], codes)
	for done < n {
		i++
		b = uint64(data[i])
		at, state = state<<6|b, bits.RotateLeft64(t.next[b], -int(state))&60
		codes = t.codes[at] | sign
		binary.LittleEndian.PutUint32(out[done&127:], codes)
		sign, done = codes&uint32(t.keep[at])|uint32(t.sign[at]), done+uint(t.count[at])
	}
	return 8*uint(i) + uint(lastEnds[t.ends[at&0xfff]][(done-n)&3])
}

func (l *line) unpackFDBAQ(data []byte, quads int) error {
	tables, pos, fast := huffmanTables(), uint(0), runtime.GOARCH == "amd64" && tier.HasLanes()
	var padded [256]byte
	for section := range l.codes {
		for start := 0; start < quads; start += blockLen {
			view, block, bit := &padded, start/blockLen, pos&7
			if rest := data[min(int(pos>>3), len(data)):]; len(rest) >= len(view) {
				view = (*[256]byte)(rest)
			} else {
				clear(padded[copy(padded[:], rest):])
			}
			switch header := binary.BigEndian.Uint16(view[:]) << bit; section {
			case ie:
				if int(header>>13) >= len(huffman) {
					return fmt.Errorf("%w: block %d has bit-rate code %d, at byte %d", ErrSamples, block, header>>13, pos>>3)
				}
				l.quantisers[block], bit = firstBRC+uint8(header>>13), bit+3
			case qe:
				l.thresholds[block], bit = uint8(header>>8), bit+8
			}
			out, brc, n := (*[256]byte)(l.codes[section][start:]), l.quantisers[block]-firstBRC, uint(min(blockLen, quads-start))
			if fast && brc < longCodes {
				bit = huffmanBMI2(&tables[brc], out, view, bit, n, &lastEnds)
			} else {
				bit = tables[brc].block(out, view, bit, n)
			}
			pos = pos&^7 + bit
			if pos > 8*uint(len(data)) {
				return fits(data, len(data)+1, quads)
			}
		}
		if section != qo {
			pos = (pos + 15) &^ 15
		}
	}
	return fits(data, int(pos+7)/8, quads)
}
