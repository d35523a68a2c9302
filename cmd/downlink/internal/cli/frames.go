package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

func framesCommand(s *session) *cobra.Command {
	var dataOnly bool
	c := s.reading("frames FILE... -o OUT", "Write the corrected transfer frames of a recording", func(files []string) error {
		if s.sorted {
			return usageError{errors.New("frames have no time to sort by; merge joins stations frame by frame, and packets --sort sorts packets")}
		}
		s.ignored = []ccsds.Cause{ccsds.NoPackets, ccsds.Incomplete, ccsds.PacketGap, ccsds.BadCRC} // the frames have all those bytes
		out, err := s.openFor(files, downlink.InputFrames)
		if err != nil {
			return err
		}
		for f, err := range s.reader.Frames() {
			switch {
			case errors.Is(err, downlink.ErrWrongInput):
			case err != nil:
				return s.ended(err)
			case !s.selectsChannel(f.Origin.Channel):
			case !dataOnly:
				_, err = out.Write(f.Data)
			case !f.Idle() && !f.Repeat:
				_, err = out.Write(f.Zone)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	outputFlag(c, &s.output, outputUsage)
	c.Flags().Var(listFlag(&s.channels, 63), "vc", "only these virtual channels")
	c.Flags().BoolVar(&dataOnly, "data", false, "write only the data zones, without those of idle and repeated frames")
	return c
}
