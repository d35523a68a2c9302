package sar

import (
	"math"
	"time"

	"github.com/downlink/downlink/ccsds"
)

// ReferenceFrequency is the instrument's clock, in Hz.
const ReferenceFrequency = 37.53472224e6

// Header is the secondary header.
//
//downlink:codec
type Header struct {
	CoarseTime                uint32 // GPS seconds
	FineTime                  uint16
	Sync                      uint32
	DataTakeID                uint32
	ECC                       ECC
	Spare1                    bool
	TestMode                  uint8     `bits:"3"`
	RxChannel                 RxChannel `bits:"4"`
	InstrumentConfigurationID uint32
	AncillaryIndex            uint8
	AncillaryWord             uint16
	PacketCount               uint32
	PRICount                  uint32

	ErrorFlag        bool    // the samples are not to be used
	Spare2           uint8   `bits:"2"`
	BAQMode          BAQMode `bits:"5"`
	BAQBlockLength   uint8   `scale:"8" bias:"8"`
	Spare3           uint8
	RangeDecimation  uint8
	RxGain           uint8  `scale:"-1/2" bias:"0" unit:"db"`
	TxRampRate       uint16 // sign and magnitude; see RampRate
	TxStartFrequency uint16 // see StartFrequency
	TxPulseLength    uint32 `bits:"24" scale:"1/37534722.24" unit:"s"`
	Spare4           uint8  `bits:"3"`
	Rank             uint8  `bits:"5"`
	PRI, SWST, SWL   uint32 `bits:"24" scale:"1/37534722.24" unit:"s"` // pulse interval; sampling window start, length

	CalibrationFlag         bool
	Polarisation            Polarisation `bits:"3"`
	TemperatureCompensation uint8        `bits:"2"`
	Spare5                  uint8        `bits:"2"`
	ElevationBeam           uint8        `bits:"4"` // with CalibrationFlag, see CalibrationType instead
	Spare6                  uint8        `bits:"2"`
	AzimuthBeam             uint16       `bits:"10"` // with CalibrationFlag, the calibration beam
	CalibrationMode         uint8        `bits:"2"`
	Spare7                  bool
	TxPulseNumber           uint8      `bits:"5"`
	SignalType              SignalType `bits:"4"`
	Spare8                  uint8      `bits:"3"`
	SwapFlag                bool
	Swath                   uint8
	NQ                      uint16 // quads: half the samples
	Spare9                  uint8
}

// GPSTime is the time of the line.
func (h *Header) GPSTime() ccsds.GPSTime {
	return ccsds.FromCUC(h.CoarseTime, 2*uint32(h.FineTime)+1, 17)
}

// Time is the time of the line in UTC.
func (h *Header) Time() time.Time { return h.GPSTime().UTC() }

var decimationRatios = [...]float64{3. / 4, 2. / 3, 0, 5. / 9, 4. / 9, 3. / 8, 1. / 3, 1. / 6, 3. / 7, 5. / 16, 3. / 26, 4. / 11}

// SamplingRate returns the rate of the samples in Hz, or NaN if RangeDecimation is not defined.
func (h *Header) SamplingRate() float64 {
	if int(h.RangeDecimation) >= len(decimationRatios) || decimationRatios[h.RangeDecimation] == 0 {
		return math.NaN()
	}
	return 4 * ReferenceFrequency * decimationRatios[h.RangeDecimation]
}

// signed reads a code whose top bit means plus.
func signed(code uint16) float64 {
	if code>>15 != 0 {
		return float64(code & 0x7fff)
	}
	return 0 - float64(code)
}

// RampRate returns the slope of the chirp in Hz/s.
func (h *Header) RampRate() float64 {
	return signed(h.TxRampRate) * (ReferenceFrequency * ReferenceFrequency / (1 << 21))
}

// StartFrequency returns the frequency at which the chirp starts, in Hz from the carrier.
func (h *Header) StartFrequency() float64 {
	return h.RampRate()/(4*ReferenceFrequency) + float64(signed(h.TxStartFrequency)*(ReferenceFrequency/(1<<14)))
}

// FirstSampleDelay returns the seconds from the start of the line's own PRI to
// its first sample. The pulse left Rank intervals before that.
func (h *Header) FirstSampleDelay() float64 { return (float64(h.SWST) + 320/8) / ReferenceFrequency }

// CalibrationType returns what a calibration line has in place of the elevation beam.
func (h *Header) CalibrationType() (calibrationType uint8, antennaTest, ok bool) {
	if !h.CalibrationFlag {
		return 0, false, false
	}
	return h.ElevationBeam & 7, h.ElevationBeam&8 != 0, true
}

// Receive returns the polarisation that the line was received in.
func (h *Header) Receive() RxChannel {
	switch h.Polarisation {
	case HH, VH:
		return RxH
	case HV, VV:
		return RxV
	}
	return h.RxChannel
}
