package detect

import (
	"cmp"
	"math"
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
)

const (
	maxExtra = 64 // bytes before or after the zone that are found without a profile
	ocfLen   = 4
)

// formats proposes the types of frame that most blocks could be, each with the checks that hold in some.
func (v *view) formats(l *link.Link, blocks [][]byte) (all []frame.Format) {
	// On a bad link few frames pass a check, but still far more than by chance.
	holds := func(f frame.Format) bool { return propose.Passing(f, blocks) >= min(2, len(blocks)/2+1) }
	kinds := []frame.Format{{}, {TM: true}, {USLP: true}}
	if l.IsBare() {
		kinds = []frame.Format{l.Format}
	}
	for _, kind := range kinds {
		if 3*propose.Passing(kind, blocks) <= len(blocks) {
			continue
		}
		f, withCRC := v.Format, kind
		if f.TM != kind.TM || f.USLP != kind.USLP || f.Raw {
			f = keepStated(f, v.Stated)
		}
		f.TM, f.USLP, f.Variable, withCRC.CRC = kind.TM, kind.USLP, kind.Variable, true
		f.ShortSCID = f.ShortSCID && !v.IsOpen(link.KeyShortSCID)
		if v.IsOpen(link.KeyCRC) {
			f.CRC = holds(withCRC) || l.Coding.Code() == cadu.Turbo
		}
		if v.IsOpen(link.KeyHeaderCheck) {
			f.HeaderCheck = kind == frame.Format{} && holds(frame.Format{HeaderCheck: true})
		}
		if v.IsOpen(link.KeyOCF) && (kind.TM || kind.USLP) {
			f.OCF = kind.TM && blocks[0][1]&1 != 0 || kind.USLP && blocks[0][6]&8 != 0
		}
		all = append(all, f)
		if f.CRC != v.Format.CRC && !v.IsOpen(link.KeySecurityTrailer) || f.HeaderCheck != v.Format.HeaderCheck && !v.IsOpen(link.KeyInsertZone) {
			f.CRC, f.HeaderCheck = v.Format.CRC, v.Format.HeaderCheck // a profile may count a check as part of another field
			all = append(all, f)
		}
	}
	if l.IsCoded() && !l.IsBare() || v.Format.Raw {
		all = append(all, frame.Format{Raw: true})
	}
	return slices.DeleteFunc(all, func(f frame.Format) bool {
		return !v.allows(&link.Link{Input: link.CADU, Format: f}, (link.FramingKeys|link.LayoutKeys)&^link.CodingKeys) || f.Validate(l.Coding.FrameLen()) != nil
	})
}

// keepStated clears what was only found for another type of frame.
func keepStated(f frame.Format, stated link.Keys) frame.Format {
	if stated&link.LayoutKeys != 0 {
		f.Raw = false
		return f
	}
	return frame.Format{CRC: f.CRC, HeaderCheck: f.HeaderCheck, PacketVersion: f.PacketVersion, SharedCount: f.SharedCount, NoPacketChannels: f.NoPacketChannels}
}

// measureLayouts returns the readings of frames under the layouts that their pointers suggest.
func (v *view) measureLayouts(base Reading, frames [][]byte, null *propose.Rarity) (all []Reading) {
	if base.Format.Raw {
		// The parity cannot always tell whether the frames are randomised. Most are, and have some order once that is undone.
		base.add(bytesHaveOrder, min(4*(8-null.Entropy), flagsBits))
		if !base.Coding.Randomised {
			base.add(notRandomised, 0)
		}
		v.finish(&base)
		return []Reading{base}
	}
	try := func(f frame.Format) {
		r := base
		r.Format = f
		if f.Validate(r.Coding.FrameLen()) != nil {
			return
		}
		for _, choice := range v.withOCFs(r.Link, frames, null) {
			r.Link, r.unsure = choice.link, choice.unsure
			all = append(all, v.withZones(r, choice.zones))
		}
	}
	try(base.Format)
	if slices.ContainsFunc(all, Reading.isSeamless) {
		return all
	}
	for _, f := range v.layouts(&base.Link, base.Format, frames) {
		try(f)
	}
	// A layout under which packets misfit is the explanation only if they fit under none.
	if slices.ContainsFunc(all, func(r Reading) bool { return r.pointers.borne > 0 }) || !slices.ContainsFunc(all, Reading.isExplanation) {
		return slices.DeleteFunc(all, Reading.isExplanation)
	}
	return slices.DeleteFunc(all, func(r Reading) bool { return !r.isExplanation() })
}

type ocfChoice struct {
	link   link.Link
	zones  *zones
	unsure frame.ChannelSet
}

// withOCFs measures a layout. An AOS header does not say whether there is an OCF, so it is measured
// with one on no channel, on all, and on those that are the better for it.
func (v *view) withOCFs(l link.Link, frames [][]byte, null *propose.Rarity) []ocfChoice {
	if l.Format.TM || l.Format.USLP || !v.IsOpen(link.KeyOCF|link.KeyOCFChannels) {
		return []ocfChoice{{link: l, zones: measureZones(l.Format, frames, null)}}
	}
	before := l.OCFs()
	without, with := ocfChoice{link: l}, ocfChoice{link: l}
	without.link.Format.OCF, without.link.Format.OCFChannels = false, 0
	with.link.Format.OCF, with.link.Format.OCFChannels = true, 0
	without.zones, with.zones = measureZones(without.link.Format, frames, null), measureZones(with.link.Format, frames, null)
	mixed, set := ocfChoice{link: without.link, zones: new(zones)}, before
	mayLack := true
	for i := range mixed.zones.channels {
		vcid, bit := uint8(i), frame.ChannelSet(1)<<i
		gain := v.worth(vcid, with.zones.channels[i]) - v.worth(vcid, without.zones.channels[i])
		lean := -3.0 // towards what the channel has had so far
		if before.Has(vcid) {
			lean = 3
		}
		if v.PacketChannels.Has(vcid) && v.Running {
			lean *= margin
		}
		if math.Abs(gain) < margin && v.Running { // too little to go against the other channels
			gain = 0
		}
		// To miss an OCF can spoil a packet, and to assume one can only cost a packet.
		if m := with.zones.channels[i]; m != nil && m.counts[looksLikeCLCW] > 0 && m.pointers.conflicts == 0 &&
			without.zones.channels[i].pointers.landings < several && !v.PacketChannels.Has(vcid) && gain+lean <= 0 {
			gain, mayLack = 1-lean, false
		}
		chosen := without.zones
		set &^= bit
		if gain+lean > 0 {
			chosen, set = with.zones, set|bit
		}
		mixed.zones.channels[i] = chosen.channels[i]
		mixed.zones.opaqueReplays |= chosen.opaqueReplays & bit
		mixed.zones.unsure |= chosen.unsure & bit
		if mixed.zones.channels[i] != nil && v.worth(vcid, mixed.zones.channels[i]) != 0 && math.Abs(gain+lean) < margin+3 {
			mixed.unsure |= bit
		}
	}
	mixed.link.Format.OCF = set == math.MaxUint64
	if !mixed.link.Format.OCF {
		mixed.link.Format.OCFChannels = set
	}
	if v.Running || !mayLack {
		return []ocfChoice{mixed}
	}
	without.unsure, with.unsure = mixed.unsure, mixed.unsure
	if set == 0 {
		return []ocfChoice{without, with}
	}
	return []ocfChoice{without, with, mixed}
}

// layouts proposes other places for the zone to start and end.
func (v *view) layouts(l *link.Link, base frame.Format, frames [][]byte) (all []frame.Format) {
	mayHaveTrailer := v.IsOpen(link.KeySecurityTrailer) && (l.IsChecked() || v.Running || !v.IsOpen(link.KeyEnvelope|link.KeyFrameLength))
	for _, s := range v.surveys(base, frames) {
		all = append(all, s.Format)
		for _, trailer := range s.Trailers {
			f := s.Format
			for _, ocf := range []int{0, ocfLen} { // the last four bytes of an AOS frame may be an OCF
				f.SecurityTrailer = s.Format.SecurityTrailer + trailer - ocf
				if mayHaveTrailer && f.SecurityTrailer > 0 && f.SecurityTrailer <= maxExtra && (ocf == 0 || !f.TM && !f.USLP) {
					all = append(all, f)
				}
			}
		}
	}
	var distinct []frame.Format
	for _, f := range all {
		if f != base && !slices.Contains(distinct, f) {
			distinct = append(distinct, f)
		}
	}
	return distinct
}

// surveys tries every place for the start of the zone, and returns the best.
func (v *view) surveys(base frame.Format, frames [][]byte) (best []propose.Survey) {
	frames = propose.BusyFrames(base, frames)
	var fields []func(*frame.Format) *int
	if !base.TM && v.IsOpen(link.KeyInsertZone) {
		fields = append(fields, func(f *frame.Format) *int { return &f.InsertZone })
	} else if v.IsOpen(link.KeySecurityHeader) {
		fields = append(fields, func(f *frame.Format) *int { return &f.SecurityHeader })
	}
	if base.TM && v.IsOpen(link.KeySecondaryHeader) && slices.ContainsFunc(frames, func(data []byte) bool { return data[4]&0x80 != 0 }) {
		fields = append(fields, func(f *frame.Format) *int { return &f.SecondaryHeader })
	}
	starts := []frame.Format{base}
	if !base.TM && !base.USLP && v.IsOpen(link.KeyNoPointer) {
		other := base
		other.NoPointer = !base.NoPointer
		starts = append(starts, other)
	}
	best = append(best, propose.SurveyOf(base, frames))
	for _, start := range starts { // each has its own best, since constant bytes vote for a zone without a pointer
		all := []propose.Survey{propose.SurveyOf(start, frames)}
		for _, field := range fields {
			for n := range maxExtra + 1 {
				f := start
				*field(&f) = n
				all = append(all, propose.SurveyOf(f, frames))
			}
		}
		slices.SortStableFunc(all, func(a, b propose.Survey) int { return cmp.Compare(b.Steps+4*b.Votes, a.Steps+4*a.Votes) })
		best = append(best, slices.DeleteFunc(all[:min(len(all), 4)], func(s propose.Survey) bool { return s.Steps+s.Votes == 0 })...)
	}
	for version := 1; version < 7 && v.IsOpen(link.KeyPacketVersion) && !v.Running; version++ {
		f := base
		f.PacketVersion = version
		if s := propose.SurveyOf(f, frames); s.Steps > 2*best[0].Steps+8 {
			best = append(best, s)
		}
	}
	return best
}
