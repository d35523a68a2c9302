// Package pus reads and writes the packets of the Packet Utilisation Standard
// (version 1) as Sentinel-2 and EarthCARE tailor it, and the headers of PUS-C.
//
// An instrument's record embeds [Telemetry] or [Telecommand]. [Report] and
// [Request] decode the standard services of any instrument.
package pus

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// Where the data of a packet starts, and the length of the CRC that ends it.
const (
	TelemetryHeaderLen   = ccsds.HeaderLen + 12
	TelecommandHeaderLen = ccsds.HeaderLen + 4
	CRCLen               = 2

	version = 1
)

// ErrOtherPacket is wrapped when a sound packet is not of the kind asked for.
var ErrOtherPacket = errors.New("another kind of packet")

// APID joins a process ID and a packet category.
func APID(prid, pcat uint8) uint16 { return uint16(prid&0x7f)<<4 | uint16(pcat&15) }

// PRID is the process ID in an APID.
func PRID(apid uint16) uint8 { return uint8(apid >> 4 & 0x7f) }

// PCAT is the packet category in an APID.
func PCAT(apid uint16) uint8 { return uint8(apid & 15) }

// CRC returns the packet error control of data: CRC-16/CCITT, preset to all ones.
func CRC(data []byte) uint16 { return crc16.Sum(data) }

// An OBT is an on-board time: 32 bits of seconds and 24 of fraction.
type OBT uint64

// OBTAt returns the on-board time that has passed since the epoch.
func OBTAt(elapsed time.Duration) OBT {
	return OBT(elapsed/time.Second)<<24 + (OBT(elapsed%time.Second)<<24+5e8)/1e9
}

// Seconds returns t in seconds, to about 0.2 µs.
func (t OBT) Seconds() float64 { return float64(t) / (1 << 24) }

// GPS converts t, given the instant at which the clock was zero.
func (t OBT) GPS(epoch ccsds.GPSTime) ccsds.GPSTime {
	return epoch + ccsds.FromCUC(uint32(t>>24), uint32(t&0xffffff), 24)
}

// Telemetry is the primary and data field header of a telemetry packet.
//
//	| spare 1 | version 3 | spare 4 | service 8 | subtype 8 | destination 8 | time 56 | quality 8 |
type Telemetry struct {
	ccsds.Header
	Spare            uint8 // the spare bits, in place
	Service, Subtype uint8
	Destination      uint8
	OBT              OBT
	TimeQuality      uint8 // the documents do not define it
	// Epoch is the instant at which OBT is zero; by default the GPS epoch. Decoding leaves it alone.
	Epoch ccsds.GPSTime
	C     HeaderC
}

// TelemetryHeader returns h, so that any record that embeds it can be asked for it.
func (h *Telemetry) TelemetryHeader() *Telemetry { return h }

// GPSTime is the time of the packet.
func (h *Telemetry) GPSTime() ccsds.GPSTime { return h.OBT.GPS(h.Epoch) }

// Time is the time of the packet in UTC.
func (h *Telemetry) Time() time.Time { return h.GPSTime().UTC() }

// open checks a whole packet, and returns it without its CRC.
func open(h *ccsds.Header, data []byte, telecommand bool, headerLen int, version byte) ([]byte, error) {
	var p ccsds.Packet
	if err := p.DecodeFromBytes(data); err != nil {
		return nil, err
	}
	switch {
	case p.Telecommand != telecommand || !p.HasSecondary:
		return nil, fmt.Errorf("%w: its type or secondary header flag is wrong", ErrOtherPacket)
	case len(p.Data) < headerLen+CRCLen:
		return nil, fmt.Errorf("%w: %d bytes do not hold a PUS header and a CRC", ccsds.ErrLength, len(p.Data))
	case crc16.Sum(p.Data) != 0:
		return nil, ccsds.ErrCRC
	case data[6]>>4&7 != version:
		return nil, fmt.Errorf("%w: PUS version %d", ccsds.ErrVersion, data[6]>>4&7)
	}
	// Field by field: copying a struct that was just built stalls the processor.
	h.Telecommand, h.HasSecondary = telecommand, true
	h.APID, h.Flags, h.Seq = p.APID, p.Flags, p.Seq
	return p.Data[:len(p.Data)-CRCLen], nil
}

// seal appends a packet whose data field header is given.
func seal(b []byte, h ccsds.Header, fieldHeader, data []byte) ([]byte, error) {
	start := len(b)
	h.HasSecondary = true
	b, err := h.AppendHeader(b, len(fieldHeader)+len(data)+CRCLen)
	if err != nil {
		return b, err
	}
	return crc16.Append(append(append(b, fieldHeader...), data...), start), nil
}

// Open checks the packet at the start of data, fills h, and returns the source data.
func (h *Telemetry) Open(data []byte) (source []byte, err error) {
	h.C.Is = false
	if h.C.TimeLength > 0 && IsC(data) {
		return h.openC(data)
	}
	data, err = open(&h.Header, data, false, TelemetryHeaderLen, version)
	if err != nil {
		return nil, err
	}
	h.Spare, h.Service, h.Subtype, h.Destination = data[6]&0x8f, data[7], data[8], data[9]
	h.OBT, h.TimeQuality = OBT(binary.BigEndian.Uint64(data[10:])>>8), data[17]
	return data[TelemetryHeaderLen:], nil
}

// Seal appends a packet with this header, the source data and a CRC.
func (h *Telemetry) Seal(b, source []byte) ([]byte, error) {
	if h.OBT>>56 != 0 {
		return b, fmt.Errorf("%w: the on-board time does not fit 56 bits", ccsds.ErrRange)
	}
	field := [12]byte{h.Spare&0x8f | version<<4, h.Service, h.Subtype, h.Destination}
	binary.BigEndian.PutUint64(field[4:], uint64(h.OBT)<<8|uint64(h.TimeQuality))
	primary := h.Header
	primary.Telecommand = false
	if h.C.Is {
		fieldC, err := h.fieldC()
		if err != nil {
			return b, err
		}
		return seal(b, primary, fieldC, source)
	}
	return seal(b, primary, field[:], source)
}

// AckFlags ask for the reports of service 1.
type AckFlags uint8

// The acknowledge flags.
const (
	AckAcceptance AckFlags = 1 << iota
	AckStart
	AckProgress
	AckCompletion
)

// Telecommand is the primary and data field header of a telecommand.
//
//	| flag 1 | version 3 | acknowledge 4 | service 8 | subtype 8 | source 8 |
type Telecommand struct {
	ccsds.Header
	SecondaryFlag    bool // should be clear
	Ack              AckFlags
	Service, Subtype uint8
	Source           uint8
	// IsC marks a header of PUS-C, whose source has 16 bits: SourceHigh and then Source.
	IsC        bool
	SourceHigh uint8
}

// TelecommandHeader returns h, so that any record that embeds it can be asked for it.
func (h *Telecommand) TelecommandHeader() *Telecommand { return h }

// ID is what an acknowledgement of this command quotes.
func (h *Telecommand) ID() CommandID {
	return CommandID{PktID: 0x1800 | h.APID, SeqCtrl: uint16(h.Flags)<<14 | h.Seq&0x3fff}
}

// Open checks the packet at the start of data, fills h, and returns the application data.
func (h *Telecommand) Open(data []byte) (application []byte, err error) {
	headerLen, wanted := TelecommandHeaderLen, byte(version)
	h.IsC, h.SourceHigh = IsC(data), 0
	if h.IsC {
		headerLen, wanted = headerLen+1, versionC
	}
	data, err = open(&h.Header, data, true, headerLen, wanted)
	if err != nil {
		return nil, err
	}
	h.SecondaryFlag, h.Ack, h.Service, h.Subtype, h.Source = data[6]>>7 != 0, AckFlags(data[6]&15), data[7], data[8], data[9]
	if h.IsC {
		h.SourceHigh, h.Source = data[9], data[10]
	}
	return data[headerLen:], nil
}

// Seal appends a packet with this header, the application data and a CRC.
func (h *Telecommand) Seal(b, application []byte) ([]byte, error) {
	if h.Ack > 15 {
		return b, fmt.Errorf("%w: acknowledge flags %#x", ccsds.ErrRange, uint8(h.Ack))
	}
	field := []byte{version<<4 | byte(h.Ack), h.Service, h.Subtype, h.Source}
	if h.IsC {
		field = []byte{versionC<<4 | byte(h.Ack), h.Service, h.Subtype, h.SourceHigh, h.Source}
	} else if h.SecondaryFlag {
		field[0] |= 0x80
	}
	primary := h.Header
	primary.Telecommand = true
	return seal(b, primary, field, application)
}
