package detect

import (
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
)

// This file has the questions that come up while a link is being read.

// Settled returns the link of a reading without what the sample says too little of, which is found out later.
// ranked are all the readings of the sample, the given one first.
func Settled(ranked []Reading, h *Hints) link.Link {
	l, unsure := ranked[0].Link, unsureChannels(ranked)&^h.Fixed
	l.PacketChannels &^= unsure
	l.Format.NoPacketChannels &^= unsure
	return l
}

// unsureChannels are those of which the best reading is not sure, or all if another layout comes close.
func unsureChannels(ranked []Reading) frame.ChannelSet {
	best := &ranked[0]
	for i := range ranked[1:] {
		r := &ranked[i+1]
		otherLayout := r.name == "" && best.Differences(&r.Link)&link.LayoutKeys&^link.KeyOCF&^link.KeyOCFChannels != 0
		if otherLayout && r.Bits() > best.Bits()-margin && r.packets != best.packets {
			return ^frame.ChannelSet(0)
		}
	}
	return best.unsure
}

// Layout returns the link that reads some good frames best, if their framing is that
// of the hints. unsure are the channels for which more frames could change that.
func Layout(frames [][]byte, h *Hints) (l link.Link, unsure frame.ChannelSet) {
	v, null := &view{Hints: h}, statsOf(frames...)
	l = h.Link
	frames = measureHeaders(h, &l, frames, null, new(tally))
	all := v.measureLayouts(l, frames, null)
	sortReadings(all)
	for len(all) > 0 && all[0].Caveat != "" {
		all = all[1:]
	}
	if len(all) == 0 {
		return l, 0
	}
	return all[0].Link, unsureChannels(all)
}

// Spacecraft returns the link's list of spacecraft, with any that some frames bear out.
func Spacecraft(frames [][]byte, l *link.Link) []uint16 { return spacecraftOf(l, frames) }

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
