package follow

import (
	"bytes"
	"slices"

	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/detect"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
)

const (
	// enoughBlocks show whether a count is shared, or whether another spacecraft is real.
	enoughBlocks = 16
	// laterFrames of other channels are enough to show the link's layout.
	laterFrames = 128
	// A channel whose signs keep coming to nothing is left alone for up to 1<<maxStrikes frames.
	maxStrikes = 8
)

// A layoutQuestion is what needs no second reading: where the zones lie, which channels hold packets, and whose frames they are.
type layoutQuestion struct {
	asked      frame.ChannelSet
	spacecraft bool
	first      int // the held item that it was asked about
	blocks     int // held since it was asked
	least      int // before it can be answered
	arrived    int // frames of the channels that were asked about
	due        int // when there are so many, it is tried again
	channels   [64]patience
	// undecided channels could not be waited for, and give no packets. Their earlier frames count when the next ones come.
	undecided frame.ChannelSet
	earlier   [][]byte
}

// patience keeps a channel with odd habits from being looked at all the time.
type patience struct{ strikes, ignore, calm int }

func (q *layoutQuestion) isOpen() bool { return q.asked != 0 || q.spacecraft }

// open asks about the item that comes after those held.
func (q *layoutQuestion) open(held, least int) {
	if !q.isOpen() {
		q.first = held
		q.blocks, q.least, q.arrived, q.due = 0, 0, 0, 1
	}
	q.least = max(q.least, q.blocks+least)
}

func (q *layoutQuestion) askAboutSpacecraft(held int) {
	if !q.spacecraft {
		q.open(held, enoughBlocks)
		q.spacecraft = true
	}
}

func (q *layoutQuestion) noticeCalm(vcid uint8) { q.channels[vcid&63].calm++ }

// notice takes a good frame and its signs.
func (q *layoutQuestion) notice(f *Follower, fr *frame.Frame, seen sign) {
	vcid, p := fr.VCID&63, &q.channels[fr.VCID&63]
	holds, opaque := f.Link.PacketChannels.Has(vcid), f.Link.Format.NoPacketChannels.Has(vcid)
	if holds && seen&(conflict|handover|firstReplay) == 0 && q.asked == 0 {
		q.noticeCalm(vcid)
		return
	}
	fixed := f.hints.Fixed.Has(vcid)
	layoutIsOpen := f.hints.Stated&link.LayoutKeys != link.LayoutKeys
	mayShare := seen&handover != 0 && f.hints.IsOpen(link.KeySharedCount) && !f.Link.Format.SharedCount
	amiss := holds && seen&conflict != 0 && (!fixed || layoutIsOpen) || opaque && seen&(gap|conflict|promise) == promise && !fixed
	amiss = amiss || q.undecided.Has(vcid) || holds && seen&firstReplay != 0 && !fixed
	cannotWait := amiss && (f.awaited | q.undecided).Has(vcid)
	switch {
	case fr.Idle():
		return
	case q.asked.Has(vcid):
	case p.ignore > 0 && !cannotWait:
		p.ignore--
		return
	case holds || opaque:
		if !amiss && !mayShare {
			return
		}
	}
	if !q.asked.Has(vcid) && mayShare {
		q.open(len(f.held), enoughBlocks)
	} else {
		q.open(len(f.held), 0)
	}
	if !q.asked.Has(vcid) && holds && amiss && layoutIsOpen { // where a zone ends shows only in the frame after it
		q.due = max(q.due, q.arrived+2)
	}
	q.asked |= 1 << vcid
	q.arrived++
}

// reviewLayout answers the question if it is due, and if the answer is sure or must be given.
func (f *Follower) reviewLayout(force bool) {
	q := &f.layout
	if !q.isOpen() || !force && (q.blocks < q.least || q.asked != 0 && q.arrived < q.due) {
		return
	}
	q.due = q.arrived + q.arrived/2 + 1
	f.pass(min(q.first, len(f.held)))
	q.first = 0
	var all [][]byte
	for i := range f.held {
		if b := &f.held[i].block; len(b.Data) > 0 && !b.Uncorrectable {
			all = append(all, b.Data)
		}
	}
	if q.spacecraft || len(f.Link.Spacecraft) == 0 || f.Link.IsChecked() || f.Link.Format.HeaderCheck {
		f.learnSpacecraft(all)
	}
	if q.asked == 0 {
		return
	}
	hints := f.runningHints()
	hints.Format.NoPacketChannels &^= q.undecided & q.asked
	l, unsure := detect.Layout(f.framesInQuestion(), hints)
	if unsure&q.asked != 0 && !force {
		return
	}
	q.undecided = q.undecided&^q.asked | unsure&q.asked&l.Format.NoPacketChannels
	for i := range f.held {
		if it := &f.held[i]; it.good && q.undecided.Has(it.vcid) && len(q.earlier) < enoughBlocks {
			q.earlier = append(q.earlier, bytes.Clone(it.block.Data))
		}
	}
	if q.undecided == 0 || len(q.earlier) == enoughBlocks {
		q.undecided, q.earlier = 0, nil
	}
	f.settleLayout(l, unsure)
}

// framesInQuestion returns the good frames that are held, up to a little after the last of a channel that was asked
// about. A rare channel is waited for among thousands of others' frames, which say nothing of it.
func (f *Follower) framesInQuestion() [][]byte {
	good, end := slices.Clone(f.layout.earlier), laterFrames
	for i := range f.held {
		if it := &f.held[i]; it.good {
			good = append(good, it.block.Data)
			if f.layout.asked.Has(it.vcid) {
				end = len(good) + laterFrames
			}
		}
	}
	return good[:min(len(good), end)]
}

// learnSpacecraft adds those that the frames bear out, and asks about the channels of any that is new.
func (f *Follower) learnSpacecraft(frames [][]byte) {
	defer func() { f.layout.spacecraft = false }()
	known := len(f.Link.Spacecraft)
	f.Link.Spacecraft = propose.Spacecraft(&f.Link, frames)
	if len(f.Link.Spacecraft) == known {
		return
	}
	for i := range f.held {
		if it := &f.held[i]; it.buffer != nil && !it.good {
			if fr, err := f.Check.Parse(&it.block); err == nil {
				it.good, it.vcid = true, fr.VCID
				f.layout.notice(f, &fr.Frame, 0)
			}
		}
	}
}

func (f *Follower) settleLayout(l link.Link, unsure frame.ChannelSet) {
	q := &f.layout
	// Of a channel that was not asked about, a few frames are no reason to change the verdict.
	keep := unsure &^ q.asked
	l.PacketChannels = l.PacketChannels&^keep | f.Link.PacketChannels&keep
	l.Format.NoPacketChannels = l.Format.NoPacketChannels&^keep | f.Link.Format.NoPacketChannels&keep
	l.Format.NoPacketReplays &^= keep &^ f.Link.Format.NoPacketReplays
	unchanged := l.Format == f.Link.Format && l.PacketChannels == f.Link.PacketChannels
	for vcid := range q.channels {
		p := &q.channels[vcid]
		switch {
		case !q.asked.Has(uint8(vcid)):
		case !unchanged || p.calm > 1<<maxStrikes:
			*p = patience{}
		default:
			p.strikes = min(p.strikes+1, maxStrikes)
			p.ignore, p.calm = 1<<p.strikes-2, 0
		}
	}
	q.asked = 0
	if l.Format != f.Link.Format {
		f.signs.reset()
	}
	f.adopt(l, f.passed)
}
