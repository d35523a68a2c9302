package detect

import (
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/internal/chain/link"
	"github.com/downlink/downlink/internal/input/container"
)

// The refusals.
var (
	ErrUnrecognised = errors.New("the input is not recognised")
	ErrAmbiguous    = errors.New("the input can be read in two ways")
)

// choose returns the reading with the strongest proof, or nil. Among equals it is the first of the ranked.
// rival is a reading of frames inside its packets, which is proved as well.
func choose(ranked []Reading) (best, rival *Reading) {
	frames, chain := bestFrames(ranked), bestChain(ranked)
	switch {
	case chain == nil:
		return frames, nil
	case frames == nil, frames.Proof == Counts:
		return chain, nil
	case frames.Proof == CRC && frames.packets.count == 0 && chain.inPackets.checked > 0: // the CRC is that of the packets
		return chain, nil
	case chain.isExplanation() && (frames.packets.count == 0 || frames.Proof < Lengths):
		return chain, nil
	case !chain.isPlainChain(), chain.isExplanation(): // the frames account for what the chain steps over
		return frames, nil
	case frames.packets.apids == chain.packets.apids: // they are the same packets, and no others inside them
		return chain, nil
	}
	return chain, frames
}

// bestFrames returns the reading of frames that has the strongest proof. Counts are no proof where there are signs of packets.
func bestFrames(ranked []Reading) (best *Reading) {
	holdsPackets := slices.ContainsFunc(ranked, func(r Reading) bool { return r.isPlainChain() && r.chain.exact })
	for i := range ranked {
		r := &ranked[i]
		switch {
		case r.isChain(), r.Proof == Unproved, r.Proof == Counts && holdsPackets:
		case (best == nil || r.Proof > best.Proof) && !r.isOutdone(ranked):
			best = r
		}
		holdsPackets = holdsPackets || r.pointers.borne > 0 || r.inPackets.regular > 0 && !r.isChain() || r.inPackets.steps >= manySteps
	}
	return best
}

// bestChain returns the reading of packets or records that is proved. What lies round the packets is a matter of
// layout, so a worse fit may stand in for the best only if it needs nothing round them.
func bestChain(ranked []Reading) (best *Reading) {
	first := slices.IndexFunc(ranked, Reading.isChain)
	for i := range ranked {
		r := &ranked[i]
		isChecked := r.Prefix+r.Suffix == 0 && most(r.inPackets.checked, r.chain.packets)
		switch {
		case !r.isChain(), r.Proof == Unproved:
		case r.isPlainChain():
			return r
		case (i == first || isChecked) && best == nil && !r.isOutdone(ranked):
			best = r
		}
	}
	return best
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
	case best.caveat != "" || s.AtEnd && best.isInDoubt(ranked):
		refusal := &Refusal{Kind: ErrUnrecognised, Diagnosis: diagnose(best), Firm: best.Frames > 0 || best.isChain(), Bits: best.Bits()}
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
	return best.endsSearch() && best.unsureChannels(ranked) == 0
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
	exact := slices.IndexFunc(ranked, func(r Reading) bool { return r.isPlainChain() && r.chain.exact })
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
	case !reading.IsChecked() && (reading.bitErrors > 0 || reading.isGuess() && reading.unusualHeaders > 0):
	case !reading.IsChecked() && reading.Coding.Envelope > 0 && (reading.isGuess() || reading.Format.NoPointer):
	default:
		r.Suggestions = append(r.Suggestions, reading.Link)
	}
}
