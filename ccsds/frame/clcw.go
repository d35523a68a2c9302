package frame

// A CLCW is the communications link control word of CCSDS 232.0-B: how the
// spacecraft's receiver of commands is doing.
//
//	| 0 | version 2 | status 3 | COP 2 | VC 6 | spare 2 | flags 5 | FARM-B 2 | spare 1 | report 8 |
type CLCW struct {
	Version, Status, COP, VCID                 uint8
	NoRF, NoBitLock, Lockout, Wait, Retransmit bool
	FARMB                                      uint8 // counts accepted expedited frames
	Report                                     uint8 // the number of the command frame that is due
}

// CLCW decodes the OCF, if there is one and it holds a CLCW.
func (f *Frame) CLCW() (word CLCW, ok bool) {
	b := f.OCF
	if len(b) != ocfLen || b[0]>>7 != 0 {
		return word, false
	}
	return CLCW{
		Version: b[0] >> 5, Status: b[0] >> 2 & 7, COP: b[0] & 3, VCID: b[1] >> 2,
		NoRF: b[2]&0x80 != 0, NoBitLock: b[2]&0x40 != 0, Lockout: b[2]&0x20 != 0, Wait: b[2]&0x10 != 0, Retransmit: b[2]&0x08 != 0,
		FARMB: b[2] >> 1 & 3, Report: b[3],
	}, true
}
