package table

import (
	"encoding/binary"
	"io"
	"math"
	"sync"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/downlink/downlink/internal/codec/row"
)

const (
	parquetMagic = "PAR1"
	// rowGroupBytes bounds what a table holds in memory.
	rowGroupBytes = 8 << 20
)

// A parquetFile writes row groups of the pages that its encoders make, a page to
// each column of a batch. The library's own writer takes values one by one, which
// costs several times as much, and cannot take a row group back when the disk is full.
type parquetFile struct {
	out     *sink
	columns []row.Column
	footer  footer
	waiting []*pageSet
	size    int
}

// Tables share their spare memory, or each would keep as much as its largest row group took.
var (
	sparePages  = sync.Pool{New: func() any { return new(pageSet) }}
	spareChunks = sync.Pool{New: func() any { return new([]byte) }}
)

func newParquetFile(out io.Writer, name string, columns []row.Column) (*parquetFile, error) {
	f := &parquetFile{out: &sink{w: out}, columns: columns}
	f.footer = footer{Version: 2, CreatedBy: "downlink", Schema: []format.SchemaElement{{Name: name, NumChildren: thrift.New(int32(len(columns)))}}}
	for _, c := range columns {
		f.footer.Schema = append(f.footer.Schema, schemaOf(c))
		f.footer.ColumnOrders = append(f.footer.ColumnOrders, format.ColumnOrder{Value: new(format.TypeDefinedOrder)})
		if c.Unit != "" {
			f.footer.KeyValueMetadata = append(f.footer.KeyValueMetadata, format.KeyValue{Key: "unit:" + c.Name, Value: c.Unit})
		}
	}
	return f, f.out.write([]byte(parquetMagic))
}

func physicalType(t row.Type) format.Type {
	switch t {
	case row.Int, row.Uint, row.Time:
		return format.Int64
	case row.Float32:
		return format.Float
	case row.Float64:
		return format.Double
	case row.Bool:
		return format.Boolean
	}
	return format.ByteArray
}

func schemaOf(c row.Column) format.SchemaElement {
	e := format.SchemaElement{Name: c.Name, Type: thrift.New(physicalType(c.Type)), RepetitionType: thrift.New(format.Optional)}
	switch c.Type {
	case row.Int:
		e.ConvertedType, e.LogicalType = thrift.New(deprecated.Int64), format.LogicalType{Value: &format.IntType{BitWidth: 64, IsSigned: true}}
	case row.Uint:
		e.ConvertedType, e.LogicalType = thrift.New(deprecated.Uint64), format.LogicalType{Value: &format.IntType{BitWidth: 64}}
	case row.Time:
		e.LogicalType = format.LogicalType{Value: &format.TimestampType{IsAdjustedToUTC: true, Unit: format.TimeUnit{Value: new(format.NanoSeconds)}}}
	case row.Text, row.Hex, row.Enum, row.List:
		e.ConvertedType, e.LogicalType = thrift.New(deprecated.UTF8), format.LogicalType{Value: new(format.StringType)}
	}
	return e
}

func (f *parquetFile) held() int { return f.size }

// add takes the pages of a batch, and returns an empty set in their place.
func (f *parquetFile) add(pages *pageSet) (empty *pageSet, err error) {
	if f.waiting, f.size = append(f.waiting, pages), f.size+len(pages.data); f.size >= rowGroupBytes || len(f.waiting) >= 256 {
		err = f.flush()
	}
	empty, _ = sparePages.Get().(*pageSet)
	return empty, err
}

func (f *parquetFile) flush() error {
	sets := f.waiting
	f.waiting, f.size = nil, 0
	err := f.writeGroup(sets)
	for i := 0; err != nil && i < len(sets) && f.out.mend() && f.writeGroup(sets[i:i+1]) == nil; i++ { // some may still fit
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
	chunk := (*spare)[:0]
	for i, c := range f.columns {
		meta := format.ColumnMetaData{
			Type: physicalType(c.Type), Encoding: []format.Encoding{format.Plain, format.RLE}, PathInSchema: []string{c.Name},
			Codec: format.Snappy, NumValues: group.NumRows, DataPageOffset: f.out.size + int64(len(chunk)),
		}
		least, most := int64(math.MaxInt64), int64(math.MinInt64)
		for _, set := range sets {
			p := &set.pages[i]
			chunk, least, most = append(chunk, set.data[p.start:p.end]...), min(least, p.least), max(most, p.most)
			meta.TotalCompressedSize += int64(p.end - p.start)
			meta.TotalUncompressedSize += int64(p.unpacked)
			meta.Statistics.NullCount += int64(p.nulls)
		}
		if (c.Type == row.Int || c.Type == row.Time) && least <= most {
			meta.Statistics.MinValue, meta.Statistics.MaxValue = binary.LittleEndian.AppendUint64(nil, uint64(least)), binary.LittleEndian.AppendUint64(nil, uint64(most))
		}
		group.Columns, group.TotalByteSize = append(group.Columns, format.ColumnChunk{MetaData: meta}), group.TotalByteSize+meta.TotalUncompressedSize
	}
	*spare, group.TotalCompressedSize = chunk, int64(len(chunk))
	if err := f.out.write(chunk); err != nil {
		return err
	}
	return f.footer.add(&group)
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

func (f *parquetFile) rows() int64 { return f.footer.NumRows }
