package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
)

const (
	// NgMagic begins a pcapng file.
	NgMagic       = "\x0a\x0d\x0d\x0a"
	maxBlockLen   = 1 << 20
	maxInterfaces = 1024
)

// file steps through the records of a pcap or pcapng file. gopacket's readers are not used, for two reasons: they take the second header
// in pcap files that were cut into pieces for a record, and their errors do not name the offset of the damage.
type file struct {
	w      *stream.Window
	ng     bool
	order  binary.ByteOrder
	links  []uint16      // by interface
	clocks []clock       // by interface
	time   ccsds.GPSTime // of the last packet, or 0
}

// A clock is how an interface counts time.
type clock struct {
	ticks  uint64 // in a second; 0 if its stamps cannot be used
	offset int64  // seconds that are added to them
}

func openFile(w *stream.Window) (*file, error) {
	f := &file{w: w, order: binary.LittleEndian, ng: bytes.HasPrefix(w.Peek(4), []byte(NgMagic))}
	if f.ng {
		return f, nil
	}
	return f, f.readHeader()
}

func (f *file) readHeader() error {
	header, err := f.take(24)
	if err != nil {
		return err
	}
	if header[0] == 0xa1 {
		f.order = binary.BigEndian
	}
	if f.order.Uint32(header)>>16 != 0xa1b2 {
		return errors.New("neither pcap nor pcapng")
	}
	f.links, f.clocks = []uint16{uint16(f.order.Uint32(header[20:]))}, []clock{{ticks: 1e6}}
	if uint16(f.order.Uint32(header)) == 0x3c4d {
		f.clocks[0].ticks = 1e9
	}
	return nil
}

// setTime takes a count from 1970. Writers that have no clock leave it near zero.
func (f *file) setTime(count uint64, c clock) {
	const year1980, year2120 = 315_964_800, 4_733_510_400
	f.time = 0
	if c.ticks == 0 {
		return
	}
	seconds := int64(count/c.ticks) + c.offset
	if seconds > year1980 && seconds < year2120 {
		f.time = ccsds.FromUTC(time.Unix(seconds, int64(math.Round(float64(count%c.ticks)*1e9/float64(c.ticks)))))
	}
}

// clockOf finds if_tsresol and if_tsoffset among the options of an interface.
func (f *file) clockOf(options []byte) clock {
	const resolutionOption, offsetOption = 9, 14
	c := clock{ticks: 1e6}
	for len(options) >= 8 {
		code, size := f.order.Uint16(options), int(f.order.Uint16(options[2:]))
		switch power := options[4]; {
		case code == offsetOption && size == 8 && len(options) >= 12:
			c.offset = int64(f.order.Uint64(options[4:]))
		case code == offsetOption, code == resolutionOption && (power > 18 && power < 0x80 || power > 0xbf):
			return clock{}
		case code == resolutionOption && power >= 0x80:
			c.ticks = 1 << (power & 0x7f)
		case code == resolutionOption:
			c.ticks = uint64(math.Pow10(int(power)))
		}
		options = options[min(4+(size+3)&^3, len(options)):]
	}
	return c
}

func (f *file) peek(n int64) ([]byte, error) {
	if n > maxBlockLen {
		return nil, fmt.Errorf("the record at offset %d claims %d bytes, over the limit of 1 MiB", f.w.Offset(), n)
	}
	data := f.w.Peek(int(n))
	if len(data) >= int(n) {
		return data[:n], nil
	}
	f.w.Discard(len(data))
	if err := f.w.Stop(); len(data) == 0 || !errors.Is(err, io.EOF) {
		return nil, err
	}
	return nil, io.ErrUnexpectedEOF
}

func (f *file) take(n int64) ([]byte, error) {
	data, err := f.peek(n)
	f.w.Discard(len(data))
	return data, err
}

// next returns the next captured packet and its link type.
func (f *file) next() (data []byte, link uint16, err error) {
	for f.ng {
		data, link, err = f.nextBlock()
		if data != nil || err != nil {
			return data, link, err
		}
	}
	// A capture that was cut into files has a header at the start of each.
	for data, err = f.peek(16); err == nil && f.order.Uint32(data)>>16 == 0xa1b2 && f.order.Uint16(data[4:]) == 2; {
		err = f.readHeader()
		if err == nil {
			data, err = f.peek(16)
		}
	}
	if err == nil {
		data, err = f.take(16 + int64(f.order.Uint32(data[8:])))
	}
	if err != nil {
		return nil, 0, err
	}
	f.setTime(uint64(f.order.Uint32(data))*f.clocks[0].ticks+uint64(f.order.Uint32(data[4:])), f.clocks[0])
	return data[16:], f.links[0], nil
}

func (f *file) nextBlock() (data []byte, link uint16, err error) {
	const interfaceBlock, obsoletePacket, simplePacket, enhancedPacket = 1, 2, 3, 6
	offset := f.w.Offset()
	block, err := f.peek(12)
	if err != nil {
		return nil, 0, err
	}
	if string(block[:4]) == NgMagic {
		f.order, f.links, f.clocks = binary.ByteOrder(binary.LittleEndian), nil, nil
		if block[8] == 0x1a {
			f.order = binary.BigEndian
		}
	}
	kind, size := f.order.Uint32(block), int64(f.order.Uint32(block[4:]))
	block, err = f.take(max(size, 12))
	if err != nil {
		return nil, 0, err
	}
	body := block[8 : len(block)-4]
	switch {
	case size < 12 || int64(f.order.Uint32(block[size-4:])) != size:
	case kind == interfaceBlock && len(body) >= 8 && len(f.links) < maxInterfaces:
		f.links, f.clocks = append(f.links, f.order.Uint16(body)), append(f.clocks, f.clockOf(body[8:]))
		return nil, 0, nil
	case kind == simplePacket && len(body) >= 4 && len(f.links) > 0:
		f.time = 0
		return body[4:min(int64(len(body)), 4+int64(f.order.Uint32(body)))], f.links[0], nil
	case (kind == enhancedPacket || kind == obsoletePacket) && len(body) >= 20:
		id, captured := int64(f.order.Uint32(body)), int64(f.order.Uint32(body[12:]))
		if kind == obsoletePacket { // the other half counts drops
			id = int64(f.order.Uint16(body))
		}
		if id < int64(len(f.links)) && captured <= int64(len(body)-20) {
			f.setTime(uint64(f.order.Uint32(body[4:]))<<32|uint64(f.order.Uint32(body[8:])), f.clocks[id])
			return body[20 : 20+captured], f.links[id], nil
		}
	case kind != interfaceBlock && kind != obsoletePacket && kind != simplePacket && kind != enhancedPacket:
		return nil, 0, nil
	}
	return nil, 0, fmt.Errorf("the pcapng block at offset %d is damaged", offset)
}
