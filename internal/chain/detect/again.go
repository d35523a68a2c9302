package detect

import (
	"slices"

	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
)

// This file has the questions that come up while a link is being read.

// Settled returns the link of a reading without what the sample says too little of, which is found out later.
func Settled(best *Reading, ranked []Reading, h *Hints) link.Link {
	l, unsure := best.Link, best.unsureChannels(ranked)&^h.Fixed
	l.PacketChannels &^= unsure
	l.Format.NoPacketChannels &^= unsure
	l.Format.NoPacketReplays &^= unsure &^ h.Format.NoPacketReplays
	if l.PacketChannels == 0 && unsure != 0 { // a trailer can be added later, but not taken away
		l.Format.SecurityTrailer = h.Format.SecurityTrailer
	}
	return l
}

// Layout returns the link that reads some good frames best, if their framing is that
// of the hints. unsure are the channels for which more frames could change that.
func Layout(frames [][]byte, h *Hints) (l link.Link, unsure frame.ChannelSet) {
	v, null := &view{Hints: h}, propose.RarityIn(frames...)
	base := Reading{Link: h.Link}
	withCRC := h.Format
	withCRC.CRC = true
	if h.IsOpen(link.KeyCRC) && len(frames) >= several && propose.Passing(withCRC, frames) == len(frames) && h.Format.SecurityTrailer == 0 {
		base.Format = withCRC
	}
	frames = measureHeaders(h, &base, frames, null)
	all := slices.DeleteFunc(v.measureLayouts(base, frames, null), func(r Reading) bool {
		stepsOverMore := r.Format.SecurityTrailer > h.Format.SecurityTrailer
		return r.caveat != "" || stepsOverMore && !r.IsChecked() && (fitsParity(&r.Link) || r.bitErrors > 0)
	})
	sortReadings(all)
	for i := range all {
		best := &all[i]
		switch {
		case best.isOutdone(all):
		case best.isInDoubt(all): // if no more frames come, its channels hold packets only if a plainer layout finds them
			unsure = ^frame.ChannelSet(0)
			base.Format.NoPacketChannels |= best.PacketChannels &^ h.PacketChannels
		default:
			return best.Link, unsure | best.unsureChannels(all)
		}
	}
	return base.Link, unsure
}

// Boundary returns the one of some offsets in data at which one link most likely gives way to another.
func Boundary(data []byte, before, after link.Link, h Hints, offsets []int) (best int) {
	most := 0.0
	for i, at := range offsets {
		if bits := bitsOf(data[:at], before, h) + bitsOf(data[at:], after, h); i == 0 || bits > most {
			best, most = at, bits
		}
	}
	return best
}

// bitsOf returns the evidence for a link that is taken as it is.
func bitsOf(data []byte, l link.Link, h Hints) (bits float64) {
	h.Link, h.Stated = l, ^link.Keys(0)
	h.Fixed = l.PacketChannels | l.Format.NoPacketChannels
	v := &view{Sample: Sample{Data: data}, Hints: &h, line: l.Line}
	if l.IsBare() {
		l.Format = frame.Format{TM: l.Format.TM, USLP: l.Format.USLP, Variable: l.Format.Variable}
	}
	for i, r := range v.measureCoding(l) {
		if i == 0 || r.Bits() > bits {
			bits = r.Bits()
		}
	}
	return bits
}
