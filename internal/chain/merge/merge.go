// Package merge is the stage that joins the frames, or the packets, of several
// stations' recordings of one pass.
package merge

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/stage"
)

// restored is the doubt of a frame that was made of damaged copies.
const restored = 1 << 29

// Counts say what one station gave.
type Counts struct{ Received, Only, Conflicts int64 }

// A tag is where an item came from.
type tag struct {
	ccsds.Origin
	blind int64 // frames' worth of input just before it that gave none
	// format is that of the station when it had the frame; nil for a packet.
	format       *frame.Format
	encapsulated bool
}

// A trail is what has happened since a station's last frame.
type trail struct {
	latestCounts
	blind  int64         // frames' worth of its input that gave none
	filled int64         // frames that others have given
	format *frame.Format // of its last frame
}

// A Merger is a source that gives each frame or packet once.
type Merger struct {
	Counts []Counts

	ledger   *stage.Ledger
	stations []stage.Source // nil once one has ended
	aligner  *aligner[tag]
	size     int64
	trails   []trail        // of each station
	frames   stage.Frames   // nil if packets are merged
	damaged  *damagedBlocks // nil unless the stations have one code
	frame    stage.Frame
	packet   stage.Packet
}

func newMerger(ledger *stage.Ledger, stations int, modulus uint32) *Merger {
	return &Merger{
		Counts: make([]Counts, stations), ledger: ledger, stations: make([]stage.Source, stations), aligner: newAligner[tag](stations, modulus),
		trails: make([]trail, stations),
	}
}

// NewPackets returns a merger of packets, which go to the ledger's output.
func NewPackets(ledger *stage.Ledger, stations int) *Merger {
	return newMerger(ledger, stations, 1<<14)
}

// NewFrames returns a merger of frames.
func NewFrames(ledger *stage.Ledger, stations int, format frame.Format, next stage.Frames) *Merger {
	m := newMerger(ledger, stations, format.CountModulus())
	m.frames, m.frame.Format, m.aligner.short = next, format, format.TM || format.USLP
	return m
}

// InOrder says that the stations began in their order, whatever their counters suggest.
func (m *Merger) InOrder() { m.aligner.inOrder() }

// Restore has frames that are uncorrectable at every station put together from their copies.
func (m *Merger) Restore(c cadu.Coding) { m.damaged = newDamagedBlocks(c, len(m.stations)) }

// Station sets the source of station i, and returns the stages into which that must lead.
// The one for packets is made from the output that still takes the station's losses.
func (m *Merger) Station(i int, source stage.Source) (packets func(stage.Output) stage.Output, frames stage.Frames) {
	m.stations[i] = source
	return func(rest stage.Output) stage.Output { return packetInlet{rest, m, i} }, frameInlet{m, i}
}

type packetInlet struct {
	stage.Output
	m       *Merger
	station int
}

func (in packetInlet) Packet(p *stage.Packet) {
	doubt, be := p.Origin.Corrected, binary.BigEndian
	if p.Encapsulated { // it has no count, so its bytes alone tell it from others
		in.m.aligner.Push(in.station, Item[tag]{Stream: ccsds.IdleAPID, Data: p.Data, Doubt: doubt, Tag: tag{Origin: p.Origin, encapsulated: true}})
		return
	}
	if p.BadCRC {
		doubt = 1 << 30
	}
	in.m.aligner.Push(in.station, Item[tag]{
		Stream: uint32(be.Uint16(p.Data) & ccsds.IdleAPID), Count: uint32(be.Uint16(p.Data[2:]) & 0x3fff), Data: p.Data, Doubt: doubt, Tag: tag{Origin: p.Origin},
	})
}

type frameInlet struct {
	m       *Merger
	station int
}

func (in frameInlet) Frame(f *stage.Frame) { in.push(f, f.Origin.Corrected) }

func (in frameInlet) push(f *stage.Frame, doubt int) {
	from, count := &f.Origin, f.Count
	stream := uint32(from.Channel.Link)<<24 | uint32(from.Channel.SCID)<<8 | uint32(from.Channel.VCID)
	if from.Channel.Replay {
		stream |= 1 << 7
	}
	if f.Format.USLP && f.Signal&7 < 3 { // a short count must wrap where the others do
		count <<= 8 * (3 - f.Signal&7)
	}
	t := &in.m.trails[in.station]
	if t.format == nil || *t.format != f.Format {
		t.format = new(f.Format)
	}
	item := Item[tag]{Stream: stream, Count: count, Data: f.Data, Doubt: doubt, Idle: f.Idle(), Tag: tag{Origin: *from, blind: t.blind, format: t.format}}
	if in.m.aligner.short {
		item.Follows = t.advance(f)
	}
	t.blind = 0
	if in.m.damaged != nil {
		item.Parity = f.Parity
	}
	in.m.aligner.Push(in.station, item)
}

// latestCounts are those of a station's last frames.
type latestCounts struct {
	master   uint8
	channels [64]uint8
}

// advance takes the next frame, and reports whether it follows without a gap.
func (l *latestCounts) advance(f *stage.Frame) bool {
	count := &l.channels[f.VCID&63]
	follows := uint8(f.Count) == *count+1 && (!f.Format.TM || f.Signal-l.master <= 1) // some master counts stand still
	l.master, *count = f.Signal, uint8(f.Count)
	return follows
}

// Damaged tries to restore the frame with the other stations' copies. It then takes its place among this station's frames.
func (in frameInlet) Damaged(b *cadu.Block, _ *ccsds.Channel) {
	in.Blind(1)
	f := stage.Frame{}
	f.Format = *cmp.Or(in.m.trails[in.station].format, &in.m.frame.Format)
	if in.m.damaged == nil || !b.Uncorrectable {
		return
	}
	block := in.m.damaged.add(in.station, b)
	if block == nil {
		return
	}
	f.Data = block[:len(b.Data)]
	if f.Format.Check(f.Data) && f.DecodeFromBytes(f.Data) == nil {
		f.Parity = block[len(b.Data):]
		f.Origin = ccsds.Origin{Offset: b.Offset, Frames: 1, FrameCount: f.Count, Channel: f.Channel(), MAP: f.MAP}
		in.push(&f, restored)
	}
}

func (in frameInlet) Blind(n int64) { in.m.trails[in.station].blind += n }

// Size is the number of bytes given so far.
func (m *Merger) Size() int64 { return m.size }

// Step reads ahead in each station, and passes on the next frame or packet.
func (m *Merger) Step() error {
	for again := true; again; { // in turns, so that damaged copies meet
		again = false
		for i, station := range m.stations {
			if station == nil || !m.aligner.Wants(i) {
				continue
			}
			again = true
			if err := station.Step(); errors.Is(err, io.EOF) {
				m.stations[i] = nil
			} else if err != nil {
				return err
			}
		}
	}
	for i := range m.stations {
		if m.aligner.DropRepeat(i) {
			return nil
		}
	}
	item, had, overruled := m.aligner.Pop()
	if item.Data == nil {
		return io.EOF
	}
	if item.Doubt == restored {
		m.ledger.Frames.Recovered++
	}
	for _, i := range had {
		s := &m.Counts[i]
		s.Received++
		if len(had) == 1 {
			s.Only++
		}
		if slices.Contains(overruled, i) {
			s.Conflicts++
		}
	}
	m.size += int64(len(item.Data))
	if m.frames == nil {
		m.packet = stage.Packet{Data: item.Data, Origin: item.Tag.Origin, Encapsulated: item.Tag.encapsulated}
		m.ledger.Out.Packet(&m.packet)
		return nil
	}
	f := &m.frame
	f.Format = *item.Tag.format
	if err := f.DecodeFromBytes(item.Data); err != nil {
		return err
	}
	f.Data, f.Parity, f.Origin = item.Data, item.Parity, item.Tag.Origin
	m.ledger.Frames.Total++
	m.ledger.Usage.Framing += int64(len(item.Data) - len(f.Zone))
	m.passBlindness(item.Tag.blind, had)
	m.frames.Frame(f)
	return nil
}

// passBlindness tells the next stage of a stretch that no station saw, in which a short count may have gone round.
func (m *Merger) passBlindness(blind int64, had []int) {
	for i := range m.trails {
		if slices.Contains(had, i) {
			blind, m.trails[i].filled = blind-m.trails[i].filled, 0
		} else {
			m.trails[i].filled++
		}
	}
	if m.aligner.jumped {
		blind = int64(m.aligner.modulus)
	}
	if blind > 0 {
		m.frames.Blind(blind)
	}
}
