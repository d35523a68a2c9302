package str

import (
	"github.com/downlink/downlink/internal/codec/enum"
	"github.com/downlink/downlink/pus"
)

// An EID identifies an event (chapter 9).
type EID uint16

// String returns the event's mnemonic.
func (e EID) String() string {
	for _, k := range instrument.Kinds {
		if k.IsEvent() && k.HasID && k.FirstID == uint16(e) {
			return k.Name
		}
	}
	return enum.Names[EID]{}.Of(e)
}

// Tests is a set of self tests.
type Tests uint8

// The self tests, each a CRC check.
const (
	TestBootHandler Tests = 0x80 >> iota
	TestApplication
	TestCalibration
	TestTestApplication
	TestTestCalibration
)

// A Trap is a CPU trap.
type Trap struct {
	TrapNum  uint8
	TrapAddr uint32
	OpMode   OpMode
}

// TimeSync holds the four times of a synchronisation.
type TimeSync struct {
	LOBTAtTCReception, OBTForNextSyncRef pus.OBT `bits:"56" scale:"1/2^24" unit:"s"`
	NewLOBTAtSyncRef, OrigLOBTAtSyncRef  pus.OBT `bits:"56" scale:"1/2^24" unit:"s"`
}

// EventUnknown is an event that the ICD does not list.
type EventUnknown struct {
	pus.Telemetry `packet:"EV_UNKNOWN 5,1 pcat=7 id=* table=-"`
	EID           EID
	Data          []byte
}

// EventAlive carries the health message.
type EventAlive struct {
	pus.Telemetry `packet:"EV_STR_ALIVE 5,1 pcat=7 id=0x420"`
	EID           EID
	Health
}

// EventSelftestInProgress says which self test is running.
type EventSelftestInProgress struct {
	pus.Telemetry     `packet:"EV_SELFTEST_INPROGRESS 5,1 pcat=7 id=0x421"`
	EID               EID
	ReqTests, CurTest Tests
}

// EventSelftestOK says that every self test passed.
type EventSelftestOK struct {
	pus.Telemetry `packet:"EV_SELFTEST_OK 5,1 pcat=7 id=0x422"`
	EID           EID
	ReqTests      Tests
}

// EventEEWriteInProgress says that the EEPROM is being written.
type EventEEWriteInProgress struct {
	pus.Telemetry `packet:"EV_EEWRITE_INPROGRESS 5,1 pcat=7 id=0x423 table=-"`
	EID           EID
}

// EventEEReadInProgress says that the EEPROM is being read.
type EventEEReadInProgress struct {
	pus.Telemetry `packet:"EV_EEREAD_INPROGRESS 5,1 pcat=7 id=0x424 table=-"`
	EID           EID
}

// EventMemCheckInProgress says that a checksum is being computed.
type EventMemCheckInProgress struct {
	pus.Telemetry `packet:"EV_MEMCHK_INPROGRESS 5,1 pcat=7 id=0x425 table=-"`
	EID           EID
}

// EventPPSResync says that the one-second pulse is back.
type EventPPSResync struct {
	pus.Telemetry `packet:"EV_PPS_RESYNC 5,1 pcat=7 id=0x426"`
	EID           EID
	SyncSrc       SyncSource
}

// EventTimeSyncSuccess answers TC_VERIFY_TIME_SYNC.
type EventTimeSyncSuccess struct {
	pus.Telemetry `packet:"EV_TIME_SYNC_SUCCESS 5,1 pcat=7 id=0x427"`
	EID           EID
	TimeSync
}

// EventModeBoot reports the change to BOOT mode.
type EventModeBoot struct {
	pus.Telemetry `packet:"EV_OPMODE_BOOT 5,1 pcat=7 id=0x430 table=-"`
	EID           EID
}

// EventModeStandby reports the change to STANDBY mode.
type EventModeStandby struct {
	pus.Telemetry `packet:"EV_OPMODE_STANDBY 5,1 pcat=7 id=0x431 table=-"`
	EID           EID
}

// EventModePhoto reports the change to PHOTO mode.
type EventModePhoto struct {
	pus.Telemetry `packet:"EV_OPMODE_PHOTO 5,1 pcat=7 id=0x432 table=-"`
	EID           EID
}

// EventModeAADF reports the change to AADF mode.
type EventModeAADF struct {
	pus.Telemetry `packet:"EV_OPMODE_AADF 5,1 pcat=7 id=0x433 table=-"`
	EID           EID
}

// EventModeAADW reports the change to AADW mode.
type EventModeAADW struct {
	pus.Telemetry `packet:"EV_OPMODE_AADW 5,1 pcat=7 id=0x434 table=-"`
	EID           EID
}

// EventModeNAT reports the change to NAT mode.
type EventModeNAT struct {
	pus.Telemetry `packet:"EV_OPMODE_NAT 5,1 pcat=7 id=0x435 table=-"`
	EID           EID
}

// EventStreakMode says that only part of the field of view is processed.
type EventStreakMode struct {
	pus.Telemetry                          `packet:"EV_STREAK_MODE 5,2 pcat=7 id=0x480"`
	EID                                    EID
	TInt                                   uint8  `unit:"ms"`
	Offset                                 uint16 `unit:"lsb"`
	NumObjectsDetected, NumObjectsAcquired uint16
	NumObjectsL1, NumObjectsL2             uint16
	NumStarsTracked, NumberOfStreaks       uint8
}

// EventCycleTooLong says that a cycle passed its soft limit.
type EventCycleTooLong struct {
	pus.Telemetry `packet:"EV_CYCLE_TOO_LONG 5,2 pcat=7 id=0x481 table=-"`
	EID           EID
}

// EventTrapMinor reports a CPU trap that was survived.
type EventTrapMinor struct {
	pus.Telemetry `packet:"EV_TRAP_MINOR 5,2 pcat=7 id=0x482"`
	EID           EID
	Trap
}

// EventSelftestFailed says that a self test failed. Results has the ones that passed.
type EventSelftestFailed struct {
	pus.Telemetry     `packet:"EV_SELFTEST_FAILED 5,3 pcat=7 id=0x500"`
	EID               EID
	ReqTests, Results Tests
}

// EventLongAcquisition says that NAT mode was not reached in time.
type EventLongAcquisition struct {
	pus.Telemetry `packet:"EV_LONG_ACQUISITION 5,3 pcat=7 id=0x501"`
	EID           EID
	TInt          uint8  `unit:"ms"`
	Offset        uint16 `unit:"lsb"`
	TElapsed      uint16 `unit:"ms"`
}

// EventIdentificationFailed says that the stars were not recognised.
type EventIdentificationFailed struct {
	pus.Telemetry `packet:"EV_IDENTIFICATION_FAILED 5,3 pcat=7 id=0x502"`
	EID           EID
	NToID         uint8
	IDRes         IDResult
	NTrk, NVer    uint8
	AttRes        AttResult
}

// EventDBTTimeout says that a data block was not fetched from the bus.
type EventDBTTimeout struct {
	pus.Telemetry `packet:"EV_DBT_TIMEOUT 5,3 pcat=7 id=0x503"`
	EID           EID
	NbDisc        uint16
}

// EventWatchdogReset reports a reboot by the watchdog.
type EventWatchdogReset struct {
	pus.Telemetry `packet:"EV_WATCHDOG_RESET 5,3 pcat=7 id=0x504"`
	EID           EID
	OpMode        OpMode
}

// EventTrapMajor reports a CPU trap that caused a reboot.
type EventTrapMajor struct {
	pus.Telemetry `packet:"EV_TRAP_MAJOR 5,3 pcat=7 id=0x505"`
	EID           EID
	Trap
}

// EventRAMError reports corrected single-bit errors.
type EventRAMError struct {
	pus.Telemetry        `packet:"EV_RAM_ERROR 5,3 pcat=7 id=0x506"`
	EID                  EID
	TotErrs, LastErrAddr uint32
}

// EventBadApplication says that the software in EEPROM fails its CRC.
type EventBadApplication struct {
	pus.Telemetry `packet:"EV_BAD_APSW 5,3 pcat=7 id=0x507"`
	EID           EID
	ExpCs, CalcCs uint16
}

// EventBadTestApplication says that the test software fails its CRC.
type EventBadTestApplication struct {
	pus.Telemetry `packet:"EV_BAD_TESTAPP 5,3 pcat=7 id=0x508"`
	EID           EID
	ExpCs, CalcCs uint16
}

// EventTimeShift says how far the local clock was behind the central one.
type EventTimeShift struct {
	pus.Telemetry `packet:"EV_TIME_SHIFT 5,3 pcat=7 id=0x509"`
	EID           EID
	Deviation     int8 `unit:"ms"`
	SyncSrc       SyncSource
}

// EventSyncLost says that the one-second pulse is overdue.
type EventSyncLost struct {
	pus.Telemetry `packet:"EV_SYNC_LOST 5,3 pcat=7 id=0x50a"`
	EID           EID
	SyncSrc       SyncSource
}

// EventPPSSpurious says that a pulse came too early.
type EventPPSSpurious struct {
	pus.Telemetry `packet:"EV_PPS_SPURIOUS 5,3 pcat=7 id=0x50b"`
	EID           EID
	SyncSrc       SyncSource
}

// EventTrackLoss reports the loss of tracking.
type EventTrackLoss struct {
	pus.Telemetry `packet:"EV_TRACK_LOSS 5,3 pcat=7 id=0x50c"`
	EID           EID
	NTrk, NVer    uint8
	AttRes        AttResult
}

// EventTMOverflow says that telemetry was discarded.
type EventTMOverflow struct {
	pus.Telemetry `packet:"EV_TM_OVERFLOW 5,3 pcat=7 id=0x50d"`
	EID           EID
	NbDisc        uint16
}

// EventCycleOverrun says that a cycle passed its hard limit.
type EventCycleOverrun struct {
	pus.Telemetry `packet:"EV_CYCLE_OVERRUN 5,3 pcat=7 id=0x50e table=-"`
	EID           EID
}

// EventTimeSyncFailed answers TC_VERIFY_TIME_SYNC.
type EventTimeSyncFailed struct {
	pus.Telemetry `packet:"EV_TIME_SYNC_FAILED 5,3 pcat=7 id=0x50f"`
	EID           EID
	TimeSync
}

// EventInvalidGSC says that the guide star catalogue fails its check.
type EventInvalidGSC struct {
	pus.Telemetry                                `packet:"EV_INVALID_GSC 5,3 pcat=7 id=0x510"`
	EID                                          EID
	FirstInvalidTileIndex, FirstInvalidStarIndex uint32
}
