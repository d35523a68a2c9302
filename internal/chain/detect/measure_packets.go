package detect

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/input/counting"
	"github.com/downlink/downlink/internal/input/packetfile"
	"github.com/downlink/downlink/internal/input/stream"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/internal/kernel/marker"
)

var be = binary.BigEndian

var seed = maphash.MakeSeed()

func (s *packetSet) add(packet []byte) {
	s.count++
	if len(packet) > 1 {
		apid := be.Uint16(packet) & ccsds.IdleAPID
		s.apids[apid/64] |= 1 << (apid % 64)
	}
	s.sum += maphash.Bytes(seed, packet)
}

func (s *packetSet) merge(other packetSet) {
	s.count += other.count
	s.sum += other.sum
	for i, bits := range other.apids {
		s.apids[i] |= bits
	}
}

// A packetMeter counts the events in a series of packet headers.
type packetMeter struct {
	tally
	null     *propose.Rarity
	ids      map[uint16]*idState
	previous uint16 // the flags and count of the last packet
	length   int
	hasCRC   bool
	packetCounts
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
// inRow means that it stands where a row of a table would have repeated it. It reports whether the packet is regular.
func (m *packetMeter) header(data []byte, inRow bool) (isRegular bool) {
	id, seq, length := be.Uint16(data), be.Uint16(data[2:]), ccsds.Len(data)
	standalone := ccsds.SeqFlags(seq>>14) == ccsds.Standalone
	if id&ccsds.IdleAPID == ccsds.IdleAPID && standalone {
		m.addRow(idlePacket, m.null.Pair(data)+m.null.Standalone, inRow)
		return true
	}
	state := m.ids[id]
	inColumn := inRow && (length == m.length || state != nil && state.length == length) // its count may be a table's
	inRow = inRow && state != nil && state.length == length
	if state == nil {
		state = m.newID(id, standalone)
	} else {
		m.addRow(knownAPID, m.null.Pair(data)-math.Log2(float64(m.headers+len(m.ids))/float64(state.packets)), inRow)
	}
	m.sequence(state, data[2:], inColumn)
	switch {
	case state.length == length:
		m.addRow(sameLength, m.null.Pair(data[4:]), inRow)
	case length < 4096:
		m.add(shortLength, m.null.Short)
	default:
		m.add(longLength, 0)
	}
	m.hasCRC = len(data) >= length && length > 8 && crc16.Sum(data[:length]) == 0
	if m.hasCRC {
		m.addRow(packetCheckHolds, checkBits, inRow && seq == state.seq)
	}
	hasSyncWord := len(data) >= 16 && string(data[12:16]) == "\x35\x2e\xf8\x53" // Sentinel-1's SAR
	if hasSyncWord {
		m.addRow(packetCheckHolds, 2*checkBits, inRow)
	}
	// Zeros are a length too, so the shortest packet is what any row with a counter looks like.
	keepsStride := state.packets > 1 && seq-state.seq == state.stride && state.stride != 0 && length == state.length
	stepsByOne := state.packets > 0 && counting.StepsByOne(state.seq, seq) || m.headers > 0 && counting.StepsByOne(m.previous, seq)
	countsOn := length > ccsds.MinLen && (stepsByOne || keepsStride)
	isVouched := countsOn || m.hasCRC || hasSyncWord
	isRegular = standalone || isVouched
	m.vouched += count(isVouched)
	m.regular += count(isVouched || standalone && id != 0 && length > ccsds.MinLen) // sparse bytes give headers of zeros
	m.steps += count(countsOn)
	m.checked += count(m.hasCRC || hasSyncWord)
	state.packets++
	state.seq, state.stride, state.length = seq, seq-state.seq, length
	m.headers++
	m.previous, m.length = seq, length
	return isRegular
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

func (m *packetMeter) newID(id uint16, standalone bool) *idState {
	if m.ids == nil {
		m.ids = map[uint16]*idState{}
	}
	surprise := m.null.Version - math.Log2(float64(m.headers+1)/float64(len(m.ids)+1))
	if standalone {
		surprise += m.null.Standalone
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
	case known && step == 1, m.headers > 0 && seq == m.previous+1:
		m.addRow(sequenceSteps, m.null.Pair(field), inRow)
		if inRow && known && !state.counted {
			m.add(counterInPlace, counterBits)
			state.counted = true
		}
	case !known:
	case step == 0 || state.packets > 1 && seq-state.seq == state.stride:
		m.addRow(sequenceKeepsStride, m.null.Pair(field), inRow)
	case seq>>14 == state.seq>>14 && max(step, -step) <= 128:
		m.addRow(sequenceIsNear, m.null.Of[field[0]], inRow)
	default:
		m.addRow(sequenceJumps, 0, inRow)
	}
}

// A fileMeter counts the events in a file of packets.
type fileMeter struct {
	packetMeter
	r     Reading
	run   int    // bytes since the last break
	first uint16 // the APID of the first packet
	apids [ccsds.IdleAPID + 1]struct{ lastIsOdd, recurs bool }
}

// measureFile reads the sample as a file of packets. If hasty, it gives up at the first break.
func (v *view) measureFile(l link.Link, hasty bool) []Reading {
	const maxBreaks = 64 // unless packets outnumber them
	l.Line = v.line
	if !v.allows(&l, ^link.Keys(0)) {
		return nil
	}
	layout, holes := l.Layout(v.HasCRC), v.Holes
	scanner := packetfile.NewScanner(stream.New(bytes.NewReader(v.Data), 0), layout)
	m := &fileMeter{packetMeter: packetMeter{null: v.null}, r: Reading{Link: l}}
	c := &m.r.chain
	for item := scanner.Next(); item.Kind != packetfile.End && c.breaks < max(maxBreaks, c.packets/4); item = scanner.Next() {
		isLast := int(item.Offset+item.Size) == len(v.Data)
		switch {
		case item.Kind == packetfile.Packet:
			m.packet(item, v.Data[item.Offset:][:layout.Prefix])
		case isLast && (item.Kind != packetfile.Garbage || !v.AtEnd): // the sample may cut what would vouch for it
			m.r.covered += int(item.Size) * count(item.Kind != packetfile.Garbage)
			c.isPadded = c.isPadded || item.Kind == packetfile.Garbage
		case hasty:
			return nil
		case item.Offset == 0:
			c.leadIn = true
			m.add(leadIn, -math.Log2(float64(item.Size)))
		case holes > 0:
			holes--
		default:
			m.interrupt(item)
		}
		c.reachesEnd = v.AtEnd || v.Paused && item.Kind == packetfile.Packet
		c.exact = c.reachesEnd && v.AtStart && c.isUnbroken() && item.Kind != packetfile.Partial
	}
	return m.readings(v)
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
	c, steps, isFamiliar := &m.r.chain, m.steps, m.ids[id] != nil && ccsds.HeaderOf(item.Data).HasSecondary
	c.otherLengths += count(c.packets > 0 && len(item.Data) != m.length)
	isRegular := !propose.IsPattern(item.Data) && m.header(item.Data, inRow)
	if state := m.ids[id]; state != nil {
		state.offset = item.Offset
	}
	if m.r.Input == link.Annotated { // the annotation repeats the length
		m.addRow(packetCheckHolds, m.null.Pair(item.Data[4:])+4, inRow && c.packets > 0)
	} else if len(prefix) >= marker.Len && be.Uint32(prefix[len(prefix)-marker.Len:]) == marker.Word {
		m.addRow(markerInPlace, markerBits+1, c.packets > 0)
	}
	if c.packets == 0 {
		m.first = id & ccsds.IdleAPID
	}
	apid := &m.apids[id&ccsds.IdleAPID]
	c.odd += count(!isRegular) - count(apid.lastIsOdd && m.steps > steps) // a count vouches for the one before it too
	c.familiar += count(!isRegular && isFamiliar)
	apid.lastIsOdd = !isRegular && !isFamiliar
	apid.recurs = apid.recurs || isRegular || isFamiliar
	c.packets++
	c.bytes += len(item.Data)
	c.standalone += count(ccsds.HeaderOf(item.Data).Flags == ccsds.Standalone)
	m.run += int(item.Size)
	c.longestRun = max(c.longestRun, m.run)
	m.r.covered += int(item.Size)
	if id&ccsds.IdleAPID != ccsds.IdleAPID {
		m.r.packets.add(item.Data)
	}
}

// interrupt counts a stretch that is no packet.
func (m *fileMeter) interrupt(item packetfile.Item) {
	const blockLen = 256
	end := item.Offset + item.Size
	if item.Kind == packetfile.Zeros && (item.Size < 4 && end%2 == 0 || end%blockLen == 0) {
		m.add(padding, 0)
		m.r.chain.isPadded = true
		return
	}
	m.add(garbage, -math.Log2(float64(item.Size)))
	m.r.chain.breaks++
	m.r.chain.blindBreaks += count(!m.hasCRC)
	m.run = 0
}

func (m *fileMeter) readings(v *view) []Reading {
	r, c := &m.r, &m.r.chain
	if r.packets.count == 0 {
		return nil
	}
	if c.exact && r.Prefix+r.Suffix > 0 {
		m.add(endsWithInput, 2)
	} else if c.exact {
		m.add(endsWithInput, wholeFileBits)
	}
	r.inPackets = m.packetCounts
	c.opensOddly = !m.apids[m.first].recurs
	r.tally, r.sampleLen = m.tally, len(v.Data)
	v.finish(r)
	return []Reading{*r}
}
