package chain

import (
	"fmt"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/merge"
	"github.com/downlink/downlink/internal/chain/stage"
)

// Merge returns a chain whose source is several unread ones. Their frames are
// merged if all have frames of one kind, and else their packets.
func Merge(stations []*Chain, config Config) (*Chain, *merge.Merger) {
	d := stations[0].Description
	byFrame := true
	for _, s := range stations {
		byFrame = byFrame && len(s.checks) > 0 && len(s.checks) == len(stations[0].checks) && s.Format == d.Format && s.Coding.FrameLen() == d.Coding.FrameLen()
	}
	if d.Input = detect.InputFrames; !byFrame {
		d = detect.Description{Input: detect.InputPackets}
	}
	c := newTail(d, config)
	m := merge.NewPackets(&c.Ledger, len(stations))
	if byFrame {
		m = merge.NewFrames(&c.Ledger, len(stations), d.Format, c.Assembly)
		if !slices.ContainsFunc(stations, func(s *Chain) bool { return len(s.checks) != 1 || !sameCode(s.Coding, d.Coding) }) {
			m.Restore(d.Coding)
		}
	}
	for i, s := range stations {
		packets, frames := m.Station(i, stage.SourceFunc(func() error { return c.stepStation(i, s) }))
		if byFrame {
			for _, check := range s.checks {
				check.Next = frames
			}
		} else {
			s.Tally.Output = packets(s.Tally.Output)
		}
	}
	c.source, c.Size = m, m.Size
	return c, m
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
