package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/safefile"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/definitions"
)

// A session is one run of one command.
type session struct {
	ctx            context.Context
	stdin          io.Reader
	stdout, stderr io.Writer
	began          bool // the command line was sound

	options         downlink.Options
	profile         string
	definitionFiles []string
	definitions     definitions.Set
	strict          bool
	output          string
	apids, channels []int
	// ignored are the losses that are none to this command, and excused those that --strict lets pass.
	ignored, excused []ccsds.Cause

	recordings     []*open.Recording
	reader         *downlink.Reader
	live           bool
	bar            *progressbar.ProgressBar
	batch          safefile.Batch
	buffers        []*bufio.Writer
	losses         summary.Losses
	onLoss         func(ccsds.Loss)
	onEncapsulated func([]byte, ccsds.Origin)
	// brief leaves the summary out, for a command that prints its own.
	brief bool
	notes []string
}

// command makes a command whose run has its outputs committed or discarded, and its losses summed up.
func (s *session) command(use, short string, args cobra.PositionalArgs, run func(args []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(_ *cobra.Command, args []string) error {
		s.began = true
		defer s.batch.Discard()
		err := cmp.Or(s.loadProfile(), s.loadDefinitions())
		s.noteEpochs()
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
	c.Flags().StringVar(&s.options.Flow, "flow", "", "the `flow` to read in a capture: PORT, HOST:PORT, or FROM-TO")
	c.Flags().BoolVar(&s.options.Dedupe, "dedupe", false, "drop packets that are exact repeats")
	c.Flags().BoolVar(&s.strict, "strict", false, "exit with status 3 if anything was lost")
	return c
}

func (s *session) lose(l ccsds.Loss) {
	if l.HasAPID && !s.selects(l.APID) || slices.Contains(s.ignored, l.Cause) || l.Cause == ccsds.NoPackets && !s.selectsChannel(l.Channel) {
		return
	}
	if s.losses.Add(l); s.onLoss != nil {
		s.onLoss(l)
	}
}

func (s *session) warn(format string, args ...any) {
	fmt.Fprintln(s.stderr, "downlink: warning:", printable(fmt.Sprintf(format, args...)))
}

func (s *session) selects(apid uint16) bool {
	return s.apids == nil || slices.Contains(s.apids, int(apid))
}

func (s *session) selectsChannel(ch ccsds.Channel) bool {
	return s.channels == nil || slices.Contains(s.channels, int(ch.VCID))
}

func usable(stats *downlink.Stats) bool {
	return stats.Packets.Total+stats.Packets.Encapsulated > 0 || stats.Frames.Total > stats.Frames.Uncorrectable ||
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
	if s.reader != nil && !errors.Is(err, errUsage) && !errors.Is(err, safefile.ErrIsInput) {
		stats := s.reader.Stats()
		if s.losses.Settle(&stats); !s.brief && !errors.Is(err, downlink.ErrWrongInput) {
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
	if s.strict && slices.ContainsFunc(s.losses.Kinds(), func(k summary.Kind) bool { return !slices.Contains(s.excused, k.First.Cause) }) {
		return errStrict
	}
	return nil
}
