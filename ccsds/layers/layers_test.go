package layers_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/google/gopacket"
	"github.com/stretchr/testify/require"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
	"github.com/downlink/downlink/ccsds/layers"
	"github.com/downlink/downlink/internal/sim/fixtures"
	"github.com/downlink/downlink/str"
)

func serialise(tb testing.TB, all ...gopacket.SerializableLayer) []byte {
	tb.Helper()
	buf := gopacket.NewSerializeBuffer()
	require.NoError(tb, gopacket.SerializeLayers(buf, gopacket.SerializeOptions{FixLengths: true}, all...))
	return buf.Bytes()
}

func pingFrame(tb testing.TB, format frame.Format) []byte {
	tb.Helper()
	return serialise(tb, &layers.Frame{Frame: frame.Frame{Format: format, SCID: 0x43, VCID: 6}}, &layers.MPDU{Before: []byte{1, 2}, After: []byte{3}},
		&layers.SpacePacket{Header: ccsds.Header{APID: 0x251, Flags: ccsds.Standalone}}, &layers.PUS{Service: 17, Subtype: 2, OBT: 5 << 24})
}

func TestReferenceFramesDecodeAndSerialiseBack(t *testing.T) {
	data, withPUS := fixtures.Read(t, "data/inputs/frames.bin"), 0
	for ; len(data) > 0; data = data[1912:] {
		packet := gopacket.NewPacket(data[:1912], layers.LayerTypeFrame, gopacket.Default)
		require.Nil(t, packet.ErrorLayer())
		if packet.Layer(layers.LayerTypePUS) != nil {
			withPUS++
		}
		buf := gopacket.NewSerializeBuffer()
		require.NoError(t, gopacket.SerializePacket(buf, gopacket.SerializeOptions{}, packet))
		require.Equal(t, data[:1912], buf.Bytes())
	}
	require.Positive(t, withPUS)
}

func TestParserDoesNotAllocate(t *testing.T) {
	for _, format := range []frame.Format{{HeaderCheck: true}, {TM: true, CRC: true}} {
		var (
			f       = layers.Frame{Frame: frame.Frame{Format: format}}
			mpdu    layers.MPDU
			packet  layers.SpacePacket
			header  layers.PUS
			decoded []gopacket.LayerType
		)
		data, parser := pingFrame(t, format), gopacket.NewDecodingLayerParser(layers.LayerTypeFrame, &f, &mpdu, &packet, &header)
		require.Zero(t, testing.AllocsPerRun(10, func() { _ = parser.DecodeLayers(data, &decoded) }))
		require.Len(t, decoded, 4)
		require.Equal(t, []byte{1, 2}, mpdu.Before)
		var ping str.Ping
		require.NoError(t, ping.DecodeFromBytes(mpdu.LayerPayload()))
		require.Equal(t, header.OBT, ping.OBT)
		require.Len(t, gopacket.NewPacket(data, layers.FrameDecoder(format), gopacket.Default).Layers(), 4)
	}
}

func TestTelecommand(t *testing.T) {
	want, err := (&str.TCReset{StartMode: 1}).AppendBinary(nil)
	require.NoError(t, err)
	require.Equal(t, want, serialise(t, &layers.SpacePacket{Header: ccsds.Header{APID: 0x25c, Flags: ccsds.Standalone}},
		&layers.PUSTelecommand{Service: 220, Subtype: 4}, gopacket.Payload{1}))
	require.NotNil(t, gopacket.NewPacket(want, layers.LayerTypeSpacePacket, gopacket.Default).Layer(layers.LayerTypePUSTelecommand))
	require.True(t, gopacket.NewPacket(want[:9], layers.LayerTypeSpacePacket, gopacket.Default).Metadata().Truncated)
}

func FuzzLayers(f *testing.F) {
	f.Add(pingFrame(f, frame.Format{}))
	f.Add(pingFrame(f, frame.Format{TM: true}))
	f.Fuzz(func(t *testing.T, data []byte) {
		format := frame.Format{TM: len(data) > 0 && data[0]>>6 == 0}
		packet := gopacket.NewPacket(data, layers.FrameDecoder(format), gopacket.DecodeOptions{SkipDecodeRecovery: true})
		if buf := gopacket.NewSerializeBuffer(); packet.ErrorLayer() == nil {
			require.NoError(t, gopacket.SerializePacket(buf, gopacket.SerializeOptions{}, packet))
			require.True(t, bytes.Equal(data, buf.Bytes()))
		}
	})
}

func Example() {
	data, _ := new(str.Ping).AppendBinary(nil)
	packet := gopacket.NewPacket(data, layers.LayerTypeSpacePacket, gopacket.Default)
	if header, ok := packet.Layer(layers.LayerTypePUS).(*layers.PUS); ok {
		fmt.Printf("TM(%d,%d)\n", header.Service, header.Subtype)
	}
	// Output: TM(17,2)
}
