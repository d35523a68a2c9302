package str

// Health is the 512-bit health status message (4.2). It is read off the bus, or comes in EventAlive.
//
//downlink:codec
type Health struct {
	InitializationCompleted, InitializationFailure, HWTestFailure, SWFailure      bool
	RealTimeExecutionFailure, WatchDogSet, SensorFailure, SecondaryVoltageFailure bool
	IOFailure, InternalIfFailure, TemporaryFailureOnData, RTNotSynchronized       bool
	Spare1                                                                        uint8 `bits:"4"`

	MinorFrameNumber, CycleNumber uint16
	OpMode                        OpMode        `bits:"3"`
	CycleTriggerSource            TriggerSource `bits:"2"`
	Spare2                        uint8         `bits:"3"`

	BootStorageError, ApplicationStorageError, CalibrationStorageError bool
	TestApplicationStorageError, TestCalibrationStorageError           bool
	Spare3                                                             uint8 `bits:"3"`

	LatestRAMErrorLocation, LatestTrapLocation     uint32
	AccumulatedNumberOfRAMErrors, LatestTrapNumber uint8
	LatestDeterminedTimeDeviation                  int8  `unit:"ms"`
	SecondsSinceLatestSync                         uint8 `unit:"s"`

	// In BOOT mode the temperatures are not available.
	TemperatureDetector, TemperatureOptics, TemperatureHousing int16 `scale:"1/10" unit:"degc" na:"-32768"`

	CurrentTECPwmSetting, AccumulatedNumberOfTCErrors uint8
	Spare4                                            uint16

	SWVersion          uint16
	StartMode          StartMode  `bits:"2"`
	SyncSource         SyncSource `bits:"2"`
	TECMode            TECMode    `bits:"2"`
	Spare5             uint8      `bits:"2"`
	TimeShiftThreshold uint8      `unit:"ms"`
	TargetTemperature  int16      `scale:"1/10" unit:"degc"`

	ReadEnabledA3  bool   `name:"read_ena_state_mem_id_a3"`
	ReadEnabledB3  bool   `name:"read_ena_state_mem_id_b3"`
	ReadEnabledC3  bool   `name:"read_ena_state_mem_id_c3"`
	ReadEnabledD3  bool   `name:"read_ena_state_mem_id_d3"`
	WriteEnabledA3 bool   `name:"write_ena_state_mem_id_a3"`
	WriteEnabledB3 bool   `name:"write_ena_state_mem_id_b3"`
	WriteEnabledC3 bool   `name:"write_ena_state_mem_id_c3"`
	WriteEnabledD3 bool   `name:"write_ena_state_mem_id_d3"`
	WriteEnabled11 bool   `name:"write_ena_state_mem_id_11"`
	WriteEnabled21 bool   `name:"write_ena_state_mem_id_21"`
	WriteEnabled31 bool   `name:"write_ena_state_mem_id_31"`
	WriteEnabled51 bool   `name:"write_ena_state_mem_id_51"`
	WriteEnabled71 bool   `name:"write_ena_state_mem_id_71"`
	WriteEnabled81 bool   `name:"write_ena_state_mem_id_81"`
	WriteEnabled91 bool   `name:"write_ena_state_mem_id_91"`
	Spare6         uint32 `bits:"17"`

	MaxDumpSizeInBytes uint16
	Spare7             [22]byte
}

// DecodeFromBytes reads the 64 bytes of the message.
func (h *Health) DecodeFromBytes(data []byte) error { return decodeHealth(h, data) }

// AppendBinary appends the 64 bytes of the message.
func (h *Health) AppendBinary(b []byte) ([]byte, error) { return appendHealth(b, h) }
