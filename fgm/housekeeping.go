package fgm

// HousekeepingLen is the length of a housekeeping format.
const HousekeepingLen = 30

// Housekeeping is the housekeeping format (3.2). The document gives no scale for its analogue values.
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

// Clone returns a copy.
func (h *Housekeeping) Clone() *Housekeeping { return new(*h) }
