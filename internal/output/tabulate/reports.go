package tabulate

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/codec/row"
	"github.com/downlink/downlink/pus"
)

// This file has the tables of any mission's PUS packets, whose layout a profile gives.

//downlink:row
type (
	serviceCells struct{ Service, Subtype uint8 }
	dataCell     struct{ Data []byte }
	reportEvent  struct {
		EventID  row.Optional[uint32]
		Severity uint8
	}
	reportStructure    struct{ SID row.Optional[uint32] }
	reportVerification struct {
		CommandAPID, CommandSeq uint16
		Stage, Result           string
	}
)

var (
	pusEvents = def("pus_events", "TM(5,1) to (5,4), where a profile has the key `pus`. The severity runs from 1, informative, to 4, high. `data` is what follows the ID.",
		layoutPacketHead, layoutServiceCells, layoutReportEvent, layoutDataCell)
	pusHousekeeping = def("pus_housekeeping", "TM(3,25) and (3,26), where a profile has the key `pus`. `data` is what follows the SID.",
		layoutPacketHead, layoutServiceCells, layoutReportStructure, layoutDataCell)
	pusVerification = def("pus_verification", "TM(1,x), where a profile has the key `pus`. The stage is acceptance, start, progress, completion or routing, and the result success or failure.",
		layoutPacketHead, layoutServiceCells, layoutReportVerification, layoutDataCell)
	pusPackets = def("pus_packets", "All other PUS telemetry that nothing decodes, where a profile has the key `pus`.", layoutPacketHead, layoutServiceCells, layoutDataCell)

	stages  = [...]string{"acceptance", "start", "progress", "completion", "routing"}
	results = [...]string{"failure", "success"}
)

func (t *Tables) addReport(r *pus.Report) {
	t.head.Time.Value, t.head.Time.Valid = t.TimeOf(r.Packet, r)
	if !t.count(t.head.Time) {
		return
	}
	var b *row.Batch
	service := &serviceCells{r.Service, r.Subtype}
	switch s := r.Subtype; {
	case r.Service == pus.Events && s >= 1 && s <= 4:
		b = t.begin(pusEvents)
		putServiceCells(b, service)
		putReportEvent(b, &reportEvent{row.Optional[uint32]{Value: r.ID, Valid: r.Layout.EventBits > 0}, s})
	case r.Service == pus.Housekeeping && (s == 25 || s == 26):
		b = t.begin(pusHousekeeping)
		putServiceCells(b, service)
		putReportStructure(b, &reportStructure{row.Optional[uint32]{Value: r.ID, Valid: r.Layout.SIDBits > 0}})
	case r.Service == pus.Verification:
		const seqMask = 1<<14 - 1
		v := reportVerification{CommandAPID: r.Command.PktID & ccsds.IdleAPID, CommandSeq: r.Command.SeqCtrl & seqMask}
		if s >= 1 && s <= 8 || s == 10 {
			v.Stage, v.Result = stages[(s-1)/2], results[s%2]
		}
		b = t.begin(pusVerification)
		putServiceCells(b, service)
		putReportVerification(b, &v)
	default:
		b = t.begin(pusPackets)
		putServiceCells(b, service)
	}
	putDataCell(b, &dataCell{r.Data})
}
