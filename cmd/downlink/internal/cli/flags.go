package cli

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/text"
)

// A flagValue is a flag that is parsed by a function.
type flagValue struct {
	kind, text string
	parse      func(string) error
}

func (f *flagValue) String() string { return f.text }
func (f *flagValue) Type() string   { return f.kind }
func (f *flagValue) Set(s string) error {
	f.text = s
	return f.parse(s)
}

func parseNumber(s string, least, most int64) (int64, error) {
	n, ok := text.Whole(s)
	if !ok || n < least || n > most {
		return 0, fmt.Errorf("%q is no number from %d to %d", s, least, most)
	}
	return n, nil
}

func numberFlag(into *int, least, most int64) *flagValue {
	return &flagValue{"N", strconv.Itoa(*into), func(s string) error {
		n, err := parseNumber(s, least, most)
		*into = int(n)
		return err
	}}
}

func listFlag(into *[]int, most int64) *flagValue {
	f := &flagValue{kind: "N,..."}
	f.parse = func(list string) error {
		for s := range strings.SplitSeq(list, ",") {
			n, err := parseNumber(s, 0, most)
			if err != nil {
				return err
			}
			*into = append(*into, int(n))
		}
		f.text = fmt.Sprint(*into) // it may be given again
		return nil
	}
	return f
}

func choiceFlag[T ~string](c *cobra.Command, name, usage string, into *T, choices ...string) {
	c.Flags().Var(&flagValue{strings.Join(choices, "|"), string(*into), func(s string) error {
		*into = T(strings.ToLower(s))
		if !slices.Contains(choices, string(*into)) {
			return fmt.Errorf("it is none of %s", strings.Join(choices, ", "))
		}
		return nil
	}}, name, usage)
}

// offerChoices lets the shell complete the choice flags of c and the commands below it.
func offerChoices(c *cobra.Command) {
	c.Flags().VisitAll(func(f *pflag.Flag) {
		if choices := strings.Split(f.Value.Type(), "|"); len(choices) > 1 {
			_ = c.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
		}
	})
	for _, below := range c.Commands() {
		offerChoices(below)
	}
}

// timeFlag reads a time. With wholeDay, a date alone means the end of that day.
func timeFlag(into **ccsds.GPSTime, wholeDay bool) *flagValue {
	return &flagValue{kind: "TIME", parse: func(s string) error {
		*into = new(ccsds.GPSTime)
		if day, err := time.Parse(time.DateOnly, strings.TrimSpace(s)); err == nil && wholeDay && day.Year() >= 1900 && day.Year() < 2120 {
			**into = ccsds.FromUTC(day.AddDate(0, 0, 1)) - 1
			return nil
		}
		return (*into).UnmarshalText([]byte(s))
	}}
}

func rateFlag(into *float64, most float64) *flagValue {
	return &flagValue{kind: "X", parse: func(s string) (err error) {
		*into, err = strconv.ParseFloat(s, 64)
		if err != nil || !(*into >= 0 && *into <= most) {
			return fmt.Errorf("%q is no number from 0 to %g", s, most)
		}
		return nil
	}}
}

// sizeFlag reads bytes, with an optional k, M or G (powers of 1000) or Ki, Mi or Gi.
func sizeFlag(into *int64) *flagValue {
	return &flagValue{"BYTES", "1M", func(s string) (err error) {
		*into, err = parseNumber(s, 1, math.MaxInt64)
		if err == nil {
			return nil
		}
		digits, base := strings.TrimSuffix(strings.ToLower(s), "b"), 1000.0
		if rest, binary := strings.CutSuffix(digits, "i"); binary {
			digits, base = rest, 1024
		}
		power := 0
		if digits != "" {
			power = strings.IndexByte("kmgt", digits[len(digits)-1]) + 1
		}
		n, err := strconv.ParseFloat(digits[:len(digits)-min(power, 1)], 64)
		n *= math.Pow(base, float64(power))
		if err != nil || !(n >= 1 && n < 1e18) {
			return fmt.Errorf("%q is no size, such as 500k or 1G", s)
		}
		*into = int64(n)
		return nil
	}}
}

func outputFlag(c *cobra.Command, into *string, usage string) {
	c.Flags().VarP(&flagValue{kind: "PATH", parse: func(s string) error {
		*into = s
		if s == "" {
			return fmt.Errorf("it is empty")
		}
		return nil
	}}, "output", "o", usage)
	_ = c.MarkFlagRequired("output") // the flag exists
}
