package sorting

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/segments"
)

const (
	maxOrphanBytes = 32 << 20
	orphanOverhead = 128
	maxAwaited     = 1 << 16
	seqMask        = 1<<14 - 1
)

// orphans are later segments whose recording lacks their first. Another recording may have that, or the same segments.
type orphans struct {
	waiting []arrival
	size    int // of those, and of the tracks' openings
	// awaited has the time of the group that lacks a segment.
	awaited map[segmentID]ccsds.GPSTime
	// given says, by its hash, whether a packet with the bytes of an orphan has come out.
	given map[uint64]bool
}

type segmentID struct{ apid, seq uint16 }

func (o *orphans) await(apid, seq uint16, t ccsds.GPSTime) {
	if o.awaited == nil {
		o.awaited = map[segmentID]ccsds.GPSTime{}
	}
	if len(o.awaited) < maxAwaited {
		o.awaited[segmentID{apid, seq & seqMask}] = t
	}
}

// keep returns a copy, if there is room for one.
func (o *orphans) keep(a *arrival) (kept arrival, ok bool) {
	if o.size > maxOrphanBytes {
		return kept, false
	}
	o.size += len(a.data) + orphanOverhead
	kept = *a
	kept.data = bytes.Clone(a.data)
	return kept, true
}

// isRepeat takes the hash of a packet that is about to come out.
func (o *orphans) isRepeat(hash uint64) bool {
	if len(o.given) == 0 {
		return false
	}
	isGiven, isOrphan := o.given[hash]
	if isOrphan {
		o.given[hash] = true
	}
	return isGiven
}

// addSegment gives a packet the time of its group, or keeps it until that is known.
func (s *Sorter) addSegment(t *track, a *arrival) error {
	h := ccsds.HeaderOf(a.data)
	isLater := t.group.IsLater(h.Flags)
	if t.group.Habit == segments.Unknown && h.Flags == ccsds.Continuation && t.seen == 0 && len(t.opening) < segments.MaxOpening {
		if kept, ok := s.orphans.keep(a); ok {
			t.opening = append(t.opening, kept)
			return nil
		}
	}
	err := s.endOpening(t, t.group.Habit == segments.Segmented)
	isHeld := isLater && t.group.Holds(h.Seq)
	if seq, groupTime, isOpen := t.group.Awaited(); isOpen && !isHeld {
		s.orphans.await(h.APID, seq, groupTime)
	} else if isOpen {
		for ; ccsds.SeqStep(seq, h.Seq) > 0; seq++ {
			s.orphans.await(h.APID, seq, groupTime)
		}
	}
	a.time, a.isTimed = t.group.Time(&h, a.time, a.isTimed)
	if isLater && !isHeld {
		if kept, ok := s.orphans.keep(a); ok {
			s.orphans.waiting = append(s.orphans.waiting, kept)
			return err
		}
	}
	return cmp.Or(err, s.place(t, a))
}

// endOpening takes the continuations with which a track opened for orphans, or else for packets whose flags are zero.
func (s *Sorter) endOpening(t *track, areSegments bool) (err error) {
	for _, a := range t.opening {
		if areSegments {
			a.isTimed = a.isTimed && ccsds.HeaderOf(a.data).HasSecondary
			s.orphans.waiting = append(s.orphans.waiting, a)
		} else {
			s.orphans.size -= len(a.data) + orphanOverhead
			err = cmp.Or(err, s.place(t, &a))
		}
	}
	t.opening = nil
	return err
}

// endGroups notes what a track lacks at the end of its recording.
func (s *Sorter) endGroups(apid uint16, t *track) error {
	if seq, groupTime, isOpen := t.group.Awaited(); isOpen {
		s.orphans.await(apid, seq, groupTime)
	}
	if len(t.opening) > 0 && !ccsds.HeaderOf(t.opening[0].data).HasSecondary { // it may all be the middle of a long group
		s.orphans.waiting = append(s.orphans.waiting, t.opening...)
		t.opening = nil
	}
	return s.endOpening(t, false)
}

// placeOrphans gives each the time of a group that awaits it. The others keep their own, if they have one.
func (s *Sorter) placeOrphans() (err error) {
	o := &s.orphans
	o.given = map[uint64]bool{}
	for _, a := range o.waiting {
		o.given[a.hash] = false
	}
	adopt := func(a arrival) bool {
		h := ccsds.HeaderOf(a.data)
		a.time, a.isTimed = o.awaited[segmentID{h.APID, h.Seq}]
		if a.isTimed && h.Flags != ccsds.Last {
			o.await(h.APID, h.Seq+1, a.time)
		}
		if a.isTimed {
			err = cmp.Or(err, s.place(nil, &a))
		}
		return a.isTimed
	}
	for before := -1; before != len(o.waiting); { // the recordings are in any order
		before = len(o.waiting)
		o.waiting = slices.DeleteFunc(o.waiting, adopt)
	}
	for i := range o.waiting {
		err = cmp.Or(err, s.place(nil, &o.waiting[i]))
	}
	o.waiting = nil
	return err
}
