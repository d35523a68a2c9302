package row

import "encoding/binary"

// An Item is the kind of a part of a list: a value, a gap, or a bracket.
type Item uint8

// The kinds.
const (
	Present Item = iota
	Missing
	Opening
	Closing
)

// AppendItem appends a part of a native list. A value is its cell, or for Text and Hex its data.
func AppendItem(list []byte, kind Item, cell uint64, data []byte) []byte {
	list = append(list, byte(kind))
	if kind != Present {
		return list
	}
	list = binary.LittleEndian.AppendUint64(list, cell)
	return append(binary.LittleEndian.AppendUint32(list, uint32(len(data))), data...)
}

// NextItem takes the first part off a native list, which is a cell. The value is a cell of the given type.
func (b *Batch) NextItem(list uint64, t Type) (kind Item, value, rest uint64) {
	const valueLen = 1 + 8 + 4
	data, size := b.Data(list), uint64(1)
	kind = Item(data[0])
	if kind == Present {
		value, size = binary.LittleEndian.Uint64(data[1:]), valueLen+uint64(binary.LittleEndian.Uint32(data[9:]))
		if t == Text || t == Hex {
			value = (list>>32+valueLen)<<32 | (size - valueLen)
		}
	}
	return kind, value, list + size<<32 - size
}
