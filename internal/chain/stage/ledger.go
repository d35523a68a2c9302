package stage

import (
	"errors"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/internal/input/stream"
)

// Usage says where the bytes of frames and packets went.
type Usage struct{ Delivered, Framing, Idle, Duplicate, Dropped int64 }

// FrameCounts count frames or superframes.
type FrameCounts struct {
	Total, Idle, Corrected, CorrectedSymbols  int64
	Uncorrectable, Missing, Duplicate, Resets int64
	Recovered                                 int64
}

// Add counts a block.
func (c *FrameCounts) Add(b *cadu.Block) {
	c.Total++
	if b.Corrected > 0 {
		c.Corrected++
		c.CorrectedSymbols += int64(b.Corrected)
	}
	if b.Recovered {
		c.Recovered++
	}
}

// PacketCounts count packets, idle ones left out.
type PacketCounts struct {
	Total, Bytes, Missing, Incomplete, CRCErrors int64
	Encapsulated, Repeated, OutOfOrder, Restarts int64
	MissingShared                                int64
}

// LIAUCounts count the outer layer of a LIAU recording.
type LIAUCounts struct {
	Superframes                   FrameCounts
	Channel1, Channel2, Redundant int64
}

// A Ledger is what the stages of one chain share: their counts, and the way out.
type Ledger struct {
	Out Output

	Skipped, Losses int64
	Usage           Usage
	Frames          FrameCounts
	Packets         PacketCounts
	LIAU            LIAUCounts
}

// Lose reports a loss.
func (l *Ledger) Lose(loss ccsds.Loss) { l.Out.Loss(loss) }

// Skip accounts for bytes in which there was no frame, packet or whatever else unit names.
func (l *Ledger) Skip(s cadu.Skip, unit string) {
	l.Skipped += s.Size
	loss := ccsds.Loss{Cause: ccsds.NoSync, Detail: "no " + unit + " found", Offset: s.Offset, Bytes: s.Size}
	switch s.Kind {
	case cadu.CutOff:
		loss.Cause, loss.Detail = ccsds.CutOff, "the data ends inside a "+unit
	case cadu.Zeros:
		loss.Detail = "zeros instead of " + unit + "s"
	}
	l.Lose(loss)
}

// PassGap returns nil if err is only a pause, or a hole in the input, which it reports.
func (l *Ledger) PassGap(err error) error {
	if err == nil || errors.Is(err, stream.ErrPause) {
		return nil
	}
	if gap, ok := errors.AsType[*stream.Gap](err); ok {
		l.Lose(ccsds.Loss{Cause: ccsds.CutOff, Detail: gap.Detail, Offset: gap.Offset})
		return nil
	}
	return err
}
