package container

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/input/text"
)

const (
	// A record of EDDS has a header of SCOS-2000 before its packet, with the time of reception in Unix seconds and microseconds.
	scosHeaderLen, receivedAt = 76, 12
	maxToken                  = 1 << 20
)

var errLongToken = errors.New("an element or a text is over 1 MiB")

// isEDDS reports whether text begins as the raw packet XML of ESA's EGOS Data Dissemination System does.
func isEDDS(head []byte) bool {
	head = bytes.TrimSpace(text.Bytes(head))
	return bytes.HasPrefix(head, []byte("<")) && (bytes.Contains(head, []byte("PktRawResponse")) || bytes.Contains(head, []byte("edds.egos.esa")))
}

// An eddsReader gives the packets of such XML. A record that it cannot read becomes a gap.
type eddsReader struct {
	source   io.LimitedReader
	xml      *xml.Decoder
	digits   []byte
	record   []byte
	unread   []byte
	received ccsds.GPSTime
	gap      *stream.Gap // comes after unread
	hasEnded bool
	depth    int
}

func newEDDSReader(r io.Reader) *eddsReader {
	e := &eddsReader{source: io.LimitedReader{R: text.NewReader(r)}}
	e.xml = xml.NewDecoder(&e.source)
	e.xml.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // all that is read is ASCII
	return e
}

// Received is that of the packet which was last read from.
func (e *eddsReader) Received() ccsds.GPSTime { return e.received }

func (e *eddsReader) Read(p []byte) (int, error) {
	for len(e.unread) == 0 {
		if gap := e.gap; gap != nil {
			e.gap = nil
			return 0, gap
		}
		if e.hasEnded {
			return 0, io.EOF
		}
		if err := e.next(); err != nil {
			return 0, err
		}
	}
	n := copy(p, e.unread)
	e.unread = e.unread[n:]
	return n, nil
}

// next takes a token. RawToken keeps no stack of names, so memory does not grow with the input.
func (e *eddsReader) next() error {
	e.source.N = maxToken
	line, _ := e.xml.InputPos()
	token, err := e.xml.RawToken()
	syntax, isSyntax := errors.AsType[*xml.SyntaxError](err)
	switch {
	case err != nil && e.source.N == 0, len(e.digits) > maxToken:
		return fmt.Errorf("line %d: %w", line, errLongToken)
	case errors.Is(err, io.EOF) && e.depth > 0, isSyntax && syntax.Msg == "unexpected EOF":
		e.hasEnded = true
		return io.ErrUnexpectedEOF
	case err != nil:
		return err
	}
	switch t := token.(type) {
	case xml.StartElement:
		e.depth++
		e.digits = e.digits[:0]
	case xml.CharData:
		for word := range bytes.FieldsSeq(t) {
			e.digits = append(e.digits, word...)
		}
	case xml.EndElement:
		e.depth--
		if t.Name.Local == "Packet" {
			e.take(line)
		}
		e.digits = e.digits[:0]
	}
	return nil
}

func (e *eddsReader) take(line int) {
	var err error
	e.record, err = hex.AppendDecode(e.record[:0], e.digits)
	packet := e.record[min(scosHeaderLen, len(e.record)):]
	switch {
	case err != nil:
		e.gap = &stream.Gap{Detail: fmt.Sprintf("line %d: the packet is not hex: %v", line, err)}
		return
	case len(packet) < ccsds.MinLen || ccsds.Len(packet) > len(packet):
		e.gap = &stream.Gap{Detail: fmt.Sprintf("line %d: the record's %d bytes hold no whole packet after the header of SCOS-2000", line, len(e.record))}
		return
	case ccsds.Len(packet) < len(packet):
		e.gap = &stream.Gap{Detail: fmt.Sprintf("line %d: the record has %d bytes after its packet", line, len(packet)-ccsds.Len(packet))}
	}
	e.unread, e.received = packet[:ccsds.Len(packet)], 0
	const year1980 = 315_964_800
	if seconds, micros := binary.BigEndian.Uint32(e.record[receivedAt:]), binary.BigEndian.Uint32(e.record[receivedAt+4:]); seconds > year1980 && micros < 1e6 {
		e.received = ccsds.FromUTC(time.Unix(int64(seconds), 1000*int64(micros)))
	}
}
