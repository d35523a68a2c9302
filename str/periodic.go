package str

import (
	"fmt"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/pus"
)

// ADB is the attitude data block (7.2.1).
type ADB struct {
	pus.Telemetry                                              `packet:"TM_ADB 3,25 pcat=6 id=105"`
	SID                                                        uint8
	Qv1, Qv2, Qv3, Qs                                          int32           `scale:"1/2^30"`
	RateX, RateY, RateZ                                        int16           `scale:"1/2^11" unit:"deg_s"`
	CenterOfIntegrationTimeStamp                               Timestamp       `bits:"48" scale:"1/2^16" unit:"s" clock:"obt"`
	JulianDate                                                 uint16          `unit:"d"` // from JD 2451545
	VelocityVectorSciX, VelocityVectorSciY, VelocityVectorSciZ int16           `scale:"299792458/2^22" unit:"m_s"`
	AttitudeQuality                                            AttitudeQuality `bits:"3"`
	IsPrecessionCorrected, IsAberrationCorrected               bool
	RateQuality                                                RateQuality `bits:"2"`
	IsValidRate                                                bool
	AttitudeQualityIndex                                       uint8
}

// Quaternion returns the attitude of the boresight frame against the inertial
// frame at AttitudeTime, as x, y, z, scalar. AttitudeQuality says whether it is to be believed.
func (r *ADB) Quaternion() [4]float64 {
	return [4]float64{r.Qv1Value(), r.Qv2Value(), r.Qv3Value(), r.QsValue()}
}

// Rate returns the angular rate in the boresight frame, in deg/s.
func (r *ADB) Rate() [3]float64 { return [3]float64{r.RateXValue(), r.RateYValue(), r.RateZValue()} }

// AttitudeTime is the instant that the attitude belongs to, a little before the packet's Time.
func (r *ADB) AttitudeTime() time.Time {
	return r.CenterOfIntegrationTimeStamp.OBT().GPS(r.Epoch).UTC()
}

// SDB is the status and health data block (7.2.2).
type SDB struct {
	pus.Telemetry       `packet:"TM_SDB 3,25 pcat=4 id=1"`
	SID                 uint8
	Cycle               uint16
	CycleStartTimeStamp Timestamp     `bits:"48" scale:"1/2^16" unit:"s" clock:"obt"`
	CycleTriggerSource  TriggerSource `bits:"2"`
	OpMode              OpMode        `bits:"3"`
	IsStreakMode        bool
	TECMode             TECMode `bits:"2"`

	EepromErrApp, EepromErrCal, RAMError, InterfaceError        bool
	WatchdogError, SynchronizationError, TimingError, FifoError bool
	TargetTemperature, TemperatureDetector                      int16 `scale:"1/10" unit:"degc"`
	TemperatureOptics, TemperatureHousing                       int16 `scale:"1/10" unit:"degc"`
	NumEdacErrors                                               uint8
	SyncSource                                                  SyncSource `bits:"2"`
	SecondsSinceTimeSync                                        uint8      `bits:"6" unit:"s"`

	MeanBackground                                               int16
	NumObjectsDetected, NumObjectsAcquired                       uint16
	NumSinglePixelsRemoved, NumEoDetected                        uint16
	NumStarsTrackable, NumStarsTracked, NumStarsUsedForRate      uint8
	NumStarsIdentified, NumStarsUsedForAttitude, NumLostTracking uint8
	LatestCommID                                                 uint16
	LatestCmdRes, NumTCErrors                                    uint8
	AttResult                                                    AttResult `bits:"4"`
	IDResult                                                     IDResult  `bits:"4"`

	TInt   uint8  `unit:"ms"`
	Offset uint16 `unit:"lsb"`
}

// TDB is the tracker data block (7.2.3).
type TDB struct {
	pus.Telemetry `packet:"TM_TDB 3,25 pcat=6 id=106"`
	SID           uint8
	Stars         [16]TrackedStar `table:"stars"`
}

// A TrackedStar is a star of the TDB.
type TrackedStar struct {
	TA, TB int32  `bits:"24" scale:"1/2^24"` // tan α, tan β
	CNR    uint16 `run:"new"`                // in the catalogue; 0 if not identified
	Mag    int8   `run:"new" scale:"1/10" unit:"mi"`
	Valid  bool   `run:"new"`
}

// PDB is a pixel data block (7.2.4): one window of the detector.
type PDB struct {
	pus.Telemetry `packet:"TM_PDB 3,26 pcat=2 id=188..203"`
	SID           uint8
	XMin          uint16      `bits:"10" unit:"px"`
	XWidth        uint8       `bits:"6" unit:"px"`
	YMin          uint16      `bits:"10" unit:"px"`
	YHeight       uint8       `bits:"6" unit:"px"`
	PV            [225]uint16 `bits:"12" table:"pixels" unit:"lsb"`
	Spare         uint8       `bits:"4"`
}

// Pixels returns the part of PV that is in use, row by row. They include the EDB's PixelOffsetPdb.
func (r *PDB) Pixels() []uint16 { return r.PV[:min(int(r.XWidth)*int(r.YHeight), len(r.PV))] }

func (r *PDB) check() error {
	if int(r.XWidth)*int(r.YHeight) > len(r.PV) {
		return fmt.Errorf("TM_PDB: %w: a window of %d by %d pixels", ccsds.ErrLength, r.XWidth, r.YHeight)
	}
	return nil
}

// EDB is the engineering data block (7.2.5).
type EDB struct {
	pus.Telemetry `packet:"TM_EDB 3,26 pcat=2 id=128"`
	SID           uint8
	Stars         [16]EngineeringStar `table:"stars"`

	NumObjectsL1, NumObjectsL2 uint16
	FocusScale, TCScale        float32
	RateLimit                  float32 `unit:"deg_s"`
	CatchDistance              float32 `unit:"px"`

	SgmQv1, SgmQv2, SgmQv3, SgmQs   int32     `scale:"1/2^30"`
	SgmRateX, SgmRateY, SgmRateZ    int16     `scale:"1/2^11" unit:"deg_s"`
	SgmCenterOfIntegrationTimeStamp Timestamp `bits:"48" scale:"1/2^16" unit:"s" clock:"obt"`
	SgmCycleStartTimeStamp          Timestamp `bits:"48" scale:"1/2^16" unit:"s" clock:"obt"`

	TimeAfterProcessing, TimeAfterTMHandler, TimeAfterCmdHandler uint16 `unit:"ms"`
	TimePreparationReady, TCycle                                 uint16 `unit:"ms"`
	PixelOffsetPdb                                               int16  `unit:"lsb"`
	FifoLevel                                                    uint16 `unit:"bytes"`
	TECPower                                                     uint8  `unit:"lsb"`
	Gain                                                         Gain   `bits:"2"`
	EnableBLReadOut                                              bool
	NumberOfStreaks                                              uint8 `bits:"5"`
}

// An EngineeringStar is a star of the EDB.
type EngineeringStar struct {
	X, Y   float32 `unit:"px"`
	Dx, Dy float32 `unit:"px_s"`
	TC     uint16  `unit:"lsb"` // total charge
	BG     int16   `unit:"lsb"` // background

	State                      StarState `run:"new" bits:"3"`
	Quality                    uint8     `bits:"4"`
	Preset, FPN, Idsel, Attdet bool
	Spare                      uint8 `bits:"5"`
}
