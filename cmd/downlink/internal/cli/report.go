package cli

import (
	"io"

	"github.com/spf13/cobra"
)

func reportCommand(s *session) *cobra.Command {
	c := s.reading("report FILE... -o FILE.html", "Show a pass at a glance, in one HTML file", func(files []string) error {
		s.wantReport()
		s.watch.report.IsOutput = true
		out, err := s.openFor(files, textOutput)
		if err == nil {
			err = s.watchAll(io.Discard)
		}
		if err != nil {
			return err
		}
		s.watch.settled()
		s.watch.finishReport()
		s.note("Wrote %s", s.output)
		return s.watch.WriteReport(out, nil)
	})
	outputFlag(c, &s.output, outputUsage)
	s.definitionsFlag(c)
	s.fieldFlags(c)
	return c
}
