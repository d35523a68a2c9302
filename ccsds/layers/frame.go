package layers

import (
	"encoding/binary"
	"fmt"

	"github.com/google/gopacket"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
)

// Frame is a transfer frame. Its payload is the M_PDU, from the word with the
// pointer on, so the pointer and the zone are serialised from the layers above.
type Frame struct {
	base
	frame.Frame
}

// NewSentinel1Frame returns a layer for Sentinel-1's frames, which are those that LayerTypeFrame decodes.
func NewSentinel1Frame() *Frame {
	return &Frame{Frame: frame.Frame{Format: frame.Format{HeaderCheck: true}}}
}

// FrameDecoder returns a decoder for gopacket.NewPacket that starts with a frame of any format.
func FrameDecoder(f frame.Format) gopacket.Decoder {
	return decoderOf(func() decodingLayer { return &Frame{Frame: frame.Frame{Format: f}} })
}

// LayerType returns LayerTypeFrame.
func (*Frame) LayerType() gopacket.LayerType { return LayerTypeFrame }

// CanDecode returns LayerTypeFrame.
func (*Frame) CanDecode() gopacket.LayerClass { return LayerTypeFrame }

// NextLayerType returns LayerTypeMPDU, unless there is none or a TM secondary header splits it.
func (f *Frame) NextLayerType() gopacket.LayerType {
	if f.Idle() || f.split() {
		return gopacket.LayerTypePayload
	}
	return LayerTypeMPDU
}

// split reports whether the zone does not follow a pointer of 11 bits.
func (f *Frame) split() bool {
	return f.Format.TM && len(f.Insert)+len(f.SecurityHeader) > 0 || f.Format.USLP || f.Format.NoPointer || len(f.Zone) > frame.IdleOnly
}

// DecodeFromBytes reads a frame of the layer's Format.
func (f *Frame) DecodeFromBytes(data []byte, df gopacket.DecodeFeedback) error {
	if err := f.Frame.DecodeFromBytes(data); err != nil {
		return feedback(err, df)
	}
	start := cap(data) - cap(f.Zone)
	end := start + len(f.Zone)
	if !f.split() {
		start -= 2
	}
	f.contents, f.payload = data[:start], data[start:end]
	return nil
}

// SerializeTo wraps an M_PDU. The header check and the CRC are always computed.
func (f *Frame) SerializeTo(b gopacket.SerializeBuffer, _ gopacket.SerializeOptions) error {
	out, inner := f.Frame, b.Bytes()
	out.Zone = inner
	if !f.split() {
		var m MPDU
		if err := m.split(inner); err != nil { // an idle frame's pointer may point anywhere
			return err
		}
		out.Status, out.Pointer, out.Zone = m.Spare, m.Pointer, inner[2:]
	}
	whole, err := out.AppendBinary(nil)
	if err != nil {
		return err
	}
	return replace(b, whole)
}

// MPDU is the pointer and the packet zone. Its payload is the first packet that starts in it.
type MPDU struct {
	base
	Spare   uint8
	Pointer uint16
	// Before is the end of an earlier packet, and After all that follows the payload.
	Before, After []byte
	whole         bool
}

// LayerType returns LayerTypeMPDU.
func (*MPDU) LayerType() gopacket.LayerType { return LayerTypeMPDU }

// CanDecode returns LayerTypeMPDU.
func (*MPDU) CanDecode() gopacket.LayerClass { return LayerTypeMPDU }

// NextLayerType returns LayerTypeSpacePacket if the payload is a whole packet.
func (m *MPDU) NextLayerType() gopacket.LayerType {
	if m.whole {
		return LayerTypeSpacePacket
	}
	return gopacket.LayerTypeFragment
}

// split parts the word with the pointer from the zone.
func (m *MPDU) split(data []byte) error {
	if len(data) < 2 {
		return fmt.Errorf("%w: %d bytes are no M_PDU", ccsds.ErrLength, len(data))
	}
	word := binary.BigEndian.Uint16(data)
	*m = MPDU{base: base{data[:2], data[2:]}, Spare: uint8(word >> 11), Pointer: word & frame.NoStart}
	return nil
}

// DecodeFromBytes reads an M_PDU.
func (m *MPDU) DecodeFromBytes(data []byte, df gopacket.DecodeFeedback) error {
	if err := m.split(data); err != nil {
		return feedback(err, df)
	}
	zone := m.payload
	if m.Pointer >= frame.IdleOnly {
		return nil
	}
	if int(m.Pointer) >= len(zone) {
		return fmt.Errorf("%w: pointer %d in a zone of %d bytes", ccsds.ErrRange, m.Pointer, len(zone))
	}
	m.Before, m.payload = zone[:m.Pointer], zone[m.Pointer:]
	m.whole = len(m.payload) >= ccsds.HeaderLen && ccsds.Len(m.payload) <= len(m.payload)
	if m.whole {
		m.payload, m.After = m.payload[:ccsds.Len(m.payload)], m.payload[ccsds.Len(m.payload):]
	}
	return nil
}

// SerializeTo wraps a packet. With FixLengths, a pointer that points at all is set from Before.
func (m *MPDU) SerializeTo(b gopacket.SerializeBuffer, opts gopacket.SerializeOptions) error {
	if opts.FixLengths && m.Pointer < frame.IdleOnly {
		m.Pointer = uint16(min(len(m.Before), frame.NoStart+1))
	}
	if m.Pointer > frame.NoStart || m.Spare > 31 {
		return fmt.Errorf("%w: pointer %d, spare bits %#x", ccsds.ErrRange, m.Pointer, m.Spare)
	}
	whole := append(binary.BigEndian.AppendUint16(nil, uint16(m.Spare)<<11|m.Pointer), m.Before...)
	return replace(b, append(append(whole, b.Bytes()...), m.After...))
}
