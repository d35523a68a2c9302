// Package defined decodes packets by definitions that are loaded at run time.
// The loaders, xtce and fieldlist, describe containers; this package compiles
// each once into a flat plan, and runs it.
package defined

import (
	"math"
	"sort"
	"strconv"
)

// An Encoding says how a field's bits are to be read.
type Encoding uint8

// The encodings.
const (
	Unsigned Encoding = iota
	TwosComplement
	OnesComplement
	SignMagnitude
	BCD // a digit in each byte
	PackedBCD
	IEEE754
	MIL1750A
	String
	Binary
)

// A Field is how one value is sent, and what it means.
type Field struct {
	Encoding Encoding
	Bits     int
	// Order, if set, says where each byte goes, in the order sent; 0 is the most significant.
	Order []int
	// LowBitFirst means little-endian as Yamcs has it: bits are counted from the low end of each byte, as C compilers pack them.
	LowBitFirst bool
	// Wire, if set, is the text or the binary field that the number is sent as.
	Wire *Field
	// Lettered means that the count of an enumeration is its text, as CountOf has it.
	Lettered bool
	// Read, if set, reads a value whose size varies in a way of its own. has is false if there is no value.
	Read func(r *Record) (raw uint64, has bool, err error)
	// Slot, unless it is 0, is where a record keeps the latest count, for the conditions of later packets.
	Slot int
	// Opaque means that only the size is known, so that there is no value.
	Opaque bool

	// A string or binary field fills Size bits if that is set, and else at most Bits.
	Size       *Number
	Terminator []byte
	SizeTag    int  // bits of a count of bytes that comes first
	Shrinks    bool // it takes no more room than its text
	Charset    Charset
	TrimZeros  bool

	Unit       string
	Calibrator Calibrator
	Contexts   []Context // tried before Calibrator
	DependsOn  int       // calibrations of other values that its own may need
	Boolean    bool
	Truths     [2]string // what the definition calls a boolean's 0 and 1
	Labels     []Label
	Valid      *ValidRange
	Clock      *Clock
}

// A Charset is the encoding of a string.
type Charset uint8

// The character sets.
const (
	UTF8 Charset = iota
	Latin1
	Windows1252
	UTF16BE
	UTF16LE
	UTF16 // as its byte order mark says, or else big-endian
)

// A Label names a span of counts.
type Label struct {
	Low, High int64
	Text      string
}

// A Context is a calibrator that applies under a condition.
type Context struct {
	When       *Condition
	Calibrator Calibrator
}

// A Calibrator gives an engineering value, or NaN if there is none.
// It may read the record's earlier values.
type Calibrator func(raw float64, r *Record) float64

// A Term is a part of a polynomial.
type Term struct{ Coefficient, Exponent float64 }

// Polynomial returns the sum of the terms. The casts keep CPUs that fuse multiply and add from rounding differently.
func Polynomial(terms []Term) Calibrator {
	return func(x float64, _ *Record) (sum float64) {
		for _, t := range terms {
			power := 1.0
			if n := int(t.Exponent); float64(n) == t.Exponent && n >= 0 && n <= 16 {
				for range n {
					power *= x
				}
			} else {
				power = math.Pow(x, t.Exponent)
			}
			sum += float64(t.Coefficient * power)
		}
		return sum
	}
}

// A Point is a knot of a spline.
type Point struct{ Raw, Calibrated float64 }

// Spline joins points, which are in order, by lines or by steps.
func Spline(points []Point, linear, extrapolate bool) Calibrator {
	last := len(points) - 1
	return func(x float64, r *Record) float64 {
		if !extrapolate && !r.isExtending && (x < points[0].Raw || x > points[last].Raw) {
			return math.NaN()
		}
		i := max(sort.Search(len(points), func(i int) bool { return points[i].Raw > x })-1, 0)
		if !linear || last == 0 || x == points[i].Raw {
			return points[i].Calibrated
		}
		a, b := points[min(i, last-1)], points[min(i+1, last)]
		return a.Calibrated + (x-a.Raw)*(b.Calibrated-a.Calibrated)/(b.Raw-a.Raw)
	}
}

// IsFloat reports whether the raw value is a float.
func (f *Field) IsFloat() bool { return f.Encoding == IEEE754 || f.Encoding == MIL1750A }

// IsBytes reports whether it is text or binary.
func (f *Field) IsBytes() bool { return f.Encoding >= String }

// IsCalibrated reports whether the engineering value is another number than the count.
func (f *Field) IsCalibrated() bool { return f.Calibrator != nil || f.Contexts != nil }

func (f *Field) isUint64() bool { return f.Encoding == Unsigned && f.Bits == 64 }

// Label names a count, by the first span that has it. An unknown one keeps its number.
func (f *Field) Label(v int64) string {
	for _, l := range f.Labels {
		if v >= l.Low && v <= l.High {
			return l.Text
		}
	}
	return "unknown(" + strconv.FormatInt(v, 10) + ")"
}

// CountOf returns the count of an enumeration that is sent as letters: their bytes as a number, or a hash if they are too many for that.
func CountOf(letters []byte) int64 {
	const most, prime = 6, 1099511628211
	var n uint64
	for _, b := range letters {
		if len(letters) > most {
			n = (n ^ uint64(b)) * prime
		} else {
			n = n<<8 | uint64(b)
		}
	}
	return int64(n % (1 << 53)) // it stays exact as a float
}

// labelKey returns what a value's label is looked up by. That is its count, unless a calibrator chooses the label.
func (f *Field) labelKey(raw uint64, engineering float64) (key int64, ok bool) {
	if f.IsCalibrated() {
		return int64(engineering), !math.IsNaN(engineering)
	}
	return int64(f.number(raw)), true
}

// plain reports whether the bits are the value as they stand.
func (f *Field) plain() bool {
	return f.Order == nil && f.Slot == 0 && (f.Encoding <= TwosComplement || f.Encoding == IEEE754 && f.Bits == 64)
}

// value turns a field's bits into an int64, or into a float64 as its bits. It fails on a digit that is none.
func (f *Field) value(v uint64) (raw uint64, ok bool) {
	if f.Order != nil {
		sent, last := v, len(f.Order)-1
		v = 0
		for i, place := range f.Order {
			v |= sent >> (8 * (last - i)) & 0xff << (8 * (last - place))
		}
	}
	unused := uint(64 - f.Bits)
	signed := int64(v<<unused) >> unused
	switch f.Encoding {
	case TwosComplement:
		return uint64(signed), true
	case OnesComplement:
		return uint64(signed - signed>>63), true
	case SignMagnitude:
		if signed < 0 {
			return -(v &^ (1 << (f.Bits - 1))), true
		}
	case BCD, PackedBCD:
		return f.decimal(v)
	case IEEE754, MIL1750A:
		return math.Float64bits(f.float(v)), true
	}
	return v, true
}

func (f *Field) decimal(v uint64) (n uint64, ok bool) {
	width := 8
	if f.Encoding == PackedBCD {
		width = 4
	}
	for shift := (f.Bits - 1) / width * width; shift >= 0; shift -= width {
		switch digit := v >> shift & (1<<width - 1); {
		case digit <= 9:
			n = 10*n + digit
		case width == 4 && shift == 0 && (digit == 0xb || digit == 0xd): // a packed number may end in its sign
			return -n, true
		case width != 4 || shift != 0:
			return 0, false
		}
	}
	return n, true
}

func (f *Field) float(v uint64) float64 {
	switch {
	case f.Encoding == MIL1750A && f.Bits == 32:
		return math.Ldexp(float64(int32(v)>>8), int(int8(v))-23)
	case f.Encoding == MIL1750A:
		return math.Ldexp(float64(int64(int32(v>>16)>>8)<<16|int64(uint16(v))), int(int8(v>>16))-39)
	case f.Bits == 64:
		return math.Float64frombits(v)
	case f.Bits == 32:
		return float64(math.Float32frombits(uint32(v)))
	}
	sign, exponent, fraction := 1-2*float64(v>>15), int(v>>10&31), float64(v&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// Check says what is wrong with the length of a number, if anything.
func (f *Field) Check() (problem string) {
	switch n := f.Bits; {
	case f.IsBytes():
	case f.Encoding == IEEE754 && n != 16 && n != 32 && n != 64, f.Encoding == MIL1750A && n != 32 && n != 48:
		return "a float of " + strconv.Itoa(n) + " bits"
	case n < 1 || n > 64:
		return "an integer of " + strconv.Itoa(n) + " bits"
	case f.Order != nil && 8*len(f.Order) != n:
		return "a byte order for " + strconv.Itoa(n) + " bits"
	}
	return ""
}

// LittleEndian returns the Order of a number of n bits whose least significant byte comes first.
func LittleEndian(n int) (order []int) {
	for place := (min(n, 64)+7)/8 - 1; place >= 0 && n > 8; place-- {
		order = append(order, place)
	}
	return order
}
