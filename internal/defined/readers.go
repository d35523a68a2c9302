package defined

import (
	"fmt"
	"math"
	"math/big"

	"github.com/downlink/downlink/ccsds"
)

// This file has the values whose size only the packet can tell, and those that outlast their packet.

type slot struct {
	count   float64
	isKnown bool
}

func (r *Record) keep(index int, count float64) {
	if index >= len(r.slots) {
		r.slots = append(r.slots, make([]slot, index+1-len(r.slots))...)
	}
	r.slots[index] = slot{count, true}
}

// Latest returns the count that was last read into a slot, from this packet or an earlier one. It is NaN if there has been none.
func (r *Record) Latest(index int) float64 {
	if index < len(r.slots) && r.slots[index].isKnown {
		return r.slots[index].count
	}
	return math.NaN()
}

func (r *Record) need(bits int, what string) error {
	if r.at+bits > 8*len(r.Data) {
		return fmt.Errorf("%w: the packet has %d bytes, but %s ends at byte %d", ccsds.ErrLength, len(r.Data), what, (r.at+bits+7)/8)
	}
	return nil
}

// InPacket stands for a byte of a P-field that is not implicit.
const InPacket = -1

// CUC returns a field for an unsegmented time code, given the two bytes of its P-field. Its count is nanoseconds, and its value seconds.
func CUC(preamble, extension int) *Field {
	f := &Field{Encoding: TwosComplement, Bits: 64, Unit: "seconds", Calibrator: func(x float64, _ *Record) float64 { return x / 1e9 }}
	f.Read = func(r *Record) (nanos uint64, has bool, err error) {
		const what, isExtended = "a time code", 0x80
		field := [2]int{preamble, extension}
		for i := 0; i == 0 || i == 1 && field[0]&isExtended != 0; i++ {
			if field[i] != InPacket {
				continue
			}
			if err := r.need(8, what); err != nil {
				return 0, false, err
			}
			field[i] = int(r.take(8))
		}
		coarse, fine := field[0]>>2&3+1, field[0]&3
		if field[0]&isExtended != 0 {
			coarse += field[1] >> 5 & 3
			fine += field[1] >> 2 & 7
		}
		if err := r.need(8*(coarse+fine), what); err != nil {
			return 0, false, err
		}
		seconds, bits := r.take(8*coarse), 8*min(fine, 4)
		nanos = seconds * 1e9
		if bits > 0 {
			nanos += uint64(ccsds.FromCUC(0, uint32(r.take(bits)), uint(bits)))
		}
		r.at += 8*fine - bits
		return nanos, seconds < maxSeconds, nil
	}
	return f
}

// NanosecondClock returns the clock of a field that CUC has made.
func NanosecondClock() *Clock {
	k := &Clock{Unit: 1}
	k.SetExact(big.NewRat(1, 1e9), new(big.Rat))
	return k
}

// InnerPacket returns a field for a space packet inside the packet, as bytes.
func InnerPacket() *Field {
	return &Field{Encoding: Binary, Read: func(r *Record) (span uint64, has bool, err error) {
		start := len(r.arena)
		for size := ccsds.HeaderLen; len(r.arena)-start < size; {
			if err := r.need(8, "an inner packet"); err != nil {
				return 0, false, err
			}
			r.arena = append(r.arena, byte(r.take(8)))
			if len(r.arena)-start == ccsds.HeaderLen {
				size = ccsds.Len(r.arena[start:])
			}
		}
		r.work += len(r.arena) - start
		return uint64(start)<<32 | uint64(len(r.arena)-start), true, nil
	}}
}

// Deduced returns a field whose type an earlier column names. typeOf gives that type, which must have a fixed
// size, and the bits of padding before it; or nil. Its values are floats, so there is none where a float cannot hold it.
func Deduced(column int, typeOf func(id uint64) (f *Field, padding int)) *Field {
	deduced := &Field{Encoding: IEEE754, Bits: 64}
	deduced.Read = func(r *Record) (raw uint64, has bool, err error) {
		f, padding := typeOf(r.raw[column])
		if f == nil || r.absent[column] {
			return 0, false, fmt.Errorf("%w: %s is %d, which is the number of no parameter of fixed size", ccsds.ErrRange, r.columns[column].Name, r.raw[column])
		}
		r.at += padding
		if err := r.need(f.Bits, "a deduced value"); err != nil {
			return 0, false, err
		}
		if f.IsBytes() {
			r.at += f.Bits
			return 0, false, nil
		}
		raw, _ = f.value(r.take(f.Bits))
		x := f.number(raw)
		if f.Slot > 0 {
			r.keep(f.Slot, x)
		}
		return math.Float64bits(x), f.IsFloat() || math.Abs(x) < 1<<53, nil
	}
	deduced.Calibrator = func(x float64, r *Record) float64 {
		f, _ := typeOf(r.raw[column])
		switch {
		case f == nil, f.Labels != nil:
			return x
		case f.IsFloat():
			return r.engineering(f, math.Float64bits(x))
		}
		return r.engineering(f, uint64(int64(x)))
	}
	return deduced
}

// FromCount returns a calibrator that goes by all the bits of a whole count.
func FromCount(f func(count uint64) float64) Calibrator {
	return func(_ float64, r *Record) float64 { return f(r.count) }
}
