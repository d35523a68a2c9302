package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/open"
	"github.com/downlink/downlink/cmd/downlink/internal/write/dashboard"
	"github.com/downlink/downlink/cmd/downlink/internal/write/manifest"
	"github.com/downlink/downlink/cmd/downlink/internal/write/safefile"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/internal/output/table"
)

// flags are what the command line says to every command that has them.
type flags struct {
	options                                    downlink.Options
	profile, output, record, http              string
	calibrationPath                            string
	despin                                     bool
	root, types                                string
	definitionFiles, plots                     []string
	strict, force, reconnect, separate, sorted bool
	apids, channels                            []int
	from, to                                   row.Optional[ccsds.GPSTime]
}

// A session is one run of one command.
type session struct {
	ctx            context.Context
	args           []string
	stdin          io.Reader
	stdout, stderr io.Writer
	began          bool    // the command line was sound
	member         *member // set if it is one recording of an archive
	flags
	definitions     definitions.Set
	calibration     *fgm.Calibration
	hasClock        bool  // the profile says where times are
	untimed, timely int64 // packets that --from and --to could not judge, and that they selected

	recordings []*open.Recording
	recorded   *os.File
	reader     *downlink.Reader
	live       bool
	broken     error // what ended a live stream
	watch      watch
	bar        *progressbar.ProgressBar
	status     statusLine
	server     *dashboard.Server
	tracker    dashboard.Tracker

	batch       safefile.Batch
	buffers     []*safefile.Buffer
	tables      *table.Set
	settled     time.Time                    // when the tables last ended their row groups
	rows        map[string]int64             // of outputs that are no tables
	packetFiles map[string]*manifest.Packets // of --by-day
	folder      bool                         // the output is one

	onLoss         func(ccsds.Loss)
	held           heldLosses
	epoch          epochCheck
	onEncapsulated func([]byte, ccsds.Origin)
	// ignored are the losses that are none to this command, and excused those that --strict lets pass.
	ignored, excused []ccsds.Cause
	// brief leaves the summary out, for a command that prints its own.
	brief bool
	notes []string
}

// command makes a command whose run has its outputs committed or discarded, and its losses summed up.
func (s *session) command(use, short string, args cobra.PositionalArgs, run func(args []string) error) *cobra.Command {
	c := &cobra.Command{Use: use, Short: short, Args: args, RunE: func(c *cobra.Command, args []string) error {
		s.began = true
		if s.member != nil {
			args, s.output, s.options.Jobs = []string{s.member.Input}, s.member.Output, s.member.jobs
		}
		defer s.batch.Discard()
		err := cmp.Or(s.loadProfile(), s.loadDefinitions(), s.loadCalibration())
		if s.hasClock = s.options.Profile.Clock() != nil; err == nil {
			err = cmp.Or(s.checkTimes(), s.checkPlots())
		}
		if s.noteEpochs(); err == nil && s.separate && s.member == nil {
			return s.archive(c, args)
		} else if err == nil {
			s.watch.files = args
			err = run(args)
		}
		return s.finish(err)
	}}
	c.Flags().BoolVar(&s.force, "force", false, "replace a recording by output of another kind")
	return c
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
	if s.watch.loss(l); s.onLoss != nil {
		s.tabulate(l)
	}
}

func (s *session) warn(format string, args ...any) {
	if s.member != nil {
		s.member.warnings = append(s.member.warnings, fmt.Sprintf(format, args...))
	}
	s.status.clear()
	fmt.Fprintln(s.stderr, "downlink: warning:", printable(fmt.Sprintf(format, args...)))
}

func usable(stats *downlink.Stats) bool {
	return stats.Packets.Total+stats.Packets.Encapsulated > 0 || stats.Frames.Total > stats.Frames.Uncorrectable ||
		stats.DDS != nil && stats.DDS.Science+stats.DDS.Housekeeping > 0
}

func (s *session) finish(err error) error {
	s.clearBar()
	err = s.conclude(err)
	s.release(err)
	return err
}

func (s *session) conclude(err error) error {
	if errors.Is(err, context.Canceled) && !s.live {
		return errors.New("interrupted; nothing was written")
	}
	err = cmp.Or(err, s.broken)
	gotSome := false
	if s.reader != nil && !isUsage(err) {
		stats := s.watch.settled()
		s.watch.finishReport()
		if !s.brief && !errors.Is(err, downlink.ErrWrongInput) {
			summary.Brief(s.stderr, stats, &s.watch.losses)
		}
		if gotSome = usable(stats); err == nil && !gotSome {
			err = fmt.Errorf("nothing usable in the input, read as %s", stats.Input)
		} else if err == nil {
			s.checkFilters(stats)
			s.warnOfEpoch()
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
	if err = cmp.Or(err, s.closeRecord()); err != nil {
		return err
	}
	for _, note := range s.notes {
		fmt.Fprintln(s.stderr, printable(note))
	}
	if s.strict && slices.ContainsFunc(s.watch.losses.Kinds(), func(k summary.Kind) bool { return !slices.Contains(s.excused, k.First.Cause) }) {
		return errStrict
	}
	return nil
}

func (s *session) release(failure error) {
	for _, r := range s.recordings {
		r.Close()
	}
	if errors.Is(failure, errStrict) { // the run itself went well
		failure = nil
	}
	if s.server != nil {
		s.server.Stop(failure)
	}
}

// salvage keeps what a live run has, which no second run could get.
func (s *session) salvage(failure error, gotSome bool) {
	if gotSome && s.batch.Len() > 0 {
		fmt.Fprintln(s.stderr, printable("What was whole is kept in "+strings.Join(s.batch.Keep(), ", ")))
	}
	for _, r := range s.recordings {
		if start := r.Accept(); len(start) > 0 {
			if file, err := os.CreateTemp("", "downlink-unread-*.bin"); err == nil {
				_, err = file.Write(start)
				if cmp.Or(err, file.Close()) == nil {
					fmt.Fprintln(s.stderr, "The bytes that came are kept in", file.Name())
				}
			}
		}
		if s.recorded != nil && s.broken == nil && r.RecordErr() == nil {
			fmt.Fprintln(s.stderr, printable(fmt.Sprintf("Decoding has stopped (%v). Recording to %s goes on until the stream ends", failure, s.record)))
			s.tracker.Fail(failure)
			r.Drain()
		}
	}
}
