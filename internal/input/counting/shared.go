// Package counting judges the counts of frames and packets. Detection, decoding and accounting all ask it, so that they agree.
package counting

// MaxPromptGap is the longest gap that is reported at once in frames with no check. A longer one waits until the next frame shows that the count was not damaged.
const MaxPromptGap = 16

// maxVotes bounds what the past can outweigh.
const maxVotes = 16

// A Shared follows a frame count that may run through all virtual channels of a spacecraft. Idle frames may or may not take part.
type Shared struct {
	last, mask uint32 // mask is 0 before the first frame
	idles      uint32 // frames since the last that was not idle
	lastIdle   uint32 // the count of the latest
	idleVotes  int    // for, less against, their taking part, by their own counts
	idleRoom   int    // the same, by whether the counts of the frames round them leave room for them
}

// Idles returns how many idle frames have come since the last other one.
func (s *Shared) Idles() uint32 { return s.idles }

// Last returns the count of the last frame that was not idle, and the mask of its bits.
func (s *Shared) Last() (count, mask uint32) { return s.last, s.mask }

// stepTo returns how far a count is ahead. The first frame, and the first of another type, is one ahead.
func (s *Shared) stepTo(count, mask uint32) uint32 {
	if s.mask != mask || mask == 0 {
		return 1
	}
	return (count - s.last) & mask
}

// AddIdle notes an idle frame. Its count need mean nothing, so it does not move the shared one.
func (s *Shared) AddIdle(count, mask uint32) {
	if s.mask == 0 || s.idles > 0 && count == s.lastIdle { // a repeat, or it has no count
		return
	}
	s.idles++
	s.lastIdle = count
	if s.stepTo(count, mask) == s.idles&s.mask {
		s.idleVotes = min(s.idleVotes+2, maxVotes)
	} else {
		s.idleVotes = max(s.idleVotes-1, -maxVotes)
	}
}

// Awaits reports whether a count is the next, if all idle frames since the last have taken part.
func (s *Shared) Awaits(count, mask uint32) bool {
	return s.mask != 0 && s.stepTo(count, mask) == s.idles+1
}

// Step takes a frame that is not idle, and returns the step of the count without the idle frames that took part.
// isShared says that the link is known to share its count.
func (s *Shared) Step(count, mask uint32, isShared bool) uint32 {
	step := s.stepTo(count, mask)
	if s.idles > 0 && s.idlesTookPart(step, isShared) {
		step -= s.idles
	}
	s.last, s.mask, s.idles = count, mask, 0
	return step
}

// idlesTookPart reports whether the idle frames since the last frame account for some of a step.
// As many lost frames leave just the same room, so that counts only where it is the link's habit.
func (s *Shared) idlesTookPart(step uint32, isShared bool) bool {
	const habit = 2
	isHabit := s.idleRoom >= habit || isShared && s.idleRoom >= 0
	countAlong := s.idleVotes > 0 && (isShared || s.idleRoom >= 0) // their own count may run level by chance
	leavesRoom := step == s.idles+1
	if leavesRoom {
		s.idleRoom = min(s.idleRoom+1, maxVotes)
	} else if step <= s.idles {
		s.idleRoom = max(min(s.idleRoom, 0)-1, -maxVotes)
	}
	return step > s.idles && (countAlong || leavesRoom && isHabit)
}

// Sharing tallies whether several streams, be they virtual channels or APIDs, take their counts from one counter.
// Only a step of one is evidence, since a loss can make any other.
type Sharing struct {
	handovers int64 // the count went on from another stream's, and not from its own
	refusals  int64 // it went on from its own, though another stream's had come between
}

// Add takes the steps of a count from the last of its own stream, and from the last of any.
func (s *Sharing) Add(ownStepsByOne, sharedStepsByOne bool) {
	if sharedStepsByOne && !ownStepsByOne {
		s.handovers++
	} else if ownStepsByOne && !sharedStepsByOne {
		s.refusals++
	}
}

// IsShared gives the verdict. If there is too little to go by, that is what was believed before.
func (s *Sharing) IsShared(before bool) bool {
	const leastHandovers, handoversPerRefusal = 2, 4 // one may be a coincidence
	if before {
		return s.refusals <= s.handovers+1
	}
	return s.handovers >= leastHandovers && s.handovers > handoversPerRefusal*s.refusals
}
