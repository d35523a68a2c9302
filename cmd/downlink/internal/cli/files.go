package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cfdp"
	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/products"
)

// A delivery is one run of the files command.
type delivery struct {
	*session
	log      *json.Encoder
	logName  string
	statuses map[string]int64
}

func filesCommand(s *session) *cobra.Command {
	var groups bool
	c := s.reading("files FILE... -o DIR", "Write the files that a spacecraft sent, by CFDP or as groups of segments", func(files []string) error {
		if s.output == "-" {
			return usageError{errors.New("this writes several files, so -o must be a folder")}
		}
		d := &delivery{session: s, logName: "transfers.jsonl", statuses: map[string]int64{}}
		receive, none := d.transfers, "no CFDP transfer is proved in the input; cfdp_offset in a profile says where the PDUs are, and --groups writes groups of segments"
		if groups {
			d.logName, receive, none = "groups.jsonl", d.groups, "the input has no group of segments"
		}
		if err := receive(files); err != nil {
			return err
		}
		if d.log == nil {
			return errors.New(none)
		}
		if s.watch.identified == nil {
			s.watch.identified = files
		}
		d.sumUp()
		return nil
	})
	outputFlag(c, &s.output, "folder to write into")
	c.Flags().Var(listFlag(&s.apids, ccsds.IdleAPID), "apid", "only these APIDs")
	c.Flags().BoolVar(&groups, "groups", false, "write the data of each group of segments as a file, instead of receiving CFDP")
	return c
}

// begin opens the input, and refuses the run before any file is delivered if the log would replace an input.
func (d *delivery) begin(files []string) error {
	if err := d.open(files); err != nil {
		return err
	}
	return d.batch.Check(filepath.Join(d.output, d.logName))
}

func (d *delivery) transfers(files []string) error {
	receiver := &cfdp.Receiver{Dir: d.output, OnLoss: d.lose, OnTransfer: func(t cfdp.Transfer) error {
		return logFile(d, t, t.Path, string(t.Status))
	}}
	finder := &cfdp.Finder{OnPDU: receiver.Add, OnLoss: d.lose}
	for i := 0; d.options.Profile != nil && i < len(d.options.Profile.APIDs); i++ {
		finder.SetOffset(d.options.Profile.APIDs[i].APID, d.options.Profile.APIDs[i].CFDPOffset)
	}
	var failed error
	d.options.OnEncapsulated = func(packet []byte, from ccsds.Origin) {
		if failed == nil {
			failed = finder.Add(packet, from)
		}
	}
	err := d.begin(files)
	if err == nil {
		err = d.eachPacket(func(p *downlink.Packet) error {
			if p.BadCRC || failed != nil {
				return failed
			}
			return finder.Add(p.Data, p.Origin)
		})
	}
	return cmp.Or(err, failed, receiver.Close())
}

func (d *delivery) groups(files []string) error {
	if err := d.begin(files); err != nil {
		return err
	}
	groups := &products.Groups{Dir: d.output, Profile: d.options.Profile, OnLoss: d.lose, OnGroup: func(g products.Group) error {
		return logFile(d, g, g.Path, g.Status)
	}}
	err := d.eachPacket(groups.Add)
	return cmp.Or(err, groups.Close())
}

// logFile writes the row of a file that has ended.
func logFile[Row cfdp.Transfer | products.Group](d *delivery, row Row, path, status string) error {
	if d.log == nil {
		file, err := d.createIn(d.logName)
		if err != nil {
			return err
		}
		d.log = json.NewEncoder(file)
	}
	d.statuses[status]++
	d.hasPartialFiles = d.hasPartialFiles || !cfdp.Status(status).IsWhole()
	d.listed = append(d.listed, products.File{Name: path})
	return d.log.Encode(row)
}

func (d *delivery) sumUp() {
	var parts []string
	for _, status := range []cfdp.Status{cfdp.Complete, cfdp.Unverified, cfdp.Incomplete, cfdp.Corrupt} {
		if n := d.statuses[string(status)]; n > 0 {
			parts = append(parts, summary.Count(n)+" "+string(status))
		}
	}
	d.note("Wrote %s to %s: %s. %s lists them", summary.Of(int64(len(d.listed)), "file"), d.output, strings.Join(parts, ", "), d.logName)
}
