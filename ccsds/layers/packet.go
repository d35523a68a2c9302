package layers

import (
	"fmt"

	"github.com/google/gopacket"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/kernel/crc16"
	"github.com/downlink/downlink/pus"
)

// SpacePacket is a space packet. A PUS packet's CRC belongs to this layer, since it covers the primary header.
type SpacePacket struct {
	base
	ccsds.Header
	// HasCRC is set by decoding if the packet has a PUS header and ends in its CRC.
	// Serialising adds a CRC if it is set, or if a PUS layer is above.
	HasCRC bool
}

// LayerType returns LayerTypeSpacePacket.
func (*SpacePacket) LayerType() gopacket.LayerType { return LayerTypeSpacePacket }

// CanDecode returns LayerTypeSpacePacket.
func (*SpacePacket) CanDecode() gopacket.LayerClass { return LayerTypeSpacePacket }

// NextLayerType returns LayerTypePUS if HasCRC. A PUS packet that fails its CRC is plain payload.
func (s *SpacePacket) NextLayerType() gopacket.LayerType {
	switch {
	case s.HasCRC && s.Telecommand:
		return LayerTypePUSTelecommand
	case s.HasCRC:
		return LayerTypePUS
	}
	return gopacket.LayerTypePayload
}

// DecodeFromBytes reads the packet at the start of data.
func (s *SpacePacket) DecodeFromBytes(data []byte, df gopacket.DecodeFeedback) error {
	var p ccsds.Packet
	if err := p.DecodeFromBytes(data); err != nil {
		return feedback(err, df)
	}
	headerLen := pus.TelemetryHeaderLen
	if p.Telecommand {
		headerLen = pus.TelecommandHeaderLen
	}
	s.Header, s.contents, s.payload = p.Header, p.Data[:ccsds.HeaderLen], p.Payload()
	s.HasCRC = p.HasSecondary && len(p.Data) >= headerLen+pus.CRCLen && s.payload[0]>>4&7 == 1 && crc16.Sum(p.Data) == 0
	if s.HasCRC {
		s.payload = s.payload[:len(s.payload)-pus.CRCLen]
	}
	return nil
}

// SerializeTo wraps a data field. The length and the CRC are always computed.
func (s *SpacePacket) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	h, crcLen := s.Header, 0
	above := gopacket.LayerTypeZero
	if layers := b.Layers(); len(layers) > 0 {
		above = layers[len(layers)-1]
	}
	if s.HasCRC || above == LayerTypePUS || above == LayerTypePUSTelecommand {
		h.HasSecondary, h.Telecommand, crcLen = true, h.Telecommand || above == LayerTypePUSTelecommand, pus.CRCLen
	}
	whole, err := h.AppendHeader(nil, len(b.Bytes())+crcLen)
	if err != nil {
		return err
	}
	whole = append(whole, b.Bytes()...)
	if crcLen > 0 {
		whole = crc16.Append(whole, 0)
	}
	return replace(b, whole)
}

// PUS is the data field header of a telemetry packet.
type PUS struct {
	base
	Spare                         uint8
	Service, Subtype, Destination uint8
	OBT                           pus.OBT
	TimeQuality                   uint8
}

// LayerType returns LayerTypePUS.
func (*PUS) LayerType() gopacket.LayerType { return LayerTypePUS }

// CanDecode returns LayerTypePUS.
func (*PUS) CanDecode() gopacket.LayerClass { return LayerTypePUS }

// NextLayerType returns gopacket.LayerTypePayload.
func (*PUS) NextLayerType() gopacket.LayerType { return gopacket.LayerTypePayload }

func (b *base) cut(data []byte, n int, df gopacket.DecodeFeedback) error {
	if len(data) < n {
		return feedback(fmt.Errorf("%w: %d bytes are no PUS header", ccsds.ErrLength, len(data)), df)
	}
	b.contents, b.payload = data[:n], data[n:]
	return nil
}

// DecodeFromBytes reads the header at the start of a data field.
func (p *PUS) DecodeFromBytes(data []byte, df gopacket.DecodeFeedback) error {
	if err := p.cut(data, pus.TelemetryHeaderLen-ccsds.HeaderLen, df); err != nil {
		return err
	}
	p.Spare, p.Service, p.Subtype, p.Destination, p.OBT, p.TimeQuality = data[0]&0x8f, data[1], data[2], data[3], 0, data[11]
	for _, b := range data[4:11] {
		p.OBT = p.OBT<<8 | pus.OBT(b)
	}
	return nil
}

// SerializeTo wraps source data.
func (p *PUS) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	h := pus.Telemetry{Spare: p.Spare, Service: p.Service, Subtype: p.Subtype, Destination: p.Destination, OBT: p.OBT, TimeQuality: p.TimeQuality}
	return wrapDataField(b, h.Seal)
}

// wrapDataField seals a packet round b, and keeps what lies between its primary header and its CRC.
func wrapDataField(b gopacket.SerializeBuffer, seal func(b, data []byte) ([]byte, error)) error {
	packet, err := seal(nil, b.Bytes())
	if err != nil {
		return err
	}
	return replace(b, packet[ccsds.HeaderLen:len(packet)-pus.CRCLen])
}

// PUSTelecommand is the data field header of a telecommand.
type PUSTelecommand struct {
	base
	SecondaryFlag            bool
	Ack                      pus.AckFlags
	Service, Subtype, Source uint8
}

// LayerType returns LayerTypePUSTelecommand.
func (*PUSTelecommand) LayerType() gopacket.LayerType { return LayerTypePUSTelecommand }

// CanDecode returns LayerTypePUSTelecommand.
func (*PUSTelecommand) CanDecode() gopacket.LayerClass { return LayerTypePUSTelecommand }

// NextLayerType returns gopacket.LayerTypePayload.
func (*PUSTelecommand) NextLayerType() gopacket.LayerType { return gopacket.LayerTypePayload }

// DecodeFromBytes reads the header at the start of a data field.
func (p *PUSTelecommand) DecodeFromBytes(data []byte, df gopacket.DecodeFeedback) error {
	if err := p.cut(data, pus.TelecommandHeaderLen-ccsds.HeaderLen, df); err != nil {
		return err
	}
	p.SecondaryFlag, p.Ack, p.Service, p.Subtype, p.Source = data[0]>>7 != 0, pus.AckFlags(data[0]&15), data[1], data[2], data[3]
	return nil
}

// SerializeTo wraps application data.
func (p *PUSTelecommand) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	h := pus.Telecommand{SecondaryFlag: p.SecondaryFlag, Ack: p.Ack, Service: p.Service, Subtype: p.Subtype, Source: p.Source}
	return wrapDataField(b, h.Seal)
}
