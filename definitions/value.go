package definitions

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
)

// A Value is valid as long as its record. Reading one does not allocate.
type Value struct {
	record *defined.Record
	column int
}

// Valid is false if the table has no such column, or the packet leaves it out.
func (v Value) Valid() bool { return v.record != nil }

func (v Value) field() *defined.Column {
	if v.record == nil {
		return &noColumn
	}
	return &v.record.Container.Columns[v.column]
}

var noColumn = defined.Column{Field: &defined.Field{Encoding: defined.IEEE754}, Depth: 1}

// Unit is that of the engineering value.
func (v Value) Unit() string { return v.field().Unit }

// Float returns the calibrated value of a number, and NaN for anything else or outside its valid range.
func (v Value) Float() float64 {
	if v.field().Depth > 0 || !v.record.IsValid(v.column) {
		return math.NaN()
	}
	return v.record.Float(v.column)
}

// Int returns the count of an integer, an enumeration or a boolean, and 0 for anything else.
func (v Value) Int() int64 {
	if f := v.field(); f.Depth > 0 || f.IsFloat() || f.IsBytes() {
		return 0
	}
	return int64(v.record.Raw()[v.column])
}

// Label returns the name of an enumeration's value, and "" for anything else.
func (v Value) Label() string {
	if f := v.field(); f.Labels != nil && f.Depth == 0 {
		return v.record.Label(v.column)
	}
	return ""
}

// Bytes returns a binary value, or a string in UTF-8, and nil for anything else.
func (v Value) Bytes() []byte {
	if f := v.field(); !f.IsBytes() || f.Depth > 0 {
		return nil
	}
	return v.record.Bytes(v.column)
}

// AppendFloats appends the calibrated values of an array or a repeated entry, the last index running fastest.
func (v Value) AppendFloats(dst []float64) []float64 {
	if v.record == nil {
		return dst
	}
	return v.record.AppendList(dst, v.column)
}

// Kind is that of the value, or of its elements if it is a list. It is empty if the value is not Valid.
func (v Value) Kind() Kind {
	if v.record == nil {
		return ""
	}
	return kindOf(v.field())
}

// Raw returns a number as it was sent, before any calibration, and NaN for anything else.
func (v Value) Raw() float64 {
	if v.field().Depth > 0 {
		return math.NaN()
	}
	return v.record.Count(v.column)
}

// Time returns the instant of an absolute time.
func (v Value) Time() (t ccsds.GPSTime, ok bool) {
	if v.field().Depth > 0 {
		return 0, false
	}
	t, ok = v.record.Time(v.column)
	if !ok {
		return 0, false
	}
	return t, true
}

func (v Value) appendJSON(b []byte) []byte {
	if t, ok := v.Time(); ok {
		return strconv.AppendQuote(b, t.String())
	}
	if v.record == nil {
		return append(b, "null"...)
	}
	return v.record.AppendJSON(b, v.column)
}

// MarshalJSON writes the engineering value: a number, a boolean, a list, or a string for a label, a time, text and hex. It is null if there is none.
func (v Value) MarshalJSON() ([]byte, error) { return v.appendJSON(nil), nil }

// String is the same as MarshalJSON writes, without the quotes.
func (v Value) String() string {
	encoded := v.appendJSON(nil)
	var text string
	if encoded[0] == '"' && json.Unmarshal(encoded, &text) == nil {
		return text
	}
	return string(encoded)
}
