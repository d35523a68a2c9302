package downlink

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/align"
)

// StationStats say what one recording gave to a merge: frames if dumps were merged, else packets.
type StationStats struct {
	Received  int64 `json:"received"`
	Only      int64 `json:"only"`      // that no other station had
	Conflicts int64 `json:"conflicts"` // that another station had with other contents, and more right to be believed
}

// Merge joins recordings of one pass into one, with each packet once and each
// station's gaps filled from the others. Dumps are merged frame by frame, which
// restores packets that no station got whole; anything else packet by packet.
//
// The readers must be unread, and are used up. Of opts, Profile, OnLoss and
// OnFrame apply: the losses are those that remain. Offsets are those of the
// station that supplied the data.
func Merge(stations []*Reader, opts Options) (*Reader, error) {
	r, err := newReader(opts)
	if err != nil {
		return nil, err
	}
	if len(stations) == 0 {
		return nil, fmt.Errorf("%w: nothing to merge", ErrWrongInput)
	}
	m := &merger{r: r, byFrame: true}
	first := stations[0].stats.Profile
	for _, s := range stations {
		if s.yield != nil {
			return nil, errUsed
		}
		if s.dds != nil {
			return nil, fmt.Errorf("%w: DDS files cannot be merged", ErrWrongInput)
		}
		p := s.stats.Profile
		m.byFrame = m.byFrame && p != nil && p.Format == first.Format && p.FrameLen() == first.FrameLen() &&
			(s.Input() == InputLIAU) == (stations[0].Input() == InputLIAU)
	}
	modulus := uint32(1 << 14)
	if r.stats.Input = InputPackets; m.byFrame {
		r.stats.Input, r.stats.Profile, m.frame.Format, modulus = InputFrames, first, first.Format, first.CountModulus()
	}
	m.aligner = align.New[ccsds.Origin](len(stations), modulus)
	m.stations, m.ended = stations, make([]bool, len(stations))
	r.stats.Stations = make([]StationStats, len(stations))
	for i, s := range stations {
		m.tap(i, s)
	}
	r.step, r.size = m.step, func() int64 { return m.size }
	return r, nil
}

type merger struct {
	r        *Reader
	stations []*Reader
	ended    []bool
	aligner  *align.Aligner[ccsds.Origin]
	byFrame  bool
	frame    frame.Frame
	size     int64
	origin   ccsds.Origin
}

// tap routes what a station finds into the aligner.
func (m *merger) tap(i int, s *Reader) {
	s.yield = func(p *Packet, _ error) bool {
		doubt := p.Corrected
		if p.BadCRC {
			doubt = 1 << 30
		}
		m.aligner.Push(i, align.Item[ccsds.Origin]{Stream: uint32(p.APID), Count: uint32(p.Seq), Data: p.Data, Doubt: doubt, Tag: p.Origin})
		return true
	}
	if m.byFrame {
		s.divert = func(_ *frame.Frame, data []byte, from ccsds.Origin) {
			stream := uint32(from.Channel.Link)<<24 | uint32(from.Channel.SCID)<<8 | uint32(from.Channel.VCID)
			m.aligner.Push(i, align.Item[ccsds.Origin]{Stream: stream, Count: from.FrameCount, Data: data, Doubt: from.Corrected, Tag: from})
		}
	}
}

func (m *merger) step() error {
	for i, s := range m.stations {
		for !m.ended[i] && m.aligner.Wants(i) {
			if err := s.step(); errors.Is(err, io.EOF) {
				m.ended[i] = true
				s.assembler.Flush()
			} else if err != nil {
				return fmt.Errorf("station %d: %w", i+1, err)
			}
		}
		if m.aligner.DropRepeat(i) {
			return nil
		}
	}
	r := m.r
	item, had, overruled := m.aligner.Pop()
	if len(had) == 0 {
		return io.EOF
	}
	for _, i := range had {
		s := &r.stats.Stations[i]
		if s.Received++; len(had) == 1 {
			s.Only++
		}
		if slices.Contains(overruled, i) {
			s.Conflicts++
		}
	}
	m.size += int64(len(item.Data))
	if m.origin = item.Tag; !m.byFrame {
		r.deliver(item.Data, &m.origin)
		return nil
	}
	if err := m.frame.DecodeFromBytes(item.Data); err != nil {
		return err
	}
	r.stats.Frames.Total++
	r.stats.Usage.Framing += int64(len(item.Data) - len(m.frame.Zone))
	r.takeFrame(&m.frame, item.Data, item.Tag)
	return nil
}
