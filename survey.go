package downlink

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/cfdp"
	"github.com/downlink/downlink/pus"
)

const (
	// surveyTrials are the packets of an APID that are tried before it is taken to be neither PUS nor CFDP.
	surveyTrials = 32
	maxReports   = 256 // kinds of PUS packet on one APID
)

// PUSStats count the PUS packets of one kind.
type PUSStats struct {
	APID    uint16 `json:"apid"`
	Service uint8  `json:"service"`
	Subtype uint8  `json:"subtype"`
	Packets int64  `json:"packets"`
}

// CFDPStats count the file transfers on an APID, or in encapsulation packets.
type CFDPStats struct {
	APID         uint16 `json:"apid"`
	Offset       int    `json:"offset"` // of the PDU in its packet
	Encapsulated bool   `json:"encapsulated,omitempty"`
	PDUs         int64  `json:"pdus"`
	// Transactions counts up to 100,000 in all.
	Transactions int64 `json:"transactions"`
}

// A Survey finds the protocols inside packets: PUS, by its version and a CRC that holds, and CFDP.
// Give it to [Reader.WriteTo], and its Add to Options.OnEncapsulated. It gives up on an APID whose first 32 packets show neither.
type Survey struct {
	isPUS bool // by the profile
	apids [ccsds.IdleAPID + 1]*surveyed
	open  int // APIDs that it has not given up on

	finder       cfdp.Finder
	current      *CFDPStats // of the packet that the finder is given
	encapsulated CFDPStats
	transactions map[[2]uint64]bool
}

type surveyed struct {
	packets   int
	reports   []PUSStats
	transfers CFDPStats
	isGivenUp bool
}

// NewSurvey returns a survey that obeys what a profile, which may be nil, says of PUS and CFDP.
func NewSurvey(p *Profile) *Survey {
	s := &Survey{isPUS: p != nil && p.PUS != pus.Layout{}}
	for i := 0; p != nil && i < len(p.APIDs); i++ {
		s.finder.SetOffset(p.APIDs[i].APID, p.APIDs[i].CFDPOffset)
	}
	return s
}

// Write takes what Reader.WriteTo writes. That gives the first packet of each APID a write of its own, so nothing is left to look at while all are given up on.
func (s *Survey) Write(packets []byte) (int, error) {
	for rest := packets; len(rest) >= ccsds.MinLen; {
		size := min(ccsds.Len(rest), len(rest))
		s.addSpacePacket(rest[:size])
		rest = rest[size:]
		if s.open == 0 {
			break
		}
	}
	return len(packets), nil
}

// Add takes an encapsulation packet.
func (s *Survey) Add(packet []byte, _ ccsds.Origin) {
	s.encapsulated.Encapsulated = true
	s.findPDU(&s.encapsulated, packet)
}

func (s *Survey) addSpacePacket(packet []byte) {
	apid := binary.BigEndian.Uint16(packet) & ccsds.IdleAPID
	if s.apids[apid] == nil {
		s.apids[apid] = &surveyed{transfers: CFDPStats{APID: apid}}
		s.open++
	}
	a := s.apids[apid]
	if a.isGivenUp {
		return
	}
	a.packets++
	isTrial := a.packets <= surveyTrials
	if pus.HasHeader(packet) && (isTrial || a.reports != nil) {
		s.addReport(a, apid, packet)
	}
	if isTrial || s.finder.Offset(apid) > 0 || s.finder.MayHold(apid) && a.packets < surveyTrials*surveyTrials {
		s.findPDU(&a.transfers, packet)
	} else if a.reports == nil {
		a.isGivenUp = true
		s.open--
	}
}

// addReport checks the CRC only of the first packet of a kind, which shows that there is such a kind.
func (s *Survey) addReport(a *surveyed, apid uint16, packet []byte) {
	service, subtype := packet[7], packet[8]
	for i := range a.reports {
		if r := &a.reports[i]; r.Service == service && r.Subtype == subtype {
			r.Packets++
			return
		}
	}
	if len(a.reports) < maxReports && (s.isPUS || pus.Is(packet)) {
		a.reports = append(a.reports, PUSStats{apid, service, subtype, 1})
	}
}

func (s *Survey) findPDU(into *CFDPStats, packet []byte) {
	if s.transactions == nil {
		s.transactions, s.finder.OnPDU = map[[2]uint64]bool{}, s.addPDU
	}
	s.current = into
	_ = s.finder.Add(packet, ccsds.Origin{}) // addPDU does not fail
}

func (s *Survey) addPDU(p *cfdp.PDU, _ ccsds.Origin) error {
	const maxTransactions = 100_000
	s.current.PDUs++
	if id := [2]uint64{p.Source, p.Sequence}; !p.TowardsSender && !s.transactions[id] && len(s.transactions) < maxTransactions {
		s.transactions[id] = true
		s.current.Transactions++
	}
	return nil
}

// PUS returns the counts by APID, service and subtype.
func (s *Survey) PUS() (all []PUSStats) {
	for _, a := range &s.apids {
		if a != nil {
			all = append(all, a.reports...)
		}
	}
	slices.SortFunc(all, func(a, b PUSStats) int {
		return cmp.Or(cmp.Compare(a.APID, b.APID), cmp.Compare(a.Service, b.Service), cmp.Compare(a.Subtype, b.Subtype))
	})
	return all
}

// CFDP returns the counts by APID, and last those of encapsulation packets.
func (s *Survey) CFDP() (all []CFDPStats) {
	for apid, a := range &s.apids {
		if a != nil && a.transfers.PDUs > 0 {
			a.transfers.Offset = s.finder.Offset(uint16(apid))
			all = append(all, a.transfers)
		}
	}
	if s.encapsulated.PDUs > 0 {
		all = append(all, s.encapsulated)
	}
	return all
}
