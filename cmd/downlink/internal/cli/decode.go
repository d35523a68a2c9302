package cli

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/tables"
)

// rowGroupEvery is how long the rows of a live pass wait for the end of their Parquet row group.
const rowGroupEvery = 30 * time.Second

// A tableFormat is what the flags say of the form of tables.
type tableFormat struct {
	format tables.Format
	types  string
	raw    bool
}

func (f *tableFormat) add(c *cobra.Command, output *string) {
	outputFlag(c, output, "folder to write into")
	choiceFlag(c, "format", "format of the tables (default csv)", &f.format, "csv", "jsonl", "parquet")
	c.Flags().BoolVar(&f.raw, "raw", false, "write the counts as transmitted")
	choiceFlag(c, "types", "native gives Parquet binary, list, struct and narrow integer columns (default simple)", &f.types, "simple", "native")
}

func (f *tableFormat) isNative() bool { return f.types == "native" }

func (f *tableFormat) check(c *console, output string) error {
	switch extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(output), ".")); {
	case f.isNative() && f.format != tables.Parquet:
		return usageError{errors.New("--types native needs --format parquet; CSV and JSON Lines have no such types")}
	case output == "-" && f.format != "" && f.format != tables.JSONL:
		return usageError{errors.New("only JSON Lines can hold several tables in one stream; name a folder")}
	case f.format == "" && slices.Contains([]string{"parquet", "jsonl", "json", "csv"}, extension):
		c.warn("%s will be a folder of CSV files; --format chooses another format", output)
	}
	return nil
}

// flushing makes a flush of Parquet rare, since each ends a row group.
func flushing(format tables.Format, flush func() error) func() error {
	last := time.Now()
	return func() error {
		if format == tables.Parquet && time.Since(last) < rowGroupEvery {
			return nil
		}
		last = time.Now()
		return flush()
	}
}

func (c *console) noteFiles(o *outputs) {
	if o.output != "-" {
		c.note("Wrote %s to %s", summary.Of(int64(o.batch.Len()), "file"), o.output)
	}
}

func decodeCommand(s *session) *cobra.Command {
	var (
		format  tableFormat
		options tables.Options
	)
	c := s.reading("decode FILE... -o DIR|-", "Decode every packet into tables of engineering values", func(files []string) error {
		if err := format.check(&s.console, s.output); err != nil {
			return err
		}
		if err := s.open(files); err != nil {
			return err
		}
		options.Format, options.Raw, options.Native = format.format, format.raw, format.isNative()
		return decode(s, options)
	})
	format.add(c, &s.output)
	c.Flags().Var(listFlag(&s.apids, ccsds.IdleAPID), "apid", "only these APIDs")
	s.definitionsFlag(c)
	c.Flags().BoolVar(&options.Both, "both", false, "write the count beside each calibrated or labelled value")
	c.MarkFlagsMutuallyExclusive("both", "raw")
	c.Flags().BoolVar(&options.Join, "join", false, "decode the segments of each group as one packet")
	s.spanFlags(c, "rows")
	c.Flags().BoolVar(&options.Received, "received", false, "begin each row with the time at which its packet was received, where the input has one")
	s.fieldFlags(c)
	c.MarkFlagsMutuallyExclusive("despin", "raw")
	c.Flags().BoolVar(&options.Stale, "stale", false, "also write the magnetometer's stale MSA memory")
	c.Flags().Var(numberFlag(&options.DumpWords, 0, 1<<16), "dump-words", "length of the magnetometer's memory dumps, to check their sums")
	return c
}

type discard struct{ io.Writer }

func (discard) Close() error { return nil }

func decode(s *session, options tables.Options) error {
	options.From, options.To, options.Jobs = s.from, s.to, s.options.Jobs
	options.Calibration, options.Despin = s.calibration, s.despin
	options.Watch = &tables.Watch{OnPacket: s.show, OnRecord: s.watch.field}
	if s.definitionFiles != nil {
		options.Definitions = &s.definitions
	}
	for _, apid := range s.apids {
		options.Watch.APIDs = append(options.Watch.APIDs, uint16(apid))
	}
	create := s.createIn
	if s.output == "-" {
		options.Stream = s.buffered(s.stdout, 256<<10)
		create = func(name string) (io.WriteCloser, error) {
			s.warn("%s is not written, since the output is a stream", name)
			return discard{io.Discard}, nil
		}
	}
	var undecoded undecodedPUS
	s.reader.Listen(downlink.Listener{OnLoss: undecoded.add})
	w := tables.NewWriter(create, options)
	s.flushers, s.watch.keepsGaps = []func() error{flushing(options.Format, w.Flush)}, s.live
	err := w.AddAll(s.reader)
	err = cmp.Or(s.read(err, w.Err()), w.Close())
	s.flushers = nil

	got := w.Summary()
	s.list(got.Rows)
	if got.Unselected > 0 && got.Unselected+got.Untimed == got.Records {
		s.warn("--from and --to match nothing; the input runs from %s to %s", got.First, got.Last)
	}
	if s.hasSpan() {
		s.warnOfUntimed(got.Untimed)
	}
	s.noteUnjoined(got.Unjoined)
	s.noteFiles(&s.outputs)
	s.noteField(&got, &options)
	s.noteDecoded(&got, options.Stale)
	if s.watch.losses.Says(downlink.ErrSegment.Error()) {
		s.note("--join decodes the segments of a group as one packet; whole_segments in a profile decodes each by itself")
	}
	if undecoded.found && s.definitionFiles == nil && (s.options.Profile == nil || s.options.Profile.PUS == pus.Layout{}) {
		s.note(`Packets with no decoder are PUS. --definitions takes the mission's MIB. Without one, a profile with the mission's own sizes, as in ` +
			`{"pus": {"header_length": 10, "event_bits": 16, "sid_bits": 16, "crc": true}}, gives tables of their events, housekeeping and verifications`)
	}
	return err
}

// undecodedPUS looks for PUS among the first packets that nothing decodes.
type undecodedPUS struct {
	tried int
	found bool
}

func (u *undecodedPUS) add(l ccsds.Loss) {
	const trials = 1024
	if l.Cause == ccsds.NoDecoder && !u.found && u.tried < trials {
		u.tried++
		u.found = pus.Is(l.Data)
	}
}

func (c *console) noteUnjoined(groups int64) {
	if groups > 0 {
		c.note("Left %s in segments: no packet can be so long, or over 64 MiB were waiting. downlink files --groups writes groups of any length", summary.Of(groups, "group"))
	}
}

func (c *console) noteDecoded(got *tables.Summary, wroteStale bool) {
	if got.Overlong > 0 {
		c.note("%s went on after their definition; in bytes, %s", summary.Of(got.Overlong, "packet"), some(got.Overhangs))
	}
	if got.StaleWords > 0 && !wroteStale {
		c.note("%s of stale MSA memory were left out (see --stale)", summary.Of(got.StaleWords, "word"))
	}
	if got.Invalid > 0 {
		c.note("Left %s empty for lying outside the ValidRange, or for a validity condition that fails; --both and --raw give the counts", summary.Of(got.Invalid, "value"))
	}
	if got.Uncalibrated > 0 {
		c.note("Left %s empty for having no calibration at that count; --both and --raw give the counts", summary.Of(got.Uncalibrated, "value"))
	}
	if got.Renamed != nil {
		c.note("Names that were taken: %s", some(got.Renamed))
	}
	if text := summary.Alarms(got.Alarms[:]); text != "" {
		c.note("Alarms: %s", text)
	}
}

func (c *console) noteField(got *tables.Summary, options *tables.Options) {
	why, frame := " (see --calibration)", ", in the spinning sensor frame"
	if options.Calibration != nil {
		why = ", since no calibration covers their spacecraft, time, sensor and range"
	}
	if options.Despin {
		frame = ""
	}
	if got.NominalVectors > 0 && !options.Raw {
		c.note("%s are nominal: uncalibrated%s%s", summary.Of(got.NominalVectors, "field vector"), frame, why)
	}
	if got.NominalSpins > 0 && !options.Raw {
		c.note("%s, which were despun on board, are nominal%s", summary.Of(got.NominalSpins, "extended-mode vector"), why)
	}
	if got.Unspun > 0 {
		c.note("%s have no sun pulse to go by, and are not despun", summary.Of(got.Unspun, "field vector"))
	}
}
