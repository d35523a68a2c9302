package account

import "github.com/downlink/downlink/internal/chain/stage"

// maxReordering is the longest step forward that is taken for packets out of order, if the count then goes on from before it.
const maxReordering = 8

// A jump is what the latest packet's count has done, if that may yet prove a stray between two that follow each other.
type jump struct {
	isOpen, isFar      bool
	from, to           int64
	head, origin       int64 // as they were before
	missing, ifShared  int
	holes, unexplained int64 // as they were before
	unreported         int
}

// beforeStep returns what it takes to undo the next step of a lane.
func (c *counter) beforeStep(l *lane) jump {
	return jump{from: l.at, head: c.head, origin: c.origin, holes: c.holes, unexplained: c.unexplained, unreported: len(c.unreported)}
}

// afterStep completes j, once p has moved the lane.
func (c *counter) afterStep(j jump, p *stage.Packet, l *lane) {
	if l.at == j.from && c.jump.isOpen {
		return
	}
	j.to, j.missing, j.ifShared = l.at, p.Missing, p.MissingIfShared
	j.isOpen = len(c.lanes) == 1 && c.long == nil && (j.to < j.from || j.to > j.from+maxReordering)
	j.isFar = p.MissingIfShared > nearby
	c.jump = j
}

// undoStray takes the latest jump back if a count goes on from before it, and returns what was.
func (c *counter) undoStray(seq int64) (undone jump) {
	j := c.jump
	if j.isOpen && seq == j.to&seqMask { // the stray comes again
		return jump{}
	}
	c.jump.isOpen = false
	if !j.isOpen || len(c.lanes) != 1 || seq != (j.from+1)&seqMask {
		return jump{}
	}
	for position := max(j.from+1, j.to-int64(len(c.marks))); position < j.to; position++ {
		if slot := c.mark(position); *slot == hole {
			*slot = 0
		}
	}
	c.lanes[0].at, c.latest = j.from, j.from
	c.head, c.origin = j.head, j.origin
	c.holes, c.unexplained = j.holes, j.unexplained
	c.unreported = c.unreported[:min(j.unreported, len(c.unreported))]
	c.stray, c.hasStray = j.to, true
	return j
}
