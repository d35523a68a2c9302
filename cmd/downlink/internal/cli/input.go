package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/fgm"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// open starts to read the files as one recording.
func (s *session) open(files []string) (err error) {
	s.reader, err = s.newReader(files, s.listening(s.options))
	return err
}

// listening returns options whose callbacks are the session's.
func (s *session) listening(options downlink.Options) downlink.Options {
	options.OnLoss = s.lose
	options.OnEncapsulated = func(packet []byte, from ccsds.Origin) {
		if s.onEncapsulated != nil {
			s.onEncapsulated(packet, from)
		}
	}
	return options
}

func (s *session) newReader(files []string, options downlink.Options) (*downlink.Reader, error) {
	recording, err := open.Open(s.ctx, files, s.stdin, func(notice string) { fmt.Fprintln(s.stderr, notice) })
	if err != nil {
		return nil, err
	}
	s.recordings, s.live = append(s.recordings, recording), s.live || recording.Live
	s.batch.Inputs = append(s.batch.Inputs, recording.Files...)
	if s.bar != nil {
		s.bar.AddMax64(recording.Size)
	} else if recording.Size > 32<<20 && isTerminal(s.stderr) {
		s.bar = progressbar.NewOptions64(recording.Size, progressbar.OptionSetWriter(s.stderr), progressbar.OptionShowBytes(true),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	recording.OnRead = func(n int) {
		if s.bar != nil {
			_ = s.bar.Add(n) // a bar that fails is no reason to stop
		}
		if recording.Live {
			_ = s.flush() // the error sticks, and the next write meets it
		}
	}
	r, err := downlink.NewReaderContext(s.ctx, recording.Reader, options)
	if err != nil && len(files) == 1 {
		return nil, fmt.Errorf("%s: %w", files[0], err)
	}
	return r, err
}

// ended turns the end of a live stream by Ctrl-C into a normal one.
func (s *session) ended(err error) error {
	if s.live && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// eachPacket calls f with each selected packet, until it fails.
func (s *session) eachPacket(f func(*downlink.Packet) error) error {
	for p, err := range s.reader.Packets() {
		if err == nil && s.selects(p.APID) {
			err = f(p)
		}
		if err != nil {
			return s.ended(err)
		}
	}
	return nil
}

// each is eachPacket, or calls onRecord if the input is a DDS file.
func (s *session) each(onPacket func(*downlink.Packet) error, onRecord func(*fgm.Record) error) error {
	if s.reader.Input() != downlink.InputDDS {
		return s.eachPacket(onPacket)
	}
	for r, err := range s.reader.DDS() {
		if err == nil {
			err = onRecord(r)
		}
		if err != nil {
			return s.ended(err)
		}
	}
	return nil
}

func (s *session) clearBar() {
	if s.bar != nil {
		_ = s.bar.Finish()
		s.bar = nil
	}
}

// route decodes a packet. If that fails, it reports the loss and returns nil.
func (s *session) route(router *downlink.Router, p *downlink.Packet) downlink.Record {
	record, err := router.Decode(p)
	if err != nil && !p.BadCRC { // the reader has reported those
		s.lose(p.DecodeLoss(err))
	}
	return record
}
