package products

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/internal/output/tabulate"
	"github.com/downlink/downlink/products/internal/arrays"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/tables"
)

// ErrNoLines is the error for an input that has no SAR packets.
var ErrNoLines = errors.New("the input has no SAR packets")

// ArrayOptions select SAR lines, and say what to write. The zero value writes all, with tables in CSV.
type ArrayOptions struct {
	// Format, Raw and Native are those of the tables beside the arrays.
	Format      tables.Format
	Raw, Native bool

	Swaths  []int
	Signals []sar.SignalType
	// First and End select by position among the SAR packets, from 0. An End of 0 means no end.
	First, End int64

	HeadersOnly   bool // write the tables alone
	RangeCompress bool // apply to each echo the matched filter of its own chirp
	QuickLook     bool // write a PNG beside each array of echoes
	// Jobs is the number of goroutines that decode lines; 0 means 1. The files do not depend on it.
	Jobs int
	// OnPacket, if set, sees each packet of the reader.
	OnPacket func(*downlink.Packet)
}

// An ArraySummary says what Arrays have met.
type ArraySummary struct {
	Rows          map[string]int64 // by the name of the array or table
	Arrays, Lines int64            // that were written
	// The input had so many lines, of these swaths and signal types.
	InputLines int64
	Swaths     []int
	Signals    []sar.SignalType
}

// Arrays writes SAR lines as the sar command does: a NumPy array and a JSON file for each run of like lines, and tables of the lines and the losses.
type Arrays struct {
	writer   *arrays.Writer
	tables   *tabulate.Tables
	files    table.Files
	onPacket func(*downlink.Packet)
}

// NewArrays returns a writer that calls create for each file. Rows are written side by side, so each file must also have the WriteAt and Truncate of an *os.File.
func NewArrays(create func(name string) (io.WriteCloser, error), opts ArrayOptions) *Arrays {
	a := &Arrays{files: table.Files{Create: create}, onPacket: opts.OnPacket}
	set := &table.Set{Format: table.Format(cmp.Or(opts.Format, tables.CSV)), Raw: opts.Raw, Native: opts.Native, Jobs: opts.Jobs, Create: a.files.Open}
	a.tables = tabulate.New(set, tabulate.Options{})
	a.writer = arrays.New(a.tables, arrays.Options{
		Swaths: opts.Swaths, Signals: opts.Signals, First: opts.First, End: opts.End,
		HeadersOnly: opts.HeadersOnly, QuickLook: opts.QuickLook, RangeCompress: opts.RangeCompress, Jobs: opts.Jobs,
		Create: func(name string) (arrays.File, error) {
			w, err := create(name)
			if err != nil {
				return nil, err
			}
			file, ok := w.(arrays.File)
			if !ok {
				return nil, errors.Join(fmt.Errorf("%s needs WriteAt and Truncate, which %T lacks", name, w), w.Close())
			}
			return file, nil
		},
	})
	return a
}

// AddAll writes the lines and the losses of a reader. A line that cannot be decoded is reported to the reader.
// An error of the reader does not stop the writer, which must be closed in any case.
func (a *Arrays) AddAll(r *downlink.Reader) error {
	if a.writer == nil {
		return errNotMade
	}
	losses := &tabulate.HeldLosses{Tables: a.tables, Hasty: r.Live(), IsSorted: r.Stats().Sort != nil}
	a.tables.OnLoss, a.tables.NamesFiles = r.Lose, r.HasSeveralFiles()
	r.Listen(downlink.Listener{OnLoss: losses.Add})
	router := r.Router()
	err := r.Each(func(p *downlink.Packet) error {
		if a.onPacket != nil {
			a.onPacket(p)
		}
		if p.Instrument != downlink.SAR {
			return nil
		}
		if line, ok := r.Decode(router, p).(*sar.Packet); ok {
			a.writer.Add(p, line)
		}
		return a.tables.Err()
	}, nil)
	if err == nil && a.writer.Position == 0 {
		a.tables.Fail(ErrNoLines)
	}
	stats := r.Stats()
	losses.Settle(stats.Stands)
	return cmp.Or(err, a.tables.Err())
}

// Flush hands the rows of the tables to their files, as tables.Writer.Flush does.
func (a *Arrays) Flush() error {
	if a.writer != nil {
		a.tables.Settle()
	}
	return a.Err()
}

// Err returns the error that has stopped the writer, if one has.
func (a *Arrays) Err() error {
	if a.writer == nil {
		return errNotMade
	}
	return a.tables.Err()
}

// Close waits for the lines that are being decoded, and completes every file.
func (a *Arrays) Close() error {
	if a.writer == nil {
		return errNotMade
	}
	err := a.writer.Close()
	return cmp.Or(err, a.files.Close())
}

// Summary is whole once the writer is closed.
func (a *Arrays) Summary() ArraySummary {
	w := a.writer
	if w == nil {
		return ArraySummary{}
	}
	s := ArraySummary{Rows: a.tables.Rows(), Arrays: w.Arrays, Lines: w.Lines, InputLines: w.Position, Swaths: slices.Compact(slices.Sorted(slices.Values(w.SeenSwaths)))}
	maps.Copy(s.Rows, w.Rows)
	for _, signal := range slices.Compact(slices.Sorted(slices.Values(w.SeenSignals))) {
		s.Signals = append(s.Signals, sar.SignalType(signal))
	}
	return s
}
