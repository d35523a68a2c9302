package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/output"
	"github.com/downlink/downlink/internal/source"
	"github.com/downlink/downlink/internal/summary"
)

// A session is one run of one command.
type session struct {
	ctx            context.Context
	stdin          io.Reader
	stdout, stderr io.Writer
	began          bool // the command line was sound

	options downlink.Options
	profile string
	strict  bool
	output  string
	apids   []int

	recordings []*source.Recording
	reader     *downlink.Reader
	live       bool
	bar        *progressbar.ProgressBar
	batch      output.Batch
	buffers    []*bufio.Writer
	losses     summary.Losses
	onLoss     func(ccsds.Loss)
	// brief leaves the summary out, for a command that prints its own.
	brief bool
	notes []string
}

// command makes a command whose run has its outputs committed or discarded, and its losses summed up.
func (s *session) command(use, short string, args cobra.PositionalArgs, run func(args []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(_ *cobra.Command, args []string) error {
		s.began = true
		defer s.batch.Discard()
		err := s.loadProfile()
		if err == nil {
			err = run(args)
		}
		return s.finish(err)
	}}
}

// reading makes a command that reads recordings.
func (s *session) reading(use, short string, run func(files []string) error) *cobra.Command {
	c := s.command(use, short, cobra.MinimumNArgs(1), run)
	s.options.Input, s.options.Jobs = downlink.InputAuto, runtime.GOMAXPROCS(0)
	choiceFlag(c, "input", "what the recording is", &s.options.Input, "auto", "cadu", "liau", "frames", "packets", "annotated", "dds", "hex", "pcap")
	s.profileFlag(c)
	c.Flags().Var(numberFlag(&s.options.Jobs, 1, 1024), "jobs", "cores to use")
	c.Flags().Var(numberFlag(&s.options.Prefix, 0, 4096), "prefix", "bytes before each packet of a packet file")
	c.Flags().Var(numberFlag(&s.options.Suffix, 0, 4096), "suffix", "bytes after each packet of a packet file")
	c.Flags().BoolVar(&s.strict, "strict", false, "exit with status 3 if anything was lost")
	return c
}

func (s *session) profileFlag(c *cobra.Command) {
	c.Flags().StringVar(&s.profile, "profile", "", "link `profile`: sentinel1, snpp or a JSON file")
}

func (s *session) loadProfile() (err error) {
	if s.profile == "" {
		return nil
	}
	if s.options.Profile, err = downlink.BuiltinProfile(s.profile); err == nil {
		return nil
	}
	err = s.readSettings(s.profile, func(r io.Reader) (err error) {
		s.options.Profile, err = downlink.ReadProfile(r)
		return err
	})
	if errors.Is(err, os.ErrNotExist) {
		return usageError{fmt.Errorf("the profile %q is not sentinel1, snpp or a file", s.profile)}
	}
	return err
}

// readSettings reads a file that a flag names. A fault in it is wrong usage.
func (s *session) readSettings(name string, read func(io.Reader) error) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil {
		s.batch.Inputs = append(s.batch.Inputs, info)
	}
	if err := read(file); err != nil {
		return usageError{fmt.Errorf("%s: %w", name, err)}
	}
	return nil
}

func (s *session) lose(l ccsds.Loss) {
	if l.HasAPID && !s.selects(l.APID) {
		return
	}
	if s.losses.Add(l); s.onLoss != nil {
		s.onLoss(l)
	}
}

func (s *session) selects(apid uint16) bool {
	return s.apids == nil || slices.Contains(s.apids, int(apid))
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// open starts to read the files as one recording.
func (s *session) open(files []string) (err error) {
	s.options.OnLoss = s.lose
	s.reader, err = s.newReader(files, s.options)
	return err
}

func (s *session) newReader(files []string, options downlink.Options) (*downlink.Reader, error) {
	recording, err := source.Open(s.ctx, files, s.stdin, func(notice string) { fmt.Fprintln(s.stderr, notice) })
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

// create returns a buffered writer to the output that -o names.
func (s *session) create() (io.Writer, error) {
	if s.output == "-" {
		return s.buffered(s.stdout, 256<<10), nil
	}
	file, err := s.batch.Create(s.output)
	if err != nil {
		return nil, err
	}
	return s.buffered(file, 256<<10), nil
}

// createIn makes a file in the folder that -o names.
func (s *session) createIn(name string) (*output.File, error) {
	if s.output == "-" {
		return nil, usageError{errors.New("this writes several files, so -o must be a folder")}
	}
	return s.batch.CreateIn(s.output, name)
}

func (s *session) buffered(w io.Writer, size int) *bufio.Writer {
	s.buffers = append(s.buffers, bufio.NewWriterSize(w, size))
	return s.buffers[len(s.buffers)-1]
}

func (s *session) flush() (err error) {
	for _, b := range s.buffers {
		err = cmp.Or(err, b.Flush())
	}
	return err
}

func (s *session) clearBar() {
	if s.bar != nil {
		_ = s.bar.Finish()
		s.bar = nil
	}
}

func usable(stats *downlink.Stats) bool {
	return stats.Packets.Total > 0 || stats.Frames.Total > stats.Frames.Uncorrectable ||
		stats.DDS != nil && stats.DDS.Science+stats.DDS.Housekeeping > 0
}

func (s *session) finish(err error) error {
	s.clearBar()
	for _, r := range s.recordings {
		r.Close()
	}
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted; nothing was written")
	}
	if s.reader != nil && !errors.Is(err, errUsage) && !errors.Is(err, output.ErrIsInput) {
		stats := s.reader.Stats()
		if !s.brief && !errors.Is(err, downlink.ErrWrongInput) {
			summary.Brief(s.stderr, &stats, &s.losses)
		}
		if err == nil && !usable(&stats) {
			err = fmt.Errorf("nothing usable in the input, read as %s", stats.Input)
		}
	}
	if err == nil {
		err = s.flush()
	}
	if err == nil {
		err = s.batch.Commit()
	}
	if err != nil {
		return err
	}
	for _, note := range s.notes {
		fmt.Fprintln(s.stderr, printable(note))
	}
	if s.strict && len(s.losses.Kinds()) > 0 {
		return errStrict
	}
	return nil
}
