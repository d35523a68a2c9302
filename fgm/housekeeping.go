package fgm

import "fmt"

// HousekeepingLen is the length of a housekeeping format.
const HousekeepingLen = 30

// Housekeeping is the housekeeping format (3.2). The document gives no scale for its analogue values,
// whose fields hold the bits as sent: see Analogue.
//
//downlink:codec
type Housekeeping struct {
	ParameterCountOverflow, InterfaceFault, RAMCheckFailure, MSAFault bool
	ADCReset, ADCTimeout, ADCBusAck, NoStartupWord                    bool
	NoResetPulse, CodePatchFail, DPUFault, IELFail                    bool
	DataErrors

	Plus12V  uint16 `bits:"10" name:"plus_12v"`
	Minus12V uint16 `bits:"10" name:"minus_12v"`
	PSUTemp  uint16 `bits:"10"`
	Spare1   uint8  `bits:"2"`
	Plus5V   uint16 `bits:"10" name:"plus_5v"`
	Spare2   uint8  `bits:"2"`
	DPUID    uint8  `bits:"4" name:"dpu_id"`
	Resets   uint16

	SoftwareStatus
	HardwareStatus
	ConfigIntMSB, ConfigIntLSB bool
	ConfigADCMSB               bool `name:"config_adc_msb"`
	ConfigADCLSB               bool `name:"config_adc_lsb"`
	Activity

	ParameterBaseUpdated bool
	ParameterBytes       uint8 `bits:"7"`
	TCCount              uint8

	PrimaryX, PrimaryY, PrimaryZ       int8
	Spare3                             uint8 `bits:"5"`
	PrimaryRange                       uint8 `bits:"3"`
	SecondaryX, SecondaryY, SecondaryZ int8
	Spare4                             uint8 `bits:"5"`
	SecondaryRange                     uint8 `bits:"3"`

	Keyhole    uint16
	SEUCount   uint8  `bits:"7"`
	SEUAddress uint16 `bits:"9"` // from 0x3E00
}

// SoftwareStatus is the software status word.
type SoftwareStatus struct {
	PrimaryMount, SecondaryMount                                             Mount `bits:"1"`
	SEUMonitor, BootedAuto, Filtered, PrimaryAutorange                       bool
	EventTriggered, SecondaryAutorange, BootedOnPrimaryBus, EventRecognition bool
	Interface1FastIEL, Interface2FastIEL                                     bool
	OutboardCal, InboardCal, OutboardFlip, InboardFlip                       bool
}

// HardwareStatus is the hardware status word.
type HardwareStatus struct {
	Interface1Power, Interface2Power, OutboardEnable, InboardEnable bool
	IELEnable, Sync60Enable, DPUResetEnable, TMDataEnable           bool
	ADC2Power, ADC1Power, MSAPower, InterfacePower                  bool
	DPU2Power, DPU1Power, DPU2Reset, DPU1Reset                      bool
}

// DecodeFromBytes reads the HousekeepingLen bytes of a format.
func (h *Housekeeping) DecodeFromBytes(data []byte) error {
	return decodeHousekeeping(h, data)
}

// AppendBinary appends the format.
func (h *Housekeeping) AppendBinary(b []byte) ([]byte, error) {
	return appendHousekeeping(b, h)
}

// Analogue returns +12 V, -12 V, the supply's temperature and +5 V, in signed counts.
func (h *Housekeeping) Analogue() (counts [4]int16) {
	for i, bits := range [...]uint16{h.Plus12V, h.Minus12V, h.PSUTemp, h.Plus5V} {
		counts[i] = int16(bits<<6) >> 6
	}
	return counts
}

// Blank reports whether all after the reset count is zero, as in extended mode. Those fields then say nothing.
func (h *Housekeeping) Blank() bool {
	return h.SoftwareStatus == SoftwareStatus{} && h.HardwareStatus == HardwareStatus{} && h.Activity == Activity{} && h.PrimaryRange|h.SecondaryRange == 0
}

// NT returns a sensor's nominal field, from the top 8 of the 14 bits of each component. It is not ok without a range.
func (h *Housekeeping) NT(s Sensor) (field [3]float64, ok bool) {
	v := Vector{int16(h.PrimaryX), int16(h.PrimaryY), int16(h.PrimaryZ), h.PrimaryRange}
	if s == Secondary {
		v = Vector{int16(h.SecondaryX), int16(h.SecondaryY), int16(h.SecondaryZ), h.SecondaryRange}
	}
	return v.scaled(64, 64), v.Range != 0
}

// DPU names the card that is in use, such as "F9 DPU 1". DPU 1 is the primary, and 2 the redundant one.
func (h *Housekeeping) DPU() string {
	models := [...]string{"EM", "F6", "F7", "F8", "F9", "F1"}
	if id := int(h.DPUID) - 1; id >= 0 && id < 2*len(models) {
		return fmt.Sprint(models[id/2], " DPU ", id%2+1)
	}
	return fmt.Sprintf("unknown(%d)", h.DPUID)
}

// Clone returns a copy.
func (h *Housekeeping) Clone() *Housekeeping { return new(*h) }
