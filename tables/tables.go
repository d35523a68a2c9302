// Package tables writes records as the tables of the downlink command, in CSV,
// JSON Lines or Parquet: those of the built-in instruments, and those of package definitions.
//
// [Write] takes a reader to tables in one call. A [Writer] is for a program that wants more control.
package tables

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/defined"
	"github.com/downlink/downlink/internal/output/table"
	"github.com/downlink/downlink/internal/output/tabulate"
)

// A Format is a file format, named by its extension.
type Format string

// The formats.
const (
	CSV     Format = "csv"
	JSONL   Format = "jsonl"
	Parquet Format = "parquet"
)

// Options say what to write. The zero value gives engineering values in CSV.
type Options struct {
	Format Format
	Raw    bool // the counts as transmitted
	// Both adds the count beside each calibrated or labelled value, in a column that ends in _raw.
	Both bool
	// Native gives Parquet binary, list and struct columns, integers of their own width, and dictionaries of labels.
	Native bool
	// Received begins every row with the time at which its packet was received, where the input has one.
	Received bool
	// Profile gives the epoch and the time codes. If it is nil, Write and AddAll take that of their reader, but Add has none.
	Profile *downlink.Profile
	// From and To, if set, bound the times of the rows. Both are included.
	From, To *ccsds.GPSTime
	// Calibration is that of the magnetometer.
	Calibration *fgm.Calibration
	// Despin adds the phase of the spin and the despun field to the magnetometer's vectors.
	Despin bool
	// Jobs is the number of goroutines that encode rows; 0 means 1. The files do not depend on it.
	Jobs int
	// Stale also writes what lies in the magnetometer's memory behind extended-mode data. DumpWords is the length of its memory dumps, to check their sums.
	Stale     bool
	DumpWords int
	// Stream, if set, takes all tables as JSON Lines, each row with the name of its table. Only dumps and photos then go to files.
	Stream io.Writer

	// The rest is for Write and AddAll.

	// Definitions describe the mission's own packets.
	Definitions *definitions.Set
	// Join decodes the segments of each group as one packet.
	Join bool
	// Watch may be nil. It is a pointer so that options can be compared.
	Watch *Watch
}

// A Watch selects and sees what Write and AddAll read.
type Watch struct {
	// APIDs, unless it is nil, are the only ones whose packets and losses are written.
	APIDs []uint16
	// OnPacket sees a packet before it is decoded. If it returns false, the packets that follow and are
	// like that one may be decoded without its seeing them, which is faster.
	OnPacket func(*downlink.Packet) (wantsNext bool)
	// OnRecord sees each record of a DDS file.
	OnRecord func(*fgm.Record)
}

// A Writer writes a file for each table that gets a row, and always one of losses.
// The first error sticks. It is not safe for concurrent use.
type Writer struct {
	opts     Options
	tables   *tabulate.Tables
	files    table.Files
	unjoined int64
}

// ErrNoTable is wrapped by the error for a record whose type no table has.
var ErrNoTable = errors.New("there is no table for the record")

// ErrStale is the error for a record of definitions whose decoder has gone on to another packet. Such a record, even a copy of a bound struct, cannot be kept for later.
var ErrStale = errors.New("the record is no longer that of the packet; add it before the next is decoded, or use Record.Clone")

var errNotMade = errors.New("make the writer with NewWriter")

// NewWriter returns a writer that calls create for each file, such as "str_adb.csv".
func NewWriter(create func(name string) (io.WriteCloser, error), opts Options) *Writer {
	opts.Watch = cmp.Or(opts.Watch, new(Watch))
	w := &Writer{opts: opts, files: table.Files{Create: create}}
	set := &table.Set{Format: table.Format(cmp.Or(opts.Format, CSV)), Raw: opts.Raw, Native: opts.Native, Stamped: opts.Received, Jobs: opts.Jobs, Create: w.files.Open}
	if opts.Stream != nil {
		set.Format, set.Stream = table.JSONL, opts.Stream
	}
	w.tables = tabulate.New(set, tabulate.Options{
		From: optional(opts.From), To: optional(opts.To), Both: opts.Both, OnLoss: w.Loss,
		Despin: opts.Despin, Calibration: opts.Calibration, Stale: opts.Stale, DumpWords: opts.DumpWords,
	})
	w.useProfile(opts.Profile)
	return w
}

func (w *Writer) useProfile(p *downlink.Profile) {
	w.opts.Profile = p
	if p != nil {
		w.tables.Epoch = p.Epoch
	}
	router := downlink.NewRouter(p)
	w.tables.Timed = p.Clock() != nil
	w.tables.TimeOf = func(packet []byte, record tabulate.Record) (ccsds.GPSTime, bool) {
		return router.RecordTime(packet, record)
	}
}

func optional(t *ccsds.GPSTime) (o row.Optional[ccsds.GPSTime]) {
	if t != nil {
		o = row.Some(*t)
	}
	return o
}

// InFolder returns a function for NewWriter that makes files in a folder, and the folder if need be.
func InFolder(dir string) func(name string) (io.WriteCloser, error) {
	return func(name string) (io.WriteCloser, error) {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return nil, err
		}
		return os.Create(filepath.Join(dir, name))
	}
}

// Add takes a packet and what Router.Decode returned for it, and writes the record's rows or else a loss.
// For a record of your own it returns ErrNoTable, which does not stick, unless that is bound to definitions.
func (w *Writer) Add(p *downlink.Packet, record downlink.Record, decodeErr error) error {
	switch {
	case w.tables == nil:
		return errNotMade
	case decodeErr == nil:
		if values := defined.ValuesOf(record); values != nil && (values.Container == nil || !bytes.Equal(values.Data, p.Data)) {
			return ErrStale
		}
		w.tables.Received, w.tables.File = p.Received, p.File
		if !w.tables.Add(&p.Header, p.Offset, record) {
			return fmt.Errorf("%w: %T", ErrNoTable, record)
		}
	case !p.BadCRC: // the reader reports those
		w.Loss(p.DecodeLoss(decodeErr))
	}
	return w.tables.Err()
}

// AddDDS writes the rows of a magnetometer's record.
func (w *Writer) AddDDS(record *fgm.Record) error {
	if w.tables == nil {
		return errNotMade
	}
	w.tables.AddDDS(record)
	return w.tables.Err()
}

// Loss writes a row of losses. Give it to Options.OnLoss of the reader.
func (w *Writer) Loss(l ccsds.Loss) {
	if w.tables != nil {
		w.tables.Loss(l)
	}
}

// Close completes and closes every file.
func (w *Writer) Close() error {
	if w.tables == nil {
		return errNotMade
	}
	err := w.tables.Close()
	return cmp.Or(err, w.files.Close())
}

// Flush hands the rows so far to their files, as a live pass needs. In Parquet that ends a row group, so it should be rare.
// It may be called from a callback or a Read of the reader that AddAll is reading.
func (w *Writer) Flush() error {
	if w.tables == nil {
		return errNotMade
	}
	w.tables.Settle()
	return w.tables.Err()
}

// Err returns the error that has stopped the writer, if one has.
func (w *Writer) Err() error {
	if w.tables == nil {
		return errNotMade
	}
	return w.tables.Err()
}
