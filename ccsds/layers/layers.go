// Package layers gives gopacket the layers of a downlink: transfer frame, M_PDU,
// space packet and PUS.
//
// They work with gopacket.NewPacket, with a DecodingLayerParser, which then does
// not allocate, and with gopacket.SerializeLayers. gopacket sees one frame at a
// time, so it gets the first packet that is whole in it; package frame gets them all.
package layers

import (
	"errors"

	"github.com/google/gopacket"

	"github.com/downlink/downlink/ccsds"
)

// The layer types. Their numbers are in the range that gopacket leaves to applications.
var LayerTypeFrame, LayerTypeMPDU, LayerTypeSpacePacket, LayerTypePUS, LayerTypePUSTelecommand gopacket.LayerType

func init() {
	LayerTypeFrame = register(1732, "CCSDSFrame", func() decodingLayer { return NewSentinel1Frame() })
	LayerTypeMPDU = register(1733, "CCSDSMPDU", func() decodingLayer { return new(MPDU) })
	LayerTypeSpacePacket = register(1734, "CCSDSSpacePacket", func() decodingLayer { return new(SpacePacket) })
	LayerTypePUS = register(1735, "PUS", func() decodingLayer { return new(PUS) })
	LayerTypePUSTelecommand = register(1736, "PUSTelecommand", func() decodingLayer { return new(PUSTelecommand) })
}

type decodingLayer interface {
	gopacket.Layer
	gopacket.DecodingLayer
}

func register(number int, name string, fresh func() decodingLayer) gopacket.LayerType {
	return gopacket.RegisterLayerType(number, gopacket.LayerTypeMetadata{Name: name, Decoder: decoderOf(fresh)})
}

func decoderOf(fresh func() decodingLayer) gopacket.Decoder {
	return gopacket.DecodeFunc(func(data []byte, p gopacket.PacketBuilder) error {
		layer := fresh()
		if err := layer.DecodeFromBytes(data, p); err != nil {
			return err
		}
		p.AddLayer(layer)
		return p.NextDecoder(layer.NextLayerType())
	})
}

// base holds the two halves of a layer's bytes.
type base struct{ contents, payload []byte }

// LayerContents returns the layer's header.
func (b *base) LayerContents() []byte { return b.contents }

// LayerPayload returns what the layer carries.
func (b *base) LayerPayload() []byte { return b.payload }

func feedback(err error, df gopacket.DecodeFeedback) error {
	if errors.Is(err, ccsds.ErrLength) {
		df.SetTruncated()
	}
	return err
}

// replace makes b hold whole, which is what it holds with more round it.
func replace(b gopacket.SerializeBuffer, whole []byte) error {
	_, err := b.AppendBytes(len(whole) - len(b.Bytes()))
	copy(b.Bytes(), whole)
	return err
}
