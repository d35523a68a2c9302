// Package sorting puts the packets of many recordings in order of time, and drops their exact repeats.
package sorting

import (
	"bytes"
	"cmp"
	"errors"
	"hash/maphash"
	"io"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/segments"
)

// maxInstant bounds the packets of one time that are put in order across the wrap of their counts.
const maxInstant = 16 << 20

// Counts say what sorting has met.
type Counts struct {
	Repeats, RepeatedBytes int64
	Untimed                int64
	Conflicts, Wild        int64
	FirstConflict          Mention
	FirstWild              Mention
}

// A Mention names a packet.
type Mention struct {
	APID, Seq uint16
	Time      ccsds.GPSTime
}

// A Sorter takes packets, and then is a source of them.
type Sorter struct {
	Counts
	// Out takes the sorted packets.
	Out stage.Output
	// HabitOf says what is known of the sequence flags of an APID.
	HabitOf func(apid uint16) segments.Habit

	seed maphash.Seed
	// Packets without a time are sorted twice: by their hash to find the repeats, and then by their arrival.
	timed, byHash, byArrival runs
	arrivals                 int64
	tracks                   [ccsds.IdleAPID + 1]*track
	placed                   map[uint64]int64 // the times that packets with wild ones are sorted by, by their hash

	orphans orphans

	instant []item // the packets of one time, without repeats
	arena   []byte
	packet  stage.Packet
	err     error
}

// New returns a sorter whose temporary files go to dir, or if that is empty, to the system's folder for them.
func New(dir string) *Sorter {
	return &Sorter{seed: maphash.MakeSeed(), timed: runs{dir: dir}, byHash: runs{dir: dir}, byArrival: runs{dir: dir}, placed: map[uint64]int64{}}
}

// Add takes the next packet of a recording, with the time that it has by itself.
func (s *Sorter) Add(data []byte, from *ccsds.Origin, badCRC bool, t ccsds.GPSTime, isTimed bool) error {
	h := ccsds.HeaderOf(data)
	if s.tracks[h.APID] == nil {
		s.tracks[h.APID] = &track{group: segments.Group{Habit: s.HabitOf(h.APID)}}
	}
	it := item{hash: maphash.Bytes(s.seed, data), offset: from.Offset, received: from.Received, badCRC: badCRC, data: data}
	return s.addSegment(s.tracks[h.APID], &arrival{it, t, isTimed})
}

// An arrival is a packet that has no key yet.
type arrival struct {
	item
	time    ccsds.GPSTime
	isTimed bool
}

// place sorts a packet by its time, as one of a track if it is given one.
func (s *Sorter) place(track *track, a *arrival) error {
	it, h := a.item, ccsds.HeaderOf(a.data)
	t, isTimed, badCRC := a.time, a.isTimed, a.badCRC
	if badCRC && !isTimed && track != nil && track.leadsTo(h.Seq) { // a damaged packet belongs with its neighbours
		t, isTimed = track.held.time(), true
	}
	if !isTimed {
		s.arrivals++
		it.key = key{int64(it.hash), uint64(s.arrivals)}
		return s.byHash.add(&it)
	}
	const hashBits = 64 - 11 - 14 - 1
	it.key = key{int64(t), (uint64(h.APID)<<14|uint64(h.Seq))<<(hashBits+1) | it.hash>>(64-hashBits)}
	if badCRC {
		it.minor |= 1 << hashBits
	}
	if track == nil {
		return s.timed.add(&it)
	}
	return s.follow(track, &it)
}

// Close removes the temporary files.
func (s *Sorter) Close() {
	s.timed.close()
	s.byHash.close()
	s.byArrival.close()
}

// Step passes on some packets: those with a time first, and then the others.
func (s *Sorter) Step() error {
	if s.err == nil && s.orphans.waiting != nil {
		s.err = s.placeOrphans()
	}
	if s.err == nil {
		s.err = s.stepTimed()
	}
	if !errors.Is(s.err, io.EOF) {
		if s.err != nil {
			s.Close()
		}
		return s.err
	}
	if !s.byArrival.started {
		s.err = s.dropUntimedRepeats()
		if !errors.Is(s.err, io.EOF) {
			return s.Step()
		}
	}
	it, err := s.byArrival.next()
	if err == nil {
		s.Untimed++
		s.give(it, 0)
	}
	return err
}

func (s *Sorter) dropUntimedRepeats() error {
	var last []byte
	for {
		it, err := s.byHash.next()
		if err != nil {
			return err
		}
		if bytes.Equal(it.data, last) || s.orphans.isRepeat(it.hash) {
			s.repeat(it)
			continue
		}
		last, it.key = append(last[:0], it.data...), key{major: int64(it.minor)}
		if err := s.byArrival.add(it); err != nil {
			return err
		}
	}
}

func (s *Sorter) repeat(it *item) {
	s.Repeats++
	s.RepeatedBytes += int64(len(it.data))
}

// give passes a packet on, with its time or 0.
func (s *Sorter) give(it *item, t ccsds.GPSTime) {
	s.packet.Reset(it.data, &ccsds.Origin{Offset: it.offset, Received: it.received})
	s.packet.GoodCRC, s.packet.Time = !it.badCRC, t
	if t == 0 {
		s.packet.Recording, _ = stage.Untag(it.offset)
	}
	s.Out.Packet(&s.packet)
}

func (s *Sorter) stepTimed() error {
	it, err := s.timed.next()
	if err != nil {
		s.giveInstant()
		return err
	}
	if at, isWild := s.placed[it.hash]; isWild && at != it.major { // a recording had it without the neighbours that show it to be wild
		s.repeat(it)
		return nil
	}
	if n := len(s.instant); n > 0 && s.instant[n-1].major == it.major {
		last := &s.instant[n-1]
		if bytes.Equal(last.data, it.data) {
			s.repeat(it)
			if last.received == 0 || it.received != 0 && it.received < last.received {
				last.received = it.received
			}
			return nil
		}
		if mention := it.mention(); mention == last.mention() {
			s.Conflicts, s.FirstConflict = s.Conflicts+1, cmp.Or(s.FirstConflict, mention)
		}
	}
	if s.orphans.isRepeat(it.hash) {
		s.repeat(it)
		return nil
	}
	if len(s.instant) > 0 && s.instant[0].major != it.major || len(s.arena) > maxInstant || len(s.instant) == runItems {
		s.giveInstant()
	}
	s.arena, s.instant = append(s.arena, it.data...), append(s.instant, *it)
	s.instant[len(s.instant)-1].data = s.arena[len(s.arena)-len(it.data):]
	return nil
}

func (it *item) time() ccsds.GPSTime { return ccsds.GPSTime(it.major) }

func (it *item) mention() Mention {
	h := ccsds.HeaderOf(it.data)
	return Mention{h.APID, h.Seq, it.time()}
}

// giveInstant passes on the packets of one time, which are in order of APID and count.
func (s *Sorter) giveInstant() {
	for rest := s.instant; len(s.instant) > 1 && len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].mention().APID == rest[0].mention().APID {
			n++
		}
		unwrap(rest[:n])
		rest = rest[n:]
	}
	slices.SortStableFunc(s.instant, func(a, b item) int { return cmp.Compare(a.minor, b.minor) })
	for i := range s.instant {
		s.give(&s.instant[i], s.instant[i].time())
	}
	s.instant, s.arena = s.instant[:0], s.arena[:0]
}

// unwrap gives the items of one APID their count as their minor key. The counts before the widest gap have wrapped.
func unwrap(items []item) {
	const lap = 1 << 14
	seq := func(i int) int { return int(items[i].mention().Seq) }
	first, widest := 0, seq(0)+lap-seq(len(items)-1)
	for i := 1; i < len(items); i++ {
		if gap := seq(i) - seq(i-1); gap > widest {
			first, widest = i, gap
		}
	}
	for i := range items {
		items[i].minor = uint64(seq(i))
		if i < first {
			items[i].minor += lap
		}
	}
}
