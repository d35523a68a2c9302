package fgm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/dds"
	"github.com/downlink/downlink/internal/input/stream"
)

// A Record is one of the magnetometer's records in a DDS file.
type Record struct {
	Time            ccsds.GPSTime
	Spacecraft      uint8 // 1 to 4
	Burst           bool  // burst science, not normal science
	Station, Stream uint8
	TimeQuality     uint8
	AcquisitionMode uint8

	// One of these is set.
	Format       *Format
	Housekeeping *Housekeeping

	Offset  int64
	Missing int // formats of its kind that the reset counter skips before it
	// OptionChanged marks the first format of a new option. In flight data it
	// holds what was packed under the old one, and is not flagged as corrupt.
	OptionChanged bool
}

// Clone returns a copy that stays valid.
func (r *Record) Clone() *Record {
	clone := *r
	if r.Format != nil {
		clone.Format = r.Format.Clone()
	}
	if r.Housekeeping != nil {
		clone.Housekeeping = r.Housekeeping.Clone()
	}
	return &clone
}

// AppendBinary appends the record with its DDS header.
func (r *Record) AppendBinary(b []byte) ([]byte, error) {
	if r.Spacecraft < 1 || r.Spacecraft > 4 || (r.Format == nil) == (r.Housekeeping == nil) {
		return b, fmt.Errorf("%w: a record needs a spacecraft from 1 to 4, and one format", ccsds.ErrRange)
	}
	var data []byte
	var err error
	kind := dds.NormalScience
	if r.Format == nil {
		kind = dds.Housekeeping
		data, err = r.Housekeeping.AppendBinary(nil)
	} else if data, err = r.Format.AppendBinary(nil); r.Burst {
		kind = dds.BurstScience
	}
	if err != nil {
		return b, err
	}
	days, millis, micros := r.Time.CDS()
	be := binary.BigEndian
	b = be.AppendUint16(be.AppendUint32(be.AppendUint16(b, days), millis), micros)
	b = be.AppendUint32(b, uint32(dds.Source(r.Spacecraft, kind))<<24|uint32(len(data)))
	return append(append(b, r.Spacecraft<<4|r.Station&15, r.Stream, r.TimeQuality<<4|r.AcquisitionMode&15), data...), nil
}

// Totals count what a Reader has read.
type Totals struct {
	Science      int64 `json:"science"`
	Housekeeping int64 `json:"housekeeping"`
	Foreign      int64 `json:"foreign"`     // records of other instruments
	Undecodable  int64 `json:"undecodable"` // formats that give no values
	Missing      int64 `json:"missing"`     // gaps in the reset counter
	Vectors      int64 `json:"vectors"`
	// Breaks counts the pauses between dumps or sessions, in which nothing was sent.
	Breaks int64 `json:"breaks"`

	// These add up to the bytes read.
	FormatBytes  int64 `json:"format_bytes"`
	HeaderBytes  int64 `json:"header_bytes"`
	ForeignBytes int64 `json:"foreign_bytes"`
	SkippedBytes int64 `json:"skipped_bytes"`
}

// A Reader reads a DDS file.
type Reader struct {
	w      *stream.Window
	onLoss func(ccsds.Loss)
	totals Totals
	last   [4][2]sequence // by spacecraft; science, housekeeping

	record       Record
	format       Format
	housekeeping Housekeeping
}

type sequence struct {
	seen   bool
	resets uint16
	time   ccsds.GPSTime
	option Option
}

// NewReader returns a reader that reports what it cannot use to onLoss, which may be nil.
func NewReader(r io.Reader, onLoss func(ccsds.Loss)) *Reader {
	if onLoss == nil {
		onLoss = func(ccsds.Loss) {}
	}
	return &Reader{w: stream.New(r, 0), onLoss: onLoss}
}

// Totals returns the counts so far.
func (r *Reader) Totals() Totals { return r.totals }

// Records yields the magnetometer's records, each valid until the next. An
// error is from I/O, and is the last thing yielded.
func (r *Reader) Records() iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		for r.w != nil {
			offset := r.w.Offset()
			data, skipped, cut := dds.Next(r.w)
			r.totals.SkippedBytes += skipped
			if cut {
				r.onLoss(ccsds.Loss{Cause: ccsds.CutOff, Detail: "the data ends inside a DDS record", Offset: offset, Bytes: skipped})
			} else if skipped > 0 {
				r.onLoss(ccsds.Loss{Cause: ccsds.NoSync, Detail: "no DDS record found", Offset: offset, Bytes: skipped})
			}
			if data != nil {
				if r.decode(data, offset+skipped) && !yield(&r.record, nil) {
					return
				}
				continue
			}
			err := r.w.Stop()
			if gap, ok := errors.AsType[*stream.Gap](err); ok {
				r.onLoss(ccsds.Loss{Cause: ccsds.CutOff, Detail: gap.Detail, Offset: gap.Offset})
				continue
			}
			if !errors.Is(err, io.EOF) {
				yield(nil, err)
			}
			return
		}
	}
}

func (r *Reader) decode(data []byte, offset int64) bool {
	spacecraft, kind, ours := dds.Identify(data)
	if !ours {
		r.totals.Foreign++
		r.totals.ForeignBytes += int64(len(data))
		return false
	}
	be, rec, body := binary.BigEndian, &r.record, data[dds.HeaderLen:]
	r.totals.HeaderBytes += dds.HeaderLen
	r.totals.FormatBytes += int64(len(body))
	*rec = Record{
		Time: ccsds.FromCDS(be.Uint16(data), be.Uint32(data[2:]), be.Uint16(data[6:])), Spacecraft: spacecraft, Burst: kind == dds.BurstScience,
		Station: data[12] & 15, Stream: data[13], TimeQuality: data[14] >> 4, AcquisitionMode: data[14] & 15, Offset: offset,
	}
	var err error
	if kind == dds.Housekeeping {
		rec.Housekeeping, err = &r.housekeeping, r.housekeeping.DecodeFromBytes(body)
	} else {
		rec.Format, err = &r.format, r.format.DecodeFromBytes(body)
	}
	switch last := &r.last[spacecraft-1]; {
	case err != nil:
		r.totals.Undecodable++
		r.onLoss(ccsds.Loss{Cause: ccsds.Undecodable, Detail: err.Error(), Offset: offset, Bytes: int64(len(data)), Data: data})
		return false
	case rec.Format == nil:
		r.totals.Housekeeping++
		r.follow(&last[1], r.housekeeping.Resets, false)
	case r.format.MemoryDump || r.format.CodePatch || r.format.IsExtended() && r.format.Resets != last[0].resets+1: // they have no reset count
		r.totals.Science++
		last[0].resets, last[0].time = last[0].resets+1, rec.Time
	default:
		r.totals.Science++
		r.totals.Vectors += int64(len(r.format.Vectors[Primary]) + len(r.format.Vectors[Secondary]))
		rec.OptionChanged = last[0].seen && r.format.Resets == last[0].resets+1 && plans[r.format.Option] != plans[last[0].option]
		r.follow(&last[0], r.format.Resets, r.format.Option != last[0].option || r.format.Option == optionDump)
		last[0].option = r.format.Option
	}
	return true
}

func periods(d time.Duration) int64 { return int64((d + ResetPeriod/2) / ResetPeriod) }

// follow finds gaps in the reset counter. A jump that the records' times cannot hold is a reboot.
// A long one is a break if it lasts an hour, or lies at the edge of a dump or of an option.
func (r *Reader) follow(last *sequence, resets uint16, edge bool) {
	rec := &r.record
	step, elapsed := int64(resets-last.resets), periods(rec.Time.Sub(last.time))
	switch {
	case !last.seen || step <= 1 || step == 2 && elapsed == 1: // the counter sometimes steps twice
	case step > maxMSAGap && (edge || elapsed >= periods(time.Hour) || step > elapsed+elapsed/100+2):
		r.totals.Breaks++
	default:
		rec.Missing = int(step - 1)
		r.totals.Missing += step - 1
		r.onLoss(ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the reset counter", Offset: rec.Offset, Missing: step - 1})
	}
	last.seen, last.resets, last.time = true, resets, rec.Time
}
