// Package tables writes records as the tables of the downlink command, in CSV,
// JSON Lines or Parquet: those of the built-in instruments, and those of package definitions.
package tables

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/codec/row"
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
	// Profile gives the epoch and the time codes. It may be nil.
	Profile *downlink.Profile
	// From and To, if set, bound the times of the rows. Both are included.
	From, To *ccsds.GPSTime
	// Calibration is that of the magnetometer.
	Calibration *fgm.Calibration
	// Despin adds the phase of the spin and the despun field to the magnetometer's vectors.
	Despin bool
	// Jobs is the number of goroutines that encode rows; 0 means 1. The files do not depend on it.
	Jobs int
}

// A Writer writes a file for each table that gets a row, and always one of losses.
// The first error sticks. It is not safe for concurrent use.
type Writer struct {
	tables *tabulate.Tables
	files  []io.Closer
}

// ErrNoTable is wrapped by the error for a record whose type no table has.
var ErrNoTable = errors.New("there is no table for the record")

var errNotMade = errors.New("make the writer with NewWriter")

// NewWriter returns a writer that calls create for each file, such as "str_adb.csv".
func NewWriter(create func(name string) (io.WriteCloser, error), opts Options) *Writer {
	w := new(Writer)
	set := &table.Set{Format: table.Format(cmp.Or(opts.Format, CSV)), Raw: opts.Raw, Native: opts.Native, Jobs: opts.Jobs, Create: func(name string) (io.Writer, error) {
		file, err := create(name)
		if err != nil {
			return nil, err
		}
		once := &closeOnce{WriteCloser: file}
		w.files = append(w.files, once)
		return once, nil
	}}
	options := tabulate.Options{From: optional(opts.From), To: optional(opts.To), Both: opts.Both, Despin: opts.Despin, Calibration: opts.Calibration, OnLoss: w.Loss}
	if opts.Profile != nil {
		set.Epoch = opts.Profile.Epoch
	}
	router := downlink.NewRouter(opts.Profile)
	options.TimeOf = func(packet []byte, record tabulate.Record) (ccsds.GPSTime, bool) {
		return router.RecordTime(packet, record)
	}
	options.Timed, set.Stamped = opts.Profile.Clock() != nil, opts.Received
	w.tables = tabulate.New(set, options)
	return w
}

func optional(t *ccsds.GPSTime) (o row.Optional[ccsds.GPSTime]) {
	if t != nil {
		o = row.Some(*t)
	}
	return o
}

// closeOnce lets a file be closed as soon as it is whole.
type closeOnce struct {
	io.WriteCloser
	closed bool
}

func (c *closeOnce) Close() error {
	if c.closed {
		return nil
	}
	c.closed = true
	return c.WriteCloser.Close()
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
		w.tables.Received = p.Received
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
	for _, file := range w.files {
		err = cmp.Or(err, file.Close())
	}
	return err
}
