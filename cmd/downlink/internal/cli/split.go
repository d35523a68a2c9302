package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/cmd/downlink/internal/write/manifest"
	"github.com/downlink/downlink/cmd/downlink/internal/write/safefile"
)

// A part is one of the files into which packets are split.
type part struct {
	name   string
	buffer *safefile.Buffer
	write  func(*downlink.Packet) error
	manifest.Packets
}

// A splitter chooses the part of each packet.
type splitter struct {
	*session
	packetOutput
	parts  map[string]*part
	latest [ccsds.IdleAPID]struct {
		*part
		from, to ccsds.GPSTime // its day
		seq      uint16
	}
}

func (s *session) writeSplit(o packetOutput) error {
	if s.output == "-" {
		return usageError{errors.New("--split needs a folder")}
	}
	if err := os.MkdirAll(s.output, 0o777); err != nil {
		return err
	}
	sp := &splitter{session: s, packetOutput: o, parts: map[string]*part{}}
	err := s.writeEach(o, sp.add)
	if o.byDay {
		sp.describe()
	}
	return err
}

func (sp *splitter) add(p *downlink.Packet) error {
	latest := &sp.latest[p.APID]
	previous := latest.part
	var t ccsds.GPSTime
	var isTimed bool
	if sp.byDay {
		t, isTimed = sp.watch.router.Time(p)
	}
	switch isLater := p.Flags&ccsds.First == 0 && !p.HasSecondary || p.BadCRC; {
	case previous != nil && (!sp.byDay || isLater || isTimed && t >= latest.from && t < latest.to):
		isTimed = isTimed && t >= latest.from && t < latest.to
	case isTimed:
		day := t.UTC().Truncate(24 * time.Hour)
		latest.from, latest.to = ccsds.FromUTC(day), ccsds.FromUTC(day.AddDate(0, 0, 1))
		latest.part = sp.part(p.APID, "_"+day.Format(time.DateOnly))
	case sp.byDay:
		latest.part, latest.to = sp.part(p.APID, "_untimed"), latest.from
	default:
		latest.part = sp.part(p.APID, "")
	}
	if previous != nil && previous != latest.part {
		previous.buffer.Release()
	}
	if latest.write == nil {
		file, err := sp.createIn(latest.name)
		if err != nil {
			return err
		}
		latest.buffer = sp.buffered(file, 8<<10)
		latest.write = sp.packetWriter(sp.packetOutput, latest.buffer)
	}
	if previous != nil {
		latest.Step(latest.seq, p.Seq)
	}
	latest.seq = p.Seq
	latest.Add(t, isTimed)
	return latest.write(p)
}

func (sp *splitter) part(apid uint16, suffix string) *part {
	name := fmt.Sprintf("apid_%04d%s.%s", apid, suffix, cmp.Or(strings.TrimPrefix(sp.format, "packets"), "dat"))
	if sp.parts[name] == nil {
		sp.parts[name] = &part{name: name, Packets: manifest.Packets{APID: apid}}
	}
	return sp.parts[name]
}

// describe hands the parts to the manifest. Steps of a count that is not regular are no gaps.
func (sp *splitter) describe() {
	apids := sp.reader.Stats().APIDs
	sp.packetFiles = map[string]*manifest.Packets{}
	for name, part := range sp.parts {
		i := slices.IndexFunc(apids, func(a downlink.APIDStats) bool { return a.APID == part.APID })
		if sp.packetFiles[name] = &part.Packets; i < 0 || apids[i].Missing == 0 || sp.join {
			part.Missing, part.Gaps = 0, nil
		}
	}
}
