// Package fgm decodes and encodes the telemetry and commands of Cluster's
// fluxgate magnetometer (Software Requirements Document, IC/CLUSTER/DOC/SRD,
// issue 3 rev. 5), and reads the DDS files in which archives hold it.
//
// Without a [Calibration], values in nT are nominal, in the spinning frame of the sensor.
package fgm

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/catalog"
)

//go:generate go run -C ../tools ./generate $PWD

// Where a profile says so, a packet's data field is one format.
var (
	_ = catalog.Register(&catalog.Instrument{Name: "fgm", Title: "magnetometer", InPayload: true, New: func() catalog.Record { return new(Format) }})
	_ = catalog.Register(&catalog.Instrument{Name: "fgm_hk", Title: "magnetometer", InPayload: true, New: func() catalog.Record { return new(Housekeeping) }})
)

const (
	// ResetPeriod is the time from one format to the next.
	ResetPeriod = 5152220 * time.Microsecond

	clockRate  = 4096    // Hz, of the HF clock
	sampleRate = 201.793 // Hz, before decimation
	auxLen     = 34
	vectorBits = 45
)

// ErrOption is wrapped by the error for a telemetry option that is not defined.
var ErrOption = errors.New("unknown telemetry option")

// An Option is a way of filling a science format: 2, 3, 4, 0xA, 0xB, 0xC, 0xD or 0xF. 0xE is extended mode.
type Option uint8

const optionExtended, optionDump Option = 0xe, 0xf

func (o Option) String() string { return fmt.Sprintf("%X", uint8(o)) }

// A plan is a row of table (ii), with the offsets of appendix A.
type plan struct {
	length                       int    // in bytes, of the shortest format that holds it
	capacity, decimation, offset [2]int // by Sensor
	msaOffset, msaWords          int
}

var (
	planA = plan{780, [2]int{81, 6}, [2]int{13, 185}, [2]int{auxLen, 490}, 524, 126}
	planB = plan{780, [2]int{95, 37}, [2]int{11, 29}, [2]int{auxLen, 570}, 0, 0}
	planC = plan{780, [2]int{116, 16}, [2]int{9, 67}, [2]int{auxLen, 688}, 0, 0}
	planD = plan{2232, [2]int{348, 41}, [2]int{3, 26}, [2]int{auxLen, 1992}, 0, 0}
	planF = plan{length: 3596, msaOffset: auxLen, msaWords: 1778}
	plans = [16]*plan{2: &planA, 3: &planB, 4: &planC, 0xa: &planA, 0xb: &planB, 0xc: &planC, 0xd: &planD, 0xf: &planF}
)

// A Sensor is a role, which either physical sensor can have.
type Sensor uint8

// The roles.
const (
	Primary Sensor = iota
	Secondary
)

func (s Sensor) String() string { return [...]string{"primary", "secondary"}[s&1] }

// A Mount is a physical sensor, by its place on the boom.
type Mount uint8

// The physical sensors.
const (
	Inboard Mount = iota
	Outboard
)

func (m Mount) String() string { return [...]string{"inboard", "outboard"}[m&1] }

// Activity is the part of the instrument status word that science formats repeat.
type Activity struct {
	TestSequence          uint8 `bits:"3"`
	MSAFiltered           bool
	CalibrationSequence   uint8 `bits:"2"`
	MemoryDump, CodePatch bool
	Option                Option `bits:"4"`
}

// DataErrors is the part of the error word that science formats repeat.
type DataErrors struct {
	SumCheckFailure  bool
	SpareError       bool
	WrongVectorCount bool
	CorruptData      bool
}

// Aux is the auxiliary data that begins a science format (3.1.1). Clock readings count 1/4096 s.
//
//downlink:codec
type Aux struct {
	DataErrors
	Activity
	ResetClock, PreviousSunClock, SunClock             uint16
	FirstPrimaryClock, FirstSecondaryClock             uint16
	Resets                                             uint16 // since boot
	PrimaryMount, SecondaryMount                       Mount  `bits:"1"`
	Filtered                                           bool
	OutboardCal, InboardCal, OutboardFlip, InboardFlip bool
	Spare                                              bool
	VarianceStart                                      uint8 // the vector at which the variance begins
	Variance                                           [9]uint16
}

// A Vector is a field vector in counts. Range is 1 to 7.
type Vector struct {
	X, Y, Z int16
	Range   uint8
}

var nanoteslaPerCount = [8]float64{0, 1. / 512, 1. / 128, 1. / 32, 1. / 8, 1. / 2, 2, 8}

func (v Vector) scaled(x, yz float64) [3]float64 {
	unit := nanoteslaPerCount[v.Range&7]
	return [3]float64{float64(v.X) * unit * x, float64(v.Y) * unit * yz, float64(v.Z) * unit * yz}
}

// NT returns the nominal field of a science vector, whose components have 14 bits.
func (v Vector) NT() [3]float64 { return v.scaled(1, 1) }

// A Format is one science format: what was measured in one reset period.
type Format struct {
	Aux
	// Vectors holds the valid vectors of each Sensor. Decoding reuses them.
	Vectors [2][]Vector
	// MSA holds the format's words from the memory of the micro structure analyser; see MSAReader.
	MSA []byte
	// Words holds all after the status word, if the format is not science; see IsScience.
	Words []byte
}

// Clone returns a copy that shares no memory with f or with what it was decoded from.
func (f *Format) Clone() *Format {
	return &Format{f.Aux, [2][]Vector{slices.Clone(f.Vectors[0]), slices.Clone(f.Vectors[1])}, slices.Clone(f.MSA), slices.Clone(f.Words)}
}

// IsScience is false in a DPU test sequence, a memory dump, a code patch or extended mode.
// Such a format has no field vectors.
func (a *Activity) IsScience() bool {
	return a.TestSequence == 0 && !a.MemoryDump && !a.CodePatch && !a.IsExtended()
}

// IsExtended reports whether the instrument stores its vectors, and sends none.
func (a *Activity) IsExtended() bool { return a.Option == optionExtended }

// DecodeFromBytes reads a format by the option in its status word; data may be
// longer than that needs. MSA and Words point into it.
func (f *Format) DecodeFromBytes(data []byte) error {
	f.Vectors, f.MSA, f.Words = [2][]Vector{f.Vectors[0][:0], f.Vectors[1][:0]}, nil, nil
	if len(data) < auxLen {
		return fmt.Errorf("%w: %d bytes are no science format", ccsds.ErrLength, len(data))
	}
	aux := data[:auxLen]
	if dumpOrPatch := data[1]&0x30 != 0; dumpOrPatch { // these have no auxiliary data
		aux = append(data[:2:2], make([]byte, auxLen-2)...)
	}
	if err := decodeAux(&f.Aux, aux); err != nil {
		return err
	}
	if !f.IsScience() {
		f.Words = data[2 : len(data)&^1]
		return nil
	}
	p := plans[f.Option]
	if p == nil {
		return fmt.Errorf("%w %s", ErrOption, f.Option)
	}
	if len(data) < p.length {
		return fmt.Errorf("%w: option %s needs %d bytes, not %d", ccsds.ErrLength, f.Option, p.length, len(data))
	}
	for s := range f.Vectors {
		f.Vectors[s] = unpackVectors(slices.Grow(f.Vectors[s], p.capacity[s])[:p.capacity[s]], data, p.offset[s])
	}
	f.MSA = data[p.msaOffset:][:2*p.msaWords]
	return nil
}

// unpackVectors fills vectors up to the first of range 0.
//
//	| X 14 | range 1 | Y 14 | range 1 | Z 14 | range 1 |
func unpackVectors(vectors []Vector, data []byte, offset int) []Vector {
	for i := range vectors {
		bit := 8*offset + vectorBits*i
		at := min(bit>>3, len(data)-8)
		v := int64(binary.BigEndian.Uint64(data[at:]) << ((bit - 8*at) & 63))
		r := uint8(v>>47&4 | v>>33&2 | v>>19&1)
		if r == 0 {
			return vectors[:i]
		}
		vectors[i] = Vector{int16(v >> 50), int16(v << 15 >> 50), int16(v << 30 >> 50), r}
	}
	return vectors
}

// AppendBinary appends the format, at the least length that its option has.
func (f *Format) AppendBinary(b []byte) ([]byte, error) {
	out, err := appendAux(b, &f.Aux)
	if err != nil {
		return b, err
	}
	if !f.IsScience() {
		return append(out[:len(b)+2], f.Words...), nil
	}
	p := plans[f.Option]
	if p == nil {
		return b, fmt.Errorf("%w %s", ErrOption, f.Option)
	}
	if len(f.Vectors[Primary]) > p.capacity[Primary] || len(f.Vectors[Secondary]) > p.capacity[Secondary] || len(f.MSA) > 2*p.msaWords {
		return b, fmt.Errorf("%w: option %s has no room for so many vectors or MSA words", ccsds.ErrLength, f.Option)
	}
	out = append(out, make([]byte, p.length-auxLen+8)...)
	data := out[len(b):]
	copy(data[p.msaOffset:], f.MSA)
	for s, vectors := range f.Vectors {
		for i, v := range vectors {
			if v.Range < 1 || v.Range > 7 || min(v.X, v.Y, v.Z) < -8192 || max(v.X, v.Y, v.Z) > 8191 {
				return b, fmt.Errorf("%w: vector %+v", ccsds.ErrRange, v)
			}
			part := func(count int16, rangeBit uint8) uint64 { return uint64(count&0x3fff)<<1 | uint64(rangeBit&1) }
			bit, packed := 8*p.offset[s]+vectorBits*i, part(v.X, v.Range>>2)<<49|part(v.Y, v.Range>>1)<<34|part(v.Z, v.Range)<<19
			binary.BigEndian.PutUint64(data[bit/8:], binary.BigEndian.Uint64(data[bit/8:])|packed>>(bit%8))
		}
	}
	return out[:len(b)+p.length], nil
}

// Mount returns the physical sensor that has a role.
func (a *Aux) Mount(s Sensor) Mount {
	if s == Primary {
		return a.PrimaryMount
	}
	return a.SecondaryMount
}

// Stimulus reports whether a sensor's calibration signal or flip is on, by its
// own flag or, for the primary, by a calibration sequence.
func (a *Aux) Stimulus(s Sensor) (cal, flip bool) {
	cal, flip = a.InboardCal, a.InboardFlip
	if a.Mount(s) == Outboard {
		cal, flip = a.OutboardCal, a.OutboardFlip
	}
	return cal || s == Primary && a.CalibrationSequence&1 != 0, flip || s == Primary && a.CalibrationSequence&2 != 0
}

// VectorTime returns when vector i of a sensor was taken, given the time of the
// format's DDS record. The rule is inferred, and leaves out the filter's delay.
func (a *Aux) VectorTime(record ccsds.GPSTime, s Sensor, i int) ccsds.GPSTime {
	first, decimation := a.FirstPrimaryClock, 0
	if s == Secondary {
		first = a.FirstSecondaryClock
	}
	if p := plans[a.Option&15]; p != nil {
		decimation = p.decimation[s&1]
	}
	age := time.Duration(a.ResetClock-first) * time.Second / clockRate
	return record.Add(time.Duration(float64(i*decimation)*(1e9/sampleRate)) - age)
}

// A Sample is one reading of one component, in a test sequence.
type Sample struct {
	Count int16
	Range uint8 // that of the first of each three
}

// NT returns the nominal field.
func (s Sample) NT() float64 { return float64(s.Count) * nanoteslaPerCount[s.Range&7] }

// AppendSamples appends the readings of test sequence 1, 2 or 3, which are of X, Y or Z at the
// full sample rate, three in the place of each primary vector (U2). Other formats have none.
func (f *Format) AppendSamples(samples []Sample) []Sample {
	const statusLen = 2 // Words follows it
	p := plans[f.Option&15]
	if f.TestSequence < 1 || f.TestSequence > 3 || f.MemoryDump || f.CodePatch || p == nil || len(f.Words) < p.length-statusLen {
		return samples
	}
	var triples [348]Vector
	for _, v := range unpackVectors(triples[:p.capacity[Primary]], f.Words, auxLen-statusLen) {
		samples = append(samples, Sample{v.X, v.Range}, Sample{v.Y, v.Range}, Sample{v.Z, v.Range})
	}
	return samples
}

// SampleTime is VectorTime for sample i of a test sequence.
func (a *Aux) SampleTime(record ccsds.GPSTime, i int) ccsds.GPSTime {
	return a.VectorTime(record, Primary, 0).Add(time.Duration(float64(i) * (1e9 / sampleRate)))
}

// Sum is the instrument's sum check: 16-bit addition without carry.
func Sum(words []uint16) (sum uint16) {
	for _, w := range words {
		sum += w
	}
	return sum
}

// MemoryWords returns a memory dump of n words, and checks the sum that follows
// it. The format does not say how long the dump is; the command that asked for it does.
func (f *Format) MemoryWords(n int) ([]uint16, error) {
	if !f.MemoryDump || n < 0 || n >= len(f.Words)/2 {
		return nil, fmt.Errorf("%w: the format holds no memory dump of %d words", ccsds.ErrLength, n)
	}
	words := appendWords(nil, f.Words[:2*n+2])
	if Sum(words[:n]) != words[n] {
		return words[:n], fmt.Errorf("%w: the dump adds up to %#04x, not %#04x", ErrSum, Sum(words[:n]), words[n])
	}
	return words[:n], nil
}

func appendWords(words []uint16, data []byte) []uint16 {
	for ; len(data) >= 2; data = data[2:] {
		words = append(words, binary.BigEndian.Uint16(data))
	}
	return words
}
