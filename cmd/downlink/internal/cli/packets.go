package cli

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/products"
)

// A packetOutput is where and how a session writes packets.
type packetOutput struct {
	*session
	format                            string
	split, byDay, join, encapsulation bool
	capture                           bool
}

func (o *packetOutput) addFlags(c *cobra.Command) {
	s := o.session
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

func packetsCommand(s *session) *cobra.Command {
	o := &packetOutput{session: s}
	c := s.reading("packets FILE... -o OUT", "Write the space packets of a recording", func(files []string) error {
		if err := o.check(); err != nil {
			return err
		}
		if err := s.open(files); err != nil {
			return err
		}
		return o.write()
	})
	o.addFlags(c)
	return c
}

func (o *packetOutput) check() error {
	o.capture = o.format == "pcapng" || o.format == "" && !o.split && strings.EqualFold(filepath.Ext(o.output), ".pcapng")
	switch {
	case o.byDay && !o.split:
		return usageError{errors.New("--by-day needs --split")}
	case o.split && o.output == "-":
		return usageError{errors.New("--split needs a folder")}
	case o.capture:
		return o.guard(downlink.InputPackets, "pcap")
	}
	return o.guard(downlink.InputPackets)
}

func (o *packetOutput) write() (err error) {
	if o.channels != nil && !o.reader.Input().HasFrames() {
		return usageError{errors.New("--vc needs frames, and this input has none")}
	}
	if o.encapsulation {
		return o.writeEncapsulated()
	}
	defer o.warnOfSpan(&o.console)
	if o.split {
		return o.writeSplit()
	}
	out, err := o.create()
	switch {
	case err != nil:
		return err
	case o.capture:
		return o.writeEach(products.NewCapture(out, o.options.Profile).Add)
	case !o.join:
		return o.copyPackets(out)
	}
	return o.writeEach(func(p *downlink.Packet) error {
		_, err := out.Write(p.Data)
		return err
	})
}

func (o *packetOutput) writeEach(write func(*downlink.Packet) error) error {
	next := func(p *downlink.Packet) error {
		if !o.selectsTime(o.watch.router, p) {
			return nil
		}
		return write(p)
	}
	joiner := &downlink.Joiner{Write: next, OnLoss: o.lose, Profile: o.options.Profile}
	if o.join {
		next = joiner.Add
	}
	err := o.eachPacket(func(p *downlink.Packet) error {
		if !o.selectsChannel(p.Channel) {
			return nil
		}
		return next(p)
	})
	joiner.Close()
	o.noteUnjoined(joiner.TooLong)
	return err
}

func (o *packetOutput) writeSplit() error {
	if err := os.MkdirAll(o.output, 0o777); err != nil {
		return err
	}
	splitter := products.NewSplitter(o.createIn, products.SplitOptions{ByDay: o.byDay, Router: o.watch.router, Profile: o.options.Profile, Capture: o.capture})
	o.flushers = []func() error{splitter.Flush}
	err := o.writeEach(splitter.Add)
	o.flushers = nil
	if o.byDay {
		var apids []downlink.APIDStats
		if !o.join {
			apids = o.reader.Stats().APIDs
		}
		o.listed = append([]products.File{}, splitter.Files(apids)...)
		if o.watch.identified == nil {
			o.watch.identified = o.watch.files
		}
	}
	return cmp.Or(err, splitter.Close())
}

func (o *packetOutput) writeEncapsulated() error {
	out, err := o.create()
	if err != nil {
		return err
	}
	o.reader.Listen(downlink.Listener{OnEncapsulated: func(packet []byte, from ccsds.Origin) {
		if o.selectsChannel(from.Channel) {
			_, _ = out.Write(packet) // the error sticks, and the last flush meets it
		}
	}})
	return o.eachPacket(ignorePacket)
}
