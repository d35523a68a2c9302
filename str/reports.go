package str

import (
	"fmt"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/pus"
)

// Accepted says that a command passed its checks (7.1.1).
type Accepted struct {
	pus.Telemetry `packet:"TM_ACK_VERISUCC 1,1 pcat=1 table=-"`
	pus.CommandID
}

// Rejected says that a command failed its checks (7.1.2).
type Rejected struct {
	pus.Telemetry `packet:"TM_ACK_VERIFAIL 1,2 pcat=1 table=-"`
	Failure
}

// Executed says that a command was carried out (7.1.3).
type Executed struct {
	pus.Telemetry `packet:"TM_ACK_EXECSUCC 1,7 pcat=1 table=-"`
	pus.CommandID
}

// Failed says that a command could not be carried out (7.1.4).
type Failed struct {
	pus.Telemetry `packet:"TM_ACK_EXECFAIL 1,8 pcat=1 table=-"`
	Failure
}

// A Failure names a command and its fault.
type Failure struct {
	pus.CommandID
	FID    FID
	Params []uint32 `name:"param" table:"params"` // at most two; see FID.ParamNames
}

func (r *Rejected) check() error { return r.checkParams() }
func (r *Failed) check() error   { return r.checkParams() }

func (f *Failure) checkParams() error {
	if len(f.Params) > 2 {
		return fmt.Errorf("%w: a failure report with %d parameters", ccsds.ErrLength, len(f.Params))
	}
	return nil
}

// A CommandLog remembers commands, so that an acknowledgement can name the one
// that it answers. It holds the latest for each APID and sequence count, up to 65536.
type CommandLog struct{ names map[pus.CommandID]string }

// Add remembers c.
func (l *CommandLog) Add(c Command) {
	if l.names == nil || len(l.names) >= 1<<16 {
		l.names = make(map[pus.CommandID]string)
	}
	if c != nil {
		l.names[c.TelecommandHeader().ID()] = c.Name()
	}
}

// Name returns the mnemonic of the command that id quotes, or "" if it was not seen.
func (l *CommandLog) Name(id pus.CommandID) string { return l.names[id] }

// SIDStates lists the state of every periodic packet (7.2.6).
type SIDStates struct {
	pus.Telemetry `packet:"TM_SIDSTATES_DUMP 3,129 pcat=3"`
	States        []SIDState `table:"states" count:"8,num_sid"`
}

// A SIDState is the state of one periodic packet.
type SIDState struct {
	SID, Enaflag uint8
	Period       uint16 `scale:"1/10" unit:"s"`
}

// DisabledEvents lists the events that are turned off (7.3.2).
type DisabledEvents struct {
	pus.Telemetry `packet:"TM_DISEVENTS_DUMP 5,134 pcat=3"`
	EIDs          []EID `name:"eid" table:"eids" count:"16,n"`
}

// MemoryDump is a piece of memory, N addressable units long (7.4.1).
type MemoryDump struct {
	pus.Telemetry `packet:"TM_MEM_DUMP 6,6 pcat=9"`
	MemID         MemID
	Addr, N       uint32
	MemData       []byte
}

func (r *MemoryDump) check() error {
	if m, known := r.MemID.Memory(); known && int64(r.N)*int64(m.SAU) != int64(len(r.MemData)) {
		return fmt.Errorf("TM_MEM_DUMP: %w: %d bytes for %d units of %d", ccsds.ErrLength, len(r.MemData), r.N, m.SAU)
	}
	return nil
}

// MemoryCheck is the CRC of a piece of memory (7.4.2).
type MemoryCheck struct {
	pus.Telemetry `packet:"TM_MEM_CHECK 6,10 pcat=3"`
	MemID         MemID
	Addr, N       uint32
	Checksum      uint16
}

// Ping answers TCPing (7.5.1).
type Ping struct {
	pus.Telemetry `packet:"TM_PING 17,2 pcat=1"`
}

// CalibrationDump is a piece of the Calibration, from byte Start on (7.6.1).
type CalibrationDump struct {
	pus.Telemetry `packet:"TM_CALIBRATION_DUMP 221,30 pcat=3"`
	Start         uint16
	CalData       []byte `count:"16,n"`
}

// PreprocessorDump holds the preprocessor's registers (7.6.2).
type PreprocessorDump struct {
	pus.Telemetry `packet:"TM_PREPROCESSOR_DUMP 221,31 pcat=3"`
	Preprocessor
}

// AlgorithmDump holds the algorithm parameters (7.6.3).
type AlgorithmDump struct {
	pus.Telemetry `packet:"TM_ALGORITHM_DUMP 221,32 pcat=3"`
	Algorithm
}

// GSCDump is a piece of the guide star catalogue, from entry SE on (7.6.4).
type GSCDump struct {
	pus.Telemetry `packet:"TM_GSC_DUMP 221,33 pcat=3"`
	SE            uint16      `name:"s_e"`
	Entries       []GuideStar `table:"entries" count:"16,n_e"`
}

// GSCIndicesDump holds the last star of each catalogue tile, from tile SE on (7.6.5).
type GSCIndicesDump struct {
	pus.Telemetry `packet:"TM_GSC_INDICES_DUMP 221,34 pcat=3"`
	SE            uint8    `name:"s_e"`
	Indices       []uint16 `name:"gsc_index" table:"indices" count:"8,n_e"`
}
