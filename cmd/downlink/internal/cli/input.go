package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/dashboard"
	"github.com/downlink/downlink/cmd/downlink/internal/write/report"
	"github.com/downlink/downlink/internal/input/files"
)

// open starts to read the files as one recording, or with --sort as several.
func (s *session) open(names []string) (err error) {
	if err := s.startWatch(); err != nil {
		return err
	}
	if s.sorted {
		return s.use(s.sort(names))
	}
	if s.record != "" {
		if err := s.openRecord(s.force); err != nil {
			return err
		}
	}
	recording, err := s.openRecording(names...)
	if err != nil {
		return err
	}
	// The recording minds the context, so that what a live stream has sent is still decoded.
	err = s.use(downlink.NewReaderContext(context.WithoutCancel(s.ctx), recording, s.listening()))
	if err != nil && len(names) == 1 {
		return fmt.Errorf("%s: %w", names[0], err)
	}
	return err
}

func (s *session) openRecording(names ...string) (*open.Recording, error) {
	recording, err := s.openSource(s.ctx, names, open.Options{Flow: s.options.Flow, OnTick: s.tick})
	if err == nil {
		s.showProgress(recording, s.output == "-")
	}
	return recording, err
}

// separately returns files that are each a recording of their own.
func (s *session) separately(paths []string) downlink.Files {
	return downlink.Files{
		Paths:     paths,
		Open:      func(path string) (io.ReadCloser, error) { return s.openRecording(path) },
		OnLeftOut: func(why error) { s.warn("going on without %v", why) },
	}
}

// sort reads each recording among the files and folders, but for those in a folder of outputs below them.
func (s *session) sort(names []string) (*downlink.Reader, error) {
	var paths []string
	for _, name := range names {
		if !isFolder(name) {
			paths = append(paths, name)
			continue
		}
		for _, found := range files.Find([]string{name}, s.output) {
			paths = append(paths, found.Path)
		}
	}
	if paths == nil {
		return nil, fmt.Errorf("there is no file in %s", some(names))
	}
	s.batch.Protect(paths...)
	if err := s.batch.Check(s.output); err != nil {
		return nil, err
	}
	s.watch.identified = paths
	ctx := s.ctx
	if slices.ContainsFunc(paths, func(path string) bool { return !isRegular(path) && !isFolder(path) }) {
		ctx = context.WithoutCancel(ctx) // a signal ends a stream, and what it has sent is still sorted
	}
	return s.separately(paths).Sort(ctx, s.router(), s.listening())
}

func isFolder(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

func isRegular(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

// use takes the reader of the run, if there is one.
func (s *session) use(reader *downlink.Reader, err error) error {
	if err != nil {
		return err
	}
	for _, r := range s.recordings {
		r.Accept()
	}
	s.reader = reader
	s.watch.use(reader)
	return nil
}

func (s *session) wantReport() {
	if s.watch.report == nil {
		s.watch.report = report.New(s.plots)
		s.watch.report.HasDefinitions = s.definitionFiles != nil || s.options.Profile != nil && s.options.Profile.PUS.HeaderLength > 0
		s.watch.report.Calibration, s.watch.report.OnlyDespun = s.calibration, s.despin
		s.watch.report.Survey = downlink.NewSurvey(s.options.Profile)
	}
}

func (s *session) startWatch() error {
	if s.plots != nil && s.http == "" && s.watch.report == nil {
		s.warn("--plot draws nothing without --http")
	}
	s.watch.sparing, s.watch.router, s.watch.profile = s.definitionFiles != nil, s.router(), s.options.Profile
	if s.http == "" {
		return nil
	}
	s.wantReport()
	address, err := open.Address(s.http)
	if err == nil {
		s.server, err = dashboard.Serve(address, &s.watch, &s.tracker)
	}
	if err == nil {
		s.say("serving on http://" + s.server.Address + "/")
	}
	return err
}

// listening returns options whose callbacks are the session's.
func (s *session) listening() downlink.Options {
	options := s.options
	options.OnLoss = s.lose
	if s.watch.report != nil {
		options.OnFrame, options.OnTransferFrame = s.watch.corrected, s.watch.frame
	}
	return options
}

// tick runs between reads, a few times a second.
func (s *session) tick() {
	s.showStatus(&s.watch)
	if s.live {
		_ = s.flush() // errors stick, and the next write meets them
	}
}

// read takes the error of a call that read the input to some output, and the error of that output.
// After an error of a live stream, the outputs are still completed.
func (s *session) read(err, ofOutput error) error {
	if err != nil && ofOutput == nil && !errors.Is(err, downlink.ErrWrongInput) {
		return s.ended(err)
	}
	return cmp.Or(ofOutput, err)
}

// eachPacket shows each selected packet to those who watch, and gives it to take until that fails.
func (s *session) eachPacket(take func(*downlink.Packet) error) error {
	var ofOutput error
	err := s.reader.Each(func(p *downlink.Packet) error {
		if s.selects(p.APID) {
			s.show(p)
			ofOutput = take(p)
		}
		return ofOutput
	}, nil)
	return s.read(err, ofOutput)
}

// show gives a packet to those who watch, and reports whether they must see the next.
func (s *session) show(p *downlink.Packet) (wantsNext bool) {
	if lost := s.watch.packet(p); lost != nil && s.watch.report.IsOutput && !p.BadCRC {
		s.lose(p.DecodeLoss(lost))
	}
	return s.watch.report != nil || s.watch.epoch.wants(p)
}

// copyPackets is eachPacket for a command that wants only the bytes.
func (s *session) copyPackets(w io.Writer) error {
	needsEach := s.apids != nil || s.channels != nil || s.hasSpan() || s.watch.report != nil || s.options.Profile.Clock() != nil
	if needsEach {
		return s.eachPacket(func(p *downlink.Packet) (err error) {
			if s.selectsChannel(p.Channel) && s.selectsTime(s.watch.router, p) {
				_, err = w.Write(p.Data)
			}
			return err
		})
	}
	out := &watchedWriter{Writer: w, watch: &s.watch}
	_, err := s.reader.WriteTo(out)
	return s.read(err, out.err)
}

// watchAll reads the input for those who watch, and writes its packets to w.
func (s *session) watchAll(w io.Writer) error {
	if s.reader.Input() != downlink.InputDDS {
		return s.copyPackets(w)
	}
	for record, err := range s.reader.DDS() {
		if err != nil {
			return s.ended(err)
		}
		s.watch.field(record)
	}
	return nil
}

func ignorePacket(*downlink.Packet) error { return nil }
