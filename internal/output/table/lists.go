package table

import (
	"encoding/binary"

	"github.com/downlink/downlink/internal/codec/row"
)

// A shredder takes nested lists apart into values and their levels, as Parquet stores them.
type shredder struct {
	repetitions, definitions []byte
	values                   []uint64
}

func (s *shredder) add(repetition, definition int) {
	s.repetitions, s.definitions = append(s.repetitions, byte(repetition)), append(s.definitions, byte(definition))
}

// shred takes the cells of a column. That of a null is empty.
func (s *shredder) shred(b *row.Batch, cells []uint64, l *leaf) {
	s.repetitions, s.definitions, s.values = s.repetitions[:0], s.definitions[:0], s.values[:0]
	for _, list := range cells {
		if uint32(list) == 0 {
			s.add(0, 0)
		}
		depth, repetition, before := 0, 0, row.Closing
		for uint32(list) > 0 {
			kind, value, rest := b.NextItem(list, l.kind)
			switch kind {
			case row.Opening:
				depth++
			case row.Closing:
				if before == row.Opening {
					s.add(repetition, 2*depth-1)
				}
				depth--
			case row.Missing:
				s.add(repetition, 2*depth)
			case row.Present:
				s.add(repetition, 2*depth+1)
				s.values = append(s.values, value)
			}
			if kind != row.Opening {
				repetition = depth
			}
			before, list = kind, rest
		}
	}
}

// appendRuns appends levels as runs, after their length.
func appendRuns(body, levels []byte) []byte {
	body = append(body, 0, 0, 0, 0)
	start := len(body)
	for len(levels) > 0 {
		n := 1
		for n < len(levels) && levels[n] == levels[0] {
			n++
		}
		body, levels = append(binary.AppendUvarint(body, uint64(n)<<1), levels[0]), levels[n:]
	}
	binary.LittleEndian.PutUint32(body[start-4:], uint32(len(body)-start))
	return body
}
