package simulate

import (
	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/liau"
)

const (
	scid      = 0x43
	idleEvery = 400 // packets
)

// A Transmitter takes packets through frames and CADUs, and superframes if asked.
// Its encoders fail only on a wrong shape, which NewTransmitter rules out.
type Transmitter struct {
	profile *downlink.Profile
	kind    downlink.Input
	out     func([]byte)
	packers [64]*frame.Packer
	packets int

	inner, outer *cadu.Encoder
	cadu, super  []byte
	pending      [2][]byte // of each LIAU channel
	counts       [2]uint8
}

// NewTransmitter returns a transmitter that hands each unit of the given kind to out.
func NewTransmitter(p *downlink.Profile, kind downlink.Input, out func([]byte)) (*Transmitter, error) {
	t := &Transmitter{profile: p, kind: kind, out: out}
	err := p.Validate()
	if err == nil {
		t.inner, err = cadu.NewEncoder(p.Coding)
	}
	if err == nil {
		_, err = frame.NewPacker(p.Format, p.FrameLen(), ccsds.Channel{}, 0, nil)
	}
	if err == nil {
		t.outer, err = cadu.NewEncoder(liau.Coding())
	}
	return t, err
}

func (t *Transmitter) packer(vc uint8) *frame.Packer {
	vc &= 63
	if t.profile.TM {
		vc &= 7
	}
	if t.packers[vc] == nil {
		emit := func(data []byte) { t.frame(int(min(vc, 1)), data) }
		t.packers[vc], _ = frame.NewPacker(t.profile.Format, t.profile.FrameLen(), ccsds.Channel{SCID: scid, VCID: vc}, 0, emit)
	}
	return t.packers[vc]
}

// Send puts a packet on a virtual channel.
func (t *Transmitter) Send(vc uint8, packet []byte) {
	t.packer(vc).Add(packet)
	t.packets++
	if t.packets%idleEvery == idleEvery/8 {
		t.packer(63).Idle()
	}
}

func (t *Transmitter) frame(link int, data []byte) {
	if t.kind == downlink.InputFrames {
		t.out(data)
		return
	}
	t.cadu, _ = t.inner.Append(t.cadu[:0], data)
	if t.kind != downlink.InputLIAU {
		t.out(t.cadu)
		return
	}
	for t.pending[link] = append(t.pending[link], t.cadu...); len(t.pending[link]) >= liau.DataLen; {
		t.superframe(link)
	}
}

func (t *Transmitter) superframe(link int) {
	pending := t.pending[link]
	n := min(len(pending), liau.DataLen)
	s := liau.Superframe{Source: liau.Channel1 + liau.Source(link), Count: t.counts[link], SCID: scid, Data: pending[:n]}
	t.super, _ = s.AppendBinary(t.super[:0])
	t.cadu, _ = t.outer.Append(t.cadu[:0], t.super)
	t.out(t.cadu)
	t.pending[link], t.counts[link] = pending[:copy(pending, pending[n:])], t.counts[link]+1
}

// Flush completes every open frame and superframe.
func (t *Transmitter) Flush() {
	for _, p := range t.packers {
		if p != nil {
			p.Flush()
		}
	}
	for link := range t.pending {
		if len(t.pending[link]) > 0 {
			t.superframe(link)
		}
	}
}
