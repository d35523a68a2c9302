// Package table writes rows as CSV, JSON Lines or Parquet.
package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
)

// A Format is a file format, named by its extension.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	JSONL   Format = "jsonl"
	Parquet Format = "parquet"
)

const (
	batchText = 1 << 20
	// waitingJobs may have been encoded and wait for their turn to write, so that no core waits with them.
	waitingJobs = 3
	// maxHeld is how much all tables together may hold before they are made to write.
	maxHeld    = 48 << 20
	boundEvery = 1 << 10 // rows
)

// A Def describes a table.
type Def struct {
	Name, About string
	Columns     func(raw bool) []row.Column // called when the table is first needed
	Unstamped   bool                        // its rows come from no packet
}

// A file is one table in one format. Its encoders may encode side by side, but write one at a time.
type file interface {
	newEncoder() encoder
	held() int    // bytes that were written to it, and wait
	flush() error // writes those
	close() error
	rows() int64 // that are in it
}

type encoder interface {
	encode(*row.Batch)
	write() error // what was last encoded
	kept() int    // bytes of memory that it keeps for the next batch
}

// A job is a batch on its way to a file.
type job struct {
	row.Batch
	encoder encoder
	table   *openTable
	done    chan struct{}
	err     error
}

func (j *job) kept() int { return 8*cap(j.Cells) + 4*cap(j.Nulls) + cap(j.Arena) + j.encoder.kept() }

type openTable struct {
	def     *Def
	file    file
	width   int // cells in a row
	full    int // and in a batch
	filling *job
	failed  bool // a write; the other tables may still take what they have gathered
	spare   []*job
}

// A Set writes tables, each to a file that is made when its first row comes.
// The first error sticks, and stops all writing.
type Set struct {
	Format Format
	Raw    bool
	Native bool          // Parquet has binary, lists, structs and narrow integers
	Epoch  ccsds.GPSTime // of on-board time stamps
	// Stamped begins every row with the time of reception, which the caller keeps in Received. 0 means that there is none.
	Stamped  bool
	Received ccsds.GPSTime
	Create   func(name string) (io.Writer, error)
	// Stream, if set, takes all tables as JSON Lines, each row with its table's name.
	Stream io.Writer
	// Jobs is how many batches may be encoded at once. The files do not depend on it.
	Jobs int

	tables  map[*Def]*openTable
	order   []*openTable
	names   map[string]bool // in lower case
	last    *openTable
	running []*job // oldest first
	rows    int
	scratch row.Batch
	err     error
}

// Open makes a table's file even if no row follows.
func (s *Set) Open(def *Def) { s.table(def) }

func (s *Set) table(def *Def) *openTable {
	if t := s.tables[def]; t != nil || s.err != nil {
		return t
	}
	if s.Has(def.Name) { // a definition has the name of a built-in table
		renamed := *def
		renamed.Name += "_built_in"
		s.tables[def] = s.table(&renamed)
		return s.tables[def]
	}
	columns := def.Columns(s.Raw)
	if s.Stamped && !def.Unstamped {
		columns = slices.Insert(columns, 0, row.Column{Name: "received", Type: row.Time})
	}
	cells := 1 << 14 // with their text, they fit the L2 cache
	switch s.Format {
	case Parquet:
		cells *= 2
	case JSONL:
		cells /= 2
	}
	t := &openTable{def: def, width: len(columns), full: len(columns) * (min(max(cells/len(columns), 128), 4096) &^ 63)}
	t.file, s.err = s.newFile(def.Name, columns)
	if s.err != nil {
		return nil
	}
	if s.tables == nil {
		s.tables, s.names = make(map[*Def]*openTable), map[string]bool{}
	}
	s.names[strings.ToLower(def.Name)] = true
	t.filling, s.tables[def], s.order = s.newJob(t), t, append(s.order, t)
	return t
}

func (s *Set) newFile(name string, columns []row.Column) (file, error) {
	if s.Native && (s.Format != Parquet || s.Stream != nil) {
		return nil, errors.New("only Parquet has native types")
	}
	if s.Stream != nil {
		return newTextFile(s.Stream, columns, true, name)
	}
	if s.Format != CSV && s.Format != JSONL && s.Format != Parquet || s.Create == nil {
		return nil, fmt.Errorf("tables need a place to go, and one of the formats csv, jsonl and parquet, not %q", s.Format)
	}
	out, err := s.Create(name + "." + string(s.Format))
	switch {
	case err != nil:
		return nil, err
	case s.Format == Parquet:
		return newParquetFile(out, name, columns, s.Native, s.Jobs > 1)
	}
	return newTextFile(out, columns, s.Format == JSONL, "")
}

func (s *Set) newJob(t *openTable) *job {
	if n := len(t.spare); n > 0 {
		j := t.spare[n-1]
		t.spare = t.spare[:n-1]
		return j
	}
	return &job{Batch: row.Batch{Raw: s.Raw, Epoch: s.Epoch}, encoder: t.file.newEncoder(), table: t}
}

// Row returns the batch to which the caller must now add one cell for each column of a table.
func (s *Set) Row(def *Def) *row.Batch {
	t := s.last
	if t == nil || t.def != def {
		t = s.table(def)
	}
	if s.err != nil {
		s.scratch.Reset()
		return &s.scratch
	}
	s.rows++
	if s.rows%boundEvery == 0 {
		s.bound()
	}
	// Rows of one stream keep their order.
	if s.Stream != nil && s.last != nil && s.last != t {
		s.send(s.last)
	}
	s.last = t
	if len(t.filling.Cells) >= t.full || len(t.filling.Arena) >= batchText {
		s.send(t)
	}
	b := &t.filling.Batch
	switch {
	case !s.Stamped || def.Unstamped:
	case s.Received == 0:
		b.Null()
	default:
		b.Int(int64(s.Received))
	}
	return b
}

// Several is Row for up to n rows with no text, and says how many the caller must add. The set must not be Stamped.
// The files come out as they would row by row.
func (s *Set) Several(def *Def, n int) (b *row.Batch, rows int) {
	b = s.Row(def)
	if s.err != nil {
		return b, 1
	}
	rows = min(n, (s.last.full-len(b.Cells))/s.last.width, boundEvery-s.rows%boundEvery)
	s.rows += rows - 1
	return b, rows
}

// bound keeps many tables from each holding a few rows, or the memory for them.
func (s *Set) bound() {
	if len(s.order) < 8 || s.rows%(1<<14) != 0 && len(s.order) < 64 {
		return
	}
	s.wait(0)
	held, kept := 0, 0
	for _, t := range s.order {
		held += 8*len(t.filling.Cells) + len(t.filling.Arena) + t.file.held()
		kept += t.filling.kept()
		for _, j := range t.spare {
			kept += j.kept()
		}
	}
	if held > maxHeld {
		s.Settle()
	} else if kept < maxHeld+2*held { // this depends on Jobs, so it must not decide what is written when
		return
	}
	for _, t := range s.order {
		old := t.filling
		t.spare = nil
		t.filling = s.newJob(t)
		t.filling.Cells, t.filling.Nulls, t.filling.Arena = slices.Clone(old.Cells), slices.Clone(old.Nulls), slices.Clone(old.Arena)
	}
}

// send hands over what a table has gathered.
func (s *Set) send(t *openTable) {
	j := t.filling
	if len(j.Cells) == 0 {
		return
	}
	s.wait(max(s.Jobs, 1) + waitingJobs - 1)
	if t.failed {
		j.Reset()
		return
	}
	if s.Jobs <= 1 || len(j.Cells) < 256 && len(s.running) == 0 {
		j.encoder.encode(&j.Batch)
		s.settle(t, j.encoder.write())
		j.Reset()
		return
	}
	var before *job
	if len(s.running) > 0 {
		before = s.running[len(s.running)-1]
	}
	j.done, s.running, t.filling = make(chan struct{}), append(s.running, j), s.newJob(t)
	go func() {
		defer close(j.done)
		j.encoder.encode(&j.Batch)
		if before != nil {
			<-before.done
			j.err = before.err
		}
		if j.err == nil {
			j.err = j.encoder.write()
		}
	}()
}

// wait lets at most n jobs run on. The job after one still reads its outcome, so it is not that which is used again.
func (s *Set) wait(n int) {
	for ; len(s.running) > n; s.running = s.running[1:] {
		j := s.running[0]
		<-j.done
		s.settle(j.table, j.err)
		j.Reset()
		j.table.spare = append(j.table.spare, &job{Batch: j.Batch, encoder: j.encoder, table: j.table})
	}
}

func (s *Set) settle(t *openTable, err error) {
	t.failed = t.failed || err != nil
	s.Fail(err)
}

// Flush hands every row to its file. Those of Parquet wait there for their row group.
func (s *Set) Flush() {
	for _, t := range s.order {
		s.send(t)
	}
	s.wait(0)
}

// Settle is Flush, and also ends the row groups of Parquet.
func (s *Set) Settle() {
	s.Flush()
	for _, t := range s.order {
		s.Fail(t.file.flush())
	}
}

// Has reports whether a table of that name, in any letter case, has been begun.
func (s *Set) Has(name string) bool {
	return s.names[strings.ToLower(name)]
}

// Fail records an error from beside the tables.
func (s *Set) Fail(err error) { s.err = cmp.Or(s.err, err) }

// Err returns the first error.
func (s *Set) Err() error { return s.err }

// Rows returns the number of rows of each file.
func (s *Set) Rows() map[string]int64 {
	rows := make(map[string]int64)
	for _, t := range s.order {
		rows[t.def.Name+"."+string(s.Format)] = t.file.rows()
	}
	return rows
}

// Close completes every table.
func (s *Set) Close() error {
	s.Flush()
	for _, t := range s.order {
		s.Fail(t.file.close())
	}
	return s.err
}
