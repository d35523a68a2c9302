package detect

import (
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/container"
)

// The refusals.
var (
	ErrUnrecognised = errors.New("the input is not recognised")
	ErrAmbiguous    = errors.New("the input can be read in two ways")
)

// A Reading is one way to take a sample, with what was measured under it.
type Reading struct {
	link.Link
	Proof Proof
	measures
	tally
	// caveat, if set, says why this explanation of the sample cannot be decoded unless the user asks for it.
	caveat string
	name   string // of an explanation that is no link, and cannot be decoded at all

	isByTrial bool // it has fields round the zone that nobody has stated

	packets packetSet
	unsure  frame.ChannelSet // channels of which the sample says too little
}

// A packetSet stands for the packets that a reading gives.
type packetSet struct {
	count int
	sum   uint64
	apids [(ccsds.IdleAPID + 1) / 64]uint64
}

func (r *Reading) isChain() bool { return r.chain.packets > 0 }

// isPlainChain reports whether packets lie back to back from the first byte on, with nothing stepped over.
func (r *Reading) isPlainChain() bool {
	return r.Input == link.Packets && r.Prefix+r.Suffix == 0 && r.chain.isUnbroken() && !r.chain.isPadded
}

// isGuess reports whether a reading gives packets by a layout that they do not prove.
func (r *Reading) isGuess() bool {
	return r.isByTrial && r.packets.count > 0 && !provesLayout(&r.Link, &r.measures)
}

// hasCloseRival reports whether another layout fits about as well, and gives other packets.
func (r *Reading) hasCloseRival(ranked []Reading) bool {
	return slices.ContainsFunc(ranked, func(other Reading) bool {
		differences := r.Differences(&other.Link)
		isLayout := !other.isExplanation() && differences&link.FramingKeys == 0 && differences&zoneKeys != 0
		isClose := other.Bits() > r.Bits()-margin && other.pointers.conflicts <= r.pointers.conflicts
		return isLayout && isClose && other.packets != r.packets && !other.isOutdone(ranked)
	})
}

// isInDoubt reports whether more frames are needed before the packets of a reading may be given out.
func (r *Reading) isInDoubt(ranked []Reading) bool {
	return r.isGuess() || r.isByTrial && r.packets.count > 0 && r.hasCloseRival(ranked)
}

// endsSearch reports whether a reading leaves nothing for another to explain.
// Parity cannot show where a frame starts if no marker does, since the code is cyclic.
func (r *Reading) endsSearch() bool {
	hasPlace := !r.IsBare() && r.Input.HasFrames() || r.pointers.landings > 0 || r.isPlainChain() || r.Input == link.DDS
	framesAreGood := r.IsCoded() || nearlyAll(r.Frames, r.blocks)
	return r.Proof >= Pointers && r.caveat == "" && r.fillsSample() && hasPlace && framesAreGood
}

// isLayoutOf reports whether r takes the same blocks as another reading, whose pointers have shown another end of the zone.
func (r *Reading) isLayoutOf(other Reading) bool {
	sameBlocks := r.Stride() == other.Stride() && r.Coding.Marker == other.Coding.Marker && r.Line == other.Line &&
		r.Coding.Randomised == other.Coding.Randomised && r.Format.TM == other.Format.TM
	return sameBlocks && other.pointers.landings >= r.pointers.landings && other.pointers.landings > 0
}

// isFlawless reports whether a reading accounts for the sample with no damage.
func (r *Reading) isFlawless() bool {
	return r.fillsSample() && r.pointers.conflicts == 0 && (r.chain.isUnbroken() || !r.isChain() && r.Frames == r.blocks)
}

// isOutdone reports whether another reading, proved or not, finds other and better packets with no damage. Those of r are then no proof.
// Only another layout can outdo frames that have a check, and nothing a plain chain.
func (r *Reading) isOutdone(ranked []Reading) bool {
	worth := func(r *Reading) int { return 2*(r.regularPackets+r.vouchedPackets) + count(r.isFlawless()) }
	for i := range ranked {
		other := &ranked[i]
		isPlain := other.isPlainChain() || other.Frames >= several && !stepsOverBytes(&other.Link) && !other.Format.NoPointer
		isRival := other.vouchedPackets >= several && !other.isGuess() && other.packets != r.packets && (other.Proof >= CRC || r.Proof < CRC && (isPlain || !r.isChain()))
		if isRival && (other.isFlawless() && worth(other) > worth(r) || other.usesMoreOf(r)) {
			return r.Proof != Stated && !r.isPlainChain() && !r.isExplanation()
		}
	}
	return false
}

// usesMoreOf reports whether packets run through bytes that another reading of the same blocks steps over.
func (r *Reading) usesMoreOf(other *Reading) bool {
	return r.Stride() == other.Stride() && r.Coding.Envelope < other.Coding.Envelope && r.pointers.conflicts == 0 && r.pointers.landings > 0
}

// choose returns the reading with the strongest proof, or nil. Among equals it is the first of the ranked.
// rival is a reading of frames inside its packets, which is proved as well.
func choose(ranked []Reading) (best, rival *Reading) {
	var frames, chain *Reading
	isFirstChain := true
	holdsPackets := slices.ContainsFunc(ranked, func(r Reading) bool { return r.isPlainChain() && r.chain.exact })
	for i := range ranked {
		r := &ranked[i]
		switch {
		case r.isOutdone(ranked):
			isFirstChain = isFirstChain && !r.isChain()
		case r.isChain():
			// What lies round the packets is a matter of layout, so a worse fit must not stand in for a better one.
			if r.Proof != Unproved && (isFirstChain || r.isPlainChain() || r.Prefix+r.Suffix == 0 && most(r.chain.checked, r.chain.packets)) && (chain == nil || !chain.isPlainChain()) {
				chain = r
			}
			isFirstChain = false
		case r.Proof == Unproved, r.Proof == Counts && holdsPackets:
		case r.Proof == Pointers && slices.ContainsFunc(ranked[:i], r.isLayoutOf):
		case frames == nil || r.Proof > frames.Proof:
			frames = r
		}
		holdsPackets = holdsPackets || r.pointers.borne > 0 || r.regularPackets > 0 && !r.isChain() || r.chain.steps >= manySteps
	}
	switch {
	case chain == nil:
		return frames, nil
	case frames == nil, frames.Proof == Counts:
		return chain, nil
	case frames.Proof == CRC && frames.packets.count == 0 && chain.chain.checked > 0: // the CRC is that of the packets
		return chain, nil
	case chain.isExplanation() && (frames.packets.count == 0 || frames.Proof < Lengths):
		return chain, nil
	case frames.Proof < Lengths && chain.chain.isUnbroken() && frames.Frames < frames.blocks && frames.packets.count < chain.packets.count:
		return chain, nil // the frames need damage that the chain does not
	case !chain.isPlainChain(), chain.isExplanation(): // the frames account for what the chain steps over
		return frames, nil
	case frames.packets.apids == chain.packets.apids: // they are the same packets, and no others inside them
		return chain, nil
	}
	return chain, frames
}

// A Refusal says why no reading was taken.
type Refusal struct {
	Kind      error // ErrUnrecognised or ErrAmbiguous
	Diagnosis string
	// Suggestions are readings that decode the sample without a conflict.
	Suggestions []link.Link
	// Firm means that the sample is understood, so that another would be refused too.
	Firm bool
	// Bits is the score of the reading that the diagnosis is about.
	Bits float64
}

// Decide takes the reading of a sample that is proved, or says why there is none.
func Decide(ranked []Reading, s Sample) (*Reading, *Refusal) {
	best, rival := choose(ranked)
	switch {
	case best == nil:
		return nil, refuse(ranked, s)
	case s.AtEnd && best.caveat == "" && best.isInDoubt(ranked):
		refusal := &Refusal{Kind: ErrUnrecognised, Diagnosis: fmt.Sprintf("it holds frames, but too few packets to show where in them these lie: it could be %s", &best.Link), Firm: true, Bits: best.Bits()}
		refusal.suggest(best)
		return nil, refusal
	case best.caveat != "":
		refusal := &Refusal{Kind: ErrUnrecognised, Diagnosis: best.caveat, Firm: best.Frames > 0 || best.isChain(), Bits: best.Bits()}
		refusal.suggest(best)
		return nil, refusal
	case rival != nil:
		diagnosis := fmt.Sprintf("as %s, and as %s", &best.Link, &rival.Link)
		return nil, &Refusal{ErrAmbiguous, diagnosis, []link.Link{best.Link, rival.Link}, true, best.Bits()}
	case s.Early && (mayBePackets(best, ranked) || !s.Paused && !isRipe(best, ranked)):
		return nil, &Refusal{Kind: ErrUnrecognised, Diagnosis: "too little has come"}
	}
	return best, nil
}

// isRipe reports whether a link can be taken from a stream while more is coming in any case.
func isRipe(best *Reading, ranked []Reading) bool {
	const leastFrames = 4 // to show their type, and which checks they have
	if best.IsSoft() {
		return best.Frames >= several
	}
	if best.Proof >= CRC {
		return best.Frames >= leastFrames
	}
	return best.endsSearch() && unsureChannels(best, ranked) == 0
}

// mayBePackets reports whether frames with no check lie in an unbroken chain of packets, whose own proof takes longer.
func mayBePackets(best *Reading, ranked []Reading) bool {
	return !best.isChain() && best.Proof <= Pointers && best.Proof != Stated && slices.ContainsFunc(ranked, func(r Reading) bool {
		return r.Input == link.Packets && r.Prefix+r.Suffix == 0 && r.chain.isUnbroken() && r.chain.packets >= leastLandings
	})
}

// refuse explains a sample by the reading that comes closest.
func refuse(ranked []Reading, s Sample) *Refusal {
	refusal := &Refusal{Kind: ErrUnrecognised, Diagnosis: diagnoseNoise(s.Data)}
	exact := slices.IndexFunc(ranked, func(r Reading) bool { return r.isPlainChain() && (r.chain.exact || r.chain.standalone >= manySteps) })
	switch {
	case exact >= 0:
		refusal.Diagnosis = diagnose(&ranked[exact])
		refusal.Suggestions = []link.Link{ranked[exact].Link}
	case len(ranked) > 0 && ranked[0].Lead() >= noteworthy && (container.Other(s.Data) == "" || ranked[0].caveat != ""):
		refusal.Diagnosis, refusal.Bits = diagnose(&ranked[0]), ranked[0].Bits()
		refusal.suggest(&ranked[0])
	}
	return refusal
}

// suggest adds a reading, unless anything shows that it could give a wrong packet.
func (r *Refusal) suggest(reading *Reading) {
	const tolerated = 50 // agreements for each conflict, as lost frames would cause
	p, c := reading.pointers, reading.chain
	switch {
	case reading.isExplanation(), tolerated*p.conflicts > p.agreements:
	case c.breaks > 0, c.opensOddly, c.leadIn && !reading.fillsSample():
	case !reading.IsChecked() && reading.bitErrors > 0:
	case !reading.IsChecked() && reading.isGuess() && (reading.unusualHeaders > 0 || reading.Coding.Envelope > 0):
	default:
		r.Suggestions = append(r.Suggestions, reading.Link)
	}
}
