// Package frame reads and writes AOS (CCSDS 732.0-B) and TM (CCSDS 132.0-B)
// transfer frames, and moves space packets in and out of them.
package frame

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// First header pointers that point at nothing.
const (
	IdleOnly = 0x7FE // the zone holds idle data
	NoStart  = 0x7FF // no packet starts in the zone
)

const (
	headerLen = 6
	ocfLen    = 4
	idleVCID  = 63 // AOS only
)

// Errors that this package wraps, beside those of package ccsds.
var (
	ErrHeaderCheck = errors.New("frame header check fails")
	ErrFormat      = errors.New("invalid frame format")
)

// A Format says which optional fields the frames of a link have.
type Format struct {
	TM          bool `json:"tm_frames,omitempty"`    // instead of AOS
	HeaderCheck bool `json:"header_check,omitempty"` // AOS: RS(10,6)
	InsertZone  int  `json:"insert_zone,omitempty"`  // AOS: its length
	// OCF is the operational control field. A TM frame's own flag decides when it is read.
	OCF bool `json:"ocf,omitempty"`
	CRC bool `json:"frame_crc,omitempty"`
}

// ZoneLen is the room for packets in a frame of frameLen bytes.
func (f Format) ZoneLen(frameLen int) int { return frameLen - f.zoneStart() - f.trailerLen(f.OCF) }

func (f Format) zoneStart() int {
	switch {
	case f.TM:
		return headerLen
	case f.HeaderCheck:
		return headerLen + 2 + f.InsertZone + 2
	}
	return headerLen + f.InsertZone + 2
}

func (f Format) trailerLen(ocf bool) (n int) {
	if ocf {
		n += ocfLen
	}
	if f.CRC {
		n += 2
	}
	return n
}

// Validate says what is wrong with f for frames of frameLen bytes, if anything.
func (f Format) Validate(frameLen int) error {
	switch zone := f.ZoneLen(frameLen); {
	case f.TM && (f.HeaderCheck || f.InsertZone != 0):
		return fmt.Errorf("%w: TM frames have no header_check or insert_zone", ErrFormat)
	case f.InsertZone < 0 || f.InsertZone > frameLen:
		return fmt.Errorf("%w: insert_zone is %d", ErrFormat, f.InsertZone)
	case zone < 1 || zone > IdleOnly:
		return fmt.Errorf("%w: a frame of %d bytes leaves %d for packets, not 1 to %d", ErrFormat, frameLen, zone, IdleOnly)
	}
	return nil
}

func (f Format) String() string {
	s := "AOS frames"
	if f.TM {
		s = "TM frames"
	}
	if f.HeaderCheck {
		s += ", header check"
	}
	if f.InsertZone > 0 {
		s += fmt.Sprintf(", %d-byte insert zone", f.InsertZone)
	}
	if f.OCF {
		s += ", OCF"
	}
	if f.CRC {
		s += ", frame CRC"
	}
	return s
}

// CountModulus is the number at which a channel's frame count wraps.
func (f Format) CountModulus() uint32 {
	if f.TM {
		return 1 << 8
	}
	return 1 << 24
}

// Check reports whether data passes the checks that the format has: version,
// header check and CRC. It corrects nothing and does not allocate.
func (f Format) Check(data []byte) bool {
	return len(data) > f.zoneStart()+f.trailerLen(false) && data[0]>>6 == f.version() &&
		(!f.HeaderCheck || headerSyndrome(data) == 0) && (!f.CRC || crc16.Sum(data) == 0)
}

func (f Format) version() byte {
	if f.TM {
		return 0
	}
	return 1
}

// Identify reads the channel from the header of a frame that may be damaged.
// The header check, if the format has one, corrects up to two nibbles.
func (f Format) Identify(data []byte) (ch ccsds.Channel, ok bool) {
	if len(data) < 8 {
		return ch, false
	}
	h := [8]byte(data)
	if f.HeaderCheck && !correctHeader(&h) || h[0]>>6 != f.version() {
		return ch, false
	}
	return f.channel(h[:]), true
}

func (f Format) channel(h []byte) ccsds.Channel {
	id := binary.BigEndian.Uint16(h)
	if f.TM {
		return ccsds.Channel{SCID: id >> 4 & 0x3ff, VCID: uint8(id >> 1 & 7)}
	}
	return ccsds.Channel{SCID: id >> 6 & 0xff, VCID: uint8(id & 63)}
}

// A Frame is a transfer frame that carries packets.
//
//	AOS | 01 | SCID 8 | VC 6 | count 24 | signalling 8 | check 16? | insert? | spare 5 | pointer 11 | zone | OCF? | CRC? |
//	TM  | 00 | SCID 10 | VC 3 | OCF 1 | master 8 | count 8 | status 5 | pointer 11 | secondary? | zone | OCF? | CRC? |
type Frame struct {
	Format Format // set before decoding

	SCID    uint16
	VCID    uint8
	Count   uint32
	Signal  uint8 // AOS: the signalling field. TM: the master channel count
	Status  uint8 // the five bits before the pointer
	Pointer uint16
	Insert  []byte // AOS: the insert zone. TM: the secondary header
	Zone    []byte
	OCF     []byte
}

// Bits of Status in a TM frame.
const (
	tmSecondaryHeader = 0x10
	tmNotPackets      = 0x08
)

// Idle reports whether the frame carries fill only.
func (f *Frame) Idle() bool { return f.Pointer == IdleOnly || !f.Format.TM && f.VCID == idleVCID }

// DecodeFromBytes reads the frame that fills data, without copying it. A header
// check corrects the header's fields where it can.
func (f *Frame) DecodeFromBytes(data []byte) error {
	format := f.Format
	start, end := format.zoneStart(), len(data)-format.trailerLen(false)
	if format.InsertZone < 0 || len(data) < 8 || end <= start {
		return errShort
	}
	if format.CRC && crc16.Sum(data) != 0 {
		return ccsds.ErrCRC
	}
	h := [8]byte(data)
	if format.HeaderCheck && !correctHeader(&h) {
		return ErrHeaderCheck
	}
	if h[0]>>6 != format.version() {
		return errVersion
	}
	ch, word, hasOCF := format.channel(h[:]), binary.BigEndian.Uint16(data[start-2:]), format.OCF
	f.SCID, f.VCID, f.Status, f.Pointer = ch.SCID, ch.VCID, uint8(word>>11), word&NoStart
	if format.TM {
		f.Signal, f.Count, hasOCF = h[2], uint32(h[3]), h[1]&1 != 0
		if f.Status&tmSecondaryHeader != 0 {
			start = min(start+int(data[start]&63)+1, end)
		}
		f.Insert = data[headerLen:start]
	} else {
		f.Signal, f.Count = h[5], binary.BigEndian.Uint32(h[1:])&0xffffff
		f.Insert = data[start-2-format.InsertZone : start-2]
	}
	if f.OCF = nil; hasOCF {
		end -= ocfLen
		f.OCF = data[end : end+ocfLen]
	}
	if end <= start {
		return errShort
	}
	f.Zone = data[start:end]
	return nil
}

var (
	errShort   = fmt.Errorf("%w: the frame has no room for data", ccsds.ErrLength)
	errVersion = fmt.Errorf("%w in the frame header", ccsds.ErrVersion)
)

// AppendBinary appends the frame. Count is taken modulo the format's CountModulus.
func (f *Frame) AppendBinary(b []byte) ([]byte, error) {
	format, from, be := f.Format, len(b), binary.BigEndian
	if err := f.fits(); err != nil {
		return b, err
	}
	word := uint16(f.Status)<<11 | f.Pointer
	if format.TM {
		b = be.AppendUint16(b, f.SCID<<4|uint16(f.VCID)<<1|uint16(len(f.OCF)/ocfLen))
		b = append(be.AppendUint16(append(b, f.Signal, byte(f.Count)), word), f.Insert...)
	} else {
		b = be.AppendUint32(be.AppendUint16(b, 1<<14|f.SCID<<6|uint16(f.VCID)), f.Count<<8|uint32(f.Signal))
		if format.HeaderCheck {
			b = be.AppendUint16(b, headerCheck(b[from:]))
		}
		b = be.AppendUint16(append(b, f.Insert...), word)
	}
	b = append(append(b, f.Zone...), f.OCF...)
	if format.CRC {
		b = crc16.Append(b, from)
	}
	return b, nil
}

func (f *Frame) fits() error {
	maxSCID, maxVCID := uint16(0xff), uint8(63)
	if f.Format.TM {
		maxSCID, maxVCID = 0x3ff, 7
	}
	switch {
	case f.SCID > maxSCID || f.VCID > maxVCID || f.Pointer > NoStart || f.Status > 31:
		return fmt.Errorf("%w: SCID %d, VC %d, pointer %d, status %d", ccsds.ErrRange, f.SCID, f.VCID, f.Pointer, f.Status)
	case len(f.OCF) != 0 && len(f.OCF) != ocfLen,
		!f.Format.TM && (len(f.Insert) != f.Format.InsertZone || f.Format.OCF != (len(f.OCF) != 0)):
		return fmt.Errorf("%w: %d bytes of insert zone and %d of OCF in %s", ccsds.ErrLength, len(f.Insert), len(f.OCF), f.Format)
	}
	return nil
}
