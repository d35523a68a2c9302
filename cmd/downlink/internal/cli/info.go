package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// infoJSON is what info --json prints.
type infoJSON struct {
	*downlink.Stats
	PUS  []downlink.PUSStats  `json:"pus,omitempty"`
	CFDP []downlink.CFDPStats `json:"cfdp,omitempty"`
}

func infoCommand(s *session) *cobra.Command {
	var asJSON, explain bool
	c := s.reading("info FILE...", "Say what a recording holds and what was lost", func(files []string) error {
		s.excused = []ccsds.Cause{ccsds.NoPackets}
		survey := downlink.NewSurvey(s.options.Profile)
		if !s.sorted {
			s.options.OnEncapsulated = survey.Add
		}
		err := s.open(files)
		if err == nil {
			err = s.watchAll(survey)
		}
		s.clearProgress()
		if refusal, ok := errors.AsType[*downlink.Refusal](err); ok {
			s.showRefusal(refusal, asJSON, explain)
		}
		if err != nil {
			return err
		}
		stats, out := s.watch.settled(), s.buffered(s.stdout, 64<<10)
		if explain && asJSON {
			fmt.Fprintln(s.stderr, s.reader.Explain())
		} else if explain {
			fmt.Fprint(out, s.reader.Explain(), "\n\n")
		}
		s.brief = !asJSON || stats.Losses == 0
		if asJSON {
			encoder := json.NewEncoder(out)
			encoder.SetIndent("", "  ")
			_ = encoder.Encode(infoJSON{stats, survey.PUS(), survey.CFDP()}) //nolint:errchkjson // only writing can fail, and Flush says so
		} else {
			summary.Full(out, stats, &s.watch.losses)
			summary.Protocols(out, survey)
		}
		return out.Flush()
	})
	s.definitionsFlag(c)
	c.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	c.Flags().BoolVar(&explain, "explain", false, "say what the reading of the input rests on, and what else was tried")
	return c
}

// printable keeps a file's name from steering the terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return '?'
		}
		return r
	}, s)
}
