// Package joined makes one packet of the segments of a group.
package joined

import (
	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
)

const (
	maxHeld         = 64 << 20
	segmentOverhead = 256
)

// A Joiner passes on packets that stand alone, and groups once they are whole.
type Joiner struct {
	Write  func(*downlink.Packet) error
	OnLoss func(ccsds.Loss)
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
		g = new(group)
	case g == nil:
		j.OnLoss(p.Loss(ccsds.Incomplete, "an earlier segment of the group is missing"))
		return nil
	}
	j.held += len(p.Data) + segmentOverhead
	g.segments, g.payload, g.last = append(g.segments, p.Clone()), g.payload+len(p.Payload()), p.Seq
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

// joined has the header of the first segment, and all their data fields.
func (g *group) joined() *downlink.Packet {
	whole := *g.segments[0]
	whole.Flags = ccsds.Standalone
	whole.Data, _ = whole.AppendHeader(nil, g.payload) // Add has checked the length
	for _, segment := range g.segments {
		whole.Data = append(whole.Data, segment.Payload()...)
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
