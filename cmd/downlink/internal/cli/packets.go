package cli

import (
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/captures"
	"github.com/downlink/downlink/cmd/downlink/internal/write/joined"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
)

// packetOutput is where and how packets are written.
type packetOutput struct {
	format                            string
	split, byDay, join, encapsulation bool
	capture                           bool
}

func (s *session) packetFlags(c *cobra.Command, o *packetOutput) {
	outputFlag(c, &s.output, "file to write, or - for standard output; with --split, a folder")
	choiceFlag(c, "format", "bare packets, or a capture for Wireshark (default: by the name of the output)", &o.format, "packets", "pcapng")
	c.Flags().BoolVar(&o.split, "split", false, "write a file for each APID")
	c.Flags().BoolVar(&o.byDay, "by-day", false, "with --split, write a file for each APID and UTC day, and a manifest of them")
	s.spanFlags(c, "packets")
	s.definitionsFlag(c)
	c.Flags().BoolVar(&o.join, "join", false, "make one packet of the segments of each group")
	c.Flags().BoolVar(&o.encapsulation, "encapsulation", false, "write the encapsulation packets instead of the space packets")
	for _, other := range []string{"split", "join", "format", "sort", "from", "to"} {
		if c.Flag(other) != nil {
			c.MarkFlagsMutuallyExclusive("encapsulation", other)
		}
	}
	c.Flags().Var(listFlag(&s.channels, 63), "vc", "only these virtual channels")
	c.Flags().Var(listFlag(&s.apids, ccsds.IdleAPID), "apid", "only these APIDs")
}

func (s *session) packets() *cobra.Command {
	var o packetOutput
	c := s.reading("packets FILE... -o OUT", "Write the space packets of a recording", func(files []string) error {
		if err := s.guardPackets(&o); err != nil {
			return err
		}
		if err := s.open(files); err != nil {
			return err
		}
		return s.writePackets(o)
	})
	s.packetFlags(c, &o)
	return c
}

func (s *session) guardPackets(o *packetOutput) error {
	if o.byDay && !o.split {
		return usageError{errors.New("--by-day needs --split")}
	}
	if o.capture = o.format == "pcapng" || o.format == "" && strings.EqualFold(filepath.Ext(s.output), ".pcapng"); o.capture {
		return s.guard(downlink.InputPackets, "pcap")
	}
	return s.guard(downlink.InputPackets)
}

func (s *session) writePackets(o packetOutput) (err error) {
	if s.channels != nil && !s.reader.Input().HasFrames() {
		return usageError{errors.New("--vc needs frames, and this input has none")}
	}
	if o.encapsulation {
		return s.writeEncapsulated()
	}
	defer s.warnOfSpan()
	if o.split {
		return s.writeSplit(o)
	}
	out, err := s.create()
	switch {
	case err != nil:
		return err
	case !o.join && !o.capture:
		return s.copyPackets(out)
	}
	return s.writeEach(o, s.packetWriter(o, out))
}

func (s *session) packetWriter(o packetOutput, w io.Writer) func(*downlink.Packet) error {
	if o.capture {
		return captures.New(w, s.options.Profile).Write
	}
	return func(p *downlink.Packet) error {
		_, err := w.Write(p.Data)
		return err
	}
}

func (s *session) writeEach(o packetOutput, write func(*downlink.Packet) error) error {
	timely := func(p *downlink.Packet) error {
		if !s.selectsTime(p) {
			return nil
		}
		return write(p)
	}
	next := timely
	if o.join {
		joiner := s.joiner(timely)
		next = joiner.Add
		defer s.closeJoiner(joiner)
	}
	return s.eachPacket(func(p *downlink.Packet) error {
		if !s.selectsChannel(p.Channel) {
			return nil
		}
		return next(p)
	})
}

func (s *session) writeEncapsulated() error {
	out, err := s.create()
	if err != nil {
		return err
	}
	s.onEncapsulated = func(packet []byte, from ccsds.Origin) {
		if s.selectsChannel(from.Channel) {
			_, _ = out.Write(packet) // the error sticks, and the last flush meets it
		}
	}
	return s.eachPacket(ignorePacket)
}

func (s *session) joiner(write func(*downlink.Packet) error) *joined.Joiner {
	return &joined.Joiner{Write: write, OnLoss: s.lose, Profile: s.options.Profile}
}

func (s *session) closeJoiner(j *joined.Joiner) {
	if j.Close(); j.TooLong > 0 {
		s.notes = append(s.notes, "Left "+summary.Of(j.TooLong, "group")+" in segments: no packet can be so long, or over 64 MiB were waiting")
	}
}
