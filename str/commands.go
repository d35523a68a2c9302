package str

import "github.com/downlink/downlink/pus"

// The telecommands of chapter 6.

// TCEnableHK turns a housekeeping packet on.
type TCEnableHK struct {
	pus.Telecommand `packet:"TC_ENABLE_HKPKT 3,5"`
	SID             uint8 `range:"1,105,106"`
}

// TCDisableHK turns a housekeeping packet off.
type TCDisableHK struct {
	pus.Telecommand `packet:"TC_DISABLE_HKPKT 3,6"`
	SID             uint8 `range:"1,105,106"`
}

// TCEnableDiag turns a diagnostic packet on.
type TCEnableDiag struct {
	pus.Telecommand `packet:"TC_ENABLE_DIAGPKT 3,7"`
	SID             uint8 `range:"128,188..203"`
}

// TCDisableDiag turns a diagnostic packet off.
type TCDisableDiag struct {
	pus.Telecommand `packet:"TC_DISABLE_DIAGPKT 3,8"`
	SID             uint8 `range:"128,188..203"`
}

// TCDumpSIDStates asks for SIDStates.
type TCDumpSIDStates struct {
	pus.Telecommand `packet:"TC_DUMP_SIDSTATES 3,128 table=-"`
}

// TCSetHKRate sets the period of a housekeeping packet.
type TCSetHKRate struct {
	pus.Telecommand `packet:"TC_SET_HKPKTRATE 3,130"`
	SID             uint8  `range:"1,105,106"`
	Period          uint16 `range:"1..65535" scale:"1/10" unit:"s"`
}

// TCSetDiagRate sets the period of a diagnostic packet.
type TCSetDiagRate struct {
	pus.Telecommand `packet:"TC_SET_DIAGPKTRATE 3,131"`
	SID             uint8  `range:"128,188..203"`
	Period          uint16 `range:"1..65535" scale:"1/10" unit:"s"`
}

// TCReportHK asks for one packet of a SID.
type TCReportHK struct {
	pus.Telecommand `packet:"TC_REPORT_HKPKT 3,136"`
	SID             uint8 `range:"1,105,106,128,188..203"`
}

// TCEnableEvents turns events on.
type TCEnableEvents struct {
	pus.Telecommand `packet:"TC_ENABLE_EVENTS 5,5"`
	EIDs            []EID `name:"eid" table:"eids" count:"8,n" len:"1..106" range:"0x420..0x427,0x430..0x435,0x480..0x482,0x500..0x510"`
}

// TCDisableEvents turns events off.
type TCDisableEvents struct {
	pus.Telecommand `packet:"TC_DISABLE_EVENTS 5,6"`
	EIDs            []EID `name:"eid" table:"eids" count:"8,n" len:"1..106" range:"0x420..0x427,0x430..0x435,0x480..0x482,0x500..0x510"`
}

// TCDumpDisabledEvents asks for DisabledEvents.
type TCDumpDisabledEvents struct {
	pus.Telecommand `packet:"TC_DUMP_DISEVENTS 5,133 table=-"`
}

// TCLoadMemory writes N addressable units.
type TCLoadMemory struct {
	pus.Telecommand `packet:"TC_LOAD_MEMORY 6,2"`
	MemID           MemID `range:"0x11,0x21,0x31,0x51,0x71,0x81,0x91,0xa3,0xb3,0xc3,0xd3"`
	Addr, N         uint32
	Data            []byte
}

// TCDumpMemory asks for MemoryDump packets.
type TCDumpMemory struct {
	pus.Telecommand `packet:"TC_DUMP_MEMORY 6,5"`
	MemID           MemID
	Saddr, NToDump  uint32
}

// TCCheckMemory asks for a MemoryCheck.
type TCCheckMemory struct {
	pus.Telecommand `packet:"TC_CHECK_MEMORY 6,9"`
	MemID           MemID
	Addr, N         uint32
}

// TCSelftest runs self tests.
type TCSelftest struct {
	pus.Telecommand `packet:"TC_SELFTEST 8,1"`
	FID             uint8 `range:"0"`
	ReqTests        Tests
}

// TCManageLongCommands aborts the running long command, or the queued ones.
type TCManageLongCommands struct {
	pus.Telecommand            `packet:"TC_MANAGE_LONGDURCMDS 8,220"`
	AbortActiveCmd, ClearQueue uint8 `range:"0..1"`
}

// TCVerifyTimeSync has the next synchronisation reported.
type TCVerifyTimeSync struct {
	pus.Telecommand `packet:"TC_VERIFY_TIME_SYNC 9,135 table=-"`
}

// TCSelectSyncSource chooses the line of the one-second pulse.
type TCSelectSyncSource struct {
	pus.Telecommand `packet:"TC_SELECT_SYNC_SOURCE 9,136"`
	SyncSource      SyncSource `range:"0..3"`
}

// TCPing asks for a Ping.
type TCPing struct {
	pus.Telecommand `packet:"TC_PING 17,1 table=-"`
}

// TCStandby changes to STANDBY mode.
type TCStandby struct {
	pus.Telecommand `packet:"TC_STANDBY 220,1 table=-"`
}

// TCAcquire changes to AAD mode. With LOSApriori, Qv1 to Qv3 are the line of sight.
type TCAcquire struct {
	pus.Telecommand                                        `packet:"TC_ACQUIRE 220,2"`
	AprioriQuality                                         AprioriQuality `bits:"2" range:"0,2,3"`
	EnablePrecessionCorrection, EnableAberrationCorrection bool
	Spare                                                  uint8     `bits:"4"`
	RateLimit                                              uint8     `scale:"1/2^5" unit:"deg_s"`
	TValid                                                 Timestamp `bits:"48" scale:"1/2^16" unit:"s"`
	Qv1, Qv2, Qv3, Qs                                      int32     `scale:"1/2^30"`
	RateX, RateY, RateZ                                    int16     `scale:"1/2^11" unit:"deg_s"`
	JulianDate                                             uint16    `unit:"d"`
	VelocityVectorX, VelocityVectorY, VelocityVectorZ      int16     `scale:"299792458/2^22" unit:"m_s"`
}

// TCPhoto has a rectangle of the detector sent as PDBs.
type TCPhoto struct {
	pus.Telecommand             `packet:"TC_PHOTO 220,3"`
	XMin, YMin                  uint16 `range:"0..1023" unit:"px"`
	XWidth, YHeight             uint16 `range:"0..1020" unit:"px"`
	TInt                        uint8  `unit:"ms"`
	MaxPdbsToUse                uint8  `bits:"4"` // 0 means 16
	Repetitive, EnableBLReadOut bool
	Gain                        Gain `bits:"2"`
}

// TCReset reboots the tracker.
type TCReset struct {
	pus.Telecommand `packet:"TC_RESET 220,4"`
	StartMode       StartMode `range:"0..3"`
}

// TCLoadCalibration1 loads the main point and the tan α polynomial.
type TCLoadCalibration1 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION1 221,1"`
	AlphaCalibration
}

// TCLoadCalibration2 loads the tan β polynomial.
type TCLoadCalibration2 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION2 221,2"`
	BetaCalibration
}

// TCLoadCalibration3 loads the inverse polynomials and the star shape.
type TCLoadCalibration3 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION3 221,3"`
	InverseCalibration
}

// TCLoadCalibration4 loads defects 1 to 64.
type TCLoadCalibration4 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION4 221,4"`
	Defects         [64]Defect `table:"defects"`
}

// TCLoadCalibration5 loads defects 65 to 128.
type TCLoadCalibration5 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION5 221,5"`
	Defects         [64]Defect `table:"defects"`
}

// TCLoadCalibration6 loads defects 129 to 192.
type TCLoadCalibration6 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION6 221,6"`
	Defects         [64]Defect `table:"defects"`
}

// TCLoadCalibration7 loads defects 193 to 256.
type TCLoadCalibration7 struct {
	pus.Telecommand `packet:"TC_LOAD_CALIBRATION7 221,7"`
	Defects         [64]Defect `table:"defects"`
}

// TCLoadPreprocessor loads the preprocessor registers.
type TCLoadPreprocessor struct {
	pus.Telecommand `packet:"TC_LOAD_PREPROCESSOR 221,10"`
	Preprocessor
}

// TCLoadAlgorithm loads the algorithm parameters.
type TCLoadAlgorithm struct {
	pus.Telecommand `packet:"TC_LOAD_ALGORITHM 221,11"`
	Algorithm
}

// TCLoadGSC replaces guide stars. A packet has room for 126.
type TCLoadGSC struct {
	pus.Telecommand `packet:"TC_LOAD_GSC 221,12"`
	Entries         []GuideStar `table:"entries" count:"16,n" len:"1..126"`
}

// TCLoadGSCIndices sets the last star of catalogue tiles.
type TCLoadGSCIndices struct {
	pus.Telecommand `packet:"TC_LOAD_GSC_INDICES 221,13"`
	Start           uint8    `range:"0..215"`
	Indices         []uint16 `name:"gsc_index" table:"indices" count:"8,n" len:"1..216" range:"1..4000"`
}

// TCDumpCalibration asks for a CalibrationDump.
type TCDumpCalibration struct {
	pus.Telecommand `packet:"TC_DUMP_CALIBRATION 221,20"`
	Start           uint16 `range:"0..1147"`
	N               uint16 `range:"1..1148"`
}

// TCDumpPreprocessor asks for a PreprocessorDump.
type TCDumpPreprocessor struct {
	pus.Telecommand `packet:"TC_DUMP_PREPROCESSOR 221,21 table=-"`
}

// TCDumpAlgorithm asks for an AlgorithmDump.
type TCDumpAlgorithm struct {
	pus.Telecommand `packet:"TC_DUMP_ALGORITHM 221,22 table=-"`
}

// TCDumpGSC asks for GSCDump packets.
type TCDumpGSC struct {
	pus.Telecommand    `packet:"TC_DUMP_GSC 221,23"`
	Start              uint16 `range:"0..3999"`
	NToDump            uint16 `range:"1..4000"`
	MaxDumpSizeInBytes uint16 `range:"20..65535"`
}

// TCDumpGSCIndices asks for GSCIndicesDump packets.
type TCDumpGSCIndices struct {
	pus.Telecommand    `packet:"TC_DUMP_GSC_INDICES 221,24"`
	Start              uint8 `range:"0..215"`
	NToDump            uint8 `range:"1..216"`
	MaxDumpSizeInBytes uint8 `range:"4..255"`
}

// TCEnableMemRead allows an I/O area to be read for a while.
type TCEnableMemRead struct {
	pus.Telecommand `packet:"TC_ENABLE_MEMREAD 223,1"`
	MemID           MemID  `range:"0xa3,0xb3,0xc3,0xd3"`
	Timeout         uint16 `unit:"s"`
}

// TCEnableMemWrite allows a memory to be written for a while.
type TCEnableMemWrite struct {
	pus.Telecommand `packet:"TC_ENABLE_MEMWRITE 223,2"`
	MemID           MemID  `range:"0x11,0x21,0x31,0x51,0x71,0x81,0x91,0xa3,0xb3,0xc3,0xd3"`
	Timeout         uint16 `unit:"s"`
}

// TCDisableMemRead forbids reading an I/O area.
type TCDisableMemRead struct {
	pus.Telecommand `packet:"TC_DISABLE_MEMREAD 223,3"`
	MemID           MemID `range:"0xa3,0xb3,0xc3,0xd3"`
}

// TCDisableMemWrite forbids writing a memory.
type TCDisableMemWrite struct {
	pus.Telecommand `packet:"TC_DISABLE_MEMWRITE 223,4"`
	MemID           MemID `range:"0x11,0x21,0x31,0x51,0x71,0x81,0x91,0xa3,0xb3,0xc3,0xd3"`
}

// TCCopyEEToTestApp copies the software from EEPROM to the test area.
type TCCopyEEToTestApp struct {
	pus.Telecommand `packet:"TC_COPY_EE2TAPP 223,10 table=-"`
}

// TCCopyTestAppToEE copies the software from the test area to EEPROM.
type TCCopyTestAppToEE struct {
	pus.Telecommand `packet:"TC_COPY_TAPP2EE 223,11 table=-"`
}

// TCEnableTemperature allows TCTemperature for a while.
type TCEnableTemperature struct {
	pus.Telecommand `packet:"TC_ENABLE_TEMPERATURE 224,1"`
	Timeout         uint16 `unit:"s"`
}

// TCPrecession sets the date for precession correction, in days from JD 2451545.
type TCPrecession struct {
	pus.Telecommand            `packet:"TC_PRECESSION 224,4"`
	JulianDate                 uint16 `unit:"d"`
	EnablePrecessionCorrection bool
	Spare                      uint8 `bits:"7"`
}

// TCAberration sets the heliocentric velocity for aberration correction.
type TCAberration struct {
	pus.Telecommand                                   `packet:"TC_ABERRATION 224,5"`
	VelocityVectorX, VelocityVectorY, VelocityVectorZ int16 `scale:"299792458/2^22" unit:"m_s"`
	EnableAberrationCorrection                        bool
	Spare                                             uint8 `bits:"7"`
}

// TCRateLimit sets the greatest expected rate; 0 restores the default.
type TCRateLimit struct {
	pus.Telecommand  `packet:"TC_RATE_LIMIT 224,6"`
	UpdatedRateLimit uint8 `scale:"1/2^5" unit:"deg_s"`
}

// TCTemperature sets the detector's target temperature.
type TCTemperature struct {
	pus.Telecommand   `packet:"TC_TEMPERATURE 224,7"`
	TargetTemperature int16 `scale:"1/10" unit:"degc"`
}

// TCZeroCounters clears error counters and flags.
type TCZeroCounters struct {
	pus.Telecommand                                       `packet:"TC_ZERO_COUNTERS 224,8"`
	EdacErrors, InterfaceError, WatchdogError             bool
	SynchronizationError, TelecommandErrors, LostTracking bool
	Spare                                                 uint8 `bits:"2"`
}

// TCTimeShiftThreshold sets the threshold of EventTimeShift.
type TCTimeShiftThreshold struct {
	pus.Telecommand `packet:"TC_TIME_SHIFT_THRESHOLD 224,9"`
	ShiftThresh     uint8 `range:"1..127" unit:"ms"`
}

// TCMaxDumpSize sets the size of MemoryDump packets.
type TCMaxDumpSize struct {
	pus.Telecommand    `packet:"TC_MAX_DUMPSIZE 224,10"`
	MaxDumpSizeInBytes uint16 `range:"11..65535"`
}
