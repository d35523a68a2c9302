package catalog

import (
	"encoding/binary"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/layout"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/pus"
)

// A Kind is one kind of PUS packet.
//
// Its struct embeds pus.Telemetry or pus.Telecommand first, with a tag such as
// packet:"TM_ADB 3,25 pcat=6 id=105". id is its SID, or its EID in service 5;
// "id=188..203" gives a span, and "id=*" takes what no other does. table=NAME
// overrides the table's name, and table=- leaves the table out.
type Kind struct {
	PCATOf           func(body []byte) uint8 // if it is not always PCAT
	Name, Table      string
	Telecommand      bool
	PCAT             uint8 // the default for encoding
	Service, Subtype uint8
	HasID, AnyID     bool
	FirstID, LastID  uint16
	Len              int // of its body; -1 if that varies

	New    func() Record
	Layout func() *layout.Layout
	// Put adds the cells of a record's Fields.
	Put func(*row.Batch, Record)
	// DecodeBody decodes what follows the data field header. It is nil for commands, and for kinds with checks of their own.
	DecodeBody func(record Record, body []byte) error
	// PutItems adds those of each element of its Groups, to the batch that begin returns. It may be nil.
	PutItems func(record Record, begin func(group, index int) *row.Batch)

	Instrument *Instrument
	Index      int // in the instrument's Kinds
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

// Is reports whether Match would return k, without a look at the other kinds. It is false for a fallback.
func (k *Kind) Is(packet []byte) bool {
	telecommand, start := bodyStart(packet)
	return !k.AnyID && telecommand == k.Telecommand && len(packet) >= start+pus.CRCLen && k.matches(packet[7], packet[8], packet[start:len(packet)-pus.CRCLen])
}

func (k *Kind) owns(id uint16) bool { return k.AnyID || id >= k.FirstID && id <= k.LastID }

// Wrap puts the kind's name before an error, if there is one.
func (k *Kind) Wrap(err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", k.Name, err)
	}
	return nil
}

func otherPacket(service, subtype uint8) error {
	return fmt.Errorf("%w, of service (%d,%d)", pus.ErrOtherPacket, service, subtype)
}

// OpenTelemetry checks a packet of this kind, fills h, and returns the body.
func (k *Kind) OpenTelemetry(h *pus.Telemetry, packet []byte) ([]byte, error) {
	body, err := h.Open(packet)
	if err == nil && !k.matches(h.Service, h.Subtype, body) {
		err = otherPacket(h.Service, h.Subtype)
	}
	return body, err
}

// DecodeNext decodes a telemetry packet into a record whose header is h, and which holds an earlier packet of the same APID
// and flags. The caller has checked its CRC. It returns false if the packet is not of this kind, or does not decode.
func (k *Kind) DecodeNext(record Record, h *pus.Telemetry, packet []byte) bool {
	if !hasPUSHeader(packet) || !k.Is(packet) {
		return false
	}
	h.Seq = binary.BigEndian.Uint16(packet[2:]) & (1<<14 - 1)
	h.Spare, h.Service, h.Subtype, h.Destination = packet[6]&0x8f, packet[7], packet[8], packet[9]
	h.OBT, h.TimeQuality = pus.OBT(binary.BigEndian.Uint64(packet[10:])>>8), packet[17]
	return k.DecodeBody(record, packet[pus.TelemetryHeaderLen:len(packet)-pus.CRCLen]) == nil
}

// OpenTelecommand is OpenTelemetry for a command.
func (k *Kind) OpenTelecommand(h *pus.Telecommand, packet []byte) ([]byte, error) {
	body, err := h.Open(packet)
	if err == nil && h.IsC {
		err = fmt.Errorf("%w: PUS version 2", ccsds.ErrVersion)
	} else if err == nil && !k.matches(h.Service, h.Subtype, body) {
		err = otherPacket(h.Service, h.Subtype)
	}
	return body, err
}

// SealTelemetry appends a packet of this kind.
func (k *Kind) SealTelemetry(b []byte, h pus.Telemetry, body []byte) ([]byte, error) {
	if err := k.complete(&h.Header, &h.Service, &h.Subtype, body); err != nil {
		return b, err
	}
	return h.Seal(b, body)
}

// SealTelecommand is SealTelemetry for a command.
func (k *Kind) SealTelecommand(b []byte, h pus.Telecommand, body []byte) ([]byte, error) {
	if err := k.complete(&h.Header, &h.Service, &h.Subtype, body); err != nil {
		return b, err
	}
	return h.Seal(b, body)
}

// complete gives the kind's defaults to a header whose service is zero, and to an ID left zero.
func (k *Kind) complete(h *ccsds.Header, service, subtype *uint8, body []byte) error {
	if *service == 0 {
		*service, *subtype, h.Flags = k.Service, k.Subtype, ccsds.Standalone
		if h.APID == 0 {
			h.APID = pus.APID(k.Instrument.PRIDs[0], k.PCAT)
			if k.PCATOf != nil {
				h.APID = pus.APID(k.Instrument.PRIDs[0], k.PCATOf(body))
			}
		}
	}
	switch {
	case k.HasID && k.IsEvent() && binary.BigEndian.Uint16(body) == 0:
		binary.BigEndian.PutUint16(body, k.FirstID)
	case k.HasID && !k.IsEvent() && body[0] == 0:
		body[0] = byte(k.FirstID)
	}
	if !k.matches(*service, *subtype, body) {
		return k.Wrap(fmt.Errorf("%w: its service, subtype or ID is that of another kind", ccsds.ErrRange))
	}
	return nil
}
