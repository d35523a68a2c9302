package cli

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/simulate"
)

func simulateCommand(s *session) *cobra.Command {
	config := simulate.Config{Kind: downlink.InputCADU, Size: 1e6, LinesPerSecond: 100, Quads: 2048, EbN0: 6}
	seed, hasEbN0 := 1, false
	c := s.command("simulate -o FILE", "Write a simulated recording, with damage on request", cobra.NoArgs, func([]string) error {
		if err := s.guard(config.Kind); err != nil {
			return err
		}
		out, err := s.create()
		if err != nil {
			return err
		}
		config.Seed, config.Profile = uint64(seed), s.options.Profile
		if config.LinesPerSecond == 0 {
			config.LinesPerSecond = -1
		}
		if p := config.Profile; hasEbN0 && (p == nil || p.Convolutional == "" && !p.Code().IsSoft()) {
			config.Convolutional = cmp.Or(config.Convolutional, "1/2")
		}
		return simulate.Write(s.ctx, out, config)
	})
	outputFlag(c, &s.output, outputUsage)
	s.profileFlag(c)
	choiceFlag(c, "kind", "what to write", &config.Kind, "cadu", "liau", "frames", "packets", "dds")
	f := c.Flags()
	f.Var(numberFlag(&seed, 0, math.MaxInt), "seed", "seed of all that is random")
	f.Var(sizeFlag(&config.Size), "size", "size to reach, such as 500k or 1G; the open frames are then completed")
	f.Var(numberFlag(&config.LinesPerSecond, 0, 10000), "sar-rate", "SAR lines a second")
	f.Var(numberFlag(&config.Quads, 256, 12000), "sar-quads", "quads in a SAR line")
	f.Var(rateFlag(&config.BER, 0.5), "ber", "bit error rate")
	f.Var(rateFlag(&config.Bursts, 1), "bursts", "share of CADUs hit by a burst of noise")
	f.Var(rateFlag(&config.Slips, 1), "slips", "share of CADUs that lose or gain bits")
	f.Var(rateFlag(&config.Dropouts, 1), "dropouts", "share of CADUs at which a dropout starts")
	f.Var(numberFlag(&config.Delay, 0, 7), "delay", "bits before the first CADU")
	f.Var(&flagValue{kind: "DB", parse: func(text string) (err error) {
		config.EbN0, err = strconv.ParseFloat(text, 64)
		if err != nil || !(config.EbN0 >= -20 && config.EbN0 <= 100) {
			return fmt.Errorf("%q is no number from -20 to 100", text)
		}
		hasEbN0 = true
		return nil
	}}, "ebn0", "write int8 symbols of the convolutional code, or of the profile's turbo or LDPC code, with noise for this Eb/N0 (default 6)")
	choiceFlag(c, "convolutional", "the rate of that code", &config.Convolutional, "1/2", "2/3", "3/4", "5/6", "7/8")
	f.BoolVar(&config.Invert, "invert", false, "invert every bit")
	return c
}
