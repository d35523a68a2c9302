package table

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"unicode/utf8"

	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/parquet-go/format"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
)

// A pageSet is a batch as Parquet data pages, headers and all.
type pageSet struct {
	rows  int
	data  []byte
	pages []page
}

type page struct {
	start, end, unpacked int
	values, nulls        int // the values count the nulls too
	bounds
}

// A pageEncoder turns one batch at a time into pages.
type pageEncoder struct {
	file      *parquetFile
	set       *pageSet
	cells     []uint64 // of one column
	nulls     [][]int  // the rows, by column
	body      []byte
	packed    []byte
	constants []constantPage // by column
	labels    map[[2]uint64]string
	lists     shredder
	lastSize  int // of a set's data
}

// A constantPage is the last page of a column in which all cells were the same. Many columns hardly ever change.
type constantPage struct {
	page
	cell uint64
	data []byte
}

func (f *parquetFile) newEncoder() encoder {
	width := len(f.columns)
	return &pageEncoder{file: f, set: new(pageSet), nulls: make([][]int, width), constants: make([]constantPage, width), labels: map[[2]uint64]string{}}
}

func (e *pageEncoder) kept() int {
	return 8*cap(e.cells) + cap(e.body) + cap(e.packed) + cap(e.set.data)
}

func (e *pageEncoder) write() (err error) {
	e.set, err = e.file.add(e.set)
	return err
}

func (e *pageEncoder) encode(b *row.Batch) {
	width := len(e.file.columns)
	rows := len(b.Cells) / width
	e.cells = slices.Grow(e.cells[:0], rows)[:rows]
	for _, at := range b.Nulls {
		e.nulls[int(at)%width] = append(e.nulls[int(at)%width], int(at)/width)
	}
	*e.set = pageSet{rows: rows, data: slices.Grow(e.set.data[:0], e.lastSize), pages: slices.Grow(e.set.pages[:0], width)}
	for column := range width {
		start := len(e.set.data)
		p := e.appendColumn(b, column)
		p.start, p.end = start, len(e.set.data)
		e.set.pages = append(e.set.pages, p)
		e.nulls[column] = e.nulls[column][:0]
	}
	e.lastSize = len(e.set.data)
}

// appendColumn adds the page of a column to the set's data.
func (e *pageEncoder) appendColumn(b *row.Batch, column int) page {
	const maxConstantPage = 4096 // bytes that are worth keeping
	l, known := &e.file.leaves[column], &e.constants[column]
	cells, width := b.Cells[column:], len(e.file.columns)
	standsAlone := l.depth == 0 && l.kind != row.Text && l.kind != row.Hex && l.kind != row.List // a cell does not point into the batch
	isConstant := standsAlone && len(e.nulls[column]) == 0 && allEqual(cells, width)
	if isConstant && known.values == len(e.cells) && known.cell == cells[0] {
		e.set.data = append(e.set.data, known.data...)
		return known.page
	}
	start := len(e.set.data)
	p := e.appendPage(b, column)
	if data := e.set.data[start:]; isConstant && len(data) <= maxConstantPage {
		*known = constantPage{p, cells[0], append(known.data[:0], data...)}
	}
	return p
}

// allEqual looks at every step-th cell. Inlined, its loop would not keep its variables in registers.
//
//go:noinline
func allEqual(cells []uint64, step int) bool {
	first := cells[0]
	for i := uint(step); i < uint(len(cells)); i += uint(step) {
		if cells[i] != first {
			return false
		}
	}
	return true
}

// gather fills to with every step-th cell.
//
//go:noinline
func gather(to, cells []uint64, step int) {
	at := 0
	for i := range to {
		to[i] = cells[at]
		at += step
	}
}

// appendPage makes the page of a column, and adds it to the set's data.
func (e *pageEncoder) appendPage(b *row.Batch, column int) page {
	l := &e.file.leaves[column]
	p, encoding := page{values: len(e.cells)}, byte(plainValues)
	if numbers := putNumbers[l.physical]; numbers.put != nil && l.depth == 0 && l.kind != row.Time && len(e.nulls[column]) == 0 {
		e.levels(e.cells, nil)
		p.bounds = numbers.put(e.extend(numbers.size*p.values), b.Cells[column:], uint(len(e.file.columns)))
	} else {
		p, encoding = e.gatherPage(b, column)
	}
	e.packed = pack(e.packed, e.body, l.kind)
	start := len(e.set.data)
	e.set.data = appendPageHeader(e.set.data, len(e.body), len(e.packed), p.values, encoding)
	p.unpacked = len(e.set.data) - start + len(e.body)
	e.set.data = append(e.set.data, e.packed...)
	return p
}

// gatherPage makes the body of any page, by way of a copy of its cells.
func (e *pageEncoder) gatherPage(b *row.Batch, column int) (p page, encoding byte) {
	l, cells := &e.file.leaves[column], e.cells
	gather(cells, b.Cells[column:], len(e.file.columns))
	p = page{values: len(cells), bounds: noBounds}
	if l.depth == 0 {
		cells = e.levels(cells, e.nulls[column])
	} else {
		e.lists.shred(b, cells, l)
		e.body = appendRuns(appendRuns(e.body[:0], e.lists.repetitions), e.lists.definitions)
		cells, p.values = e.lists.values, len(e.lists.definitions)
	}
	p.nulls = p.values - len(cells)
	if l.dictionary != nil && e.indexes(column, l.dictionary, cells) {
		return p, indexedValues
	}
	p.bounds = e.values(column, b, cells)
	return p, plainValues
}

// pack compresses a page with Snappy. Floats that vary hardly shrink, so a sample decides whether to try.
func pack(dst, body []byte, t row.Type) []byte {
	const sample = 512
	dst = slices.Grow(dst[:0], s2.MaxEncodedLen(len(body)))
	isFloat := t == row.Float32 || t == row.Float64
	if isFloat && len(body) > 4*sample && len(s2.EncodeSnappy(dst[:cap(dst)], body[len(body)-sample:])) > sample*3/4 {
		dst = append(binary.AppendUvarint(dst, uint64(len(body))), 63<<2) // one literal, whose length takes four bytes
		return append(binary.LittleEndian.AppendUint32(dst, uint32(len(body)-1)), body...)
	}
	return s2.EncodeSnappy(dst[:cap(dst)], body)
}

// levels starts the body with runs that say which rows have a value, and returns the cells of those.
func (e *pageEncoder) levels(cells []uint64, nulls []int) []uint64 {
	body, kept, done := append(e.body[:0], 0, 0, 0, 0), cells[:0], 0
	run := func(n int, level byte) {
		if n > 0 {
			body = append(binary.AppendUvarint(body, uint64(n)<<1), level)
		}
	}
	for len(nulls) > 0 {
		n := 1
		for n < len(nulls) && nulls[n] == nulls[0]+n {
			n++
		}
		run(nulls[0]-done, 1)
		run(n, 0)
		kept, done, nulls = append(kept, cells[done:nulls[0]]...), nulls[0]+n, nulls[n:]
	}
	run(len(cells)-done, 1)
	binary.LittleEndian.PutUint32(body, uint32(len(body)-4))
	e.body = body
	if done == 0 {
		return cells
	}
	return append(kept, cells[done:]...)
}

// extend adds n bytes to the body, and returns them.
func (e *pageEncoder) extend(n int) []byte {
	e.body = slices.Grow(e.body, n)[:len(e.body)+n]
	return e.body[len(e.body)-n:]
}

// values appends cells in the plain encoding.
func (e *pageEncoder) values(column int, b *row.Batch, cells []uint64) bounds {
	l := &e.file.leaves[column]
	if l.kind == row.Time {
		toUnix(cells)
	}
	switch numbers := putNumbers[l.physical]; {
	case numbers.put != nil:
		return numbers.put(e.extend(numbers.size*len(cells)), cells, 1)
	case l.physical == format.Boolean:
		out := e.extend((len(cells) + 7) / 8)
		clear(out)
		for i, cell := range cells {
			out[i>>3] |= byte(cell&1) << (i & 7)
		}
	default:
		e.texts(column, b, cells)
	}
	return noBounds
}

// toUnix converts times. Within a second, the offset from GPS time stays the same, unless that is a leap second.
func toUnix(cells []uint64) {
	var from, to, offset int64
	for i, cell := range cells {
		if t := int64(cell); t < from || t >= to {
			from = t - t%1e9
			offset = ccsds.GPSTime(t).UTC().UnixNano() - t
			to = from + 1e9
			if t < 0 || ccsds.GPSTime(from).UTC().Nanosecond() != 0 {
				to = from
			}
		}
		cells[i] = uint64(int64(cell) + offset)
	}
}

func (e *pageEncoder) label(column int, cell uint64) string {
	key := [2]uint64{uint64(column), cell}
	label := e.labels[key]
	if label == "" {
		label = e.file.columns[column].Label(int64(cell))
		if len(e.labels) < 1<<12 {
			e.labels[key] = label
		}
	}
	return label
}

func (e *pageEncoder) texts(column int, b *row.Batch, cells []uint64) {
	l, label := &e.file.leaves[column], ""
	for i, cell := range cells {
		start := len(e.body) + 4
		e.body = append(e.body, 0, 0, 0, 0)
		switch {
		case l.kind == row.Enum:
			if i == 0 || cell != cells[i-1] {
				label = e.label(column, cell)
			}
			e.body = append(e.body, label...)
		case l.kind == row.Hex && !l.binary:
			e.body = hex.AppendEncode(e.body, b.Data(cell))
		case l.binary || utf8.Valid(b.Data(cell)):
			e.body = append(e.body, b.Data(cell)...)
		default:
			e.body = append(e.body, bytes.ToValidUTF8(b.Data(cell), []byte("\ufffd"))...)
		}
		binary.LittleEndian.PutUint32(e.body[start-4:], uint32(len(e.body)-start))
	}
}

// Bytes of page headers, in Thrift's compact protocol.
const (
	nextInt, stop                         = 0x15, 0
	plainValues, levelRuns, indexedValues = 0, 3 << 1, 8 << 1
)

func appendPageSizes(b []byte, kind byte, unpacked, packed int) []byte {
	b = binary.AppendVarint(append(b, nextInt, kind, nextInt), int64(unpacked))
	return binary.AppendVarint(append(b, nextInt), int64(packed))
}

// appendPageHeader appends that of a data page.
func appendPageHeader(b []byte, unpacked, packed, values int, encoding byte) []byte {
	const dataPage, skipToDataHeader = 0, 0x2c
	b = binary.AppendVarint(append(appendPageSizes(b, dataPage, unpacked, packed), skipToDataHeader, nextInt), int64(values))
	return append(b, nextInt, encoding, nextInt, levelRuns, nextInt, levelRuns, stop, stop)
}
