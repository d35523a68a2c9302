// Package joined makes one packet of the segments of a group.
package joined

import (
	"encoding/binary"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const (
	maxHeld         = 64 << 20
	segmentOverhead = 256
)

// A Joiner passes on packets that stand alone, and groups once they are whole.
type Joiner struct {
	Write  func(*downlink.Packet) error
	OnLoss func(ccsds.Loss)
	// Profile, which may be nil, says what the segments of each APID repeat.
	Profile *downlink.Profile
	// TooLong counts the groups that no packet can hold, or that would take too much memory.
	// Their segments are passed on as they are.
	TooLong int64

	groups [ccsds.IdleAPID]*group
	held   int // bytes, in all groups
}

type group struct {
	segments []*downlink.Packet
	payload  int
	last     uint16
	layout   downlink.Assignment
	tooLong  bool
}

// Add takes the next packet.
func (j *Joiner) Add(p *downlink.Packet) error {
	g := j.groups[p.APID]
	continues := p.Flags == ccsds.Continuation || p.Flags == ccsds.Last
	if g != nil && (!continues || ccsds.SeqStep(g.last, p.Seq) != 1) {
		j.abandon(p.APID)
		g = nil
	}
	switch {
	case p.Flags == ccsds.Standalone:
		return j.Write(p)
	case p.Flags == ccsds.First:
		g = &group{layout: layoutOf(j.Profile, p.APID)}
	case g == nil:
		j.OnLoss(p.Loss(ccsds.Incomplete, "an earlier segment of the group is missing"))
		return nil
	}
	if len(p.Payload()) < g.layout.SegmentHeader+g.layout.SegmentTrailer {
		j.groups[p.APID] = g
		j.abandon(p.APID)
		j.OnLoss(p.Loss(ccsds.Undecodable, "the segment is shorter than the profile's segment_header and segment_trailer"))
		return nil
	}
	j.held += len(p.Data) + segmentOverhead
	g.segments, g.payload, g.last = append(g.segments, p.Clone()), g.payload+len(g.share(p)), p.Seq
	if j.groups[p.APID] = g; p.Flags == ccsds.Last {
		j.groups[p.APID] = nil
	}
	switch {
	case g.tooLong || g.payload > ccsds.MaxLen-ccsds.HeaderLen || j.held > maxHeld && p.Flags != ccsds.Last:
		return j.passOn(g)
	case p.Flags == ccsds.Last:
		j.release(g)
		return j.Write(g.joined())
	}
	return nil
}

func (j *Joiner) passOn(g *group) error {
	if !g.tooLong {
		g.tooLong, j.TooLong = true, j.TooLong+1
	}
	j.release(g)
	for _, segment := range g.segments {
		if err := j.Write(segment); err != nil {
			return err
		}
	}
	g.segments = nil
	return nil
}

func layoutOf(p *downlink.Profile, apid uint16) (layout downlink.Assignment) {
	for i := 0; p != nil && i < len(p.APIDs); i++ {
		if p.APIDs[i].APID == apid {
			layout = p.APIDs[i]
		}
	}
	return layout
}

// share is what a segment gives to the joined packet.
func (g *group) share(segment *downlink.Packet) []byte {
	data := segment.Payload()
	if segment.Flags != ccsds.Last {
		data = data[:len(data)-g.layout.SegmentTrailer]
	}
	if segment.Flags != ccsds.First {
		data = data[g.layout.SegmentHeader:]
	}
	return data
}

// joined has the header of the first segment, and all their data.
func (g *group) joined() *downlink.Packet {
	whole := *g.segments[0]
	whole.Flags = ccsds.Standalone
	whole.Data, _ = whole.AppendHeader(nil, g.payload) // Add has checked the length
	for _, segment := range g.segments {
		whole.Data = append(whole.Data, g.share(segment)...)
		whole.BadCRC = whole.BadCRC || segment.BadCRC
	}
	if end := len(whole.Data) - 2; g.layout.CRC && g.layout.SegmentTrailer >= 2 && !whole.BadCRC {
		binary.BigEndian.PutUint16(whole.Data[end:], crc16.Sum(whole.Data[:end]))
	}
	return &whole
}

func (j *Joiner) release(g *group) {
	for _, segment := range g.segments {
		j.held -= len(segment.Data) + segmentOverhead
	}
}

func (j *Joiner) abandon(apid uint16) {
	j.release(j.groups[apid])
	for _, segment := range j.groups[apid].segments {
		j.OnLoss(segment.Loss(ccsds.Incomplete, "a later segment of the group is missing"))
	}
	j.groups[apid] = nil
}

// Close reports the groups that never ended.
func (j *Joiner) Close() {
	for apid, g := range &j.groups {
		if g != nil {
			j.abandon(uint16(apid))
		}
	}
}
