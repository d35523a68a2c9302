// Package captures writes space packets as a pcapng capture that Wireshark dissects with no set-up.
package captures

import (
	"io"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/pcapgo"

	"github.com/downlink/downlink"
)

const (
	linkUpperPDU = 252
	// dissectorTags name Wireshark's CCSDS dissector, and end the list of tags.
	dissectorTags = "\x00\x0c\x00\x08ccsds\x00\x00\x00" + "\x00\x00\x00\x00"
)

// A Writer writes packets. One that has no time of its own takes that of the one before.
type Writer struct {
	w      *pcapgo.NgWriter
	err    error
	router *downlink.Router
	time   time.Time
	buf    []byte
}

// New starts a capture. The profile may be nil.
func New(out io.Writer, p *downlink.Profile) *Writer {
	out = struct{ io.Writer }{out} // or the library would share the caller's buffer, and flush it with every packet
	w := &Writer{router: downlink.NewRouter(p), time: time.Unix(0, 0)}
	link := pcapgo.NgInterface{Name: "downlink", LinkType: linkUpperPDU, TimestampResolution: 9}
	if w.w, w.err = pcapgo.NewNgWriterInterface(out, link, pcapgo.NgWriterOptions{}); w.err == nil {
		w.err = w.w.Flush()
	}
	return w
}

// Write adds a packet.
func (w *Writer) Write(p *downlink.Packet) error {
	if w.err != nil {
		return w.err
	}
	if record, err := w.router.Decode(p); err == nil {
		if timed, ok := record.(interface{ Time() time.Time }); ok {
			w.time = timed.Time()
		}
	}
	w.buf = append(append(w.buf[:0], dissectorTags...), p.Data...)
	if err := w.w.WritePacket(gopacket.CaptureInfo{Timestamp: w.time, CaptureLength: len(w.buf), Length: len(w.buf)}, w.buf); err != nil {
		return err
	}
	return w.w.Flush()
}
