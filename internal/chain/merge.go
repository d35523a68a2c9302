package chain

import (
	"fmt"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/merge"
	"github.com/downlink/downlink/internal/chain/sorting"
	"github.com/downlink/downlink/internal/chain/stage"
)

// stationRead is the most that a station reads at a time. All of it waits in the merger's queue, which should stay in the cache.
const stationRead = 256 << 10

// Merge returns a chain whose source is several unread ones. Their frames are
// merged if all have frames of one kind, and else their packets.
func Merge(stations []*Chain, config Config) (*Chain, *merge.Merger) {
	l := stations[0].Link
	byFrame := !slices.ContainsFunc(stations, func(s *Chain) bool { return !s.hasFramesLike(stations[0]) })
	l.Input = link.Frames
	if !byFrame {
		l = link.Link{Input: link.Packets}
	}
	c := newTail(Start{Link: l}, config)
	m := merge.NewPackets(&c.Ledger, len(stations))
	if byFrame {
		m = merge.NewFrames(&c.Ledger, len(stations), l.Format, c.Assembly)
		if !slices.ContainsFunc(stations, func(s *Chain) bool { return len(s.followers) != 1 || !sameCode(s.Link.Coding, l.Coding) }) {
			m.Restore(l.Coding)
		}
	}
	for i, s := range stations {
		if s.input != nil {
			s.input.MaxRead = stationRead
		}
		packets, frames := m.Station(i, stage.SourceFunc(func() error { return c.stepStation(i, s) }))
		if byFrame {
			for _, f := range s.followers {
				f.Check.Next = taggedFrames{frames, i + 1}
			}
		} else {
			s.Tally.Output = taggedPackets{packets(s.Tally.Output), i + 1}
		}
	}
	c.source, c.Size = m, m.Size
	return c, m
}

// taggedFrames and taggedPackets put the number of a station into its offsets.
type (
	taggedFrames struct {
		stage.Frames
		station int
	}
	taggedPackets struct {
		stage.Output
		station int
	}
)

func (t taggedFrames) Frame(f *stage.Frame) {
	f.Origin.Offset = stage.Tag(t.station, f.Origin.Offset)
	t.Frames.Frame(f)
}

func (t taggedFrames) Damaged(b *cadu.Block, channel *ccsds.Channel) {
	tagged := *b
	tagged.Offset = stage.Tag(t.station, b.Offset)
	t.Frames.Damaged(&tagged, channel)
}

func (t taggedPackets) Packet(p *stage.Packet) {
	p.Origin.Offset = stage.Tag(t.station, p.Origin.Offset)
	t.Output.Packet(p)
}

// hasFramesLike leaves out the keys that a station may find out later than another.
func (c *Chain) hasFramesLike(other *Chain) bool {
	const kind = link.FramingKeys &^ link.CodingKeys
	return len(c.followers) > 0 && len(c.followers) == len(other.followers) &&
		c.Link.Differences(&other.Link)&kind == 0 && c.Link.Coding.FrameLen() == other.Link.Coding.FrameLen()
}

func sameCode(a, b cadu.Coding) bool {
	return a.E != 0 && !a.SkipParity && a.E == b.E && a.Depth == b.Depth && a.Fill == b.Fill && a.Conventional == b.Conventional
}

// stepStation steps a station under its own lock, so that a station which waits for input blocks nobody else.
func (c *Chain) stepStation(i int, s *Chain) error {
	c.Lock.Unlock()
	defer c.Lock.Lock()
	s.Lock.Lock()
	defer s.Lock.Unlock()
	err := s.Step()
	if err != nil && err != io.EOF { //nolint:errorlint // a source returns it bare
		return fmt.Errorf("station %d: %w", i+1, err)
	}
	return err
}

// Sorted returns a chain whose source is a sorter. Its counts are judged afresh, so that a hole which another recording fills is no loss.
func Sorted(sorter *sorting.Sorter, config Config) *Chain {
	c := newTail(Start{Link: link.Link{Input: link.Packets}}, config)
	c.source, sorter.Out = sorter, c.Ledger.Out
	return c
}
