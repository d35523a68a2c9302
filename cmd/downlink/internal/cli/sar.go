package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/products"
	"github.com/downlink/downlink/sar"
)

func sarCommand(s *session) *cobra.Command {
	var (
		format  tableFormat
		options products.ArrayOptions
	)
	c := s.reading("sar FILE... -o DIR", "Decode Sentinel-1 SAR lines into NumPy arrays", func(files []string) error {
		if s.output == "-" {
			return usageError{errors.New("this writes several files, so -o must be a folder")}
		}
		if err := format.check(&s.console, s.output); err != nil {
			return err
		}
		if err := s.open(files); err != nil {
			return err
		}
		options.Format, options.Raw, options.Native = format.format, format.raw, format.isNative()
		options.Jobs, options.OnPacket = s.options.Jobs, func(p *downlink.Packet) { s.show(p) }
		return writeLines(s, options)
	})
	format.add(c, &s.output)
	c.Flags().BoolVar(&options.HeadersOnly, "headers", false, "write the tables alone")
	c.Flags().BoolVar(&options.RangeCompress, "range-compress", false, "apply to each echo the matched filter of its own chirp")
	c.Flags().BoolVar(&options.QuickLook, "quicklook", false, "write a range-compressed PNG beside each array of echoes")
	c.Flags().Var(listFlag(&options.Swaths, 255), "swath", "only these swaths")
	c.Flags().Var(signalFlag(&options.Signals), "signal", "only these signal types: echo, noise, tx_cal, rx_cal, epdn_cal, ta_cal, apdn_cal, txh_cal_iso")
	c.Flags().Var(&flagValue{kind: "A:B", parse: func(span string) (err error) {
		first, end, ok := strings.Cut(span, ":")
		options.First, err = parseNumber(cmp.Or(first, "0"), 0, math.MaxInt64-1)
		if err == nil && end != "" {
			options.End, err = parseNumber(end, options.First+1, math.MaxInt64)
		}
		if !ok {
			return errors.New("write it as FIRST:END")
		}
		return err
	}}, "lines", "only SAR packets A to B-1 of the input, counted from 0")
	return c
}

func signalFlag(into *[]sar.SignalType) *flagValue {
	return &flagValue{kind: "TYPE,...", parse: func(list string) error {
		for name := range strings.SplitSeq(list, ",") {
			n, err := parseNumber(name, 0, 15)
			for t := range sar.SignalType(16) {
				if strings.EqualFold(t.String(), strings.TrimSpace(name)) {
					n, err = int64(t), nil
				}
			}
			if err != nil {
				return fmt.Errorf("%q is no signal type", name)
			}
			*into = append(*into, sar.SignalType(n))
		}
		return nil
	}}
}

func writeLines(s *session, options products.ArrayOptions) error {
	w := products.NewArrays(s.createIn, options)
	s.flushers, s.watch.keepsGaps = []func() error{flushing(options.Format, w.Flush)}, s.live
	err := w.AddAll(s.reader)
	err = cmp.Or(s.read(err, w.Err()), w.Close()) // even after an error, so that its workers end
	s.flushers = nil
	got := w.Summary()
	s.list(got.Rows)
	s.noteFiles(&s.outputs)
	if err == nil {
		s.checkFilter("--swath", options.Swaths, got.Swaths, strconv.Itoa)
		s.checkFilter("--signal", numbers(options.Signals), numbers(got.Signals), func(n int) string { return sar.SignalType(n).String() })
		if got.Lines == 0 {
			s.warn("the filters match nothing; the input has %s", summary.Of(got.InputLines, "SAR line"))
		}
	}
	s.note("%s in %s", summary.Of(got.Lines, "line"), summary.Of(got.Arrays, "array"))
	return err
}

func numbers(signals []sar.SignalType) (all []int) {
	for _, signal := range signals {
		all = append(all, int(signal))
	}
	return all
}
