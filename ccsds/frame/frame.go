// Package frame reads and writes AOS (CCSDS 732.0-B), TM (132.0-B) and USLP
// (732.1-B) transfer frames, and moves packets in and out of them.
package frame

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// First header pointers that point at nothing. A USLP frame, and an AOS frame
// with a zone of over 2046 bytes, has a pointer of 16 bits, in which they are
// 0xFFFE and 0xFFFF; First and Idle read both kinds.
const (
	IdleOnly = 0x7FE // the zone holds idle data
	NoStart  = 0x7FF // no packet starts in the zone
)

const (
	headerLen = 6
	ocfLen    = 4
	idleVCID  = 63 // not in TM frames

	wideNoStart = 0xFFFF

	// Bits of Signal in an AOS frame.
	aosReplay   = 0x80
	aosHighSCID = 0x30 // since issue 5
	// Bits of Status in a TM frame.
	tmSecondaryHeader = 0x10
	tmNotPackets      = 0x08
)

// Errors that this package wraps, beside those of package ccsds.
var (
	ErrHeaderCheck = errors.New("frame header check fails")
	ErrFormat      = errors.New("invalid frame format")

	errShort   = fmt.Errorf("%w: the frame has no room for data", ccsds.ErrLength)
	errVersion = fmt.Errorf("%w in the frame header", ccsds.ErrVersion)
)

// A Frame is a transfer frame. Each ends in | zone | security trailer? | OCF? | CRC? |, and begins:
//
//	AOS  | 01 | SCID 8 | VC 6 | count 24 | signalling 8 | check 16? | insert? | security? | spare 5 | pointer 11 |
//	TM   | 00 | SCID 10 | VC 3 | OCF 1 | master 8 | count 8 | status 5 | pointer 11 | secondary? | security? |
//	USLP | 1100 | SCID 16 | destination 1 | VC 6 | MAP 4 | 0 | length 16 | flags 8 | count? | insert? | security? | rule 3 | protocol 5 | pointer 16? |
type Frame struct {
	Format Format // set before decoding

	SCID    uint16
	VCID    uint8
	Count   uint32
	Signal  uint8 // AOS: the signalling field. TM: the master channel count. USLP: the flags
	Status  uint8 // the five bits before the pointer. USLP: the rule and the protocol
	Pointer uint16
	Insert  []byte // the insert zone. TM: the secondary header
	Zone    []byte
	OCF     []byte

	MAP         uint8  // USLP
	Destination bool   // USLP: SCID names the receiver, not the sender
	CountHigh   uint32 // USLP: what a count has beyond 32 bits

	SecurityHeader, SecurityTrailer []byte
	// Parity may be set to that of the frame's codeblock. It depends on every
	// byte, so an Assembler that looks for repeats need read no more.
	Parity []byte
}

// Channel returns the frame's channel. Replayed AOS frames have one of their own.
func (f *Frame) Channel() ccsds.Channel {
	return ccsds.Channel{SCID: f.SCID, VCID: f.VCID, Replay: f.Format.aos() && f.Signal&aosReplay != 0}
}

// noStart is the pointer of a zone in which no packet starts.
func (f *Frame) noStart() uint16 {
	if f.Format.USLP || !f.Format.TM && len(f.Zone) > IdleOnly {
		return wideNoStart
	}
	return NoStart
}

// First returns where in the zone the first packet starts, if one does. A damaged frame may point beyond it.
func (f *Frame) First() (at int, ok bool) { return int(f.Pointer), f.Pointer < f.noStart()-1 }

// Idle reports whether the frame carries fill only.
func (f *Frame) Idle() bool {
	return (f.VCID == idleVCID || f.Pointer&NoStart == IdleOnly || f.Format.USLP) && f.isIdle() // the first test is inlined
}

func (f *Frame) isIdle() bool {
	return f.idleChannel() || f.Format.USLP && f.idleProtocol() || f.carriesPackets() && f.Pointer == f.noStart()-1
}

func (f *Frame) idleChannel() bool { return !f.Format.TM && f.VCID == idleVCID }

// idleProtocol leaves out the rules for pieces of something, under which it is more likely a field that is not known of.
func (f *Frame) idleProtocol() bool {
	rule := f.Status >> 5
	return f.Status&uslpProtocol == uslpIdle && (rule <= 1 || rule == 7)
}

// carriesPackets is false if the header says that the zone holds something else. An AOS header cannot.
func (f *Frame) carriesPackets() bool {
	if f.Format.Raw {
		return false
	}
	if rule := f.Status >> 5; f.Format.USLP {
		return f.Status&uslpProtocol == 0 && (rule == uslpSpanning || rule >= uslpFirstSegment)
	}
	return !f.Format.TM || f.Status&tmNotPackets == 0
}

// DecodeFromBytes reads the frame that fills data, without copying it. A header
// check corrects the header's fields where it can.
func (f *Frame) DecodeFromBytes(data []byte) error {
	format := &f.Format
	if format.Raw {
		*f = Frame{Format: *format, Zone: data, Pointer: wideNoStart}
		return nil
	}
	if !format.sane() || len(data) < 8 || len(data) <= format.zoneStart()+format.trailerLen(false) {
		return errShort
	}
	if format.CRC && crc16.Sum(data) != 0 {
		return ccsds.ErrCRC
	}
	h := [8]byte(data)
	if format.HeaderCheck && !correctHeader(&h) {
		return ErrHeaderCheck
	}
	if !format.hasVersion(h[0]) {
		return errVersion
	}
	ch := format.channel(&h)
	f.SCID, f.VCID, f.Parity = ch.SCID, ch.VCID, nil
	switch {
	case format.USLP:
		return f.decodeUSLP(data)
	case format.TM:
		word, secondary := binary.BigEndian.Uint16(h[4:]), 0
		f.Signal, f.Count, f.Status, f.Pointer = h[2], uint32(h[3]), uint8(word>>11), word&NoStart
		if f.Status&tmSecondaryHeader != 0 {
			secondary = format.SecondaryHeader
			if secondary == 0 {
				secondary = int(h[headerLen]&63) + 1
			}
		}
		return f.cut(data, headerLen, secondary, 0, h[1]&1 != 0)
	}
	f.Signal, f.Count, f.Status, f.Pointer = h[5], binary.BigEndian.Uint32(h[1:])&0xffffff, 0, 0
	start := headerLen
	if format.HeaderCheck {
		start += 2
	}
	if format.NoPointer {
		return f.cut(data, start, format.InsertZone, 0, format.hasOCF(f.VCID))
	}
	err := f.cut(data, start, format.InsertZone, 2, format.hasOCF(f.VCID))
	f.Pointer = binary.BigEndian.Uint16(data[format.zoneStart()-2:])
	if f.noStart() == NoStart {
		f.Status, f.Pointer = uint8(f.Pointer>>11), f.Pointer&NoStart
	}
	return err
}

// cut divides up what follows the primary header, given the lengths of the insert zone and the zone's own header.
func (f *Frame) cut(data []byte, at, insert, zoneHeader int, hasOCF bool) error {
	security := at + insert
	start, end := security+f.Format.SecurityHeader+zoneHeader, len(data)-f.Format.trailerLen(hasOCF)
	if end <= start {
		return errShort
	}
	f.Insert, f.SecurityHeader, f.Zone = data[at:security], data[security:start-zoneHeader], data[start:end]
	f.SecurityTrailer, f.OCF = data[end:][:f.Format.SecurityTrailer], nil
	if hasOCF {
		f.OCF = data[end+f.Format.SecurityTrailer:][:ocfLen]
	}
	return nil
}

// AppendBinary appends the frame. Count is taken modulo what its field holds.
func (f *Frame) AppendBinary(b []byte) ([]byte, error) {
	format, from, be := &f.Format, len(b), binary.BigEndian
	if format.Raw {
		return append(b, f.Zone...), nil
	}
	if err := f.fits(); err != nil {
		return b, err
	}
	word := uint16(f.Status)<<11 | f.Pointer
	switch {
	case format.USLP:
		b = f.appendUSLP(b)
	case format.TM:
		b = be.AppendUint16(b, f.SCID<<4|uint16(f.VCID)<<1|uint16(len(f.OCF)/ocfLen))
		b = append(append(be.AppendUint16(append(b, f.Signal, byte(f.Count)), word), f.Insert...), f.SecurityHeader...)
	default:
		b = be.AppendUint32(be.AppendUint16(b, 1<<14|f.SCID&0xff<<6|uint16(f.VCID)), f.Count<<8|uint32(f.Signal)|uint32(f.SCID>>4&aosHighSCID))
		if format.HeaderCheck {
			b = be.AppendUint16(b, headerCheck(b[from:]))
		}
		b = append(append(b, f.Insert...), f.SecurityHeader...)
		if !format.NoPointer {
			b = be.AppendUint16(b, word)
		}
	}
	b = append(append(append(b, f.Zone...), f.SecurityTrailer...), f.OCF...)
	if format.USLP {
		n := len(b) - from + format.trailerLen(false) - format.SecurityTrailer
		if n > 1<<16 {
			return b[:from], fmt.Errorf("%w: a frame of %d bytes", ccsds.ErrLength, n)
		}
		be.PutUint16(b[from+4:], uint16(n-1))
	}
	if format.CRC {
		b = crc16.Append(b, from)
	}
	return b, nil
}

func (f *Frame) fits() error {
	format, maxSCID, maxVCID, maxStatus := &f.Format, uint16(0x3ff), uint8(63), uint8(31)
	if format.TM {
		maxVCID = 7
	} else if format.USLP {
		maxSCID, maxStatus = 0xffff, 0xff
	} else if format.ShortSCID {
		maxSCID = 0xff
	}
	switch {
	case f.SCID > maxSCID || f.VCID > maxVCID || f.Pointer > f.noStart() || f.Status > maxStatus || f.MAP > 15:
		return fmt.Errorf("%w: SCID %d, VC %d, MAP %d, pointer %d, status %d", ccsds.ErrRange, f.SCID, f.VCID, f.MAP, f.Pointer, f.Status)
	case len(f.OCF) != 0 && len(f.OCF) != ocfLen, !format.TM && len(f.Insert) != format.InsertZone, format.aos() && format.hasOCF(f.VCID) != (len(f.OCF) != 0):
		return fmt.Errorf("%w: %d bytes of insert zone and %d of OCF in %s", ccsds.ErrLength, len(f.Insert), len(f.OCF), f.Format)
	case len(f.SecurityHeader) != format.SecurityHeader || len(f.SecurityTrailer) != format.SecurityTrailer:
		return fmt.Errorf("%w: security fields of %d and %d bytes in %s", ccsds.ErrLength, len(f.SecurityHeader), len(f.SecurityTrailer), f.Format)
	}
	return nil
}
