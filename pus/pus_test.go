package pus_test

import (
	"encoding/hex"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/pus"
)

func TestReferenceReports(t *testing.T) {
	type reference struct {
		Hex string
		Raw struct {
			SID             uint8
			Eid, Fid, PktID uint16
			MemID, Checksum uint16
			Addr            uint32
		}
	}
	for _, want := range fixtures.JSON[reference](t, "data/packets/expected.jsonl") {
		data, err := hex.DecodeString(want.Hex)
		require.NoError(t, err)
		var r pus.Report
		require.NoError(t, r.DecodeFromBytes(data))
		raw := want.Raw
		raw.SID, raw.Eid, raw.Fid, raw.PktID, raw.MemID, raw.Checksum, raw.Addr = r.SID, r.EID, r.FID, r.Command.PktID, r.Range.ID, r.Checksum, r.Range.Addr
		require.Equal(t, want.Raw, raw)
	}
}

func TestTelecommandHeader(t *testing.T) {
	r := pus.Request{Range: pus.MemoryRange{ID: 0x21, Addr: 0x40000000, N: 4}}
	r.APID, r.Flags, r.Seq, r.Ack, r.Service, r.Subtype, r.Source = pus.APID(0x25, 12), ccsds.Standalone, 5, pus.AckAcceptance|pus.AckCompletion, pus.Memory, 5, 7
	data, err := r.AppendBinary(nil)
	require.NoError(t, err)
	require.Equal(t, "1a5cc005000f"+"19060507"+"00214000000000000004", hex.EncodeToString(data[:len(data)-2]))
	require.Equal(t, pus.CommandID{PktID: 0x1a5c, SeqCtrl: 0xc005}, r.ID())
	require.ErrorIs(t, new(pus.Report).DecodeFromBytes(data), pus.ErrOtherPacket)
}

func FuzzServices(f *testing.F) {
	f.Add(fixtures.Unsealed("0a51c0000000" + "100108000000000000000000" + "1a5cc005010300000001"))
	f.Add(fixtures.Unsealed("1a5cc0000000" + "19060507" + "00214000000000000004"))
	f.Fuzz(func(t *testing.T, data []byte) {
		fixtures.RoundTrip(t, new(pus.Report), fixtures.Seal(data))
		fixtures.RoundTrip(t, new(pus.Request), fixtures.Seal(data))
	})
}

func Example() {
	sent := pus.Report{EID: 0x1234, Data: []byte{42}}
	sent.APID, sent.Service, sent.Subtype, sent.OBT = pus.APID(0x30, 7), pus.Events, 2, 1405000000<<24
	packet, _ := sent.AppendBinary(nil)

	var report pus.Report
	err := report.DecodeFromBytes(packet)
	fmt.Printf("%s: event %#x %v %v\n", report.Time(), report.EID, report.Data, err)
	// Output: 2024-07-14 13:46:22 +0000 UTC: event 0x1234 [42] <nil>
}
