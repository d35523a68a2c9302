package sorting

import (
	"cmp"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/segments"
)

const (
	maxPlaced = 1 << 16
	// Counts this close are of neighbours.
	maxStep = 16
	// At an end of a recording, with neighbours on one side only, a time is wild if it is this far from them.
	wildAtEdge = 24 * time.Hour
)

// A track holds back an APID's latest packet until the next shows whether its time is wild.
type track struct {
	held, first item // the first of a recording waits for two
	seen        int
	before      [2]Mention // the last two that were passed on, the latest first
	group       segments.Group
	opening     []arrival // continuations that came before anything showed what they are
}

func areNeighbours(from, to uint16) bool {
	step := ccsds.SeqStep(from, to)
	return step > 0 && step <= maxStep
}

func (t *track) leadsTo(seq uint16) bool {
	return t.seen > 0 && areNeighbours(t.held.mention().Seq, seq)
}

func keep(into, it *item) {
	data := append(into.data[:0], it.data...)
	*into = *it
	into.data = data
}

// isWildBetween reports whether a packet's count lies between two others, and its time far outside theirs.
func isWildBetween(before, m, after Mention) bool {
	span := after.Time.Sub(before.Time)
	slack := max(10*min(span, wildAtEdge), time.Second)
	return areNeighbours(before.Seq, m.Seq) && areNeighbours(m.Seq, after.Seq) && span >= 0 &&
		(m.Time < before.Time.Add(-slack) || m.Time > after.Time.Add(slack))
}

// isWildBeside is for a packet that has two neighbours, in order, on one side.
func isWildBeside(m, near, far Mention) bool {
	usual := near.Time.Sub(far.Time).Abs()
	return usual < wildAtEdge/100 && m.Time.Sub(near.Time).Abs() > wildAtEdge &&
		(areNeighbours(m.Seq, near.Seq) && areNeighbours(near.Seq, far.Seq) || areNeighbours(far.Seq, near.Seq) && areNeighbours(near.Seq, m.Seq))
}

func (s *Sorter) follow(t *track, next *item) (err error) {
	switch {
	case t.seen == 1:
		keep(&t.first, &t.held)
	case t.seen == 2:
		err = s.pass(t, &t.first, isWildBeside(t.first.mention(), t.held.mention(), next.mention()), t.held.time())
		fallthrough
	case t.seen > 2:
		err = cmp.Or(err, s.pass(t, &t.held, isWildBetween(t.before[0], t.held.mention(), next.mention()), t.before[0].Time))
	}
	keep(&t.held, next)
	t.seen++
	return err
}

// pass sorts a packet by its own time, or if that is wild by its neighbour's, which keeps it in the order of the counts.
func (s *Sorter) pass(t *track, it *item, isWild bool, neighbour ccsds.GPSTime) error {
	at, known := s.placed[it.hash]
	switch {
	case known:
		it.major = at
	case isWild:
		s.Wild, s.FirstWild = s.Wild+1, cmp.Or(s.FirstWild, it.mention())
		if len(s.placed) < maxPlaced {
			it.major, s.placed[it.hash] = int64(neighbour), int64(neighbour)
		}
	}
	t.before = [2]Mention{it.mention(), t.before[0]}
	return s.timed.add(it)
}

// EndRecording says that the next packet does not follow on from the last.
func (s *Sorter) EndRecording() (err error) {
	for apid, t := range s.tracks {
		if t != nil {
			err = cmp.Or(err, s.endGroups(uint16(apid), t))
		}
		if t != nil && t.seen == 2 {
			err = cmp.Or(err, s.pass(t, &t.first, false, 0))
		}
		if t != nil && t.seen > 0 {
			err = cmp.Or(err, s.pass(t, &t.held, t.seen > 2 && isWildBeside(t.held.mention(), t.before[0], t.before[1]), t.before[0].Time))
		}
		s.tracks[apid] = nil
	}
	return err
}
