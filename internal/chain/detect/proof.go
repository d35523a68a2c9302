package detect

import (
	"slices"

	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/chain/propose"
	"github.com/downlink/downlink/internal/kernel/marker"
)

// A Proof is a reason to use a reading. A greater one is stronger.
type Proof uint8

// The proofs.
const (
	Unproved Proof = iota
	// Stated is a link that the user has described, and that therefore needs no proof.
	Stated
	// Counts holds when frames with no check and no packets fill the sample, and many of their counts step by one.
	Counts
	// Pointers holds when frames with no check follow each other, and nearly all of their first header pointers agree with the packets.
	Pointers
	// Lengths holds when the lengths of packets or records lead from each to the next.
	Lengths
	// CRC holds when the FECF does, in several frames that differ.
	CRC
	// Parity holds when several Reed-Solomon words do that are not constant, or a turbo or LDPC codeword.
	Parity
)

func (p Proof) String() string {
	return [...]string{"", "stated", "counts", "pointers", "lengths", "crc", "parity"}[p]
}

const (
	// several checks are beyond chance, even among all the codes and lengths that are tried.
	several = 2
	// leastLandings show where a zone ends: one may have been used up in choosing the layout.
	leastLandings = 3
	// manySteps of a count, or regular packets in a row, are more than a short table of numbers has by chance.
	manySteps = 8
	// sureConflicts are more than lost frames leave on a channel that holds packets.
	sureConflicts = 4
)

func nearlyAll(part, whole int) bool { return 8*part >= 7*whole }
func most(part, whole int) bool      { return 4*part >= 3*whole }

// measures are all that a proof rests on. No score is among them.
type measures struct {
	sampleLen int
	covered   int // bytes of the sample that the frames or packets take

	blocks, Frames         int // found, and good
	distinct               int // good frames that are no repeats
	adjacent               int // blocks that start where the one before ends
	goodWords              int
	goodCRCs               int // of frames that differ
	countSteps, otherSteps int // of frame counts: by one, and by anything else
	inPackets              packetCounts
	packets                packetSet
	unusualHeaders         int
	bitErrors              int // signs of them: wrong bits in ASMs, corrected headers, stray SCIDs, damaged frames
	pointers               pointerCounts
	chain                  chainCounts
}

// fillsSample reports whether so little is left over that no other reading could explain more.
func (m *measures) fillsSample() bool { return nearlyAll(m.covered, m.sampleLen) }

func (m *measures) hasUsualHeaders() bool { return 2*m.unusualHeaders < m.distinct }

// prove returns the strongest proof that holds for a link, given what was measured under it.
func prove(l *link.Link, m *measures, isStated bool) Proof {
	p := &m.pointers
	countsOn := m.countSteps >= manySteps && m.countSteps >= m.otherSteps
	inSequence := most(m.adjacent+1, m.blocks) && most(m.Frames, m.blocks) && (m.fillsSample() || m.Frames >= manySteps)
	isUsual := m.hasUsualHeaders()
	isBorneOut := (isUsual || countsOn) && m.inPackets.regular >= manySteps && p.landings >= leastLandings
	hasHeaders := !l.IsBare() || isUsual && !l.Coding.Randomised || isBorneOut
	isMostlyUnread := l.Coding.Envelope > 2*l.Coding.FrameLen() && !isStated // any few bytes of a long row can look like a frame
	// With no marker, and no pointer or both ends of the zone open to trial, only a count tells frames from other rows that hold packets.
	isCutToFit := l.IsBare() && (l.Format.NoPointer || l.Format.InsertZone > 0 && stepsOverBytes(l)) && 2*m.countSteps < m.distinct && !isStated
	isSound := !isMostlyUnread && !isCutToFit && inSequence && hasHeaders && !fitsParity(l) && !mayHideErrors(l, m)
	showsZones := p.landings >= leastLandings || !stepsOverBytes(l) && m.distinct >= manySteps && p.borne > 0 && (countsOn || m.inPackets.regular >= several)
	switch {
	case m.goodWords >= several:
		return Parity
	case m.goodCRCs >= several+m.blocks/1024: // one frame in 65,536 passes by chance
		return CRC
	case l.Input == link.DDS, m.chain.leadsOn(l.Prefix+l.Suffix, m.inPackets):
		return Lengths
	case isSound && showsZones && nearlyAll(p.agreements, p.agreements+p.conflicts):
		return Pointers
	case isSound && p.borne == 0 && countsOn && m.fillsSample():
		return Counts
	case isStated && m.Frames > 0 && (!l.IsBare() || most(m.covered, m.sampleLen)):
		return Stated
	}
	return Unproved
}

// keepsProof reports whether the link that has read the input so far still does: it loses its proof only when most of its frames or pointers fail.
func (h *Hints) keepsProof(r *Reading) bool {
	isSameLink := h.Running && h.Differences(&r.Link)&(link.FramingKeys|link.LayoutKeys) == 0
	return isSameLink && 2*r.Frames > r.blocks && 2*r.covered > r.sampleLen && h.PacketChannels&^r.PacketChannels == 0
}

func stepsOverBytes(l *link.Link) bool {
	return l.Coding.Envelope+l.Format.SecurityTrailer > 0 || l.Coding.SkipParity
}

// fitsParity reports whether a link steps over just as many bytes as the parity of some code would take.
// The first four of them may pass for an OCF, and the last four may be the next ASM.
func fitsParity(l *link.Link) bool {
	c := l.Coding
	trailer, size := c.Envelope+l.Format.SecurityTrailer, c.FrameLen()+c.Envelope
	fits := func(parity, size int) bool {
		return slices.ContainsFunc(propose.Shapes(size, 0, false), func(code cadu.Coding) bool { return parity == 2*code.E*code.Depth })
	}
	return c.SkipParity || fits(trailer, size) || l.OCFs() != 0 && fits(trailer+ocfLen, size) || l.IsBare() && fits(trailer-marker.Len, size-marker.Len)
}

// mayHideErrors reports whether bits are seen to be wrong on a link that may have a check which is not being made.
func mayHideErrors(l *link.Link, m *measures) bool {
	p := &m.pointers
	zoneEndIsUnknown := p.landings < leastLandings || !most(p.landings, p.landings+p.conflicts)
	errorsComeInBursts := l.Line.Code.Rate != ""
	return m.bitErrors > 0 && (stepsOverBytes(l) || zoneEndIsUnknown && (p.borne > 0 || !l.IsBare()) || errorsComeInBursts)
}

// packetCounts say how well the headers of packets bear each other out.
type packetCounts struct {
	headers, regular        int // in all, and those that stand alone or are vouched for
	steps, checked, vouched int // those that count on, that have a good CRC or sync word, and that do either
}

func (c *packetCounts) include(other packetCounts) {
	c.headers += other.headers
	c.regular += other.regular
	c.steps += other.steps
	c.checked += other.checked
	c.vouched += other.vouched
}

// pointerCounts say how well first header pointers and packets agree.
type pointerCounts struct {
	borne      int // frames in which packets start where the pointer says, with no conflict
	agreements int // those, and the frames that a long packet rightly runs through
	landings   int // lengths that led exactly to the next pointer, or to the end of the zone
	sequels    int // agreements of a frame with the one before it
	conflicts  int
}

func (p *pointerCounts) merge(other pointerCounts) {
	p.borne += other.borne
	p.agreements += other.agreements
	p.landings += other.landings
	p.sequels += other.sequels
	p.conflicts += other.conflicts
}

// holdsPackets gives the verdict on a channel, and says whether more frames are unlikely to change it. A check proves frames,
// not what is in them. Once a channel has its verdict, it keeps that until most of its pointers say otherwise.
func (h *Hints) holdsPackets(vcid uint8, m *zoneMeter) (holds, sure bool) {
	holds, sure = m.holdsPackets()
	switch {
	case h.Fixed.Has(vcid):
		return h.PacketChannels.Has(vcid), true
	case h.PacketChannels.Has(vcid):
		return !m.surelyLacks(), holds && sure || m.surelyLacks()
	case h.Format.NoPacketChannels.Has(vcid):
		holds = holds && sure && m.pointers.landings >= leastLandings
		return holds, holds || m.surelyLacks()
	}
	return holds, sure
}

func (m *zoneMeter) surelyLacks() bool {
	return m.pointers.conflicts >= sureConflicts && m.pointers.conflicts > m.pointers.borne
}

// holdsPackets is the verdict on a channel that has had none. Sparse bytes now and then give one regular header, but those after it are odd.
// Where no count shows lost frames they look like conflicts, so a channel whose packets count on is given time.
func (m *zoneMeter) holdsPackets() (holds, sure bool) {
	p := m.pointers
	isBorneOut := p.borne > 0 && (m.vouched > 0 || p.landings > 0 && p.sequels+m.regular > 0 || most(m.regular, m.headers))
	surelyHolds := isBorneOut && p.borne >= sureConflicts*p.conflicts && p.landings+m.regular >= several
	return p.borne >= 2*p.conflicts && (isBorneOut || m.packets.count == 0), surelyHolds || m.surelyLacks() && m.vouched < p.conflicts
}

// provesLayout reports whether the packets bear out fields that were found by trial: among a hundred layouts, one fits any frame.
// Where the zone starts shows in one frame, and where it ends only in several. One landing is used up in finding a trailer.
func provesLayout(l *link.Link, m *measures) bool {
	p := &m.pointers
	showsStart := m.inPackets.vouched > 0 || m.inPackets.regular+several*p.landings >= 2*several
	showsEnd := p.landings >= several+count(l.Format.SecurityTrailer > 0) && p.sequels > 0 || p.borne >= manySteps
	return showsStart && showsEnd || m.inPackets.checked >= m.packets.count
}

// chainCounts say how well the packets of a file lead to each other.
type chainCounts struct {
	packets, bytes int
	// odd packets are segments that neither a count nor a CRC vouches for. Any array of small numbers is a chain of those.
	odd          int
	standalone   int
	familiar     int // odd ones with a secondary header, of an APID that has come before
	otherLengths int // packets that differ in length from the one before
	opensOddly   bool

	leadIn      bool // something else comes before the first
	isPadded    bool // something else lies between them, or after the last, and is no damage
	breaks      int  // places of damage after it
	blindBreaks int  // those before which no CRC shows that the packet is whole
	longestRun  int  // bytes between two of those
	reachesEnd  bool // the input ends in the last packet, or pauses after it
	exact       bool // they fill the input
}

func (c *chainCounts) isUnbroken() bool { return c.packets > 0 && !c.leadIn && c.breaks == 0 }

// leadsOn reports whether the chain is one of packets, and whether each of its breaks is damage and not the header of a frame.
func (c *chainCounts) leadsOn(affix int, in packetCounts) bool {
	hasAffix := affix > 0
	regular := c.packets - c.odd
	if c.exact && !hasAffix && c.packets >= manySteps {
		regular += c.familiar
	}
	isChecked := in.checked >= several && most(in.checked, c.packets)
	switch {
	case regular == 0, c.opensOddly, !most(regular, c.packets):
		return false
	case isChecked && c.blindBreaks == 0:
		return true
	case hasAffix: // it was chosen to fit, so rows of one length prove little
		const usualAffix = 64 // among longer ones, some fit any table
		all := c.bytes + affix*c.packets
		isPackets := c.standalone == c.packets || nearlyAll(c.bytes, all) || affix <= usualAffix && most(c.bytes, all) || c.otherLengths >= leastLandings
		isCounted := in.steps >= manySteps/2 && 3*in.steps >= c.packets
		isLong := regular >= 3*manySteps && c.otherLengths >= manySteps
		return (isCounted && isPackets || isLong) && c.packets >= 4*(c.breaks+1)
	case c.exact:
		return true
	case regular < manySteps && (in.steps < several || !c.isUnbroken()), c.packets < manySteps*c.breaks:
		return false
	case c.leadIn: // as a frame's header would be
		return c.longestRun > propose.MaxStride || c.blindBreaks == 0 && c.reachesEnd
	}
	return c.longestRun > 2*propose.UsualFrame || c.reachesEnd && c.blindBreaks <= 1
}
