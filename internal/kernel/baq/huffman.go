package baq

import (
	"encoding/binary"
	"fmt"
	"strings"
	"sync"
)

const (
	peekBits    = 12
	lengthShift = 5
)

// A huffmanTable decodes all the codes in the next peekBits bits at once.
type huffmanTable struct {
	// bits is apart, and small, because the next look-up waits for it alone.
	bits [1 << peekBits]uint8
	// codes has a byte for each code, with its length beyond shortest in the
	// top three bits, and their number in the last byte.
	codes    [1 << peekBits]uint64
	shortest uint
}

var huffmanTables = sync.OnceValue(func() *[len(huffman)]huffmanTable {
	tables := new([len(huffman)]huffmanTable)
	for brc, words := range huffman {
		t := &tables[brc]
		t.shortest = uint(1 + len(words[0]))
		for index := range t.codes {
			rest, count := fmt.Sprintf("%0*b", peekBits, index), 0
			for found := true; found && rest != ""; {
				found = false
				for magnitude, word := range words {
					if found = strings.HasPrefix(rest[1:], word); found {
						code := uint64(rest[0]-'0')*signBit | uint64(magnitude) | uint64(len(word)-len(words[0]))<<lengthShift
						t.codes[index] |= code << (8 * count)
						rest, count = rest[1+len(word):], count+1
						break
					}
				}
			}
			t.bits[index] = uint8(peekBits - len(rest))
			t.codes[index] |= uint64(count) << 56
		}
	}
	return tables
})

// block decodes n codes from bit pos of data, and returns the position after
// them. Byte indexes into 256-byte arrays need no bounds checks.
func (t *huffmanTable) block(out, data *[256]byte, pos, n uint) uint {
	var codes uint64
	done := uint(0)
	for {
		bits := binary.BigEndian.Uint64(data[min(pos>>3, 248):][:8]) << (pos & 7)
		// Four look-ups use at most 48 of the 57 bits that a load gives.
		index := bits >> (64 - peekBits)
		used := uint(t.bits[index])
		codes, bits, pos = t.codes[index], bits<<(used&63), pos+used
		binary.LittleEndian.PutUint64(out[done&127:][:8], codes)
		if done += uint(codes >> 56); done >= n {
			break
		}
		index = bits >> (64 - peekBits)
		used = uint(t.bits[index])
		codes, bits, pos = t.codes[index], bits<<(used&63), pos+used
		binary.LittleEndian.PutUint64(out[done&127:][:8], codes)
		if done += uint(codes >> 56); done >= n {
			break
		}
		index = bits >> (64 - peekBits)
		used = uint(t.bits[index])
		codes, bits, pos = t.codes[index], bits<<(used&63), pos+used
		binary.LittleEndian.PutUint64(out[done&127:][:8], codes)
		if done += uint(codes >> 56); done >= n {
			break
		}
		index = bits >> (64 - peekBits)
		used = uint(t.bits[index])
		codes, pos = t.codes[index], pos+used
		binary.LittleEndian.PutUint64(out[done&127:][:8], codes)
		if done += uint(codes >> 56); done >= n {
			break
		}
	}
	// Give back the bits of the codes that belong to what follows the block.
	extra := done - n
	lengths := codes << 8 >> 8 >> (8 * (uint(codes>>56) - extra) & 63) >> lengthShift & 0x0707070707070707
	return pos - extra*t.shortest - uint(lengths*0x0101010101010101>>56)
}

func (l *line) unpackFDBAQ(data []byte, quads int) error {
	tables, pos := huffmanTables(), uint(0)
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
			out := (*[256]byte)(l.codes[section][start:])
			if pos = pos&^7 + tables[l.quantisers[block]-firstBRC].block(out, view, bit, uint(min(blockLen, quads-start))); pos > 8*uint(len(data)) {
				return fits(data, len(data)+1, quads)
			}
		}
		if section != qo {
			pos = (pos + 15) &^ 15
		}
	}
	return fits(data, int(pos+7)/8, quads)
}
