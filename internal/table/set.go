package table

import (
	"cmp"
	"io"

	"github.com/downlink/downlink/ccsds"
)

// A Format is a file format, named by its extension.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	JSONL   Format = "jsonl"
	Parquet Format = "parquet"
)

// A Def describes a table.
type Def struct {
	Name, About string
	Parts       func() []Part // called when the table is first needed
}

type writer interface {
	write(row []Value) error
	close() error
}

type openTable struct {
	writer
	columns []Column
	row     []Value
}

// A Set writes tables, each to a file that is made when its first row comes.
// The first error sticks, and stops all writing.
type Set struct {
	Format Format
	Raw    bool
	Epoch  ccsds.GPSTime // of on-board time stamps
	Create func(name string) (io.Writer, error)

	tables map[*Def]*openTable
	order  []*openTable
	err    error
}

// Open makes a table's file even if no row follows.
func (s *Set) Open(def *Def) { s.table(def) }

func (s *Set) table(def *Def) *openTable {
	if t := s.tables[def]; t != nil || s.err != nil {
		return t
	}
	out, err := s.Create(def.Name + "." + string(s.Format))
	if s.err = err; err != nil {
		return nil
	}
	t := &openTable{columns: Columns(def.Parts(), s.Raw)}
	if t.row = make([]Value, len(t.columns)); s.Format == Parquet {
		t.writer = newParquetWriter(out, def.Name, t.columns)
	} else {
		t.writer = newTextWriter(out, t.columns, s.Format == JSONL)
	}
	if s.tables == nil {
		s.tables = make(map[*Def]*openTable)
	}
	s.tables[def], s.order = t, append(s.order, t)
	return t
}

// Write adds a row, given a struct for each of the table's parts.
func (s *Set) Write(def *Def, parts ...Ref) {
	if t := s.table(def); s.err == nil {
		Read(t.row, t.columns, s.Epoch, parts...)
		s.err = t.write(t.row)
	}
}

// Fail records an error from beside the tables.
func (s *Set) Fail(err error) { s.err = cmp.Or(s.err, err) }

// Err returns the first error.
func (s *Set) Err() error { return s.err }

// Close completes every table.
func (s *Set) Close() error {
	for _, t := range s.order {
		if s.err == nil {
			s.err = t.close()
		}
	}
	return s.err
}
