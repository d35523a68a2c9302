package tables

import (
	"cmp"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/segments"
)

// Up to maxWaiting bytes of packets wait, each counted with an overhead.
const maxWaiting, segmentOverhead = 64 << 20, 256

// An opening holds back the continuations with which an APID opens, until it is clear whether they
// are the rest of a group that began before the recording, or whole packets whose flags are zero.
type opening struct {
	// Segment gets the former, and Write all other packets.
	Segment, Write func(*downlink.Packet) error
	// Unflagged gets all packets of an APID that leaves its flags at zero, in place of Write.
	Unflagged func(*downlink.Packet) error
	Profile   *downlink.Profile
	// Hasty means that nothing may wait, so that a continuation is taken as whole until a group is seen.
	Hasty bool

	next    [ccsds.IdleAPID]func(*downlink.Packet) error
	waiting [ccsds.IdleAPID][]*downlink.Packet
	size    int
}

// Add takes the next packet.
func (o *opening) Add(p *downlink.Packet) error {
	switch next := o.next[p.APID]; {
	case next != nil && p.Flags == ccsds.Continuation:
		return next(p)
	case next != nil && p.Flags == ccsds.Standalone:
		return o.Write(p)
	case o.Profile.Assignment(p.APID).WholeSegments:
		return o.Unflagged(p)
	case p.Flags == ccsds.Continuation && !o.Hasty && len(o.waiting[p.APID]) < segments.MaxOpening && o.size < maxWaiting:
		o.waiting[p.APID], o.size = append(o.waiting[p.APID], p.Clone()), o.size+len(p.Data)+segmentOverhead
		return nil
	case p.Flags == ccsds.Continuation:
		o.next[p.APID] = o.Unflagged
		return cmp.Or(o.release(p.APID, o.Unflagged), o.Unflagged(p))
	}
	o.next[p.APID] = o.Write
	return cmp.Or(o.release(p.APID, o.Segment), o.Write(p))
}

func (o *opening) release(apid uint16, to func(*downlink.Packet) error) (err error) {
	for _, p := range o.waiting[apid] {
		o.size -= len(p.Data) + segmentOverhead
		err = cmp.Or(err, to(p))
	}
	o.waiting[apid] = nil
	return err
}

// Close passes on, as whole packets, those whose group never ended.
func (o *opening) Close() (err error) {
	for apid := range uint16(len(o.waiting)) {
		err = cmp.Or(err, o.release(apid, o.Unflagged))
	}
	return err
}
