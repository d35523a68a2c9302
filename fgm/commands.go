package fgm

import (
	"errors"
	"fmt"
	"slices"

	"github.com/downlink/downlink/ccsds"
)

// Errors about commands and sum checks.
var (
	ErrCommand = errors.New("unknown command")
	ErrSum     = errors.New("sum check fails")
)

// A Line is a memory load line: ML1 goes to the hardware, ML2 to the software.
type Line uint8

// The lines.
const (
	ML1 Line = 1
	ML2 Line = 2
)

// A Command is one command word (chapter 4).
type Command struct {
	Line  Line
	Name  string // such as ZEF2TMMS
	Short string // such as TM_SELECT
	Data  uint16 // its data field, if it has one
	Word  uint16
}

// A dataField is the part of a word that is chosen when it is sent.
type dataField struct {
	mask   uint16
	allows func(data uint16) bool
}

func upTo(limit uint16) dataField { return dataField{0xf, func(d uint16) bool { return d <= limit }} }

var (
	none      = dataField{0, func(d uint16) bool { return d == 0 }}
	onOff     = upTo(1)
	option    = dataField{0xf, func(d uint16) bool { return d < 16 && plans[d] != nil }}
	allOrNone = dataField{0xff, func(d uint16) bool { return d == 0 || d == 0xff }}
	anyByte   = dataField{0xff, func(d uint16) bool { return d <= 0xff }}
	anyWord   = dataField{0xffff, func(uint16) bool { return true }}
)

// commands lists each line's free word last, since it matches anything.
var commands = []struct {
	line        Line
	name, short string
	word        uint16
	data        dataField
}{
	{ML1, "ZEF1DP1N", "DPU1_ON", 0x0300, none},
	{ML1, "ZEF1DP2N", "DPU2_ON", 0x0c00, none},
	{ML1, "ZEF1DP1F", "DPU1_OFF", 0x0200, none},
	{ML1, "ZEF1DP2F", "DPU2_OFF", 0x0800, none},
	{ML1, "ZEF1RESE", "RESET_ENABLE", 0x8030, none},
	{ML1, "ZEF1RESD", "RESET_DISABLE", 0x8020, none},
	{ML1, "ZEF1D1RN", "DPU1_RESET_ON", 0x0030, none},
	{ML1, "ZEF1D1RF", "DPU1_RESET_OFF", 0x0020, none},
	{ML1, "ZEF1D2RN", "DPU2_RESET_ON", 0x00c0, none},
	{ML1, "ZEF1D2RF", "DPU2_RESET_OFF", 0x0080, none},
	{ML1, "ZEF1AD1N", "ADC1_ON", 0x4c00, none},
	{ML1, "ZEF1AD2N", "ADC2_ON", 0x7000, none},
	{ML1, "ZEF1AD1F", "ADC1_OFF", 0x4800, none},
	{ML1, "ZEF1AD2F", "ADC2_OFF", 0x6000, none},
	{ML1, "ZEF1MSAN", "MSA_ON", 0x4300, none},
	{ML1, "ZEF1MSAF", "MSA_OFF", 0x4200, none},
	{ML1, "ZEF1OBSE", "OB_ENABLE", 0xb000, none},
	{ML1, "ZEF1IBSE", "IB_ENABLE", 0x8c00, none},
	{ML1, "ZEF1OBSD", "OB_DISABLE", 0xa000, none},
	{ML1, "ZEF1IBSD", "IB_DISABLE", 0x8800, none},
	{ML1, "ZEF1IELE", "IEL_ENABLE", 0x8300, none},
	{ML1, "ZEF1IELD", "IEL_DISABLE", 0x8200, none},
	{ML1, "ZEF1DR0S", "DUMP_REG0", 0xe000, none},
	{ML1, "ZEF1MSCS", "ML2_STK_CLR", 0xc020, none},
	{ML1, "ZEF1INTN", "INT_ON", 0x3000, none},
	{ML1, "ZEF1INTF", "INT_OFF", 0x2000, none},
	{ML1, "ZEF1MLTS", "DATAML1", 0x0000, anyWord},
	{ML2, "ZEF2ATTS", "AUTO", 0x0002, none},
	{ML2, "ZEF2ATCS", "AUTO_INVERTED", 0xfffd, none},
	{ML2, "ZEF2MNTS", "MANUAL", 0x0001, none},
	{ML2, "ZEF2MNCS", "MANUAL_INVERTED", 0xfffe, none},
	{ML2, "ZEF2I1FN", "INT1_IEL_FAST_ON", 0x1010, onOff},
	{ML2, "ZEF2I2FN", "INT2_IEL_FAST_ON", 0x1020, onOff},
	{ML2, "ZEF2PCLN", "PRIMARY_CAL_ON", 0x1040, onOff},
	{ML2, "ZEF2SCLN", "SECOND_CAL_ON", 0x1080, onOff},
	{ML2, "ZEF2PFLN", "PRIMARY_FLIP_ON", 0x1100, onOff},
	{ML2, "ZEF2SFLN", "SECOND_FLIP_ON", 0x1200, onOff},
	{ML2, "ZEF2PRNS", "PRIM_RANGE", 0x4100, upTo(7)},
	{ML2, "ZEF2SRNS", "SEC_RANGE", 0x4200, upTo(7)},
	{ML2, "ZEF2TMMS", "TM_SELECT", 0x2010, option},
	{ML2, "ZEF2TSTS", "TEST_SELECT", 0x2100, upTo(4)},
	{ML2, "ZEF2CLBS", "CALIBRATE", 0x2020, upTo(3)},
	{ML2, "ZEF2PATS", "CODE_PATCH", 0x2040, none},
	{ML2, "ZEF2DMPS", "MEMORY_DUMP", 0x2080, none},
	{ML2, "ZEF2SEUN", "SEU_CONTROL", 0x4000, onOff},
	{ML2, "ZEF2FILN", "FILTER_CONTROL", 0x4010, onOff},
	{ML2, "ZEF2ENTN", "EVENT_CONTROL", 0x4020, onOff},
	{ML2, "ZEF2POBS", "PRIM_OB", 0x4400, onOff},
	{ML2, "ZEF2SOBS", "SEC_OB", 0x4800, onOff},
	{ML2, "ZEF2TRGS", "MSA_TRIGGER", 0x2200, onOff},
	{ML2, "ZEF2CIMS", "CFG_INT_MSB", 0x8000, allOrNone},
	{ML2, "ZEF2CILS", "CFG_INT_LSB", 0x8100, allOrNone},
	{ML2, "ZEF2CAMS", "CFG_ADC_MSB", 0x8200, allOrNone},
	{ML2, "ZEF2CALS", "CFG_ADC_LSB", 0x8300, allOrNone},
	{ML2, "ZEF2PBAS", "PARAM_BASE", 0x8400, anyByte},
	{ML2, "ZEF2PBYS", "PARAM_BYTE", 0x8500, anyByte},
	{ML2, "ZEF2MLTS", "DATAML2", 0x0000, anyWord},
}

// NewCommand builds a command from its name or its short name, and checks its data field.
func NewCommand(name string, data uint16) (Command, error) {
	for _, c := range commands {
		if name != c.name && name != c.short {
			continue
		}
		if !c.data.allows(data) {
			return Command{}, fmt.Errorf("%w: %s does not take %#x", ccsds.ErrRange, name, data)
		}
		return Command{c.line, c.name, c.short, data, c.word | data}, nil
	}
	return Command{}, fmt.Errorf("%w %q", ErrCommand, name)
}

// ParseCommand names a word. One that is no listed command is the line's free word, DATAML1 or DATAML2.
func ParseCommand(line Line, word uint16) (Command, error) {
	for _, c := range commands {
		if data := word & c.data.mask; c.line == line && word&^c.data.mask == c.word && c.data.allows(data) {
			return Command{line, c.name, c.short, data, word}, nil
		}
	}
	return Command{}, fmt.Errorf("%w: there is no line ML%d", ErrCommand, line)
}

const (
	patchCommand  = 0x2040
	maxPatchWords = 64
)

// A Patch is a code patch (2.6).
type Patch struct {
	CodeSum uint16 // the sum check of all the code, once patched
	Addr    uint16
	Code    []uint16
}

// Words returns the ML2 words that load the patch, from CODE_PATCH on.
func (p *Patch) Words() ([]uint16, error) {
	if len(p.Code) < 1 || len(p.Code) > maxPatchWords {
		return nil, fmt.Errorf("%w: a patch has 1 to %d words, not %d", ccsds.ErrLength, maxPatchWords, len(p.Code))
	}
	words := append([]uint16{patchCommand, p.CodeSum, 0, p.Addr, uint16(len(p.Code))}, p.Code...)
	words[2] = Sum(words[3:])
	return words, nil
}

// ParsePatch reads the patch that words begin with, checks its sum, and returns the words after it.
func ParsePatch(words []uint16) (p Patch, rest []uint16, err error) {
	if len(words) < 5 || words[0] != patchCommand {
		return p, words, fmt.Errorf("%w: a patch begins with CODE_PATCH and four words", ErrCommand)
	}
	n := int(words[4])
	if n < 1 || n > maxPatchWords || len(words) < 5+n {
		return p, words, fmt.Errorf("%w: a patch of %d words, with %d there", ccsds.ErrLength, n, len(words)-5)
	}
	if sum := Sum(words[3 : 5+n]); sum != words[2] {
		return p, words[5+n:], fmt.Errorf("%w: the patch adds up to %#04x, not %#04x", ErrSum, sum, words[2])
	}
	return Patch{words[1], words[3], slices.Clone(words[5 : 5+n])}, words[5+n:], nil
}
