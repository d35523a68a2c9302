// Package catalog lists the instruments and their packets. An instrument's
// package registers itself; routes, tables, XTCE and the reference page follow.
package catalog

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/pus"
)

// A Record is a pointer to a packet's struct.
type Record interface {
	DecodeFromBytes(data []byte) error
	AppendBinary(b []byte) ([]byte, error)
}

// An Instrument is a family of packets. One that speaks PUS has PRIDs and
// Kinds; any other has New, and one kind of record.
type Instrument struct {
	Name  string // in profiles, and at the start of its tables' names
	Title string // for people
	// Unit, if set, names the unit or the data that is on an APID.
	Unit func(apid uint16) string

	PRIDs []uint8 // that are its own by default; the first is used for encoding
	Kinds []*Kind

	APIDs []uint16 // that are its own by default
	New   func() Record
	// Fits reports whether a packet on one of APIDs is the instrument's.
	Fits func(packet []byte) bool
	// Counter, if set, reads the instrument's own count from a packet.
	Counter func(packet []byte) (Count, bool)
	// Time, if set, reads the time of a packet.
	Time func(packet []byte) (ccsds.GPSTime, bool)
	// InPayload means that a record is the data field, not the whole packet.
	InPayload bool

	byService [256][]*Kind
}

var (
	instruments []*Instrument
	byType      = map[reflect.Type]*Kind{}
)

// Register adds an instrument. Call it while packages are initialised.
func Register(in *Instrument) *Instrument {
	instruments = append(instruments, in)
	slices.SortFunc(instruments, func(a, b *Instrument) int {
		return cmp.Or(cmp.Compare(a.firstAPID(), b.firstAPID()), cmp.Compare(a.Name, b.Name))
	})
	return in
}

func (in *Instrument) firstAPID() uint16 {
	switch {
	case len(in.PRIDs) > 0:
		return pus.APID(in.PRIDs[0], 0)
	case len(in.APIDs) > 0:
		return in.APIDs[0]
	}
	return ccsds.IdleAPID
}

// All returns the instruments, in the order of their APIDs.
func All() []*Instrument { return instruments }

// Named returns an instrument, or nil.
func Named(name string) *Instrument {
	if i := slices.IndexFunc(instruments, func(in *Instrument) bool { return in.Name == name }); i >= 0 {
		return instruments[i]
	}
	return nil
}

// Add gives the instrument its kinds. Generated code calls it.
func (in *Instrument) Add(kinds ...*Kind) {
	for _, k := range kinds {
		k.Instrument, k.Index = in, len(in.Kinds)
		in.Kinds, in.byService[k.Service] = append(in.Kinds, k), append(in.byService[k.Service], k)
		byType[reflect.TypeOf(k.New())] = k
	}
}

// KindOf returns the kind of a record, or nil if it has none.
func KindOf(record interface{ DecodeFromBytes([]byte) error }) *Kind {
	return byType[reflect.TypeOf(record)]
}

// Match returns the kind that a packet's headers name, or nil.
func (in *Instrument) Match(packet []byte) (fallback *Kind) {
	telecommand, start := bodyStart(packet)
	if len(packet) < start+pus.CRCLen {
		return nil
	}
	service, subtype, body := packet[7], packet[8], packet[start:len(packet)-pus.CRCLen]
	for _, k := range in.byService[service] {
		if k.Telecommand == telecommand && k.matches(service, subtype, body) {
			if !k.AnyID {
				return k
			}
			fallback = k
		}
	}
	return fallback
}

func bodyStart(packet []byte) (telecommand bool, start int) {
	if len(packet) > 0 && packet[0]&0x10 != 0 {
		return true, pus.TelecommandHeaderLen
	}
	return false, pus.TelemetryHeaderLen
}

// Find is Match, with the reason if there is no kind.
func (in *Instrument) Find(packet []byte) (*Kind, error) {
	if k := in.Match(packet); k != nil {
		return k, nil
	}
	if _, start := bodyStart(packet); len(packet) < start+pus.CRCLen {
		return nil, fmt.Errorf("%w: %d bytes do not hold a PUS header and a CRC", ccsds.ErrLength, len(packet))
	}
	return nil, fmt.Errorf("%w: %s has no such packet in service (%d,%d)", pus.ErrOtherPacket, in.Name, packet[7], packet[8])
}

// Decode returns a new record of whatever kind the packet is.
func (in *Instrument) Decode(packet []byte) (Record, error) {
	k, err := in.Find(packet)
	if err != nil {
		return nil, err
	}
	record := k.New()
	if err := record.DecodeFromBytes(packet); err != nil {
		return nil, err
	}
	return record, nil
}

// A Count is an instrument's own count of packets, of which the sequence count is the low bits.
type Count struct {
	Stream uint8  // which of the APID's streams it counts
	Run    uint32 // it starts again at zero when this changes
	Count  uint32
}

// Follows reports whether c and the count before it agree with the step of their sequence counts.
func (c Count) Follows(before Count, step int64) bool {
	const seqMask, maxStep = 1<<14 - 1, 1 << 21
	longStep := int64(c.Count) - int64(before.Count)
	return (longStep-step)&seqMask == 0 && max(longStep, -longStep) < maxStep
}
