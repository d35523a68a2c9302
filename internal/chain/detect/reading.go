package detect

import (
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/link"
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

	isByTrial bool             // it has fields round the zone that nobody has stated
	unsure    frame.ChannelSet // channels of which the sample says too little
}

// A packetSet stands for the packets that a reading gives.
type packetSet struct {
	count int
	sum   uint64
	apids [(ccsds.IdleAPID + 1) / 64]uint64
}

func (r Reading) isExplanation() bool { return r.name != "" }
func (r Reading) isChain() bool       { return r.chain.packets > 0 }

// isPlainChain reports whether packets lie back to back from the first byte on, with nothing stepped over.
func (r Reading) isPlainChain() bool {
	return r.Input == link.Packets && r.Prefix+r.Suffix == 0 && r.chain.isUnbroken() && !r.chain.isPadded
}

// isSeamless reports whether packets run through all channels without a conflict.
func (r Reading) isSeamless() bool {
	return r.caveat == "" && r.pointers.conflicts == 0 && r.pointers.landings >= leastLandings && r.Format.NoPacketChannels == 0 && r.unsure == 0
}

// isFlawless reports whether a reading accounts for the sample with no damage.
func (r *Reading) isFlawless() bool {
	return r.fillsSample() && r.pointers.conflicts == 0 && (r.chain.isUnbroken() || !r.isChain() && r.Frames == r.blocks && r.hasUsualHeaders())
}

// fillsItsBlocks reports whether a reading is proved, and leaves no room for the parity of another code.
func (r Reading) fillsItsBlocks() bool {
	return r.Proof == Parity || r.Proof >= Pointers && !stepsOverBytes(&r.Link)
}

// endsSearch reports whether a reading leaves nothing for another to explain.
// Parity cannot show where a frame starts if no marker does, since the code is cyclic.
func (r *Reading) endsSearch() bool {
	hasPlace := !r.IsBare() && r.Input.HasFrames() || r.pointers.landings > 0 || r.isPlainChain() || r.Input == link.DDS
	framesAreGood := r.IsCoded() || nearlyAll(r.Frames, r.blocks)
	return r.Proof >= Pointers && r.caveat == "" && r.fillsSample() && hasPlace && framesAreGood
}

// isGuess reports whether a reading gives packets by a layout that they do not prove.
func (r *Reading) isGuess() bool {
	return r.isByTrial && r.packets.count > 0 && !provesLayout(&r.Link, &r.measures)
}

// isInDoubt reports whether more frames are needed before the packets of a reading may be given out.
func (r *Reading) isInDoubt(ranked []Reading) bool {
	return r.isGuess() || r.isByTrial && r.packets.count > 0 && r.hasCloseRival(ranked)
}

// unsureChannels are those of which a reading is not sure, or all if another layout comes close.
func (r *Reading) unsureChannels(ranked []Reading) frame.ChannelSet {
	if r.hasCloseRival(ranked) {
		return ^frame.ChannelSet(0)
	}
	return r.unsure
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

// isOutdone reports whether another reading, proved or not, finds other packets that are better borne out.
// Those of r then prove nothing. What is stated cannot be outdone, nor can a plain chain; frames with a check only by another layout.
func (r *Reading) isOutdone(ranked []Reading) bool {
	if r.packets.count == 0 || r.Proof == Stated || r.isPlainChain() || r.isExplanation() {
		return false
	}
	worth := func(r *Reading) int { return 2*(r.inPackets.regular+r.inPackets.vouched) + count(r.isFlawless()) }
	for i := range ranked {
		other := &ranked[i]
		if other.inPackets.vouched < several || other.isGuess() || other.packets == r.packets {
			continue
		}
		isPlain := other.isPlainChain() || other.Frames >= several && !stepsOverBytes(&other.Link) && !other.Format.NoPointer
		isOfRank := r.Differences(&other.Link)&link.FramingKeys == 0 && r.Input.HasFrames() || r.Proof < CRC && (isPlain || !r.isChain() || other.Proof >= CRC)
		findsMore := other.isFlawless() && worth(other) > worth(r)
		stepsOverLess := r.Proof < CRC && other.Stride() == r.Stride() && other.Coding.Envelope < r.Coding.Envelope
		runsThrough := other.pointers.conflicts == 0 && other.pointers.landings > 0
		if isOfRank && (findsMore || stepsOverLess && runsThrough) {
			return true
		}
	}
	return false
}
