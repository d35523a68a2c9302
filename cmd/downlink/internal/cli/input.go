package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/dashboard"
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
)

// rowGroupEvery is how long the rows of a live pass wait for the end of their Parquet row group.
const rowGroupEvery = 30 * time.Second

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// open starts to read the files as one recording.
func (s *session) open(files []string) error {
	if err := s.startWatch(); err != nil {
		return err
	}
	var reader *downlink.Reader
	var err error
	if s.sorted {
		reader, err = s.sort(files)
	} else {
		reader, err = s.newReader(files, s.listening(s.options))
	}
	if err == nil {
		s.use(reader)
	}
	return err
}

func (s *session) use(reader *downlink.Reader) {
	s.reader = reader
	s.watch.reader.Store(reader)
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	s.watch.losses.OfFormats = reader.Input() == downlink.InputDDS
}

func (s *session) wantReport() {
	if s.watch.report == nil {
		s.watch.report = report.New(s.plots)
		s.watch.report.HasDefinitions = s.definitionFiles != nil
		s.watch.report.Calibration, s.watch.report.OnlyDespun = s.calibration, s.despin
	}
}

func (s *session) startWatch() error {
	if s.plots != nil && s.http == "" && s.watch.report == nil {
		s.warn("--plot draws nothing without --http")
	}
	s.watch.sparing = s.definitionFiles != nil
	if s.watch.router = s.router(); s.http == "" {
		return nil
	}
	s.wantReport()
	address, err := open.Address(s.http)
	if err == nil {
		s.server, err = dashboard.Serve(address, &s.watch, &s.tracker)
	}
	if err == nil {
		fmt.Fprintf(s.stderr, "serving on http://%s/\n", s.server.Address)
	}
	return err
}

// listening returns options whose callbacks are the session's.
func (s *session) listening(options downlink.Options) downlink.Options {
	if options.OnLoss = s.lose; s.watch.report != nil {
		options.OnFrame, options.OnTransferFrame = s.watch.corrected, s.watch.frame
	}
	options.OnEncapsulated = func(packet []byte, from ccsds.Origin) {
		if s.onEncapsulated != nil {
			s.onEncapsulated(packet, from)
		}
	}
	return options
}

func (s *session) newReader(files []string, options downlink.Options) (*downlink.Reader, error) {
	how := open.Options{
		Stdin: s.stdin, Reconnect: s.reconnect, Flow: options.Flow, OnTick: s.tick,
		Notice:    func(notice string) { fmt.Fprintln(s.stderr, notice) },
		OnArrival: s.tracker.Arrived,
		OnRecordErr: func(err error) {
			s.tracker.RecordFailed(err)
			fmt.Fprintln(s.stderr, printable(fmt.Sprintf("downlink: warning: the record in %s is cut short here, but decoding goes on: %v", s.record, err)))
		},
		OnRead: func(n int) {
			if s.bar != nil {
				_ = s.bar.Add(n) // a bar that fails is no reason to stop
			}
		},
	}
	if s.record != "" {
		if err := s.openRecord(files); err != nil {
			return nil, err
		}
		how.Record = s.recorded
	}
	recording, err := open.Open(s.ctx, files, how)
	if err != nil {
		return nil, err
	}
	s.recordings, s.live = append(s.recordings, recording), s.live || recording.Live()
	s.batch.Inputs = append(s.batch.Inputs, recording.Files...)
	s.showProgress(recording)
	// The recording minds the context, so that what a live stream has sent is still decoded.
	r, err := downlink.NewReaderContext(context.WithoutCancel(s.ctx), recording, options)
	if err == nil {
		recording.Accept()
	} else if len(files) == 1 {
		err = fmt.Errorf("%s: %w", files[0], err)
	}
	return r, err
}

func (s *session) openRecord(files []string) (err error) {
	mode := os.O_EXCL
	if existing, err := os.Stat(s.record); err == nil {
		for _, name := range files {
			if input, err := os.Stat(name); err == nil && os.SameFile(input, existing) {
				return usageError{fmt.Errorf("--record would replace the input %s", name)}
			}
		}
		if mode = os.O_TRUNC; existing.Size() > 0 && existing.Mode().IsRegular() && !s.force {
			return usageError{fmt.Errorf("%s exists, and may be a recording; give --force to replace it", s.record)}
		}
	}
	// Each read is written at once and under this very name, so that a killed run loses nothing.
	if s.recorded, err = os.OpenFile(s.record, os.O_WRONLY|os.O_CREATE|mode, 0o666); err != nil {
		return err
	}
	info, err := s.recorded.Stat()
	s.batch.Inputs = append(s.batch.Inputs, info)
	return err
}

func (s *session) closeRecord() (err error) {
	if s.recorded == nil {
		return nil
	}
	for _, r := range s.recordings {
		err = cmp.Or(err, r.RecordErr())
	}
	if err = cmp.Or(err, s.recorded.Close()); err != nil {
		return fmt.Errorf("the record in %s is cut short: %w", s.record, err)
	}
	return nil
}

func (s *session) showProgress(recording *open.Recording) {
	switch s.status.since = time.Now(); {
	case !isTerminal(s.stderr) || isTerminal(s.stdout) && s.output == "-":
	case recording.Live():
		s.status.out = s.stderr.(terminal)
	case s.bar != nil:
		s.bar.AddMax64(recording.Size)
	case recording.Size > 32<<20:
		s.bar = progressbar.NewOptions64(recording.Size, progressbar.OptionSetWriter(s.stderr), progressbar.OptionSetWidth(10),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
}

// tick runs between reads, a few times a second.
func (s *session) tick() {
	if s.status.out != nil {
		s.status.show(&s.watch)
	} else if s.bar != nil {
		s.bar.Describe(s.status.text(&s.watch))
	}
	if !s.live {
		return
	}
	defer s.flush() //nolint:errcheck // errors stick, and the next write meets them
	if s.tables != nil && s.tables.Format != "parquet" {
		s.tables.Flush()
	} else if s.tables != nil && time.Since(s.settled) > rowGroupEvery {
		s.settled = time.Now()
		s.tables.Settle()
	}
}

// ended takes the error that ends the input. After a live stream's, the outputs are still completed.
func (s *session) ended(err error) error {
	if s.live {
		s.broken, err = err, nil
	}
	return err
}

func (s *session) clearBar() {
	if s.status.clear(); s.bar != nil {
		_ = s.bar.Finish()
	}
	s.bar, s.status.out = nil, nil
}

// route decodes a packet. If that fails, it reports the loss and returns nil.
func (s *session) route(router *downlink.Router, p *downlink.Packet) downlink.Record {
	record, err := router.Decode(p)
	if err != nil && !p.BadCRC { // the reader has reported those
		s.lose(p.DecodeLoss(err))
	}
	return record
}
