package detect

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/marker"
)

var be = binary.BigEndian

var seed = maphash.MakeSeed()

func (s *packetSet) add(packet []byte) {
	s.count++
	s.sum += maphash.Bytes(seed, packet)
}

func (s *packetSet) merge(other packetSet) {
	s.count += other.count
	s.sum += other.sum
}

// A packetMeter counts the events in a series of packet headers.
type packetMeter struct {
	tally
	null     *byteStats
	ids      map[uint16]*idState
	total    int
	previous uint16 // the flags and count of the last packet
	length   int
}

// An idState is what is known of the packets that begin with the same two bytes.
type idState struct {
	packets     int
	seq, stride uint16
	length      int
	counted     bool // the counter of its rows has been credited

	offset, distance int64 // in a file: of the last, and from the one before
}

// header counts the events of a packet's header, and of the packet if data holds all of it.
// inRow means that it stands where a row of a table would have repeated it.
func (m *packetMeter) header(data []byte, inRow bool) {
	id, seq, length := be.Uint16(data), be.Uint16(data[2:]), ccsds.Len(data)
	standalone := ccsds.SeqFlags(seq>>14) == ccsds.Standalone
	if id&ccsds.IdleAPID == ccsds.IdleAPID && standalone {
		m.addRow(idlePacket, m.null.pair(data)+m.null.standalone, inRow)
		return
	}
	state := m.ids[id]
	inColumn := inRow && (length == m.length || state != nil && state.length == length) // its count may be a table's
	inRow = inRow && state != nil && state.length == length
	if state == nil {
		state = m.newID(id, standalone)
	} else {
		m.addRow(knownAPID, m.null.pair(data)-math.Log2(float64(m.total+len(m.ids))/float64(state.packets)), inRow)
	}
	m.sequence(state, data[2:], inColumn)
	switch {
	case state.length == length:
		m.addRow(sameLength, m.null.pair(data[4:]), inRow)
	case length < 4096:
		m.add(shortLength, m.null.short)
	default:
		m.add(longLength, 0)
	}
	if len(data) >= length && length > 8 && crc16.Sum(data[:length]) == 0 {
		m.addRow(packetCheckHolds, checkBits, inRow && seq == state.seq)
	}
	if len(data) >= 16 && string(data[12:16]) == "\x35\x2e\xf8\x53" { // Sentinel-1's SAR
		m.addRow(packetCheckHolds, 2*checkBits, inRow)
	}
	state.packets++
	state.seq, state.stride, state.length = seq, seq-state.seq, length
	m.total++
	m.previous, m.length = seq, length
}

func (m *packetMeter) newID(id uint16, standalone bool) *idState {
	if m.ids == nil {
		m.ids = map[uint16]*idState{}
	}
	surprise := m.null.version - math.Log2(float64(m.total+1)/float64(len(m.ids)+1))
	if standalone {
		surprise += m.null.standalone
	} else {
		m.add(segmentFlags, 0)
	}
	m.add(newAPID, surprise)
	m.ids[id] = new(idState)
	return m.ids[id]
}

func (m *packetMeter) sequence(state *idState, field []byte, inRow bool) {
	seq, known := be.Uint16(field), state.packets > 0
	step := ccsds.SeqStep(state.seq, seq)
	switch {
	case known && step == 1, m.total > 0 && seq == m.previous+1:
		m.addRow(sequenceSteps, m.null.pair(field), inRow)
		if inRow && known && !state.counted {
			m.add(counterInPlace, counterBits)
			state.counted = true
		}
	case !known:
	case step == 0 || state.packets > 1 && seq-state.seq == state.stride:
		m.addRow(sequenceKeepsStride, m.null.pair(field), inRow)
	case seq>>14 == state.seq>>14 && max(step, -step) <= 128:
		m.addRow(sequenceIsNear, m.null.of[field[0]], inRow)
	default:
		m.addRow(sequenceJumps, 0, inRow)
	}
}

const (
	recordSample = 256 << 10
	// hopeless is the evidence at which a chain of packets is given up, since those of chance are slow to follow.
	hopeless = -512
	// usualFrame is as long as frames commonly are, and usualFraming as much as lies between two zones.
	usualFrame, usualFraming = 2048, 320
)

// A fileMeter counts the events in a file of packets.
type fileMeter struct {
	packetMeter
	v       *view
	link    link.Link
	packets packetSet
	covered int64
	holes   int // that are yet to excuse a break

	// framing is how much better the breaks are explained by the headers of frames whose layout is not known.
	framing   float64
	lastBreak int64
	vouched   bool // the last packet has a CRC
}

// measureFile reads the sample as a file of packets. If hasty, it gives up at the first break.
func (v *view) measureFile(l link.Link, hasty bool) []Reading {
	const framingCost, cleanStartCost = 12, 10
	l.Line = v.line
	if !v.allows(&l, ^link.Keys(0)) {
		return nil
	}
	data := v.Data[:min(len(v.Data), recordSample)]
	ends := len(data) == len(v.Data) && (v.AtEnd || v.Paused)
	layout := l.Layout(v.HasCRC)
	scanner := packetfile.NewScanner(stream.New(bytes.NewReader(data), 0), layout)
	m := fileMeter{packetMeter: packetMeter{null: v.null}, v: v, link: l, holes: v.Holes, framing: -framingCost - cleanStartCost}
	for item := scanner.Next(); item.Kind != packetfile.End && m.Bits() > hopeless; item = scanner.Next() {
		last := item.Offset+item.Size == int64(len(data))
		switch {
		case item.Kind == packetfile.Packet && !isPattern(item.Data):
			m.packet(item, data[item.Offset:][:layout.Prefix])
		case item.Kind == packetfile.Partial && last && len(item.Data) >= ccsds.HeaderLen:
			m.header(item.Data[:ccsds.HeaderLen], true)
		case last && (item.Kind != packetfile.Garbage || !v.AtEnd): // the sample may cut what would vouch for it
		case hasty:
			return nil
		case item.Offset == 0:
			m.novel -= margin + math.Log2(float64(item.Size))
			m.framing += cleanStartCost + margin
		default:
			m.interrupt(item)
		}
	}
	if m.packets.count == 0 {
		return nil
	}
	return m.readings(data, ends && m.covered == int64(len(data)))
}

func (m *fileMeter) packet(item packetfile.Item, prefix []byte) {
	id := be.Uint16(item.Data)
	inRow := m.ids[id] == nil
	if state := m.ids[id]; state != nil && state.length == len(item.Data) {
		inRow = state.distance == 0 || state.distance == item.Offset-state.offset
		if state.distance == 0 && len(item.Data) > ccsds.MinLen { // zeros are a length too
			m.add(lengthLeadsOn, min(exactBits, 2*float64(len(item.Data)-ccsds.MinLen)+8))
		}
		state.distance = item.Offset - state.offset
	}
	checks := m.counts[packetCheckHolds]
	m.header(item.Data, inRow)
	if state := m.ids[id]; state != nil {
		state.offset = item.Offset
	}
	if m.link.Input == link.Annotated { // the annotation repeats the length
		m.addRow(packetCheckHolds, m.null.pair(item.Data[4:])+4, inRow && m.packets.count > 0)
	} else if len(prefix) >= marker.Len && be.Uint32(prefix[len(prefix)-marker.Len:]) == marker.Word {
		m.addRow(markerInPlace, markerBits+1, m.packets.count > 0)
	}
	m.vouched = m.counts[packetCheckHolds] > checks
	m.covered += item.Size
	if id&ccsds.IdleAPID != ccsds.IdleAPID {
		m.packets.add(item.Data)
	}
}

// interrupt counts a stretch that is no packet.
func (m *fileMeter) interrupt(item packetfile.Item) {
	const blockLen = 256
	before := m.novel
	switch {
	case m.holes > 0:
		m.holes--
		return
	case item.Kind == packetfile.Zeros && (item.Size < 4 && (item.Offset+item.Size)%2 == 0 || (item.Offset+item.Size)%blockLen == 0):
		m.add(padding, 0)
		return
	}
	m.add(garbage, -math.Log2(float64(item.Size)))
	if !m.vouched {
		m.framing += before - m.novel - 4
	}
	if item.Size > usualFraming && m.covered > 4*item.Size {
		m.framing -= margin
	}
	m.endRun(item.Offset)
	m.lastBreak = item.Offset + item.Size
}

// endRun charges frames for a run of packets in which they would have had a header.
func (m *fileMeter) endRun(offset int64) {
	m.framing -= margin * float64((offset-m.lastBreak)/usualFrame)
}

func (m *fileMeter) readings(data []byte, fills bool) []Reading {
	v, hasAffix := m.v, m.link.Prefix+m.link.Suffix > 0
	m.endRun(int64(len(data)))
	if fills && hasAffix {
		m.add(endsWithInput, 2)
	} else if fills && v.AtStart {
		m.add(endsWithInput, wholeFileBits)
	}
	r := Reading{Link: m.link, tally: m.tally, packets: m.packets, covered: float64(m.covered) / float64(len(data))}
	r.novel -= v.cost(&r.Link)
	r.fits = fills
	if r.Format.PacketVersion != v.Format.PacketVersion {
		r.Caveat, r.OnRequest = versionCaveat(r.Format.PacketVersion), true
	}
	// Frames hold packets too, though hardly more than this on end.
	if !v.AtEnd && !fills && (len(data) < 2*usualFrame || len(data) < maxStride && !v.Paused) {
		m.framing = 1
	}
	if m.framing <= 0 || v.Input != link.Auto {
		return []Reading{r}
	}
	const why = "it holds space packets, but their chain breaks as it would at the headers of frames, and no frames were found"
	return []Reading{r, r.instead("packets in frames of an unknown kind", why, m.framing)}
}

// isPattern tells a receiver's idle pattern, a plain patch of an image, or several rows of a table, from a packet.
func isPattern(packet []byte) bool {
	for period := 1; period <= min(16, len(packet)/2); period++ {
		if bytes.Equal(packet[period:], packet[:len(packet)-period]) {
			return true
		}
	}
	if packet[0]|packet[1] == 0 {
		return false
	}
	recurs := func(at int) bool {
		return at+ccsds.HeaderLen > len(packet) || [2]byte(packet[at:]) == [2]byte(packet) && [2]byte(packet[at+4:]) == [2]byte(packet[4:])
	}
	for period := 8; period+ccsds.HeaderLen <= len(packet) && period <= usualFrame; period++ {
		if packet[period] == packet[0] && recurs(period) && recurs(2*period) && recurs(3*period) {
			return true
		}
	}
	return false
}
