package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/captures"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// packetOutput is where and how packets are written.
type packetOutput struct {
	format   string
	split    bool
	channels []int
}

func (s *session) packetFlags(c *cobra.Command, o *packetOutput) {
	outputFlag(c, &s.output, "file to write, or - for standard output; with --split, a folder")
	choiceFlag(c, "format", "bare packets, or a capture for Wireshark (default: by the name of the output)", &o.format, "packets", "pcapng")
	c.Flags().BoolVar(&o.split, "split", false, "write a file for each APID")
	c.Flags().Var(listFlag(&o.channels, 63), "vc", "only these virtual channels")
	c.Flags().Var(listFlag(&s.apids, ccsds.IdleAPID), "apid", "only these APIDs")
}

func (s *session) packets() *cobra.Command {
	var o packetOutput
	c := s.reading("packets FILE... -o OUT", "Write the space packets of a recording", func(files []string) error {
		if err := s.open(files); err != nil {
			return err
		}
		return s.writePackets(o)
	})
	s.packetFlags(c, &o)
	return c
}

func (s *session) writePackets(o packetOutput) (err error) {
	if o.channels != nil && s.reader.Stats().Profile == nil {
		return usageError{errors.New("--vc needs frames, and this input has none")}
	}
	capture := o.format == "pcapng" || o.format == "" && strings.HasSuffix(s.output, ".pcapng")
	var writers [ccsds.IdleAPID]func(*downlink.Packet) error
	start := func(w io.Writer) func(*downlink.Packet) error {
		if capture {
			return captures.New(w, s.options.Profile).Write
		}
		return func(p *downlink.Packet) error {
			_, err := w.Write(p.Data)
			return err
		}
	}
	if o.split && s.output == "-" {
		return usageError{errors.New("--split needs a folder")}
	} else if o.split {
		err = os.MkdirAll(s.output, 0o777)
	} else if w, createErr := s.create(); createErr == nil {
		writers[0] = start(w)
	} else {
		err = createErr
	}
	if err != nil {
		return err
	}
	return s.eachPacket(func(p *downlink.Packet) error {
		switch {
		case o.channels != nil && !slices.Contains(o.channels, int(p.Channel.VCID)):
			return nil
		case !o.split:
			return writers[0](p)
		case writers[p.APID] == nil:
			file, err := s.createIn(fmt.Sprintf("apid_%04d.%s", p.APID, cmp.Or(strings.TrimPrefix(o.format, "packets"), "dat")))
			if err != nil {
				return err
			}
			writers[p.APID] = start(s.buffered(file, 8<<10))
		}
		return writers[p.APID](p)
	})
}

func (s *session) merge() *cobra.Command {
	var o packetOutput
	c := s.reading("merge FILE FILE... -o OUT", "Join several stations' recordings of one pass into one stream of packets", func(files []string) (err error) {
		stations := make([]*downlink.Reader, len(files))
		for i := range files {
			if stations[i], err = s.newReader(files[i:i+1], s.options); err != nil {
				return err
			}
		}
		if s.reader, err = downlink.Merge(stations, downlink.Options{Profile: s.options.Profile, OnLoss: s.lose}); err != nil {
			return err
		}
		if err := s.writePackets(o); err != nil {
			return err
		}
		stats := s.reader.Stats()
		unit := strings.TrimSuffix(string(stats.Input), "s")
		for i, station := range stats.Stations {
			s.notes = append(s.notes, fmt.Sprintf("%s had %s, %s of them alone; %s overruled by a better copy",
				files[i], summary.Of(station.Received, unit), summary.Count(station.Only), summary.Count(station.Conflicts)))
		}
		s.notes = append(s.notes, fmt.Sprintf("Still missing: %s, %s", summary.Of(stats.Frames.Missing, "frame"), summary.Of(stats.Packets.Missing, "packet")))
		return nil
	})
	c.Args = cobra.RangeArgs(2, 16)
	s.packetFlags(c, &o)
	return c
}
