// Package linecode undoes the ways in which a demodulator or a modem hands bits over.
// They have no magic number, so detection tries each by what it then finds.
package linecode

import (
	"bytes"
	"encoding/binary"
	"errors"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
)

// A decoder appends what it makes of data. It stops after a fault, and returns the bytes that it left.
type decoder interface {
	decode(out, data []byte) (all, left []byte, fault string)
	// end appends what is left over, at a hole or the end.
	end(out []byte) (all []byte, fault string)
}

type reader struct {
	w *stream.Window
	decoder
	in, left    []byte
	out, unread []byte
	due         []error // after unread
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 && len(r.due) == 0 {
		var err error
		code, holdsBack := r.decoder.(*convolutional)
		if holdsBack && code.format == Int8 { // they need no copy
			var n int
			n, err = r.w.Read(code.tracker.Room(len(r.in)))
			code.tracker.Add(n)
		} else if len(r.left) == 0 {
			var n int
			n, err = r.w.Read(r.in) // which gives data or an error, never both
			r.left = r.in[:n]
		}
		var fault string
		switch {
		case errors.Is(err, stream.ErrPause) && holdsBack:
			r.out = code.pause(r.out[:0])
		case err == nil || errors.Is(err, stream.ErrPause):
			r.out, r.left, fault = r.decode(r.out[:0], r.left)
		default:
			r.out, fault = r.end(r.out[:0])
		}
		r.unread = r.out
		if fault != "" {
			r.due = append(r.due, &stream.Gap{Detail: fault})
		}
		if err != nil {
			r.due = append(r.due, err)
		}
	}
	if n := copy(p, r.unread); len(r.unread) > 0 {
		r.unread = r.unread[n:]
		return n, nil
	}
	err := r.due[0]
	r.due = r.due[1:]
	return 0, err
}

// A slicer takes one bit from the last byte of every value.
type slicer struct {
	width       int
	shift, flip byte
	done        int // bytes of the next value
	bits, count byte
}

func (s *slicer) decode(out, data []byte) ([]byte, []byte, string) {
	for i := s.width - 1 - s.done; i < len(data); i += s.width {
		s.bits, s.count = s.bits<<1|(data[i]>>s.shift^s.flip)&1, (s.count+1)&7
		if s.count != 0 {
			continue
		}
		// From a whole byte on, eight values at a time: the product gathers their bits in its top byte.
		for out = append(out, s.bits); s.width == 1 && i+8 < len(data); i += 8 {
			bits := binary.LittleEndian.Uint64(data[i+1:]) >> s.shift & 0x0101010101010101
			out = append(out, byte(bits*0x8040201008040201>>56)^-s.flip)
		}
	}
	s.done = (s.done + len(data)) % s.width
	return out, nil, ""
}

func (s *slicer) end(out []byte) ([]byte, string) {
	if s.count > 0 {
		out = append(out, s.bits<<(8-s.count))
	}
	s.count = 0
	return out, ""
}

type differ struct{ last byte }

func (d *differ) decode(out, data []byte) ([]byte, []byte, string) {
	start, last := len(out), d.last
	out = append(out, data...)
	for i, b := range out[start:] {
		out[start+i], last = b^(b>>1|last<<7), b
	}
	d.last = last
	return out, nil, ""
}

func (*differ) end(out []byte) ([]byte, string) { return out, "" }

// FrameEnd stands before and after each KISS record.
const FrameEnd = 0xc0

const (
	frameEscape               = 0xdb
	escapedEnd, escapedEscape = 0xdc, 0xdd
	maxRecord                 = 1 << 17
)

// kiss gives the contents of data records, each once it is whole. Other records only steer a modem.
type kiss struct {
	record  []byte
	started bool
	stamps  stream.Stamps
	offset  int64 // of the next byte of contents
	time    ccsds.GPSTime
}

// timeCommand begins the record of gr-satellites that has the next one's time, in milliseconds from 1970.
const timeCommand = 9

func (k *kiss) decode(out, data []byte) ([]byte, []byte, string) {
	for len(data) > 0 {
		piece, rest, ends := bytes.Cut(data, []byte{FrameEnd})
		data = rest
		if len(k.record) <= maxRecord {
			k.record = append(k.record, piece...)
		}
		if !ends {
			break
		}
		record, started := k.record, k.started
		k.record, k.started = record[:0], true
		switch {
		case len(record) == 0:
		case !started:
			return out, data, "the input begins inside a KISS record"
		case len(record) > maxRecord:
			return out, data, "a KISS record is over 128 KiB"
		case record[0]&15 == 0:
			whole, ok := unescape(out, record[1:])
			if !ok {
				return out, data, "a KISS record has a bad escape"
			}
			k.stamps.Add(k.offset, k.time)
			k.offset, k.time, out = k.offset+int64(len(whole)-len(out)), 0, whole
		default:
			command, ok := unescape(nil, record[1:])
			if !ok || len(record) > 32 {
				return out, data, "a KISS record is neither data nor a command"
			}
			if record[0] == timeCommand && len(command) == 8 && binary.BigEndian.Uint64(command) < 1<<42 {
				k.time = ccsds.FromUTC(time.UnixMilli(int64(binary.BigEndian.Uint64(command))))
			}
		}
	}
	return out, nil, ""
}

func unescape(out, record []byte) ([]byte, bool) {
	for {
		plain, rest, escaped := bytes.Cut(record, []byte{frameEscape})
		out = append(out, plain...)
		switch {
		case !escaped:
			return out, true
		case len(rest) > 0 && rest[0] == escapedEnd:
			out = append(out, FrameEnd)
		case len(rest) > 0 && rest[0] == escapedEscape:
			out = append(out, frameEscape)
		default:
			return nil, false
		}
		record = rest[1:]
	}
}

func (k *kiss) end(out []byte) (all []byte, fault string) {
	if len(k.record) > 0 {
		fault = "the data ends inside a KISS record"
	}
	k.record, k.started = k.record[:0], false
	return out, fault
}
