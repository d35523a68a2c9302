package str

import "github.com/downlink/downlink/internal/codec/enum"

// A MemID identifies an area of memory.
type MemID uint16

// A Memory is a row of the memory map (table 13-1).
type Memory struct {
	Name        string
	First, Last uint32
	SAU         int // bytes in the smallest addressable unit
}

const commFailureMemory MemID = 0x91

var memories = map[MemID]Memory{
	0x01: {"rom", 0x00000000, 0x0001ffff, 1},
	0x11: {"eepromApplication", 0x00080000, 0x000fefff, 1},
	0x51: {"eepromCalibration", 0x000ff000, 0x000ffeff, 1},
	0x61: {"eepromStatistics", 0x000fff00, 0x000fffff, 1},
	0xa3: {"asicRegisters", 0x10000000, 0x1000007f, 4},
	0xb3: {"rtControllerRegisters", 0x20000000, 0x2000003f, 4},
	0xc3: {"rtControllerRam", 0x20010000, 0x2001ffff, 4},
	0x21: {"ramApplication", 0x40000000, 0x4017efff, 1},
	0x91: {"ramCommFailureBuffer", 0x4017f000, 0x4017ffff, 1},
	0x71: {"ramTestApplication", 0x40180000, 0x401fefff, 1},
	0x81: {"ramTestCalibration", 0x401ff000, 0x401ffeff, 1},
	0x31: {"ramSafeguard", 0x401fff00, 0x401fffff, 1},
	0xd3: {"processorRegisters", 0x80000000, 0xffffffff, 4},
}

// Memory looks id up in the memory map.
func (id MemID) Memory() (m Memory, known bool) {
	m, known = memories[id]
	return m, known
}

func (id MemID) String() string {
	if m, known := id.Memory(); known {
		return m.Name
	}
	return enum.Names[MemID]{}.Of(id)
}
