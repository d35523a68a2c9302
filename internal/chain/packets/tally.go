package packets

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/chain/stage"
	"github.com/downlink/downlink/internal/codec/catalog"
	"github.com/downlink/downlink/internal/kernel/crc16"
)

// APIDCounts count the packets of an APID.
type APIDCounts struct{ Packets, Bytes, Missing int64 }

// A Tally counts packets and losses, checks CRCs, and reports what a packet's marks show.
type Tally struct {
	stage.Output
	Ledger *stage.Ledger
	Routes *catalog.Routes
	APIDs  [ccsds.IdleAPID + 1]APIDCounts
}

// Loss counts a loss, and passes it on.
func (t *Tally) Loss(l ccsds.Loss) {
	t.Ledger.Losses++
	t.Output.Loss(l)
}

// Packet counts a packet, and passes it on.
func (t *Tally) Packet(p *stage.Packet) {
	a, all, size := &t.APIDs[binary.BigEndian.Uint16(p.Data)&ccsds.IdleAPID], &t.Ledger.Packets, int64(len(p.Data))
	a.Packets, a.Bytes, all.Total, all.Bytes = a.Packets+1, a.Bytes+size, all.Total+1, all.Bytes+size
	if missing := int64(p.Missing); missing > 0 {
		a.Missing, all.Missing = a.Missing+missing, all.Missing+missing
		loss := p.Loss(ccsds.PacketGap, "gap in the sequence count")
		loss.Missing, loss.Bytes, loss.Data = missing, 0, nil
		t.Loss(loss)
	}
	if p.BadCRC = t.Routes.HasCRC(p.Data) && crc16.Sum(p.Data) != 0; p.BadCRC {
		all.CRCErrors++
		t.Loss(p.Loss(ccsds.BadCRC, "the packet fails its CRC"))
	}
	t.Output.Packet(p)
}
