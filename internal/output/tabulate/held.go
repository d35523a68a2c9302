package tabulate

import (
	"bytes"

	"github.com/downlink/downlink/ccsds"
)

// maxHeldLosses is in bytes, with what each takes beside its data.
const maxHeldLosses, lossOverhead = 16 << 20, 256

// HeldLosses wait for their table, from the first gap on. A gap may yet be filled, or its count prove irregular,
// and the table must have no loss that the final counts do not.
type HeldLosses struct {
	Tables *Tables
	// Hasty means that none may wait, since the input is live or has ended.
	Hasty bool
	// IsSorted means that a loss has a time of its own or none, since the last row may be from anywhere.
	IsSorted bool

	losses []ccsds.Loss
	size   int
}

// Add takes the next loss.
func (h *HeldLosses) Add(l ccsds.Loss) {
	if at := h.Tables.head.Time; l.Time == 0 && at.Valid && !h.IsSorted {
		l.Time = at.Value
	}
	mayBeTakenBack := l.Cause == ccsds.PacketGap || l.Cause == ccsds.FrameGap
	if len(h.losses) == 0 && (h.Hasty || !mayBeTakenBack) {
		h.Tables.Loss(l)
		return
	}
	l.Data = bytes.Clone(l.Data)
	h.losses = append(h.losses, l)
	h.size += len(l.Data) + lossOverhead
	if h.size > maxHeldLosses {
		h.release(func(ccsds.Cause) bool { return true })
	}
}

// Settle writes those that still stand at the end of the input.
func (h *HeldLosses) Settle(stands func(ccsds.Cause) bool) {
	h.release(stands)
	h.Hasty = true
}

func (h *HeldLosses) release(stands func(ccsds.Cause) bool) {
	for _, l := range h.losses {
		if stands(l.Cause) {
			h.Tables.Loss(l)
		}
	}
	h.losses, h.size = h.losses[:0], 0
}
