package table

import (
	"reflect"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// A footer is Parquet's FileMetaData. It grows with the file, so its row groups are kept encoded, which is several times smaller.
type footer struct {
	Version          int32                              `thrift:"1,required"`
	Schema           thrift.Slice[format.SchemaElement] `thrift:"2,required"`
	NumRows          int64                              `thrift:"3,required"`
	RowGroups        thrift.Slice[encodedGroup]         `thrift:"4,required"`
	KeyValueMetadata thrift.Slice[format.KeyValue]      `thrift:"5,optional"`
	CreatedBy        string                             `thrift:"6,optional"`
	ColumnOrders     thrift.Slice[format.ColumnOrder]   `thrift:"7,optional"`
}

// An encodedGroup is a format.RowGroup as a thrift.Value that can only be written.
type encodedGroup struct {
	data         []byte
	offset, rows int64
}

func (f *footer) add(group *format.RowGroup) error {
	data, err := thrift.Marshal(new(thrift.CompactProtocol), group)
	if err == nil {
		f.RowGroups, f.NumRows = append(f.RowGroups, encodedGroup{slices.Clone(data), group.FileOffset, group.NumRows}), f.NumRows+group.NumRows
	}
	return err
}

func (encodedGroup) Type() thrift.Type { return thrift.STRUCT }

func (encodedGroup) EncodeFunc(thrift.EncodeFuncCache) thrift.EncodeFunc {
	return func(w thrift.Writer, v reflect.Value, _ thrift.Flags) error {
		group, _ := reflect.TypeAssert[encodedGroup](v)
		_, err := w.Writer().Write(group.data)
		return err
	}
}

func (encodedGroup) DecodeFunc(thrift.DecodeFuncCache) thrift.DecodeFunc { return nil }

func (encodedGroup) NullFunc() thrift.NullFunc { return reflect.Value.IsZero }
