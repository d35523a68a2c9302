package downlink

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
)

func TestEndlessGroupsStayWithinTheLimit(t *testing.T) {
	const apids, segments = 100, 3000
	payload := 0
	j := Joiner{OnLoss: func(l ccsds.Loss) { t.Fatal(l) }, Write: func(p *Packet) error {
		payload += len(p.Payload())
		return nil
	}}
	most := 0
	for i := range apids * segments {
		h := ccsds.Header{APID: uint16(i % apids), Seq: uint16(i / apids), Flags: ccsds.Continuation}
		switch h.Seq {
		case 0:
			h.Flags = ccsds.First
		case segments - 1:
			h.Flags = ccsds.Last
		}
		data, _ := h.AppendPacket(nil, []byte{1})
		var p Packet
		require.NoError(t, p.DecodeFromBytes(data))
		require.NoError(t, j.Add(&p))
		most = max(most, j.held)
	}
	require.LessOrEqual(t, most, maxHeld)
	require.Positive(t, j.TooLong)
	require.Zero(t, j.held)
	require.Equal(t, apids*segments, payload)
}
