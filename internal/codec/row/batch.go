package row

import (
	"math"

	"github.com/downlink/downlink/ccsds"
)

// A Batch gathers the cells of whole rows, row after row. A cell is one word,
// which its column's type gives a meaning.
type Batch struct {
	Raw   bool          // give counts, not engineering values
	Epoch ccsds.GPSTime // of on-board time stamps

	Cells []uint64
	Nulls []int32 // the cells that are null, in order
	Arena []byte  // what text cells point into
}

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() { b.Cells, b.Nulls, b.Arena = b.Cells[:0], b.Nulls[:0], b.Arena[:0] }

// Int adds a cell of type Int, Uint, Time or Enum.
func (b *Batch) Int(v int64) { b.Cells = append(b.Cells, uint64(v)) }

// BoolCell is 0 or 1.
func BoolCell(v bool) uint64 {
	if v {
		return 1
	}
	return 0
}

// FloatCell is a cell of either float type.
func FloatCell(x float64) uint64 { return math.Float64bits(x) }

// Bool adds a BoolCell.
func (b *Batch) Bool(v bool) { b.Cells = append(b.Cells, BoolCell(v)) }

// Float adds a FloatCell.
func (b *Batch) Float(x float64) { b.Cells = append(b.Cells, FloatCell(x)) }

// Number is Float, but takes NaN for null.
func (b *Batch) Number(x float64) {
	if math.IsNaN(x) {
		b.Null()
	} else {
		b.Float(x)
	}
}

// Null adds a cell with no value.
func (b *Batch) Null() { b.Nulls, b.Cells = append(b.Nulls, int32(len(b.Cells))), append(b.Cells, 0) }

// Text adds text, or null if it is empty.
func (b *Batch) Text(s string) {
	if s == "" {
		b.Null()
		return
	}
	start := len(b.Arena)
	b.Arena = append(b.Arena, s...)
	b.Span(start)
}

// Bytes adds a copy of data.
func (b *Batch) Bytes(data []byte) {
	start := len(b.Arena)
	b.Arena = append(b.Arena, data...)
	b.Span(start)
}

// Span adds the bytes of the arena from start on.
func (b *Batch) Span(start int) {
	b.Cells = append(b.Cells, uint64(start)<<32|uint64(len(b.Arena)-start))
}

// Data returns what a cell of type Text, Hex or List holds.
func (b *Batch) Data(cell uint64) []byte { return b.Arena[cell>>32:][:uint32(cell)] }

// OnBoard adds the time of a stamp that counts 2^-16 s from the epoch.
func (b *Batch) OnBoard(count int64) {
	b.Int(int64(b.Epoch + ccsds.FromCUC(uint32(count>>16), uint32(count&0xffff), 16)))
}

// GPS adds the time of GPS seconds and their 32-bit fraction.
func (b *Batch) GPS(seconds, fraction uint32) { b.Int(int64(ccsds.FromCUC(seconds, fraction, 32))) }
