package str

// The sizes of the tables of chapter 12.
const (
	CalibrationLen = 1148
	catalogueStars = 4000
	catalogueTiles = 216
)

// Preprocessor holds the preprocessor's registers (12.1).
type Preprocessor struct {
	InputMode     uint8 `bits:"1"`
	Spare1        uint8 `bits:"2"`
	CompareMode   uint8 `bits:"1"`
	Spare2        uint8 `bits:"3"`
	LimitMode     uint8 `bits:"2"`
	SmoothFactorA uint8 `bits:"2" name:"smooth_factor_a_i"`
	Spare3        uint8 `bits:"1"`
	SmoothFactorB uint8 `bits:"2" name:"smooth_factor_b_i"`
	Spare4        uint8 `bits:"2"`

	StartValue, FixedAverage, FixedLimit uint16
	PositiveThreshold                    uint16 `bits:"12"`
	PositiveHysteresis                   uint8  `bits:"4"`
	NegativeThreshold                    uint16 `bits:"12"`
	NegativeHysteresis                   uint8  `bits:"4"`
	Spare5                               uint8

	VerboseExtendedObjectReporting, AllowLineObjects bool
	ObjectChargeSum                                  uint8 `bits:"6"`
	Spare6                                           uint8 `bits:"2"`
	AmplifierOffset                                  int8  `bits:"6" scale:"16/1000" bias:"0.8" unit:"v"`
	ColumnAmplifierOffset                            int8  `scale:"137/1e6" unit:"v"`
}

// Calibration is the sensor's calibration data (12.2).
//
//downlink:codec
type Calibration struct {
	AlphaCalibration
	BetaCalibration
	InverseCalibration
	Defects [256]Defect `table:"defects"`
}

// DecodeFromBytes reads all CalibrationLen bytes.
func (c *Calibration) DecodeFromBytes(data []byte) error { return decodeCalibration(c, data) }

// AppendBinary appends all CalibrationLen bytes.
func (c *Calibration) AppendBinary(b []byte) ([]byte, error) { return appendCalibration(b, c) }

// AlphaCalibration takes a place on the detector to tan α.
type AlphaCalibration struct {
	OptMainPtX, OptMainPtY float32 `unit:"px"`
	A                      [4][4]float32
	A04                    float32 `name:"a_0_4"`
	A14                    float32 `name:"a_1_4"`
	A40                    float32 `name:"a_4_0"`
	A50                    float32 `name:"a_5_0"`
	ATemp                  [2][2]float32
}

// BetaCalibration takes a place on the detector to tan β.
type BetaCalibration struct {
	B     [4][4]float32
	B04   float32 `name:"b_0_4"`
	B05   float32 `name:"b_0_5"`
	B40   float32 `name:"b_4_0"`
	B41   float32 `name:"b_4_1"`
	BTemp [2][2]float32
}

// InverseCalibration takes tan α and tan β to a place on the detector, and gives the shape of a star.
type InverseCalibration struct {
	C              [4][4]float32
	C04            float32 `name:"c_0_4"`
	C14            float32 `name:"c_1_4"`
	C40            float32 `name:"c_4_0"`
	C50            float32 `name:"c_5_0"`
	D              [4][4]float32
	D04            float32 `name:"d_0_4"`
	D05            float32 `name:"d_0_5"`
	D40            float32 `name:"d_4_0"`
	D41            float32 `name:"d_4_1"`
	SX             float32 `name:"s_x"`
	SY             float32 `name:"s_y"`
	TCRef0         float32
	SigmaX, SigmaY float32 `unit:"px"`
}

// A Defect is a pixel that is replaced.
type Defect struct {
	X, Y  uint16     `bits:"10"`
	Mode  DefectMode `bits:"2"`
	Spare uint8      `bits:"2"`
}

// Algorithm holds the algorithm parameters (12.3).
type Algorithm struct {
	TemperatureGain                                  float32 `unit:"k_lsb"`
	TemperatureOffset                                float32 `unit:"degc"`
	TECGainA1, TECGainB0, TECGainB1                  float32
	MaximumRate                                      float32 `unit:"deg_s"`
	FullframeUncertainty, WindowUncertainty          float32 `unit:"px"`
	MinimumGaussSignal                               float32 `unit:"lsb"`
	InitialScalingFactor, APosterioriMaximumDistance float32
	MinRotation                                      float32 `unit:"rad"`
	AttitudeGain, RotationGain                       float32
	ExponentialMagnitudeWeightForQuest               float32
	Spare1                                           [8]byte

	Dt                                             uint16 `unit:"ms"`
	DefaultTargetTemperature                       int16  `scale:"1/10" unit:"degc"`
	FixedOffset, OffsetMin, OffsetWin, OffsetStart uint16 `unit:"lsb"`
	Spare2                                         uint32

	NumFreeRunningBetweenSync, TECMax                                uint8
	DefaultRateLimit                                                 uint8 `scale:"1/2^5" unit:"deg_s"`
	TracklistLength                                                  uint8
	FixedIntegrationTime, TIntMin, TIntMax, ReservedTimeForReadOut   uint8 `unit:"ms"`
	OffsetDelta                                                      uint8 `unit:"lsb"`
	MaxStarPropagationCycles, MinQualityForTracked, DxDyFilterLength uint8
	NumStarsWindowEntry, NumStarsWindowExit, MinStarsRate            uint8
	MaxStarsForFirstAttitudeStage                                    uint8
	MinVerifiedForAttitudeValid                                      uint8 `unit:"pct"`
	MinIDStarsForVerify                                              uint8
	AllowedAcquisitionDurationSeconds                                uint8 `unit:"s"`
	StarIDAngTol                                                     uint8 `unit:"arcsec"`
	MaximumGaussWindowSizeAad, MaximumGaussWindowSizeNat             uint8 `unit:"px"`
	FPNFilterLength                                                  uint8
	AllowedProcessingTimeInMs, MinimumSpareTimeInMs                  uint8 `unit:"ms"`
	MinStarsSsva                                                     uint8

	DefaultSyncSource                                    SyncSource `bits:"2"`
	IsInvertedSyncPolarity                               bool
	AutoAcquisition                                      AutoAcquisition `bits:"2"`
	EnableScaleFilter, EnableAposterioriCorrection       bool
	EnableSmallestWindowSize, EnableRateFilter           bool
	FallbackToFullFrameAfterIdentificationFailure        bool
	EnableFixedFullFrameMode, EnableStreakMode           bool
	EnableBlackLevelCorrection, EnableFPNFilter          bool
	Gain                                                 Gain `bits:"2"`
	EnableFPNForNonGuideStars, EnableTrackingAtFOVBorder bool
	Spare3                                               uint32 `bits:"30"`
}

// A GuideStar is an entry of the catalogue (12.4), with its direction in J2000.
type GuideStar struct {
	CNR        uint16
	Mag        uint16 `unit:"lsb"` // the charge in one second
	Vx, Vy, Vz float32
}

// CommFailureBuffer is the record of the latest error on the bus (13.1), at the start of memory 0x91.
//
//downlink:codec
type CommFailureBuffer struct {
	ErrorTimeCode                         Timestamp `bits:"48" scale:"1/2^16" unit:"s"`
	Spare1                                uint16
	ErrorCode                             SessionError
	BlockBufferPreviousSize               uint32
	BlockBufferPrevious                   [1024]byte
	BlockBufferCurrentSize                uint32
	BlockBufferCurrent                    [1024]byte
	RxErrorBufferSize                     uint32
	RxErrorBuffer                         [226]byte
	Spare2                                uint16
	RxWrite, RxWriteLeft, BlockBufferRead uint32
}

// CommFailureBufferLen is the length of a CommFailureBuffer.
const CommFailureBufferLen = 2312

// DecodeFromBytes reads all CommFailureBufferLen bytes.
func (c *CommFailureBuffer) DecodeFromBytes(data []byte) error {
	return decodeCommFailureBuffer(c, data)
}

// AppendBinary appends all CommFailureBufferLen bytes.
func (c *CommFailureBuffer) AppendBinary(b []byte) ([]byte, error) {
	return appendCommFailureBuffer(b, c)
}
