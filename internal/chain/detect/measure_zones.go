package detect

import (
	"bytes"
	"cmp"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/input/zone"
)

// A zoneMeter counts the events in the zones of one virtual channel.
type zoneMeter struct {
	packetMeter
	packets  packetSet
	frames   int  // that are not idle
	runsOver bool // a packet has gone on beyond its zone
	pointers pointerCounts
	streams  map[streamID]*streamState
}

type streamID struct {
	ccsds.Channel
	mapID uint8
}

type streamState struct {
	count   uint32
	missing int64
	left    int // bytes that its open packet lacks, if that is known
	pointer uint16
	isOpen  bool // a packet was begun: zeros before a pointer are no agreement
	regular bool // its open packet is
	whole   bool // its last zone was understood to its end
}

// zones are the measurements of all channels under one format.
type zones struct {
	channels      [64]*zoneMeter
	opaqueReplays frame.ChannelSet // replayed frames hold no packets, though the others of their channel do
	unsure        frame.ChannelSet // whether they do
}

// measureZones runs the assembler over frames.
func measureZones(format frame.Format, frames [][]byte, null *propose.Rarity) (z *zones) {
	var meters [2][64]*zoneMeter // in real time, and replayed
	meterOf := func(ch ccsds.Channel) **zoneMeter {
		if ch.Replay {
			return &meters[1][ch.VCID]
		}
		return &meters[0][ch.VCID]
	}
	format.NoPacketChannels, format.NoPacketReplays = 0, 0
	a := frame.Assembler{OnPacket: func(packet []byte, from *ccsds.Origin) { (*meterOf(from.Channel)).packets.add(packet) }}
	a.OnEncapsulated = a.OnPacket
	f := frame.Frame{Format: format}
	for _, data := range frames {
		if f.DecodeFromBytes(data) != nil {
			continue
		}
		m := meterOf(f.Channel())
		if *m == nil && !f.Idle() {
			*m = &zoneMeter{packetMeter: packetMeter{null: null}, streams: map[streamID]*streamState{}}
		}
		before := a.Totals()
		a.Add(&f, ccsds.Origin{})
		if after := a.Totals(); !f.Idle() && after.Duplicates == before.Duplicates {
			(*m).frame(&f, after.DroppedBytes-before.DroppedBytes, after.Missing+after.Resets)
		}
	}
	z = new(zones)
	for vcid, m := range meters[0] {
		z.channels[vcid] = cmp.Or(m, meters[1][vcid])
		if replayed := meters[1][vcid]; m != nil && replayed != nil {
			z.join(vcid, replayed)
		}
	}
	return z
}

// join adds the replayed frames of a channel to the others, unless they hold something else.
func (z *zones) join(vcid int, replayed *zoneMeter) {
	m := z.channels[vcid]
	holds, sure := replayed.holdsPackets()
	if !sure {
		z.unsure |= 1 << vcid
	}
	if !holds && m.pointers.borne > m.pointers.conflicts {
		z.opaqueReplays |= 1 << vcid
		return
	}
	m.merge(&replayed.tally)
	m.packets.merge(replayed.packets)
	m.pointers.merge(replayed.pointers)
	m.include(replayed.packetCounts)
}

// frame counts the events of a frame, of which the assembler has dropped so many bytes. missing is how many frames the link has lost so far.
func (m *zoneMeter) frame(f *frame.Frame, dropped, missing int64) {
	id := streamID{f.Channel(), f.MAP}
	s, seen := m.streams[id]
	if !seen {
		s = new(streamState)
		m.streams[id] = s
	}
	if m.frames == 0 && len(f.OCF) > 0 && !f.Format.TM && !f.Format.USLP {
		m.ocf(f.OCF)
	}
	m.frames++
	inRow := seen && f.Pointer == s.pointer
	follows := seen && (uint8(f.Count-s.count) <= 1 || (f.Format.SharedCount || f.Format.USLP) && missing == s.missing)
	pointer, starts := f.First()
	wasWhole, wasOpen, left, steps := s.whole && follows, s.isOpen, s.left, m.steps
	var c zoneChain
	if starts && pointer < len(f.Zone) {
		c = m.chain(f, f.Zone[pointer:], inRow)
		s.left, s.isOpen = c.left, c.left > 0 || c.isSplit
		m.runsOver = m.runsOver || c.left > 0
	} else {
		s.left -= len(f.Zone)
	}
	// The assembler drops an idle packet without a word.
	agrees := dropped == int64(c.rest) && (!starts || left <= 0 || left == pointer)
	disagrees := wasWhole && !agrees || starts && pointer >= len(f.Zone)
	lands := wasWhole && agrees && wasOpen && (starts && pointer > 0 || !starts && s.left == 0)
	endsInFill := wasWhole && agrees && !starts && s.regular && left > 0 && s.left < 0
	if disagrees {
		m.add(pointerDisagrees, 0)
	} else if wasWhole {
		m.pointers.sequels++
		m.addRow(pointerAgrees, m.null.Pointer(f), inRow && (m.pointers.landings > 0 || !lands))
	}
	isNews := !inRow || !starts || m.steps > steps || m.pointers.landings == 0 // frames of constant bytes land again and again
	switch p := &m.pointers; {
	case disagrees || c.rest > 0:
		p.conflicts++
	case lands || c.fills && c.holdsPacket:
		p.merge(pointerCounts{borne: 1, agreements: 1, landings: count(isNews)})
	case c.holdsPacket || endsInFill:
		p.merge(pointerCounts{borne: 1, agreements: 1})
	case wasWhole:
		p.agreements++
	}
	s.whole = starts && pointer < len(f.Zone) && c.rest == 0 || !starts && wasWhole && agrees
	s.regular = c.endsRegular || !starts && s.regular
	s.count, s.pointer, s.missing = f.Count, f.Pointer, missing
}

// A zoneChain is the packets that start in a zone.
type zoneChain struct {
	rest        int  // bytes at its end that are no packet
	left        int  // bytes that the last one lacks
	isSplit     bool // the zone ends inside a header
	fills       bool // the last one ends just where the zone does
	holdsPacket bool // one that is regular lies wholly in it
	endsRegular bool // the last one is
}

// chain counts the events of the packets that start in a zone.
func (m *zoneMeter) chain(f *frame.Frame, data []byte, inRow bool) (c zoneChain) {
	version, size := zone.Version(f.Format.PacketVersion), len(data)
	for previous := 0; len(data) > 0; {
		n, isRegular := version.Len(data), false
		switch {
		case n == 0, n < 0 && zone.IsFill(data):
			return zoneChain{holdsPacket: c.holdsPacket, isSplit: !zone.IsFill(data)}
		case n < 0:
			m.addRow(zoneIsBroken, 0, inRow && len(data) == size)
			return zoneChain{rest: len(data)}
		case !version.Starts(data[0]):
			isRegular = n <= len(data) && zone.IsFill(data[n:]) && !f.Format.NoPointer && (n > 1 || previous > 1)
		case len(data)+len(f.OCF) >= ccsds.HeaderLen+ocfLen: // so that an OCF has as many headers for it as against it
			steps := m.steps
			isRegular = m.header(data, inRow || n == previous)
			c.holdsPacket = c.holdsPacket || previous > 0 && m.steps > steps // a count vouches for the one before it too
		}
		c.holdsPacket = c.holdsPacket || isRegular && n <= len(data)
		c.fills, c.endsRegular = n == len(data), isRegular
		if c.fills && n >= ccsds.MinLen {
			m.addRow(zoneIsFilled, min(m.null.Of[byte(n-ccsds.MinLen)]+4, 12), inRow && m.pointers.landings > 0)
		}
		c.left, previous = n-len(data), n
		data = data[min(n, len(data)):]
	}
	return c
}

// ocf looks for a CLCW, or for zeros.
func (m *zoneMeter) ocf(field []byte) {
	const clcwBits = 9
	if zone.IsCLCW(field) {
		m.add(looksLikeCLCW, clcwBits)
	} else if !bytes.Equal(field, make([]byte, len(field))) {
		m.add(unlikeCLCW, 0)
	}
}

// withZones returns a reading of frames with the verdict on each of its channels.
func (h *Hints) withZones(r Reading, z *zones) Reading {
	const leastFrames = 4 // of a channel, if no length has shown where its zones end
	r.PacketChannels, r.Format.NoPacketChannels = h.PacketChannels, h.Format.NoPacketChannels
	r.Format.NoPacketReplays |= z.opaqueReplays
	r.unsure |= z.unsure &^ h.Fixed
	landings := 0
	for _, m := range z.channels {
		if m != nil {
			landings += m.pointers.landings
		}
	}
	endIsKnown := h.PacketChannels != 0 || landings > 0
	endIsGuessed := r.Format.SecurityTrailer != h.Format.SecurityTrailer && landings < leastLandings
	misfits := false
	for i, m := range z.channels {
		if m == nil {
			continue
		}
		vcid, bit := uint8(i), frame.ChannelSet(1)<<i
		holds, sure := h.holdsPackets(vcid, m)
		if !sure || endIsGuessed || holds && !endIsKnown && !h.Fixed.Has(vcid) && (m.frames < leastFrames || m.runsOver) {
			r.unsure |= bit
		}
		if !holds && r.PacketChannels.Has(vcid) {
			r.add(channelIsLost, 0)
		}
		r.PacketChannels &^= bit
		r.Format.NoPacketChannels |= bit
		misfits = misfits || !holds && m.surelyLacks() && m.steps >= max(2*m.frames, manySteps)
		if holds {
			r.PacketChannels |= bit
			r.Format.NoPacketChannels &^= bit
			r.merge(&m.tally)
			r.packets.merge(m.packets)
			r.pointers.merge(m.pointers)
			r.inPackets.include(m.packetCounts)
		}
	}
	if misfits && r.pointers.borne == 0 && !h.Running && h.Stated&link.LayoutKeys != link.LayoutKeys {
		r.name = "frames whose zone ends elsewhere"
		r.caveat = "its frames hold packets, but these do not end where the first header pointers say, under any layout that was tried"
	}
	r.isByTrial = h.guessesLayout(&r.Link)
	if r.isGuess() {
		r.unsure = ^frame.ChannelSet(0)
	}
	h.finish(&r)
	return r
}

// guessesLayout reports whether a link has fields round the zone that nobody has stated, and that no packets have passed through yet.
func (h *Hints) guessesLayout(l *link.Link) bool {
	known := new(link.Link)
	if h.PacketChannels != 0 {
		known = &h.Link
	}
	return known.Differences(l)&zoneKeys&^h.Stated != 0
}
