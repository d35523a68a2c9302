package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink/definitions"
)

func (s *session) report() *cobra.Command {
	c := s.reading("report FILE... -o FILE.html", "Show a pass at a glance, in one HTML file", func(files []string) error {
		if err := s.checkPlots(); err != nil {
			return err
		}
		s.wantReport()
		s.watch.report.IsOutput = true
		out, err := s.openFor(files, textOutput)
		if err == nil {
			err = s.each(ignorePacket, nil)
		}
		if err != nil {
			return err
		}
		s.watch.settled()
		s.watch.mu.Lock()
		s.watch.report.Finish()
		s.watch.mu.Unlock()
		s.notes = append(s.notes, "Wrote "+s.output)
		return s.watch.WriteReport(out)
	})
	outputFlag(c, &s.output, outputUsage)
	s.definitionsFlag(c)
	return c
}

// checkPlots refuses a parameter that no table of the definitions has.
func (s *session) checkPlots() error {
	for _, name := range s.plots {
		if !slices.ContainsFunc(s.definitions.Tables(), func(t definitions.Table) bool { return t.Index(name) >= 0 }) {
			var all []string
			for _, t := range s.definitions.Tables() {
				all = append(all, t.Columns()...)
			}
			return usageError{fmt.Errorf("--plot %s is no parameter of --definitions; they have %s", name, some(slices.Compact(slices.Sorted(slices.Values(all)))))}
		}
	}
	return nil
}
