package downlink

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain"
	"github.com/downlink/downlink/internal/chain/sorting"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/input/segments"
)

// SortStats say what Sort has met. Repeats and conflicts are counted as the packets come out.
type SortStats struct {
	Recordings int64 `json:"recordings"`
	// UnusableBytes are those that the recordings had in damaged frames, pieces of packets and noise. Others may make up for them.
	UnusableBytes int64 `json:"unusable_bytes"`
	// Untimed counts the packets that have no time. They come last, in the order in which they were read.
	Untimed int64 `json:"untimed"`
	// Conflicts counts the packets that have the APID, time and count of another, but other contents.
	Conflicts     int64    `json:"conflicts"`
	FirstConflict PacketID `json:"first_conflict,omitzero"`
	// WildTimes counts the packets whose time is far from that of their neighbours. Each is kept in the order of its count.
	WildTimes int64    `json:"wild_times"`
	FirstWild PacketID `json:"first_wild,omitzero"`
}

// A PacketID names a packet.
type PacketID struct {
	APID uint16        `json:"apid"`
	Seq  uint16        `json:"seq"`
	Time ccsds.GPSTime `json:"time"`
}

// Sort reads recordings of any form, in any order, and returns a reader of their packets: in order of time, then of
// sequence count across its wrap, and each exact repeat once. Of two that differ in nothing else, one with a good CRC comes first.
//
// The times are those of router.Time, or if router is nil, of opts.Profile. Of opts, Profile, OnLoss and TempDir apply.
// The losses are those that remain after sorting. A packet keeps its offset and its earliest time of reception, but no channel.
//
// Each recording is read to its end before the next is asked for. Memory stays flat, since packets wait in a temporary
// file. That file has no name where the system allows it, and goes when the reader ends or is collected.
//
// [Files.Sort] opens the recordings too.
func Sort(recordings iter.Seq2[*Reader, error], router *Router, opts Options) (*Reader, error) {
	return SortContext(context.Background(), recordings, router, opts)
}

// SortContext is Sort with a context. When that ends, it returns its error, or if it has returned, the reader yields it.
func SortContext(ctx context.Context, recordings iter.Seq2[*Reader, error], router *Router, opts Options) (*Reader, error) {
	r, err := newReader(opts)
	if err != nil {
		return nil, err
	}
	if router == nil {
		router = NewRouter(opts.Profile)
	}
	r.sorter = sorting.New(opts.TempDir)
	r.sorter.HabitOf = func(apid uint16) segments.Habit { return router.groups[apid].Habit }
	r.chain = chain.Sorted(r.sorter, r.config())
	r.chain.Stop = func() error {
		err := ctx.Err()
		if err != nil {
			r.sorter.Close()
		}
		return err
	}
	var size int64
	r.chain.Size = func() int64 { return size }
	for recording, err := range recordings {
		if err == nil {
			err = r.takeIn(ctx, recording, router)
		}
		if err != nil {
			r.sorter.Close()
			return nil, err
		}
		size += recording.Stats().Bytes
	}
	return r, nil
}

func (r *Reader) takeIn(ctx context.Context, recording *Reader, router *Router) error {
	switch {
	case recording == nil:
		return errNoInput
	case recording.begun:
		return errUsed
	case recording.Input() == InputDDS:
		return fmt.Errorf("%w: a DDS file has no packets to sort", ErrWrongInput)
	}
	for p, err := range recording.Packets() {
		err = cmp.Or(err, ctx.Err())
		if err == nil {
			t, isTimed := router.ownTime(p)
			p.Offset = stage.Tag(int(r.recordings)+1, p.Offset)
			err = r.sorter.Add(p.Data, &p.Origin, p.BadCRC, t, isTimed)
		}
		if err != nil {
			return err
		}
	}
	own, all := recording.Stats(), &r.chain.Ledger
	r.recordings++
	all.Skipped += own.SkippedBytes
	all.Packets.Encapsulated += own.Packets.Encapsulated
	all.Usage.Delivered += own.Usage.Delivered - own.Packets.Bytes
	all.Usage.Framing += own.Usage.Framing
	all.Usage.Idle += own.Usage.Idle
	all.Usage.Duplicate += own.Usage.Duplicate
	all.Usage.Dropped += own.Usage.Dropped
	return r.sorter.EndRecording()
}

func (r *Reader) addSort(s *Stats) {
	c := &r.sorter.Counts
	s.Packets.Repeated += c.Repeats
	s.Usage.Duplicate += c.RepeatedBytes
	s.Sort = &SortStats{r.recordings, s.Usage.Dropped + s.SkippedBytes, c.Untimed, c.Conflicts, PacketID(c.FirstConflict), c.Wild, PacketID(c.FirstWild)}
}
