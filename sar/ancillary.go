package sar

import (
	"encoding/binary"

	"github.com/downlink/downlink/ccsds"
)

// A Stamp is the time of an ancillary record.
type Stamp struct {
	Spare       uint8
	GPSSeconds  uint32
	GPSFraction uint32 `bits:"24"`
}

// GPSTime returns the instant that s stands for.
func (s Stamp) GPSTime() ccsds.GPSTime { return ccsds.FromCUC(s.GPSSeconds, s.GPSFraction, 24) }

// Orbit is words 1 to 22: the Earth-fixed state.
//
//downlink:codec
type Orbit struct {
	PosX, PosY, PosZ float64 `unit:"m"`
	VelX, VelY, VelZ float32 `unit:"m_s"`
	Stamp
}

// Attitude is words 23 to 41, against J2000. Q0 is the real part.
//
//downlink:codec
type Attitude struct {
	Q0, Q1, Q2, Q3      float32
	RateX, RateY, RateZ float32 `unit:"rad_s"`
	Stamp
	Mode                                     AttitudeMode
	Spare1                                   uint8 `bits:"5"`
	RollDegraded, PitchDegraded, YawDegraded bool
}

// Temperatures is words 42 to 64.
//
//downlink:codec
type Temperatures struct {
	Spare1     bool
	TGUUpdated bool
	Tiles      [14]Tile `table:"tiles"`
	Spare2     uint16   `bits:"9"`
	TGU        uint8    `bits:"7" scale:"-112/100" bias:"116.14" unit:"degc"` // the transmit gain unit
}

// A Tile holds the temperatures of an antenna tile's two front ends and its amplifier.
type Tile struct {
	Updated bool
	EFEH    TileCode `run:"new" name:"efe_h"`
	EFEV    TileCode `name:"efe_v"`
	TA      TileCode
}

// The last word of each group.
const (
	orbitEnd    = 22
	attitudeEnd = 41
	cycleLen    = 64
)

// Ancillary puts the words of one receive channel's packets together. A group
// counts only if its words came in order in consecutive packets, so that it
// never mixes two cycles. The records are valid during the call only.
type Ancillary struct {
	OnOrbit        func(*Orbit)
	OnAttitude     func(*Attitude)
	OnTemperatures func(*Temperatures)

	words [2 * cycleLen]byte
	next  uint8 // the index that would continue the open group; 0 if none is open
	count uint32

	orbit        Orbit
	attitude     Attitude
	temperatures Temperatures
}

// Add takes the word of the next packet.
func (a *Ancillary) Add(h *Header) {
	index := h.AncillaryIndex
	if h.PacketCount == a.count && index+1 == a.next && a.next != 0 {
		return // a repeated packet
	}
	continues := index == a.next && h.PacketCount == a.count+1 && index != 0 && index <= cycleLen
	a.count, a.next = h.PacketCount, 0
	if !continues && index != 1 && index != orbitEnd+1 && index != attitudeEnd+1 {
		return
	}
	binary.BigEndian.PutUint16(a.words[2*(index-1):], h.AncillaryWord)
	a.next = index + 1
	switch index {
	case orbitEnd:
		deliver(decodeOrbit, &a.orbit, a.words[:2*orbitEnd], a.OnOrbit)
	case attitudeEnd:
		deliver(decodeAttitude, &a.attitude, a.words[2*orbitEnd:2*attitudeEnd], a.OnAttitude)
	case cycleLen:
		deliver(decodeTemperatures, &a.temperatures, a.words[2*attitudeEnd:], a.OnTemperatures)
	}
}

func deliver[T any](decode func(*T, []byte) error, record *T, words []byte, to func(*T)) {
	if to != nil && decode(record, words) == nil {
		to(record)
	}
}

// AppendCycle appends the 64 words that carry the three records.
func AppendCycle(b []byte, o *Orbit, a *Attitude, t *Temperatures) ([]byte, error) {
	b, err := appendOrbit(b, o)
	if err == nil {
		b, err = appendAttitude(b, a)
	}
	if err == nil {
		b, err = appendTemperatures(b, t)
	}
	return b, err
}
