package downlink

import (
	"encoding/binary"
	"errors"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

const (
	maxHeld         = 64 << 20
	segmentOverhead = 256
)

// A Joiner makes one packet of the segments of each group. That has the header of the first segment, and all their data.
// Set its fields, give it every packet in order, and end with Close. Up to 64 MiB of segments wait in it.
type Joiner struct {
	// Write gets the packets that stand alone, and each group once it is whole. It must be set.
	Write func(*Packet) error
	// OnLoss, which may be nil, gets each segment of a group that is not whole.
	OnLoss func(ccsds.Loss)
	// Profile, which may be nil, says what the segments of each APID repeat.
	Profile *Profile
	// TooLong counts the groups that no packet can hold, or that would take too much memory.
	// Their segments are passed on as they are.
	TooLong int64

	groups [ccsds.IdleAPID + 1]*group
	held   int // bytes, in all groups
}

type group struct {
	segments []*Packet
	payload  int
	last     uint16
	layout   Assignment
	tooLong  bool
}

// Add takes the next packet.
func (j *Joiner) Add(p *Packet) error {
	if j.Write == nil || p.APID > ccsds.IdleAPID || len(p.Data) < ccsds.MinLen {
		return errors.New("a joiner needs a Write function, and whole packets")
	}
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
		g = &group{layout: j.Profile.Assignment(p.APID)}
	case g == nil:
		j.lose(p.Loss(ccsds.Incomplete, "an earlier segment of the group is missing"))
		return nil
	}
	if len(p.Payload()) < g.layout.SegmentHeader+g.layout.SegmentTrailer {
		j.groups[p.APID] = g
		j.abandon(p.APID)
		j.lose(p.Loss(ccsds.Undecodable, "the segment is shorter than the profile's segment_header and segment_trailer"))
		return nil
	}
	j.held += len(p.Data) + segmentOverhead
	g.segments, g.payload, g.last = append(g.segments, p.Clone()), g.payload+len(g.share(p)), p.Seq
	j.groups[p.APID] = g
	if p.Flags == ccsds.Last {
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

func (j *Joiner) lose(l ccsds.Loss) {
	if j.OnLoss != nil {
		j.OnLoss(l)
	}
}

// share is what a segment gives to the joined packet.
func (g *group) share(segment *Packet) []byte {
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
func (g *group) joined() *Packet {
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
		j.lose(segment.Loss(ccsds.Incomplete, "a later segment of the group is missing"))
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
