package str

import (
	"strconv"

	"github.com/downlink/downlink/internal/codec/enum"
)

// AprioriQuality says how much a TC_ACQUIRE knows of the attitude.
type AprioriQuality uint8

// The values of AprioriQuality.
const (
	NoApriori       AprioriQuality = 0
	LOSApriori      AprioriQuality = 2
	CompleteApriori AprioriQuality = 3
)

var aprioriQualityNames = enum.Names[AprioriQuality]{
	NoApriori:       "noApriori",
	LOSApriori:      "losApriori",
	CompleteApriori: "completeApriori",
}

func (v AprioriQuality) String() string { return aprioriQualityNames.Of(v) }

// OpMode is the operating mode.
type OpMode uint8

// The values of OpMode.
const (
	ModeBoot    OpMode = 0
	ModeStandby OpMode = 2
	ModePhoto   OpMode = 3
	ModeAADF    OpMode = 4
	ModeAADW    OpMode = 5
	ModeNAT     OpMode = 7
)

var opModeNames = enum.Names[OpMode]{
	ModeBoot:    "modeBoot",
	ModeStandby: "modeStandby",
	ModePhoto:   "modePhoto",
	ModeAADF:    "modeAadF",
	ModeAADW:    "modeAadW",
	ModeNAT:     "modeNat",
}

func (v OpMode) String() string { return opModeNames.Of(v) }

// TECMode is the mode of the thermo-electric cooler.
type TECMode uint8

// The values of TECMode.
const (
	CoolerOff        TECMode = 0
	CoolerControlled TECMode = 1
	CoolerMaximum    TECMode = 2
)

var tecmodeNames = enum.Names[TECMode]{
	CoolerOff:        "coolerOff",
	CoolerControlled: "coolerControlled",
	CoolerMaximum:    "coolerMaximum",
}

func (v TECMode) String() string { return tecmodeNames.Of(v) }

// SyncSource is the line that the one-second pulse comes on.
type SyncSource uint8

// The values of SyncSource.
const (
	SyncSourceNone      SyncSource = 0
	SyncSourcePrimary   SyncSource = 1
	SyncSourceSecondary SyncSource = 2
	SyncSourceAny       SyncSource = 3
)

var syncSourceNames = enum.Names[SyncSource]{
	SyncSourceNone:      "syncSourceNone",
	SyncSourcePrimary:   "syncSourcePrimary",
	SyncSourceSecondary: "syncSourceSecondary",
	SyncSourceAny:       "syncSourceAny",
}

func (v SyncSource) String() string { return syncSourceNames.Of(v) }

// TriggerSource is what starts a cycle.
type TriggerSource uint8

// The values of TriggerSource.
const (
	TriggerTimer        TriggerSource = 0
	TriggerPreprocessor TriggerSource = 1
	TriggerExternal     TriggerSource = 2
)

var triggerSourceNames = enum.Names[TriggerSource]{
	TriggerTimer:        "timer",
	TriggerPreprocessor: "preprocessor",
	TriggerExternal:     "external",
}

func (v TriggerSource) String() string { return triggerSourceNames.Of(v) }

// AttResult is the result of attitude determination. Below zero it failed.
type AttResult int8

// The values of AttResult.
const (
	AttitudeNotEnoughStars AttResult = 0
	AttitudeSuccess        AttResult = 1
	AttitudeRefined        AttResult = 2
)

var attResultNames = enum.Names[AttResult]{
	AttitudeNotEnoughStars: "attitudeNotEnoughStars",
	AttitudeSuccess:        "attitudeSuccess",
	AttitudeRefined:        "attitudeRefined",
}

func (v AttResult) String() string {
	if v < 0 {
		return "failed(" + strconv.Itoa(int(v)) + ")"
	}
	return attResultNames.Of(v)
}

// IDResult is the result of star identification. Below -1 it failed.
type IDResult int8

// The values of IDResult.
const (
	IDNotEnoughStars IDResult = -1
	IDIdle           IDResult = 0
	IDSuccess        IDResult = 1
	IDRunning        IDResult = 2
)

var idresultNames = enum.Names[IDResult]{
	IDNotEnoughStars: "stidNotEnoughStars",
	IDIdle:           "stidIdle",
	IDSuccess:        "stidSuccess",
	IDRunning:        "stidRunning",
}

func (v IDResult) String() string {
	if v < IDNotEnoughStars {
		return "failed(" + strconv.Itoa(int(v)) + ")"
	}
	return idresultNames.Of(v)
}

// Gain is the gain of the ADC.
type Gain uint8

// The values of Gain.
const (
	Gain1 Gain = 0
	Gain2 Gain = 1
	Gain4 Gain = 2
	Gain8 Gain = 3
)

var gainNames = enum.Names[Gain]{
	Gain1: "sequencerGain1",
	Gain2: "sequencerGain2",
	Gain4: "sequencerGain4",
	Gain8: "sequencerGain8",
}

func (v Gain) String() string { return gainNames.Of(v) }

// StarState is the state of an entry of the track list.
type StarState uint8

// The values of StarState.
const (
	StarUnused      StarState = 0
	StarUnprocessed StarState = 1
	StarLost        StarState = 2
	StarDetected    StarState = 3
	StarVerified    StarState = 4
)

var starStateNames = enum.Names[StarState]{
	StarUnused:      "unused",
	StarUnprocessed: "unprocessed",
	StarLost:        "lost",
	StarDetected:    "detected",
	StarVerified:    "verified",
}

func (v StarState) String() string { return starStateNames.Of(v) }

// AttitudeQuality says where an attitude comes from.
type AttitudeQuality uint8

// The values of AttitudeQuality.
const (
	NoAttitude          AttitudeQuality = 0
	APrioriAttitude     AttitudeQuality = 1
	CoarseAttitude      AttitudeQuality = 5
	UnconfirmedAttitude AttitudeQuality = 6
	ValidAttitude       AttitudeQuality = 7
)

var attitudeQualityNames = enum.Names[AttitudeQuality]{
	NoAttitude:          "noAttitude",
	APrioriAttitude:     "aPrioriAttitude",
	CoarseAttitude:      "coarseAttitude",
	UnconfirmedAttitude: "unconfirmedAttitude",
	ValidAttitude:       "validAttitude",
}

func (v AttitudeQuality) String() string { return attitudeQualityNames.Of(v) }

// RateQuality says where a rate comes from.
type RateQuality uint8

// The values of RateQuality.
const (
	NoRate       RateQuality = 0
	CoarseRate   RateQuality = 1
	FineRate     RateQuality = 2
	FilteredRate RateQuality = 3
)

var rateQualityNames = enum.Names[RateQuality]{
	NoRate:       "noRate",
	CoarseRate:   "coarseRate",
	FineRate:     "fineRate",
	FilteredRate: "filteredRate",
}

func (v RateQuality) String() string { return rateQualityNames.Of(v) }

// AutoAcquisition says whether the tracker acquires by itself after a reset.
type AutoAcquisition uint8

// The values of AutoAcquisition.
const (
	AutoAcquisitionOff        AutoAcquisition = 0
	AutoAcquisitionAfterReset AutoAcquisition = 1
)

var autoAcquisitionNames = enum.Names[AutoAcquisition]{
	AutoAcquisitionOff:        "autoAcquisitionOff",
	AutoAcquisitionAfterReset: "autoAcquisitionWithDefaultsAfterReset",
}

func (v AutoAcquisition) String() string { return autoAcquisitionNames.Of(v) }

// StartMode is the software that the boot loader starts.
type StartMode uint8

// The values of StartMode.
const (
	StartBootHandler       StartMode = 0
	StartApplication       StartMode = 1
	StartTestApplication   StartMode = 2
	StartApplicationForced StartMode = 3
)

var startModeNames = enum.Names[StartMode]{
	StartBootHandler:       "startBootHdl",
	StartApplication:       "startApsw",
	StartTestApplication:   "startTestapp",
	StartApplicationForced: "startApswForced",
}

func (v StartMode) String() string { return startModeNames.Of(v) }

// DefectMode says how a defective pixel is replaced.
type DefectMode uint8

// The values of DefectMode.
const (
	DefectKept      DefectMode = 0
	DefectFromLeft  DefectMode = 1
	DefectFromRight DefectMode = 2
	DefectAveraged  DefectMode = 3
)

var defectModeNames = enum.Names[DefectMode]{
	DefectKept:      "none",
	DefectFromLeft:  "copyLeft",
	DefectFromRight: "copyRight",
	DefectAveraged:  "average",
}

func (v DefectMode) String() string { return defectModeNames.Of(v) }

// MemoryAccessError is the parameter of FID_FAILED_MEM_ACCESS.
type MemoryAccessError uint32

// The values of MemoryAccessError.
const (
	MemoryWriteFailed          MemoryAccessError = 1
	MemoryWriteProtected       MemoryAccessError = 2
	MemoryReadProtected        MemoryAccessError = 3
	MemoryNoBytesReadOrWritten MemoryAccessError = 4
	MemoryAccessFailed         MemoryAccessError = 5
)

var memoryAccessErrorNames = enum.Names[MemoryAccessError]{
	MemoryWriteFailed:          "MemoryWriteFailed",
	MemoryWriteProtected:       "MemoryWriteProtected",
	MemoryReadProtected:        "MemoryReadProtected",
	MemoryNoBytesReadOrWritten: "MemoryNoBytesReadOrWritten",
	MemoryAccessFailed:         "MemoryAccessFailed",
}

func (v MemoryAccessError) String() string { return memoryAccessErrorNames.Of(v) }

// SessionError is the error code in the communication failure buffer.
type SessionError uint32

// The values of SessionError.
const (
	SessionNoError         SessionError = 0
	SessionBadPacketLength SessionError = 1
	SessionBadPointer      SessionError = 2
	SessionOutOfMemory     SessionError = 3
	SessionTooFewBytes     SessionError = 4
)

var sessionErrorNames = enum.Names[SessionError]{
	SessionNoError:         "milSessionLayerNoError",
	SessionBadPacketLength: "milSessionLayerInvalidePaketHeaderLength",
	SessionBadPointer:      "milSessionLayerInvalideFirstHeaderPointer",
	SessionOutOfMemory:     "milSessionLayerOutOfMemory",
	SessionTooFewBytes:     "milSessionLayerNotEnoughBytes",
}

func (v SessionError) String() string { return sessionErrorNames.Of(v) }
