package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

func mergeCommand(s *session) *cobra.Command {
	o := &packetOutput{session: s}
	c := s.reading("merge FILE FILE... -o OUT", "Join several stations' recordings of one pass into one stream of packets", func(files []string) error {
		for i, name := range files {
			if slices.Contains(files[:i], name) && !isRegular(name) {
				return usageError{fmt.Errorf("%s is given twice, and can be read only once", name)}
			}
		}
		if err := cmp.Or(o.check(), s.startWatch()); err != nil {
			return err
		}
		if err := s.use(s.separately(files).Merge(s.ctx, s.listening())); err != nil {
			return err
		}
		if err := o.write(); err != nil {
			return err
		}
		s.noteStations(files, s.reader.Stats())
		return nil
	})
	c.Args = cobra.RangeArgs(2, 16)
	o.addFlags(c)
	return c
}

// noteStations says what each of the files had, in their order.
func (c *console) noteStations(files []string, stats downlink.Stats) {
	unit := strings.TrimSuffix(string(stats.Input), "s")
	for _, file := range files {
		i := slices.Index(stats.Files, file)
		if i < 0 {
			continue
		}
		stats.Files[i] = "" // it may be given twice
		station := stats.Stations[i]
		c.note("%s had %s, %s of them alone; %s overruled by a better copy", file, summary.Of(station.Received, unit), summary.Count(station.Only), summary.Count(station.Conflicts))
	}
	c.note("Still missing: %s, %s", summary.Of(stats.Frames.Missing, "frame"), summary.Of(stats.Packets.Missing, "packet"))
}
