package downlink

import (
	"bytes"
	"fmt"
	"iter"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/ccsds/frame"
)

// A Frame is a good transfer frame, corrected and derandomised. Its CLCW method decodes the OCF.
type Frame struct {
	frame.Frame
	Origin ccsds.Origin
	Data   []byte // all of it
	// Repeat marks a frame that has all the bytes of one just before it.
	Repeat bool
}

// Clone returns a copy that stays valid.
func (f *Frame) Clone() *Frame {
	clone := *f
	clone.Data = bytes.Clone(f.Data)
	_ = clone.DecodeFromBytes(clone.Data) // it did before, unless f is zero
	return &clone
}

// Frames yields every good frame, idle and repeated ones too, as Packets does
// packets. The packets in them are counted, but not yielded.
func (r *Reader) Frames() iter.Seq2[*Frame, error] {
	return func(yield func(*Frame, error) bool) {
		err := fmt.Errorf("%w: the input is %s, and has no frames", ErrWrongInput, r.Input())
		if r.Input().HasFrames() {
			err = r.run(func() { r.yieldFrame = yield })
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// sentinel1Names names a spacecraft and a channel as the X-band ICD assigns them by default.
func sentinel1Names(ch ccsds.Channel) (spacecraft, channel string) {
	switch ch.SCID {
	case 0x42:
		spacecraft = "Sentinel-1 EQM"
	case 0x43, 0x44:
		spacecraft = "Sentinel-1" + string(rune('A'+ch.SCID-0x43))
	}
	switch {
	case ch.VCID <= 44:
		channel = "SAR"
	case ch.VCID == 45:
		channel = "auxiliary"
	case ch.VCID <= 49:
		channel = "store " + string(rune('A'+ch.VCID-46))
	case ch.VCID == 63:
		channel = "idle"
	}
	return spacecraft, channel
}
