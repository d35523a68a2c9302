package products

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/output/safefile"
)

// maxGaps of a file are listed, and maxAllGaps of all.
const maxGaps, maxAllGaps = 10_000, 1 << 20

// SplitOptions say how packets are split.
type SplitOptions struct {
	// ByDay makes a file for each APID and UTC day, and not one for each APID. Packets with no time have files of their own.
	ByDay bool
	// Router gives the times. By default it is one with Profile, which may be nil.
	Router  *downlink.Router
	Profile *downlink.Profile
	// Capture writes pcapng, and not bare packets.
	Capture bool
}

// A Splitter writes packets to files such as apid_0598.dat, or apid_0598_2024-07-14.dat. They all stay open until Close.
type Splitter struct {
	opts   SplitOptions
	create func(name string) (io.WriteCloser, error)
	parts  map[string]*part
	latest [ccsds.IdleAPID + 1]latest
	gaps   int
}

// A part is one of the files.
type part struct {
	name   string
	file   io.Closer
	buffer *safefile.Buffer
	write  func(*downlink.Packet) error
	Packets
}

// latest is where the last packet of an APID went.
type latest struct {
	part     *part
	from, to ccsds.GPSTime // its day
	seq      uint16
	time     ccsds.GPSTime // 0 if it had none
}

// NewSplitter returns a splitter that calls create for each file.
func NewSplitter(create func(name string) (io.WriteCloser, error), opts SplitOptions) *Splitter {
	if opts.Router == nil {
		opts.Router = downlink.NewRouter(opts.Profile)
	}
	return &Splitter{opts: opts, create: create, parts: map[string]*part{}}
}

// Add writes the next packet.
func (s *Splitter) Add(p *downlink.Packet) error {
	if s.create == nil {
		return errNotMade
	}
	l := &s.latest[p.APID&ccsds.IdleAPID]
	previous := l.part
	t := s.choose(l, p)
	if previous != nil && previous != l.part && previous.buffer != nil {
		previous.buffer.Release()
	}
	if l.part.write == nil {
		if err := s.open(l.part); err != nil {
			return err
		}
	}
	counts := &l.part.Packets
	if missing := int64(ccsds.SeqStep(l.seq, p.Seq)) - 1; missing > 0 && previous != nil {
		counts.Missing += missing
		if len(counts.Gaps) < maxGaps && s.gaps < maxAllGaps {
			counts.Gaps = append(counts.Gaps, Gap{l.seq, missing, l.time, t})
			s.gaps++
		}
	}
	l.seq, l.time = p.Seq, t
	counts.Count++
	if t != 0 {
		counts.From, counts.To = min(cmp.Or(counts.From, t), t), max(cmp.Or(counts.To, t), t)
	}
	return l.part.write(p)
}

// choose finds a packet its part, and returns its time if it lies in that part's day, and else 0.
func (s *Splitter) choose(l *latest, p *downlink.Packet) ccsds.GPSTime {
	if !s.opts.ByDay {
		if l.part == nil {
			l.part = s.part(p.APID, "")
		}
		return 0
	}
	t, isTimed := s.opts.Router.Time(p)
	staysWithLast := p.BadCRC || !isTimed && p.Flags&ccsds.First == 0
	switch {
	case l.part != nil && isTimed && t >= l.from && t < l.to:
		return t
	case l.part != nil && staysWithLast:
		return 0
	case !isTimed:
		l.part, l.to = s.part(p.APID, "_untimed"), l.from
		return 0
	}
	day := t.UTC().Truncate(24 * time.Hour)
	l.from, l.to = ccsds.FromUTC(day), ccsds.FromUTC(day.AddDate(0, 0, 1))
	l.part = s.part(p.APID, "_"+day.Format(time.DateOnly))
	return t
}

func (s *Splitter) part(apid uint16, suffix string) *part {
	extension := "dat"
	if s.opts.Capture {
		extension = "pcapng"
	}
	name := fmt.Sprintf("apid_%04d%s.%s", apid, suffix, extension)
	if s.parts[name] == nil {
		s.parts[name] = &part{name: name, Packets: Packets{APID: apid}}
	}
	return s.parts[name]
}

func (s *Splitter) open(p *part) error {
	file, err := s.create(p.name)
	if err != nil {
		return err
	}
	p.file, p.buffer = file, safefile.NewBuffer(file, 8<<10)
	p.write = func(packet *downlink.Packet) error {
		_, err := p.buffer.Write(packet.Data)
		return err
	}
	if s.opts.Capture {
		p.write = NewCapture(p.buffer, s.opts.Profile).Add
	}
	return nil
}

// Flush hands the packets so far to their files.
func (s *Splitter) Flush() (err error) {
	for _, p := range s.parts {
		if p.buffer != nil {
			err = cmp.Or(err, p.buffer.Flush())
		}
	}
	return err
}

// Close completes and closes every file.
func (s *Splitter) Close() error {
	err := s.Flush()
	for _, p := range s.parts {
		if p.file != nil {
			err = cmp.Or(err, p.file.Close())
			p.file = nil
		}
	}
	return err
}

// Files describes the files, for a manifest. apids are the reader's final statistics: steps of a count
// are listed as gaps only for an APID that lacks packets by those. Give nil if segments were joined, since their counts then skip.
func (s *Splitter) Files(apids []downlink.APIDStats) (files []File) {
	var lacks [ccsds.IdleAPID + 1]bool
	for _, a := range apids {
		lacks[a.APID&ccsds.IdleAPID] = a.Missing > 0
	}
	for _, name := range slices.Sorted(maps.Keys(s.parts)) {
		counts := s.parts[name].Packets
		if !lacks[counts.APID&ccsds.IdleAPID] {
			counts.Missing, counts.Gaps = 0, nil
		}
		files = append(files, File{Name: name, Packets: &counts})
	}
	return files
}
