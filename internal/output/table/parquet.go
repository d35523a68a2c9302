package table

import (
	"encoding/binary"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/downlink/downlink/internal/codec/row"
)

const (
	parquetMagic = "PAR1"
	// rowGroupBytes bounds what a table holds in memory.
	rowGroupBytes = 8 << 20
	// A row group is written in pieces of about this size, which stay in the cache.
	pieceBytes = 128 << 10
)

// A parquetFile writes row groups of the pages that its encoders make, a page to
// each column of a batch. The library's own writer takes values one by one, which
// costs several times as much, and cannot take a row group back when the disk is full.
type parquetFile struct {
	out     *sink
	columns []row.Column
	leaves  []leaf
	footer  footer
	waiting []*pageSet
	size    int

	// If aside, a row group is written while the next is made. Until writing is done, out, footer and failure are its own.
	aside   bool
	writing sync.WaitGroup
	failure error
}

// Tables share their spare memory, or each would keep as much as its largest row group took.
var (
	sparePages  = sync.Pool{New: func() any { return new(pageSet) }}
	spareChunks = sync.Pool{New: func() any { return new([]byte) }}
)

func newParquetFile(out io.Writer, name string, columns []row.Column, native, aside bool) (*parquetFile, error) {
	f := &parquetFile{out: &sink{w: out}, columns: columns, aside: aside}
	f.footer = footer{Version: 2, CreatedBy: "downlink"}
	f.footer.Schema, f.leaves = schemaOf(name, columns, native)
	for _, c := range columns {
		f.footer.ColumnOrders = append(f.footer.ColumnOrders, format.ColumnOrder{Value: new(format.TypeDefinedOrder)})
		stored := c.Name
		if native && c.Path != nil { // the metadata must use the names that a reader sees
			stored = strings.Join(slices.DeleteFunc(slices.Clone(c.Path), func(step string) bool { return step == "" }), ".")
		}
		for _, entry := range []format.KeyValue{{Key: "unit:" + stored, Value: c.Unit}, {Key: "description:" + stored, Value: c.About}} {
			if entry.Value != "" {
				f.footer.KeyValueMetadata = append(f.footer.KeyValueMetadata, entry)
			}
		}
	}
	return f, f.out.write([]byte(parquetMagic))
}

func (f *parquetFile) held() int { return f.size }

// add takes the pages of a batch, and returns an empty set in their place.
func (f *parquetFile) add(pages *pageSet) (empty *pageSet, err error) {
	const maxPages = 256 // of a column in a row group
	f.waiting = append(f.waiting, pages)
	f.size += len(pages.data)
	if f.size >= rowGroupBytes || len(f.waiting) >= maxPages {
		err = f.endGroup(f.aside)
	}
	empty, _ = sparePages.Get().(*pageSet)
	return empty, err
}

func (f *parquetFile) flush() error { return f.endGroup(false) }

// endGroup has the waiting pages written. After a failure nothing more is, or the table would have a hole.
func (f *parquetFile) endGroup(aside bool) error {
	sets := f.waiting
	f.waiting, f.size = nil, 0
	f.writing.Wait()
	switch {
	case f.failure != nil:
	case aside:
		f.writing.Go(func() { f.failure = f.writeSets(sets) })
		return nil
	default:
		f.failure = f.writeSets(sets)
	}
	return f.failure
}

func (f *parquetFile) writeSets(sets []*pageSet) error {
	err := f.writeGroup(sets)
	for i := 0; err != nil && i < len(sets); i++ { // some may still fit
		if !f.out.mend() || f.writeGroup(sets[i:i+1]) != nil {
			break
		}
	}
	for _, set := range sets {
		sparePages.Put(set)
	}
	return err
}

func (f *parquetFile) writeGroup(sets []*pageSet) error {
	group := format.RowGroup{FileOffset: f.out.size}
	for _, set := range sets {
		group.NumRows += int64(set.rows)
	}
	if group.NumRows == 0 {
		return nil
	}
	spare, _ := spareChunks.Get().(*[]byte)
	defer spareChunks.Put(spare)
	piece := (*spare)[:0]
	for i := range f.leaves {
		var meta format.ColumnMetaData
		piece, meta = f.appendChunk(piece, i, sets)
		group.Columns = append(group.Columns, format.ColumnChunk{MetaData: meta})
		group.TotalByteSize += meta.TotalUncompressedSize
		group.TotalCompressedSize += meta.TotalCompressedSize
		if len(piece) < pieceBytes && i < len(f.leaves)-1 {
			continue
		}
		if err := f.out.write(piece); err != nil {
			f.out.size = group.FileOffset
			return err
		}
		piece = piece[:0]
	}
	*spare = piece
	return f.footer.add(&group)
}

// appendChunk appends the pages of one column to what is written next.
func (f *parquetFile) appendChunk(piece []byte, column int, sets []*pageSet) ([]byte, format.ColumnMetaData) {
	l, start := &f.leaves[column], len(piece)
	meta := format.ColumnMetaData{Type: l.physical, Encoding: []format.Encoding{format.Plain, format.RLE}, PathInSchema: l.path, Codec: format.Snappy}
	if d := l.dictionary; d != nil {
		meta.DictionaryPageOffset, meta.Encoding = f.out.size+int64(start), append(meta.Encoding, format.RLEDictionary)
		piece, meta.TotalUncompressedSize = append(piece, d.page...), int64(d.unpacked)
	}
	meta.DataPageOffset = f.out.size + int64(len(piece))
	size := 0
	for _, set := range sets {
		size += set.pages[column].end - set.pages[column].start
	}
	piece = slices.Grow(piece, size)
	extremes := noBounds
	for _, set := range sets {
		p := &set.pages[column]
		piece, extremes = append(piece, set.data[p.start:p.end]...), extremes.join(p.bounds)
		meta.NumValues += int64(p.values)
		meta.TotalUncompressedSize += int64(p.unpacked)
		meta.Statistics.NullCount += int64(p.nulls)
	}
	meta.TotalCompressedSize = int64(len(piece) - start)
	meta.Statistics.MinValue, meta.Statistics.MaxValue = extremes.encode(l)
	return piece, meta
}

func (f *parquetFile) writeFooter() error {
	data, err := thrift.Marshal(new(thrift.CompactProtocol), &f.footer)
	if err != nil {
		return err
	}
	return f.out.write(append(binary.LittleEndian.AppendUint32(data, uint32(len(data))), parquetMagic...))
}

// close writes the footer. If there is no room for it, the last row groups make some.
func (f *parquetFile) close() error {
	failure := f.flush()
	for f.out.mend() {
		err := f.writeFooter()
		last := len(f.footer.RowGroups) - 1
		if failure == nil {
			failure = err
		}
		if err == nil || last < 0 {
			break
		}
		group := f.footer.RowGroups[last]
		f.out.size, f.footer.RowGroups, f.footer.NumRows = group.offset, f.footer.RowGroups[:last], f.footer.NumRows-group.rows
	}
	return failure
}

func (f *parquetFile) rows() int64 {
	f.writing.Wait()
	return f.footer.NumRows
}
