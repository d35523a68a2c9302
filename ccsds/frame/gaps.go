package frame

import (
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/counting"
)

// This file says how many frames are missing. It only watches: nothing here changes which packets come out.

const maxGap = 1 << 22 // a longer jump of a count is a reset

// A jump is a gap that the latest frame's count has shown, in a frame that no check vouches for.
type jump struct {
	channel        *channel // nil if there is none
	from, to, mask uint32
	missing        int64
	offset         int64
	reported       bool
}

// noteStep accounts for a frame that is so far ahead of the last count. pending is the jump that this count has just made, if any.
func (a *Assembler) noteStep(c *channel, f *Frame, pending *jump, last, step uint32) {
	if pending.channel != nil {
		step = a.settleJump(pending, f, step)
	}
	if step <= 1 {
		return
	}
	a.outages++
	j := jump{channel: c, from: last, to: f.Count, mask: f.CountMask(), missing: int64(step - 1), offset: a.origin.Offset}
	checked := len(f.Parity) > 0 || f.Format.CRC
	if checked || j.missing <= counting.MaxPromptGap {
		a.reportJump(&j)
	}
	if !checked {
		*pending = j
	}
}

// settleJump looks at the frame after a jump. If that carries on from before the jump, the count
// between them was damaged, and the gap is taken back. It returns the step that remains.
func (a *Assembler) settleJump(pending *jump, f *Frame, step uint32) uint32 {
	j := *pending
	pending.channel = nil
	across := (f.Count - j.from) & j.mask
	if across >= step || across == 0 {
		if !j.reported {
			a.reportJump(&j)
		}
		return step
	}
	if j.reported {
		j.channel.Missing -= j.missing
		a.totals.Missing -= j.missing
	}
	return max(across-1, 1)
}

func (a *Assembler) reportJump(j *jump) {
	c, mask := j.channel, j.mask
	j.reported = true
	restarts := j.to == 0 && j.missing > int64(min(mask/2, 1<<16))
	if j.missing >= maxGap || restarts {
		a.reportReset(j, restarts && mask > shortMask)
		return
	}
	c.Missing += j.missing
	a.totals.Missing += j.missing
	c.master.unexplained.Missing = max(c.master.unexplained.Missing-j.missing, 0)
	a.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the frame count", Offset: j.offset, Missing: j.missing}, c.Channel)
}

// reportReset handles a jump too long to count. Only a long count that starts again at zero is no sign of a loss.
func (a *Assembler) reportReset(j *jump, harmless bool) {
	a.totals.Resets++
	j.channel.master.unexplained.Missing = 0
	if !harmless {
		detail := fmt.Sprintf("the frame count jumps from %d to %d", j.from, j.to)
		a.lose(ccsds.Loss{Cause: ccsds.FrameGap, Detail: detail, Offset: j.offset}, j.channel.Channel)
	}
}

// A masterCount is the state of the master channel frame count of TM frames.
type masterCount struct {
	last        uint8
	started     bool
	copiesOwn   bool       // the last was the same as its channel's own count
	steps, gaps int64      // gaps that the channel's own count did not show at once
	unexplained ccsds.Loss // frames that it skips, and no channel's own count does
}

// followMasterCount may see the loss of 256 frames of a channel, which the channel's own count cannot.
func (a *Assembler) followMasterCount(m *master, f *Frame) {
	step := f.Signal - m.last
	copiesOwn := uint32(f.Signal) == f.Count
	switch {
	case !m.started || step == 0:
	case step == 1:
		m.steps++
	case copiesOwn && m.copiesOwn, m.steps == 0:
	default:
		if m.unexplained.Missing == 0 {
			m.unexplained = ccsds.Loss{Cause: ccsds.FrameGap, Detail: "gap in the master channel count", Offset: a.origin.Offset}
		}
		m.unexplained.Missing += int64(step - 1)
		if a.last.countOf(f).stepTo(f) == 1 {
			m.gaps++
		}
		a.outages++
	}
	m.last, m.started, m.copiesOwn = f.Signal, true, copiesOwn
}

// isRegular is false where a station keeps only some channels, which leaves gaps all the time.
func (m *masterCount) isRegular() bool { return m.gaps <= 4 || 8*m.gaps <= m.steps }

// reportLastGaps reports what had to wait for the end: the channel that lost a frame may be silent for long.
func (a *Assembler) reportLastGaps() {
	for _, c := range a.order {
		for _, j := range [...]*jump{&c.counts[0].jump, &c.counts[1].jump, &c.master.sharedJump} {
			if j.channel != nil && !j.reported {
				a.reportReset(j, j.to == 0 && j.mask > shortMask)
			}
			j.channel = nil
		}
	}
	for _, m := range a.masters {
		if m.unexplained.Missing > 0 && m.isRegular() {
			a.totals.Missing += m.unexplained.Missing
			a.report(item{loss: m.unexplained})
		}
		m.unexplained.Missing = 0
	}
}
