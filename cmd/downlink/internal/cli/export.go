package cli

import (
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/products"
)

const outputUsage = "file to write, or - for standard output"

func exportCommand(s *session) *cobra.Command {
	layouts := s.command("xtce -o OUT", "Write the star tracker's and the receiver's packet layouts as XTCE", cobra.NoArgs, func([]string) error {
		if err := s.guard(textOutput); err != nil {
			return err
		}
		out, err := s.create()
		if err != nil {
			return err
		}
		return products.WriteXTCE(out)
	})
	outputFlag(layouts, &s.output, outputUsage)
	c := &cobra.Command{
		Use: "export oem|aem|xtce", Short: "Write orbit, attitude or packet layouts for other tools", Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return errors.New("say what to export: oem, aem or xtce") },
	}
	c.AddCommand(layouts,
		ephemerisCommand(s, "oem FILE... -o OUT", "Write the orbit as a CCSDS orbit ephemeris message", products.NewOEM, "gpsr-a", "gpsr-b", "sar"),
		ephemerisCommand(s, "aem FILE... -o OUT", "Write the attitude as a CCSDS attitude ephemeris message", products.NewAEM, "str1", "str2", "str3", "sar"))
	return c
}

// openFor opens the input, and then the file that -o names.
func (s *session) openFor(files []string, kind downlink.Input) (io.Writer, error) {
	if err := s.guard(kind); err != nil {
		return nil, err
	}
	if err := s.open(files); err != nil {
		return nil, err
	}
	return s.create()
}

func ephemerisCommand(s *session, use, short string, begin func(io.Writer, products.EphemerisOptions) *products.Ephemeris, sources ...string) *cobra.Command {
	var options products.EphemerisOptions
	c := s.reading(use, short, func(files []string) error {
		out, err := s.openFor(files, textOutput)
		if err != nil {
			return err
		}
		e, router := begin(out, options), s.reader.Router()
		if err := s.eachPacket(func(p *downlink.Packet) error {
			if p.Instrument != "" {
				e.Add(s.reader.Decode(router, p))
			}
			return nil
		}); err != nil {
			return err
		}
		err = e.Close()
		got := e.Summary()
		s.note("Wrote %s from %s; left out %d invalid and %d repeated or out of order", summary.Of(got.Written, "state"), got.Source, got.Invalid, got.Unordered)
		if got.Others != nil {
			s.note("The input also has states from %s (see --source)", strings.Join(got.Others, ", "))
		}
		return err
	})
	outputFlag(c, &s.output, outputUsage)
	choiceFlag(c, "source", "whose states to write (default: the first that has a valid one)", &options.Source, sources...)
	c.Flags().StringVar(&options.ObjectName, "object-name", "UNKNOWN", "name of the spacecraft")
	c.Flags().StringVar(&options.ObjectID, "object-id", "UNKNOWN", "its international designator, such as 2014-016A")
	c.Flags().Var(&flagValue{kind: "TIME", parse: func(t string) error { return options.Created.UnmarshalText([]byte(t)) }},
		"created", "creation date (default: the end of the first segment)")
	return c
}
