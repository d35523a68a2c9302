package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/dashboard"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// A session is one run of one command. It ties together parts that each have one job.
type session struct {
	ctx   context.Context
	args  []string
	began bool // the command line was sound

	console
	settings
	filter
	sources
	outputs
	watch  watch
	server *dashboard.Server
	reader *downlink.Reader

	http                     string
	strict, separate, sorted bool
	// ignored are the losses that are none to this command, and excused those that --strict lets pass.
	ignored, excused []ccsds.Cause
	// brief leaves the summary out, for a command that prints its own.
	brief bool
	// hasPartialFiles fails --strict as a loss does.
	hasPartialFiles bool
}

func newSession(ctx context.Context, args []string, stdin io.Reader, c console) *session {
	s := &session{ctx: ctx, args: args, console: c}
	s.sources = sources{stdin: stdin, out: &s.console, protected: &s.batch}
	s.standard = c.stdout
	return s
}

// command makes a command whose run has its outputs committed or discarded, and its losses summed up.
func (s *session) command(use, short string, args cobra.PositionalArgs, run func(args []string) error) *cobra.Command {
	c := &cobra.Command{Use: use, Short: short, Args: args, RunE: func(c *cobra.Command, args []string) error {
		s.began = true
		if s.member != nil {
			args, s.output, s.options.Jobs = []string{s.member.Input}, s.member.Output, s.member.jobs
		}
		defer s.discard()
		if s.from != nil && s.to != nil && *s.to < *s.from {
			return usageError{errors.New("--to is before --from")}
		}
		if err := cmp.Or(s.load(&s.console, s.sorted || s.hasSpan()), s.interrupted()); err != nil {
			return err
		}
		s.batch.Protect(s.paths...)
		if s.separate && s.member == nil {
			return (&archive{s, c}).run(args)
		}
		s.watch.files, s.watch.jobs = args, s.options.Jobs
		s.batch.Protect(args...)
		return s.finish(run(args))
	}}
	c.Flags().BoolVar(&s.force, "force", false, "replace a recording by output of another kind")
	return c
}

// interrupted returns an error if a signal has come while the definitions were loaded, which takes a few seconds at most.
func (s *session) interrupted() error {
	if s.definitionFiles != nil && s.ctx.Err() != nil {
		return errInterrupted
	}
	return nil
}

// reading makes a command that reads recordings.
func (s *session) reading(use, short string, run func(files []string) error) *cobra.Command {
	c := s.command(use, short, cobra.MinimumNArgs(1), run)
	s.options.Input, s.options.Jobs = downlink.InputAuto, runtime.GOMAXPROCS(0)
	choiceFlag(c, "input", "what the recording is", &s.options.Input, "auto", "cadu", "liau", "frames", "packets", "annotated", "dds", "hex", "pcap")
	s.profileFlag(c)
	f := c.Flags()
	f.Var(numberFlag(&s.options.Jobs, 1, 1024), "jobs", "cores to use")
	f.Var(numberFlag(&s.options.Prefix, 0, 4096), "prefix", "bytes before each packet of a packet file")
	f.Var(numberFlag(&s.options.Suffix, 0, 4096), "suffix", "bytes after each packet of a packet file")
	f.StringVar(&s.options.Flow, "flow", "", "the `flow` to read in a capture: PORT, HOST:PORT, or FROM-TO")
	f.BoolVar(&s.options.Dedupe, "dedupe", false, "drop packets that are exact repeats")
	f.BoolVar(&s.strict, "strict", false, "exit with status 3 if anything was lost")
	f.BoolVar(&s.reconnect, "reconnect", false, "when a TCP connection ends, connect or listen again")
	f.StringVar(&s.http, "http", "", "serve the report as it grows, and /metrics, at this `address`: PORT or HOST:PORT")
	if c.Name() != "merge" {
		f.StringVar(&s.record, "record", "", "keep the raw bytes in this `file` as they arrive")
		f.BoolVar(&s.separate, "each", false, "take each file, and those in each folder, as a recording of its own; -o is then a folder")
		c.MarkFlagsMutuallyExclusive("each", "record")
		c.MarkFlagsMutuallyExclusive("each", "http")
		f.BoolVar(&s.sorted, "sort", false, "take each file, and those in each folder, as a recording of its own, and put all their packets in order of time, each once")
		f.StringVar(&s.options.TempDir, "temp", "", "the `folder` in which --sort keeps its packets meanwhile (default: the system's)")
		c.MarkFlagsMutuallyExclusive("sort", "record")
	}
	return c
}

func (s *session) lose(l ccsds.Loss) {
	if l.HasAPID && !s.selects(l.APID) || slices.Contains(s.ignored, l.Cause) || l.Cause == ccsds.NoPackets && !s.selectsChannel(l.Channel) {
		return
	}
	s.watch.loss(l)
}

func usable(stats *downlink.Stats) bool {
	return stats.Packets.Total+stats.Packets.Encapsulated > 0 || stats.Frames.Total > stats.Frames.Uncorrectable ||
		stats.DDS != nil && stats.DDS.Science+stats.DDS.Housekeeping > 0
}

func (s *session) finish(err error) error {
	s.clearProgress()
	err = s.conclude(err)
	s.release(err)
	return err
}

func (s *session) conclude(err error) error {
	if errors.Is(err, context.Canceled) && !s.live {
		return errInterrupted
	}
	err = cmp.Or(err, s.broken)
	gotSome := false
	if s.reader != nil && !isUsage(err) {
		stats := s.watch.settled()
		s.watch.finishReport()
		if !s.brief && !errors.Is(err, downlink.ErrWrongInput) {
			summary.Brief(s.stderr, stats, &s.watch.losses)
		}
		gotSome = usable(stats)
		if err == nil && !gotSome {
			err = fmt.Errorf("nothing usable in the input, read as %s", stats.Input)
		} else if err == nil {
			s.checkFilters(&s.console, stats)
			s.watch.epoch.warn(&s.console, s.options.Profile)
		}
	}
	if err == nil || s.live {
		err = cmp.Or(err, s.flush())
	}
	if err == nil {
		err = s.commit()
	}
	if err != nil && s.live && !isUsage(err) {
		s.salvage(err, gotSome)
	}
	err = cmp.Or(err, s.closeRecord())
	if err != nil {
		return err
	}
	for _, note := range s.notes {
		s.say(note)
	}
	hasLosses := slices.ContainsFunc(s.watch.losses.Kinds(), func(k summary.Kind) bool { return !slices.Contains(s.excused, k.First.Cause) })
	if s.strict && (hasLosses || s.hasPartialFiles) {
		return errStrict
	}
	return nil
}

func (s *session) release(failure error) {
	for _, r := range s.recordings {
		_ = r.Close() // it was only read
	}
	if errors.Is(failure, errStrict) { // the run itself went well
		failure = nil
	}
	if s.server != nil {
		s.server.Stop(failure)
	}
}
