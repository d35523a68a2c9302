// Package cfdp receives the files that a spacecraft sent by the CCSDS File Delivery Protocol (727.0-B). It only listens.
//
// A [Finder] picks the PDUs out of packets, and a [Receiver] puts their files together in a folder.
package cfdp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// A Kind is what a PDU holds: file data, or the directive with that code.
type Kind uint8

// The kinds that say something of a file. Other directives keep their code.
const (
	FileData Kind = 0
	EOF      Kind = 4
	Metadata Kind = 7
)

// The bits of the first and fourth bytes of a header.
const (
	bitFileData        = 0x10
	bitTowardsSender   = 0x08
	bitUnacknowledged  = 0x04
	bitCRC             = 0x02
	bitLargeFile       = 0x01
	bitSegmentMetadata = 0x08

	fixedLen = 4
	crcLen   = 2
)

var (
	errShort     = fmt.Errorf("%w: the PDU ends before its fields do", ccsds.ErrLength)
	errVersion   = fmt.Errorf("%w: a CFDP PDU has version 0 or 1", ccsds.ErrVersion)
	errDirective = errors.New("the PDU's directive has the code 0")
	errOffset    = fmt.Errorf("%w: the PDU's size or offset is over 2^62", ccsds.ErrRange)
)

// A PDU is a protocol data unit.
//
//	| version 3 | file data | towards sender | unacknowledged | CRC | large | length 16 |
//	| segmentation 1 | ID length 3 | segment metadata 1 | sequence length 3 | source | sequence | destination | body |
type PDU struct {
	Version                                          uint8
	TowardsSender, Unacknowledged, HasCRC, LargeFile bool
	// Source and Sequence name the transaction.
	Source, Sequence, Destination uint64
	// IDLength and SequenceLength count the bytes of those fields, from 1 to 8.
	IDLength, SequenceLength int
	Kind                     Kind

	// Offset is that of file data.
	Offset int64
	// Data is the file data, or else what follows the fields below, such as options.
	Data []byte

	// Size is in Metadata and in an EOF.
	Size int64
	// These are in Metadata.
	ChecksumType                uint8
	SourceName, DestinationName []byte
	// These are in an EOF. A Condition of 0 means no error.
	Condition uint8
	Checksum  uint32

	// Len is the length of the whole PDU. Decoding sets it.
	Len int
}

// length returns that of the PDU which data starts with, by its first four bytes.
func length(data []byte) (header, whole int) {
	header = fixedLen + 2*int(data[3]>>4&7+1) + int(data[3]&7+1)
	return header, header + int(binary.BigEndian.Uint16(data[1:]))
}

// fields are the bytes that are left to read. After too many are asked for, all are zero.
type fields struct {
	data    []byte
	isShort bool
}

func (f *fields) take(n int) []byte {
	if n > len(f.data) {
		f.data, f.isShort = nil, true
		return nil
	}
	taken := f.data[:n:n]
	f.data = f.data[n:]
	return taken
}

func (f *fields) number(n int) (v uint64) {
	for _, b := range f.take(n) {
		v = v<<8 | uint64(b)
	}
	return v
}

func (p *PDU) sizeLen() int {
	if p.LargeFile {
		return 8
	}
	return 4
}

// DecodeFromBytes reads the PDU that data starts with, and leaves p pointing into it. Other bytes may follow.
func (p *PDU) DecodeFromBytes(data []byte) error {
	if len(data) < fixedLen {
		return errShort
	}
	flags := data[0]
	header, whole := length(data)
	switch {
	case flags>>5 > 1:
		return errVersion
	case whole > len(data), flags&bitCRC != 0 && whole < header+crcLen:
		return errShort
	case flags&bitCRC != 0 && crc16.Sum(data[:whole]) != 0:
		return ccsds.ErrCRC
	}
	*p = PDU{
		Version: flags >> 5, TowardsSender: flags&bitTowardsSender != 0, Unacknowledged: flags&bitUnacknowledged != 0, HasCRC: flags&bitCRC != 0,
		LargeFile: flags&bitLargeFile != 0, IDLength: int(data[3]>>4&7) + 1, SequenceLength: int(data[3]&7) + 1, Len: whole,
	}
	f := fields{data: data[fixedLen:whole]}
	if p.HasCRC {
		f.data = f.data[:len(f.data)-crcLen]
	}
	p.Source = f.number(p.IDLength)
	p.Sequence = f.number(p.SequenceLength)
	p.Destination = f.number(p.IDLength)
	if flags&bitFileData == 0 {
		p.readDirective(&f)
	} else {
		if data[3]&bitSegmentMetadata != 0 {
			f.take(int(f.number(1) & 0x3f))
		}
		p.Offset = int64(f.number(p.sizeLen()))
	}
	p.Data = f.data
	switch {
	case f.isShort:
		return errShort
	case flags&bitFileData == 0 && p.Kind == FileData:
		return errDirective
	case uint64(p.Offset|p.Size) > math.MaxInt64/2:
		return errOffset
	}
	return nil
}

func (p *PDU) readDirective(f *fields) {
	p.Kind = Kind(f.number(1))
	switch p.Kind {
	case Metadata:
		p.ChecksumType = uint8(f.number(1)) & 15
		p.Size = int64(f.number(p.sizeLen()))
		p.SourceName = f.take(int(f.number(1)))
		p.DestinationName = f.take(int(f.number(1)))
	case EOF:
		p.Condition = uint8(f.number(1)) >> 4
		p.Checksum = uint32(f.number(4))
		p.Size = int64(f.number(p.sizeLen()))
	default:
	}
}

func appendNumber(b []byte, v uint64, n int) []byte {
	for n--; n >= 0; n-- {
		b = append(b, byte(v>>(8*n)))
	}
	return b
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// AppendBinary appends the PDU, with no segment metadata.
func (p *PDU) AppendBinary(b []byte) ([]byte, error) {
	fits := func(v uint64, n int) bool { return n >= 1 && n <= 8 && v>>(8*n) == 0 }
	areSound := fits(p.Source|p.Destination, p.IDLength) && fits(p.Sequence, p.SequenceLength) && fits(uint64(p.Offset|p.Size), p.sizeLen())
	if !areSound || p.Version > 1 || max(p.ChecksumType, p.Condition) > 15 || max(len(p.SourceName), len(p.DestinationName)) > 255 {
		return b, fmt.Errorf("%w: a field of the PDU does not fit its bits", ccsds.ErrRange)
	}
	start := len(b)
	flags := p.Version<<5 | bitIf(p.Kind == FileData, bitFileData) | bitIf(p.TowardsSender, bitTowardsSender) |
		bitIf(p.Unacknowledged, bitUnacknowledged) | bitIf(p.HasCRC, bitCRC) | bitIf(p.LargeFile, bitLargeFile)
	b = append(b, flags, 0, 0, byte(p.IDLength-1)<<4|byte(p.SequenceLength-1))
	b = appendNumber(b, p.Source, p.IDLength)
	b = appendNumber(b, p.Sequence, p.SequenceLength)
	b = appendNumber(b, p.Destination, p.IDLength)
	body := len(b)
	switch p.Kind {
	case FileData:
		b = appendNumber(b, uint64(p.Offset), p.sizeLen())
	case Metadata:
		b = appendNumber(append(b, byte(Metadata), p.ChecksumType), uint64(p.Size), p.sizeLen())
		b = append(append(b, byte(len(p.SourceName))), p.SourceName...)
		b = append(append(b, byte(len(p.DestinationName))), p.DestinationName...)
	case EOF:
		b = binary.BigEndian.AppendUint32(append(b, byte(EOF), p.Condition<<4), p.Checksum)
		b = appendNumber(b, uint64(p.Size), p.sizeLen())
	default:
		b = append(b, byte(p.Kind))
	}
	b = append(b, p.Data...)
	size := len(b) - body + int(bitIf(p.HasCRC, crcLen))
	if size > math.MaxUint16 {
		return b[:start], fmt.Errorf("%w: a PDU holds at most 65,535 bytes", ccsds.ErrLength)
	}
	binary.BigEndian.PutUint16(b[start+1:], uint16(size))
	if p.HasCRC {
		b = crc16.Append(b, start)
	}
	return b, nil
}
