package products

import (
	"bytes"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/downlink/downlink"
)

const (
	linkUpperPDU = 252
	// dissectorTags name Wireshark's CCSDS dissector, and end the list of tags.
	dissectorTags = "\x00\x0c\x00\x08ccsds\x00\x00\x00" + "\x00\x00\x00\x00"
)

// A Capture writes space packets as a pcapng file that Wireshark dissects with no set-up. One that has no time of its own takes that of the one before.
type Capture struct {
	w      *pcapgo.NgWriter
	out    io.Writer
	block  bytes.Buffer
	err    error
	router *downlink.Router
	time   time.Time
	buf    []byte
}

// NewCapture starts a capture. The profile may be nil.
func NewCapture(out io.Writer, p *downlink.Profile) *Capture {
	w := &Capture{out: out, router: downlink.NewRouter(p), time: time.Unix(0, 0)}
	link := pcapgo.NgInterface{Name: "downlink", LinkType: linkUpperPDU, TimestampResolution: 9}
	w.w, w.err = pcapgo.NewNgWriterInterface(&w.block, link, pcapgo.NgWriterOptions{})
	if w.err == nil {
		w.err = w.flush()
	}
	return w
}

// Add adds a packet.
func (w *Capture) Add(p *downlink.Packet) error {
	if w.router == nil {
		return errNotMade
	}
	if w.err != nil {
		return w.err
	}
	if t, ok := w.router.Time(p); ok && t.UTC().Unix() >= 0 {
		w.time = t.UTC()
	}
	w.buf = append(append(w.buf[:0], dissectorTags...), p.Data...)
	if err := w.w.WritePacket(gopacket.CaptureInfo{Timestamp: w.time, CaptureLength: len(w.buf), Length: len(w.buf)}, w.buf); err != nil {
		return err
	}
	return w.flush()
}

// flush writes whole blocks at once.
func (w *Capture) flush() error {
	err := w.w.Flush()
	if err == nil {
		_, err = w.block.WriteTo(w.out)
	}
	return err
}
