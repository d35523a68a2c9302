// Package packets holds the stages that deal in packets: those that take them out
// of frames or a file, and those that hand them to the consumer.
package packets

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cadu"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/internal/chain/stage"
)

// An Assembly takes frames, and gives them and their packets to a ledger's output.
type Assembly struct {
	frame.Assembler
	// Unwatched means that the consumer wants no frames.
	Unwatched bool

	zoneLen int // of the last frame that was passed on
	ledger  *stage.Ledger
	packet  stage.Packet
}

// NewAssembly returns the stage.
func NewAssembly(ledger *stage.Ledger) *Assembly {
	a := &Assembly{ledger: ledger}
	a.Patient, a.OnLoss = true, ledger.Lose
	a.OnEncapsulated = func(data []byte, from *ccsds.Origin) {
		a.packet.Reset(data, from)
		a.packet.Encapsulated = true
		ledger.Out.Packet(&a.packet)
	}
	a.OnPacket = func(data []byte, from *ccsds.Origin) {
		a.packet.Reset(data, from)
		ledger.Out.Packet(&a.packet)
	}
	return a
}

// Frame takes the next good frame.
func (a *Assembly) Frame(f *stage.Frame) {
	if !a.Unwatched || len(f.Zone) != a.zoneLen || !f.IsChecked() { // accounting needs the length, and counts that may be damaged
		f.Repeat = a.Repeats(&f.Frame, f.Origin.Channel.Link)
		a.ledger.Out.Frame(f)
		a.zoneLen = len(f.Zone)
	}
	a.Add(&f.Frame, f.Origin)
}

// Damaged notes a frame that is lost.
func (a *Assembly) Damaged(_ *cadu.Block, channel *ccsds.Channel) {
	a.Blind(1)
	if channel != nil {
		a.Assembler.Damaged(*channel)
	}
}
