package frame

import (
	"encoding/binary"
	"math/bits"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// Trust is evidence that a stream holds packets, in bits against chance.
const (
	trusted  = 16
	refuted  = -32
	hopeless = -48

	stepBits   = 12 // a sequence count that steps by one
	sharedBits = 8  // or follows that of another APID
	idleBits   = 8

	// What a conflict costs. Some missions fill a zone up with anything, so one inside it costs less.
	atPointer = 16
	inZone    = 8

	// edgeLen is the longest trailer that could be taken for the end of a zone.
	edgeLen = 72
)

// An edge says whether the zone is known to end where the format says.
type edge uint8

const (
	untried edge = iota
	proven
	disputed
)

// A suspicion says how likely it is that frames were lost unseen while a packet was open.
type suspicion uint8

const (
	clean   suspicion = iota
	watched           // the count is short: the packet is dropped if the next count shows a long gap
	unsure            // the count tells nothing: dropped if that shows any gap
	doubted           // frames were lost somewhere: dropped unless that shows none
)

// Bits beside a sequence count in proof.seq.
const (
	seen     = 0x8000
	stepping = 0x4000
)

// proof is what speaks for and against the packets of a stream.
type proof struct {
	trust     int
	believed  bool // at some time
	edge      edge
	suspicion suspicion
	weighed   bool // the header of the open packet
	held      int  // items that wait for proof
	awaiting  int  // of those, packets that wait for the next sequence count
	disowned  ccsds.Loss

	lastSeq uint16
	seq     [ccsds.IdleAPID]uint16
}

func seqOf(header []byte) uint16 { return binary.BigEndian.Uint16(header[2:]) & 0x3fff }

// weigh takes the evidence of a packet's header.
func (a *Assembler) weigh(s *stream, header []byte) {
	if s.awaiting > 0 {
		a.settleSequels(s, header)
	}
	if !isSpacePacket(header) {
		return
	}
	apid, seq := apidOf(header), seqOf(header)
	if apid == ccsds.IdleAPID {
		if ccsds.SeqFlags(header[2]>>6) == ccsds.Standalone { // a pointer to no packet, and zeros, would look like one too
			a.credit(s, idleBits)
		}
		return
	}
	last, weight := s.seq[apid], 0
	s.seq[apid] = seq | seen
	switch {
	case last != 0 && ccsds.SeqStep(last, seq) == 1:
		s.seq[apid], weight = seq|seen|stepping, stepBits
	case s.lastSeq != 0 && ccsds.SeqStep(s.lastSeq, seq) == 1:
		weight = sharedBits
	case last == 0:
		weight = -1
	}
	if last == 0 { // a new APID waits for what follows it, however good the channel has been
		s.trust = min(s.trust, trusted-1-max(weight, 0))
	}
	if s.lastSeq = seq | seen; header[2] == 0 && weight > 0 { // any data of small numbers steps so, now and then
		weight /= 2
	}
	a.credit(s, weight)
}

// agree takes the evidence of a packet that ends just where it should.
func (a *Assembler) agree(s *stream, packet []byte, provesEdge bool) {
	if len(packet) < ccsds.MinLen && s.trust < trusted { // a byte or two may be anything
		return
	}
	if s.channel.Agreements++; provesEdge {
		s.edge = proven
		a.settleEdge(s, true)
	}
	weight := bits.Len(uint(len(packet))) + 3 // its length and its version
	if len(packet) >= ccsds.MinLen && ccsds.SeqFlags(packet[2]>>6) == ccsds.Standalone {
		weight += 3
	} else if len(packet) >= ccsds.MinLen && packet[2]|packet[4] == 0 {
		weight -= 3
	}
	a.credit(s, weight)
}

func (a *Assembler) credit(s *stream, weight int) {
	s.channel.Evidence += int64(weight)
	before := s.trust
	if s.trust = min(max(before+weight, hopeless), 2*trusted); before < trusted && s.trust >= trusted {
		s.believed, s.channel.NoPackets = true, false
		a.reportDisowned(s)
		a.settleProbation(s, true)
	}
}

// conflict gives up data and the open packet, which cannot both be what they seem.
func (a *Assembler) conflict(s *stream, data []byte, cost int, why string) {
	s.channel.Conflicts++
	if s.trust, s.follows = max(min(s.trust, trusted)-cost, hopeless), false; cost == atPointer {
		s.edge = disputed
		a.settleEdge(s, false)
	}
	a.taint(s, cost == inZone && s.trust >= 0)
	a.drop(s, why)
	if a.stray(s, data, why); a.Wary && s.trust <= refuted {
		a.reportStrays(s)
		a.settleProbation(s, false)
	}
}

// A verdict is what becomes of a packet.
type verdict uint8

const (
	pending verdict = iota
	sound
	unsound
)

// sequel judges a packet that was open under suspicion by the header after it, which may be incomplete.
func (s *stream) sequel(packet, next []byte, level suspicion) verdict {
	undecided := sound
	if level == doubted {
		undecided = pending
	}
	switch {
	case len(next) == 0 || packetLen(next) == 0:
		return pending
	case packetLen(next) < 0 || !isSpacePacket(next) || isIdle(next):
		return undecided
	case isSpacePacket(packet) && ccsds.SeqStep(seqOf(packet), seqOf(next)) == 1:
		return sound
	}
	last := s.seq[apidOf(next)]
	skipped := int((seqOf(next) - last - 1) & 0x3fff)
	switch {
	case last == 0:
		return undecided
	case skipped == 0:
		return sound
	case level == doubted:
		return unsound
	case last&stepping == 0 || skipped == 0x3fff || level == watched && (skipped*ccsds.Len(next) < 16*s.zoneLen || seqOf(next) == 0):
		return sound
	}
	return unsound
}

// unproven judges a packet whose sequel never came.
func unproven(packet []byte, level suspicion) verdict {
	if level < doubted || crc16.Sum(packet) == 0 {
		return sound
	}
	return unsound
}
