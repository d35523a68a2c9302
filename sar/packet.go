// Package sar decodes and encodes the packets of Sentinel-1's synthetic aperture
// radar (S1-IF-ASD-PL-0007, issue 13): header, samples and ancillary data.
//
// Header fields are the codes as transmitted. A method named after a field, with
// Value added, gives the physical value.
package sar

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/kernel/baq"
)

//go:generate go run -C ../tools ./generate $PWD

// Fixed values of a SAR packet.
const (
	APID       = 0x41C
	SyncMarker = 0x352EF853
	HeaderLen  = 68 // primary and secondary
)

var _ = catalog.Register(&catalog.Instrument{
	Name: "sar", Title: "SAR", APIDs: []uint16{APID}, New: func() catalog.Record { return new(Packet) },
	Fits: isLine, Counter: packetCount, Time: lineTime,
})

func lineTime(packet []byte) (ccsds.GPSTime, bool) {
	if !isLine(packet) {
		return 0, false
	}
	h := Header{CoarseTime: binary.BigEndian.Uint32(packet[6:]), FineTime: binary.BigEndian.Uint16(packet[10:])}
	return h.GPSTime(), true
}

func isLine(packet []byte) bool {
	return len(packet) >= HeaderLen && binary.BigEndian.Uint32(packet[12:]) == SyncMarker
}

// packetCount is for following the sequence count: each receive polarisation may have its own.
// It is asked of every packet, so it reads only the fields that it needs.
func packetCount(packet []byte) (catalog.Count, bool) {
	if !isLine(packet) {
		return catalog.Count{}, false
	}
	h := Header{RxChannel: RxChannel(packet[21] & 0xf), Polarisation: Polarisation(packet[59] >> 4 & 7)}
	return catalog.Count{Stream: uint8(h.Receive()), Run: binary.BigEndian.Uint32(packet[16:]), Count: binary.BigEndian.Uint32(packet[29:])}, true
}

// Errors that this package wraps, beside those of package ccsds.
var (
	ErrSync = errors.New("wrong SAR sync marker")
	// ErrSamples means that the user data of a line cannot be decoded.
	ErrSamples error
)

// It is set here so that the documentation does not show where it comes from.
func init() { ErrSamples = baq.ErrSamples }

// A Packet is one range line: an echo, noise or a calibration pulse.
type Packet struct {
	Primary ccsds.Header
	Header
	Data []byte // the sample field, as transmitted
}

// DecodeFromBytes reads the header of the packet at the start of data. Data points into it.
func (p *Packet) DecodeFromBytes(data []byte) error {
	var space ccsds.Packet
	if err := space.DecodeFromBytes(data); err != nil {
		return err
	}
	if len(space.Data) < HeaderLen {
		return fmt.Errorf("%w: %d bytes do not hold a SAR header", ccsds.ErrLength, len(space.Data))
	}
	p.Primary, p.Data = space.Header, space.Data[HeaderLen:]
	if err := decodeHeader(&p.Header, data[ccsds.HeaderLen:HeaderLen]); err != nil {
		return err
	}
	if p.Sync != SyncMarker {
		return fmt.Errorf("%w: %#08x", ErrSync, p.Sync)
	}
	return nil
}

// Clone returns a copy that shares no memory with p or with its packet.
func (p *Packet) Clone() *Packet {
	clone := *p
	clone.Data = slices.Clone(p.Data)
	return &clone
}

// AppendSamples appends the line's 2·NQ samples, or none if it fails. It does
// not look at ErrorFlag, and may run on several goroutines at once.
func (p *Packet) AppendSamples(dst []complex64) ([]complex64, error) {
	if p.NQ > baq.MaxQuads {
		return dst, fmt.Errorf("%w: NQ is %d, over %d", ErrSamples, p.NQ, baq.MaxQuads)
	}
	n := 2 * int(p.NQ)
	all := slices.Grow(dst, n)[:len(dst)+n]
	if err := baq.Decode(all[len(dst):], p.Data, uint8(p.BAQMode)); err != nil {
		return all[:len(dst)], err
	}
	return all, nil
}

// SetSamples quantises an even number of samples in the packet's BAQMode, and sets Data and NQ.
func (p *Packet) SetSamples(samples []complex64) error {
	if len(samples)%2 != 0 || len(samples) > 2*baq.MaxQuads {
		return fmt.Errorf("%w: a line has an even number of samples, up to %d, not %d", ErrSamples, 2*baq.MaxQuads, len(samples))
	}
	data, err := baq.Append(nil, samples, uint8(p.BAQMode))
	if err == nil {
		p.Data, p.NQ = data, uint16(len(samples)/2)
	}
	return err
}

// AppendBinary appends the packet. If Sync is zero, it and the primary header's
// fixed fields are filled in.
func (p *Packet) AppendBinary(b []byte) ([]byte, error) {
	primary, header := p.Primary, p.Header
	if header.Sync == 0 {
		header.Sync, primary = SyncMarker, ccsds.Header{HasSecondary: true, APID: APID, Flags: ccsds.Standalone, Seq: primary.Seq}
	}
	out, err := primary.AppendHeader(b, HeaderLen-ccsds.HeaderLen+len(p.Data))
	if err == nil {
		out, err = appendHeader(out, &header)
	}
	if err != nil {
		return b, err
	}
	return append(out, p.Data...), nil
}
