package table

import (
	"encoding/binary"
	"strings"

	"github.com/klauspost/compress/s2"

	"github.com/downlink/downlink/internal/codec/row"
)

// A dictionary has the labels of a column. It is fixed beforehand, so that pages can be made side by side.
// A page with a value that has no label is written plain, as Parquet allows.
type dictionary struct {
	indexes  map[string]uint16
	page     []byte
	unpacked int
}

func newDictionary(c *row.Column) *dictionary {
	labels := c.Labels
	for count := int64(0); c.Labels == nil && count < 256; count++ {
		if label := c.Label(count); !strings.HasPrefix(label, "unknown(") {
			labels = append(labels, label)
		}
	}
	d := &dictionary{indexes: map[string]uint16{}}
	var body []byte
	for _, label := range labels {
		if _, known := d.indexes[label]; !known && len(d.indexes) < 1<<16 {
			d.indexes[label] = uint16(len(d.indexes))
			body = append(binary.LittleEndian.AppendUint32(body, uint32(len(label))), label...)
		}
	}
	if len(d.indexes) == 0 {
		return nil
	}
	const dictionaryPage, skipToDictionaryHeader = 2 << 1, 0x4c
	packed := s2.EncodeSnappy(nil, body)
	d.page = appendPageSizes(nil, dictionaryPage, len(body), len(packed))
	d.page = binary.AppendVarint(append(d.page, skipToDictionaryHeader, nextInt), int64(len(d.indexes)))
	d.page = append(d.page, nextInt, plainValues, stop, stop)
	d.unpacked, d.page = len(d.page)+len(body), append(d.page, packed...)
	return d
}

// indexes appends the cells of a column as places in its dictionary, if all have one.
func (e *pageEncoder) indexes(column int, d *dictionary, cells []uint64) bool {
	start, width, groups := len(e.body), 1, (len(cells)+7)/8
	if len(d.indexes) > 256 {
		width = 2
	}
	e.body = binary.AppendUvarint(append(e.body, byte(8*width)), uint64(groups<<1|1)) // one run of packed groups
	out := e.extend(8 * groups * width)
	clear(out)
	var index uint16
	for i, cell := range cells {
		if i == 0 || cell != cells[i-1] {
			var known bool
			index, known = d.indexes[e.label(column, cell)]
			if !known {
				e.body = e.body[:start]
				return false
			}
		}
		out[width*i+width-1], out[width*i] = byte(index>>8), byte(index)
	}
	return true
}
