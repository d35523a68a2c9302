package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/downlink/downlink/internal/input/stream"
)

const (
	// NgMagic begins a pcapng file.
	NgMagic       = "\x0a\x0d\x0d\x0a"
	maxBlockLen   = 1 << 20
	maxInterfaces = 1024
)

// file steps through the records of a pcap or pcapng file. gopacket's
// readers allocate whatever length a record claims, and cut link types to 8
// bits, so the framing is read here.
type file struct {
	w     *stream.Window
	ng    bool
	order binary.ByteOrder
	links []uint16 // by interface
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
	f.links = []uint16{uint16(f.order.Uint32(header[20:]))}
	return nil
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
		if data, link, err = f.nextBlock(); data != nil || err != nil {
			return data, link, err
		}
	}
	// A capture that was cut into files has a header at the start of each.
	for data, err = f.peek(16); err == nil && f.order.Uint32(data)>>16 == 0xa1b2 && f.order.Uint16(data[4:]) == 2; {
		if err = f.readHeader(); err == nil {
			data, err = f.peek(16)
		}
	}
	if err == nil {
		data, err = f.take(16 + int64(f.order.Uint32(data[8:])))
	}
	if err != nil {
		return nil, 0, err
	}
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
		if f.order, f.links = binary.ByteOrder(binary.LittleEndian), nil; block[8] == 0x1a {
			f.order = binary.BigEndian
		}
	}
	kind, size := f.order.Uint32(block), int64(f.order.Uint32(block[4:]))
	if block, err = f.take(max(size, 12)); err != nil {
		return nil, 0, err
	}
	body := block[8 : len(block)-4]
	switch {
	case size < 12 || int64(f.order.Uint32(block[size-4:])) != size:
	case kind == interfaceBlock && len(body) >= 8 && len(f.links) < maxInterfaces:
		f.links = append(f.links, f.order.Uint16(body))
		return nil, 0, nil
	case kind == simplePacket && len(body) >= 4 && len(f.links) > 0:
		return body[4:min(int64(len(body)), 4+int64(f.order.Uint32(body)))], f.links[0], nil
	case (kind == enhancedPacket || kind == obsoletePacket) && len(body) >= 20:
		id, captured := int64(f.order.Uint32(body)), int64(f.order.Uint32(body[12:]))
		if kind == obsoletePacket { // the other half counts drops
			id = int64(f.order.Uint16(body))
		}
		if id < int64(len(f.links)) && captured <= int64(len(body)-20) {
			return body[20 : 20+captured], f.links[id], nil
		}
	case kind != interfaceBlock && kind != obsoletePacket && kind != simplePacket && kind != enhancedPacket:
		return nil, 0, nil
	}
	return nil, 0, fmt.Errorf("the pcapng block at offset %d is damaged", offset)
}
