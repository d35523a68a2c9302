package defined

import (
	"math"
	"math/big"
	"math/bits"
	"time"

	"github.com/downlink/downlink/ccsds"
)

// maxSeconds from an epoch still fit a GPSTime.
const maxSeconds = 6e9

// A Clock turns the value of a column into a time.
type Clock struct {
	Epoch     ccsds.GPSTime
	Unix      bool     // it counts from 1970, and leaves leap seconds out
	UnixEpoch int64    // nanoseconds after 1970 from which it then counts
	From      *Operand // an earlier time, which takes the place of the epoch
	Unit      float64  // of the engineering value, in seconds

	// A whole count is taken to nanoseconds by these, since a float has too few digits.
	num, den uint64
	offset   int64
}

// SetExact gives the seconds of a count and those of the offset, for a field with no other calibrator.
func (k *Clock) SetExact(tick, offset *big.Rat) {
	second := big.NewRat(1e9, 1)
	tick = new(big.Rat).Mul(tick, second)
	nanos, ok := new(big.Int).SetString(new(big.Rat).Mul(offset, second).FloatString(0), 10)
	if ok && nanos.IsInt64() && math.Abs(float64(nanos.Int64())) < maxSeconds*1e9/2 && tick.Num().IsUint64() && tick.Denom().IsUint64() {
		k.num, k.den, k.offset = tick.Num().Uint64(), tick.Denom().Uint64(), nanos.Int64()
	}
}

func (k *Clock) nanos(r *Record, column int) (nanos int64, ok bool) {
	c, count := &r.columns[column], r.raw[column]
	x := r.Float(column) * k.Unit
	if !(math.Abs(x) < maxSeconds) {
		return 0, false
	}
	if k.den == 0 || c.IsFloat() {
		seconds, fraction := math.Modf(x)
		return int64(seconds)*1e9 + int64(math.Round(fraction*1e9)), true
	}
	sign := int64(1)
	if int64(count) < 0 && !c.isUint64() {
		sign, count = -1, -count
	}
	high, low := bits.Mul64(count, k.num)
	if high >= k.den {
		return 0, false
	}
	whole, rest := bits.Div64(high, low, k.den)
	if rest >= k.den-rest {
		whole++
	}
	return sign*int64(whole) + k.offset, true
}

// Time returns the instant in a column, if it has a clock and a value.
func (r *Record) Time(column int) (t ccsds.GPSTime, ok bool) {
	k := r.columns[column].Clock
	if k == nil || r.absent[column] || !r.IsValid(column) {
		return 0, false
	}
	nanos, ok := k.nanos(r, column)
	switch {
	case !ok:
		return 0, false
	case k.From != nil:
		t, ok = r.Time(r.latest(k.From.Column))
		return t + ccsds.GPSTime(nanos), ok && math.Abs(float64(t)+float64(nanos)) < maxSeconds*1e9
	case k.Unix:
		return ccsds.FromUTC(time.Unix(0, k.UnixEpoch).Add(time.Duration(nanos))), true
	}
	return k.Epoch + ccsds.GPSTime(nanos), true
}
