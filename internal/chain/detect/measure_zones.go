package detect

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/zone"
)

// sureChannel is the evidence, either way, that settles whether a channel holds packets.
const sureChannel = 16

// A zoneMeter counts the events in the zones of one virtual channel.
type zoneMeter struct {
	packetMeter
	packets packetSet
	frames  int // that are not idle
	// misfit is how much better the pointers are explained if the zone ends elsewhere.
	misfit  float64
	proven  bool // a length has led exactly to something
	streams map[streamID]*streamState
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
	whole   bool // its last zone was understood to its end
}

// zones are the measurements of all channels under one format.
type zones struct {
	channels      [64]*zoneMeter
	opaqueReplays frame.ChannelSet // replayed frames hold no packets, though the others of their channel do
}

// measureZones runs the assembler over frames.
func measureZones(format frame.Format, frames [][]byte, null *byteStats) (z *zones) {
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
		// Constant bytes in each frame look like packets too, but lead nowhere.
		if m := z.channels[vcid]; m != nil && !m.proven && m.conflicts() > 0 {
			m.tabular = min(m.tabular, 0)
		}
	}
	return z
}

// join adds the replayed frames of a channel to the others, unless they hold something else.
func (z *zones) join(vcid int, replayed *zoneMeter) {
	m := z.channels[vcid]
	if replayed.Lead() < 0 && replayed.conflicts() > 0 && m.Lead() > 0 {
		z.opaqueReplays |= 1 << vcid
		return
	}
	m.merge(&replayed.tally)
	m.packets.merge(replayed.packets)
	m.misfit += replayed.misfit
	m.proven = m.proven || replayed.proven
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
	follows := seen && (uint8(f.Count-s.count) <= 1 || f.Format.SharedCount && missing == s.missing)
	pointer, starts := f.First()
	wasWhole, left, rest := s.whole, s.left, 0
	if starts && pointer < len(f.Zone) {
		rest, s.left = m.chain(f, f.Zone[pointer:], inRow)
		s.whole = rest == 0
	} else {
		s.left -= len(f.Zone)
	}
	// The assembler drops an idle packet without a word.
	switch agrees := dropped == int64(rest) && (!starts || left <= 0 || left == pointer); {
	case starts && pointer >= len(f.Zone):
		m.add(pointerDisagrees, 0)
	case !follows:
		s.whole = s.whole && starts
	case agrees && wasWhole:
		m.agree(f, pointer > 0 && starts, inRow)
	case !agrees && (starts || wasWhole):
		m.add(pointerDisagrees, 0)
		m.misfit += table[pointerDisagrees].cost
		s.whole = s.whole && starts
	}
	s.count, s.pointer, s.missing = f.Count, f.Pointer, missing
}

func (m *zoneMeter) agree(f *frame.Frame, spans, inRow bool) {
	surprise := min(m.null.of[f.Pointer>>8]+m.null.of[f.Pointer&0xff], 14)
	if f.Format.NoPointer {
		surprise = 0
	}
	m.addRow(pointerAgrees, surprise, inRow && (m.proven || !spans))
	if spans {
		m.proven = true
		m.misfit -= 3 * table[pointerDisagrees].cost // lost frames explain a few conflicts, but not most
	}
}

// chain counts the events of the packets that start in a zone. It returns how many bytes at its end are no packet,
// or how many the last one lacks.
func (m *zoneMeter) chain(f *frame.Frame, data []byte, inRow bool) (rest, left int) {
	version, before := zone.Version(f.Format.PacketVersion), m.novel
	for previous := 0; len(data) > 0; {
		n := version.Len(data)
		switch {
		case n < 0 && zone.IsFill(data):
			return 0, 0
		case n < 0:
			m.addRow(zoneIsBroken, 0, inRow && m.novel == before)
			return len(data), 0
		case n == 0:
			return 0, 0
		case len(data)+len(f.OCF) < ccsds.HeaderLen+ocfLen: // so that an OCF has as many headers for it as against it
		case version.Starts(data[0]):
			m.header(data, inRow || n == previous)
		}
		if n == len(data) && n >= ccsds.MinLen {
			m.addRow(zoneIsFilled, min(m.null.of[byte(n-ccsds.MinLen)]+4, 12), inRow && m.proven)
			m.proven = true
		}
		left, previous = n-len(data), n
		data = data[min(n, len(data)):]
	}
	return 0, left
}

// ocf looks for a CLCW with COP-1 in effect and its spare bits clear, or for zeros.
func (m *zoneMeter) ocf(field []byte) {
	const clcwBits = 9
	if field[0]&0xe3 == 1 && field[1]&3 == 0 && field[2]&1 == 0 {
		m.add(looksLikeCLCW, clcwBits)
	} else if !bytes.Equal(field, make([]byte, len(field))) {
		m.add(unlikeCLCW, 0)
	}
}

// inertia is the evidence that a channel holds packets before any is seen.
func (h *Hints) inertia(vcid uint8) float64 {
	switch {
	case h.PacketChannels.Has(vcid):
		return changeCost + sureChannel
	case h.Format.NoPacketChannels.Has(vcid):
		return -changeCost
	}
	return 0
}

// holdsPackets gives the verdict on a channel, and says whether it is sure.
func (h *Hints) holdsPackets(vcid uint8, m *zoneMeter) (holds, sure bool) {
	if h.Fixed.Has(vcid) {
		return h.PacketChannels.Has(vcid), true
	}
	lead := m.Lead()
	if m.conflicts() == 0 {
		lead = max(lead, 1-margin) // rows that teach nothing new are no reason to give up
	} else if m.proven || m.Bits() <= 0 {
		lead = min(lead, m.Bits())
	} else {
		lead -= margin
	}
	odds := lead + h.inertia(vcid)
	if odds >= 0 || m.conflicts() == 0 && odds > -margin {
		return true, min(odds, lead) >= sureChannel
	}
	return false, max(odds, lead) <= -sureChannel
}

func (m *zoneMeter) conflicts() int { return m.counts[pointerDisagrees] + m.counts[zoneIsBroken] }

// worth is what a channel adds to a reading. One that holds something else adds nothing.
func (h *Hints) worth(vcid uint8, m *zoneMeter) float64 {
	if m == nil {
		return 0
	}
	if holds, _ := h.holdsPackets(vcid, m); !holds && h.PacketChannels.Has(vcid) {
		return -changeCost
	} else if !holds {
		return 0
	}
	return m.novel + m.tabular
}

// readingOf scores the channels of a link.
func (h *Hints) readingOf(l link.Link, z *zones) (r Reading, misfit float64) {
	r.Link = l
	r.PacketChannels, r.Format.NoPacketChannels = h.PacketChannels, h.Format.NoPacketChannels
	endIsKnown := h.PacketChannels != 0 || slices.ContainsFunc(z.channels[:], func(m *zoneMeter) bool { return m != nil && m.proven })
	r.Format.NoPacketReplays |= z.opaqueReplays
	for i, m := range z.channels {
		if m == nil {
			continue
		}
		vcid, bit := uint8(i), frame.ChannelSet(1)<<i
		holds, sure := h.holdsPackets(vcid, m)
		r.PacketChannels &^= bit
		r.Format.NoPacketChannels &^= bit
		if !sure || holds && !endIsKnown && !h.Fixed.Has(vcid) && m.frames < 4 {
			r.unsure |= bit
		}
		if !holds {
			r.Format.NoPacketChannels |= bit
			r.novel += h.worth(vcid, m)
			continue
		}
		r.PacketChannels |= bit
		r.merge(&m.tally)
		r.packets.merge(m.packets)
		misfit += m.misfit
	}
	r.novel -= h.cost(&r.Link)
	return r, misfit
}
