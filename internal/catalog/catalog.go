// Package catalog lists the PUS packets of each instrument, and moves them
// between bytes and their structs.
//
// A packet's struct embeds pus.Telemetry or pus.Telecommand first, with a tag
// such as packet:"TM_ADB 3,25 pcat=6 id=105". id is its SID, or its EID in
// service 5; "id=188..203" gives a span, and "id=*" takes what no other does.
// table=NAME overrides the table's name, and table=- leaves the table out.
package catalog

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"unsafe"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/layout"
	"github.com/downlink/downlink/pus"
)

// A Record is a pointer to a packet's struct.
type Record interface {
	DecodeFromBytes(data []byte) error
	AppendBinary(b []byte) ([]byte, error)
}

// A Kind is one kind of packet.
type Kind struct {
	Name, Table      string
	Telecommand      bool
	PRID, PCAT       uint8 // the defaults for encoding
	Service, Subtype uint8
	HasID, AnyID     bool
	FirstID, LastID  uint16
	Type             reflect.Type
	Index            int // in the instrument's Kinds
	Layout           func() *layout.Layout
}

// An Instrument is a set of kinds.
type Instrument struct {
	Name      string
	PRID      uint8
	Kinds     []*Kind
	byService [256][]*Kind
}

// The instruments. Their packages fill them in.
var (
	STR  = &Instrument{Name: "str", PRID: 0x25}
	GPSR = &Instrument{Name: "gpsr", PRID: 48}

	byType = map[reflect.Type]*Kind{}
)

// Register adds the packet whose struct is T.
func Register[T any](in *Instrument) Codec[T] {
	t := reflect.TypeFor[T]()
	words := strings.Fields(t.Field(0).Tag.Get("packet"))
	service, subtype, _ := strings.Cut(words[1], ",")
	k := &Kind{
		Name: words[0], Table: in.Name + "_" + strings.ToLower(strings.TrimPrefix(words[0], "TM_")),
		Telecommand: t.Field(0).Type == reflect.TypeFor[pus.Telecommand](), PRID: in.PRID, PCAT: 12,
		Service: uint8(number(service)), Subtype: uint8(number(subtype)), Type: t, Index: len(in.Kinds),
		Layout: sync.OnceValue(func() *layout.Layout { return layout.Of(t) }),
	}
	for _, word := range words[2:] {
		switch key, value, _ := strings.Cut(word, "="); {
		case key == "pcat":
			k.PCAT = uint8(number(value))
		case key == "table":
			k.Table = strings.TrimPrefix(value, "-")
		case value == "*":
			k.AnyID = true
		default:
			first, last, isSpan := strings.Cut(value, "..")
			if k.HasID, k.FirstID, k.LastID = true, number(first), number(first); isSpan {
				k.LastID = number(last)
			}
		}
	}
	in.Kinds, in.byService[k.Service], byType[t] = append(in.Kinds, k), append(in.byService[k.Service], k), k
	return Codec[T]{k}
}

func number(s string) uint16 {
	n, err := strconv.ParseUint(s, 0, 16)
	if err != nil {
		panic("catalog: " + err.Error())
	}
	return uint16(n)
}

// KindOf returns the kind of a record, or nil if it has none.
func KindOf(record interface{ DecodeFromBytes([]byte) error }) *Kind {
	if t := reflect.TypeOf(record); t.Kind() == reflect.Pointer {
		return byType[t.Elem()]
	}
	return nil
}

// New returns an empty record of this kind.
func (k *Kind) New() Record {
	record, _ := reflect.TypeAssert[Record](reflect.New(k.Type)) // the generator gives every kind the methods
	return record
}

// IsEvent reports whether the kind is an event report, whose subtype is only its severity.
func (k *Kind) IsEvent() bool { return k.Service == pus.Events && !k.Telecommand && k.Subtype <= 4 }

func (k *Kind) matches(service, subtype uint8, body []byte) bool {
	switch {
	case service != k.Service:
		return false
	case k.IsEvent():
		return subtype >= 1 && subtype <= 4 && len(body) >= 2 && k.owns(binary.BigEndian.Uint16(body))
	}
	return subtype == k.Subtype && (!k.HasID || len(body) > 0 && k.owns(uint16(body[0])))
}

func (k *Kind) owns(id uint16) bool { return k.AnyID || id >= k.FirstID && id <= k.LastID }

// Find returns the kind of a packet, without checking it.
func (in *Instrument) Find(packet []byte) (*Kind, error) {
	telecommand, start := len(packet) > 0 && packet[0]&0x10 != 0, pus.TelemetryHeaderLen
	if telecommand {
		start = pus.TelecommandHeaderLen
	}
	if len(packet) < start+pus.CRCLen {
		return nil, fmt.Errorf("%w: %d bytes do not hold a PUS header and a CRC", ccsds.ErrLength, len(packet))
	}
	service, subtype, body := packet[7], packet[8], packet[start:len(packet)-pus.CRCLen]
	var fallback *Kind
	for _, k := range in.byService[service] {
		if k.Telecommand == telecommand && k.matches(service, subtype, body) {
			if !k.AnyID {
				return k, nil
			}
			fallback = k
		}
	}
	if fallback == nil {
		return nil, fmt.Errorf("%w: %s has no such packet in service (%d,%d)", pus.ErrOtherPacket, in.Name, service, subtype)
	}
	return fallback, nil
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

// A Codec is the kind whose struct is T.
type Codec[T any] struct{ *Kind }

// Decode reads a whole packet into r.
func (c Codec[T]) Decode(r *T, data []byte) error { return c.decode(unsafe.Pointer(r), data) }

// Append appends r as a whole packet.
func (c Codec[T]) Append(b []byte, r *T) ([]byte, error) {
	clone := *r // the defaults are not written back
	return c.append(b, unsafe.Pointer(&clone))
}

// Validate checks the widths and ranges of r's fields.
func (c Codec[T]) Validate(r *T) error { return c.wrap(c.Layout().Validate(unsafe.Pointer(r))) }

func (k *Kind) wrap(err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", k.Name, err)
	}
	return nil
}

func (k *Kind) decode(p unsafe.Pointer, data []byte) (err error) {
	var service, subtype uint8
	if k.Telecommand {
		h := (*pus.Telecommand)(p)
		data, err = h.Open(data)
		service, subtype = h.Service, h.Subtype
	} else {
		h := (*pus.Telemetry)(p)
		data, err = h.Open(data)
		service, subtype = h.Service, h.Subtype
	}
	switch {
	case err != nil:
	case !k.matches(service, subtype, data):
		err = fmt.Errorf("%w, of service (%d,%d)", pus.ErrOtherPacket, service, subtype)
	default:
		err = k.Layout().Decode(p, data)
	}
	return k.wrap(err)
}

// append encodes the struct at p. A header whose service is zero has never been
// filled in, and gets the defaults of its kind.
func (k *Kind) append(b []byte, p unsafe.Pointer) ([]byte, error) {
	tm, tc := (*pus.Telemetry)(nil), (*pus.Telecommand)(nil)
	var service, subtype *uint8
	if k.Telecommand {
		tc = (*pus.Telecommand)(p)
		service, subtype = &tc.Service, &tc.Subtype
	} else {
		tm = (*pus.Telemetry)(p)
		service, subtype = &tm.Service, &tm.Subtype
	}
	if h := (*ccsds.Header)(p); *service == 0 {
		if *service, *subtype, h.Flags = k.Service, k.Subtype, ccsds.Standalone; h.APID == 0 {
			h.APID = pus.APID(k.PRID, k.PCAT)
		}
	}
	body, err := k.Layout().Append(nil, p)
	if err != nil {
		return b, k.wrap(err)
	}
	switch { // an ID left zero is filled in
	case k.HasID && k.IsEvent() && binary.BigEndian.Uint16(body) == 0:
		binary.BigEndian.PutUint16(body, k.FirstID)
	case k.HasID && !k.IsEvent() && body[0] == 0:
		body[0] = byte(k.FirstID)
	}
	if !k.matches(*service, *subtype, body) {
		return b, k.wrap(fmt.Errorf("%w: its service, subtype or ID is that of another kind", ccsds.ErrRange))
	}
	if k.Telecommand {
		return tc.Seal(b, body)
	}
	return tm.Seal(b, body)
}
