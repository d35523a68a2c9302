package symbols

// At rate 5/6, to invert every second symbol gives another codeword, whose bits differ by
// twinMask. So a quarter turn of QPSK fits the code as well as the truth. Only the sync marker can tell.
const (
	twinRate   Rate = "5/6"
	twinPeriod      = len(twinMask) // bytes
	syncMarker      = 0x1acffc1d
)

var twinMask = [...]byte{0xd6, 0xb5, 0xad, 0x6b, 0x5a}

type sighting struct {
	bit    int // at which the marker starts
	inTwin bool
}

// sightings lists the markers in some bits, which start a pattern, and in their twin: in either polarity, or in NRZ-M.
func sightings(bits []byte) (all []sighting) {
	var windows [2]uint64
	for i, b := range bits {
		windows = [2]uint64{windows[0]<<8 | uint64(b), windows[1]<<8 | uint64(b^twinMask[i%twinPeriod])}
		for which, window := range windows {
			for shift := range 8 {
				word := window >> shift
				if uint32(word) == syncMarker || ^uint32(word) == syncMarker || uint32(word^word>>1) == syncMarker {
					all = append(all, sighting{8*(i+1) - shift - 32, which == 1})
				}
			}
		}
	}
	return all
}

// twinFrom returns the byte from which the markers are in the twin of some bits, if they are.
// If the signal is steady, a lone marker among others that are in place is taken for chance.
func twinFrom(bits []byte, steady bool) (at int, ok bool) {
	all := sightings(bits)
	for i, s := range all {
		switch isLast := i == len(all)-1; {
		case !s.inTwin:
		case i == 0 && (isLast || all[1].inTwin || !steady):
			return 0, true
		case !steady || !isLast && all[i+1].inTwin:
			return max(s.bit-1, 0) / 8 / twinPeriod * twinPeriod, true
		}
	}
	return 0, false
}

// emitResolved is emitSegment, but goes over to the twin of the code wherever the markers say so.
func (t *Tracker) emitResolved(c Code, symbol int64, bits []byte, steps int, isLocked func(int64) bool) {
	for c.Rate == twinRate {
		at, ok := twinFrom(bits[:steps/8], isLocked == nil)
		if !ok {
			break
		}
		if at > 0 {
			t.emitSegment(c, symbol, bits, 8*at, isLocked)
		}
		bits, steps, symbol = bits[at:], steps-8*at, symbol+int64(8*at*6/5)
		for i := range bits {
			bits[i] ^= twinMask[i%twinPeriod]
		}
		c.Invert = !c.Invert
		t.Code = c
		if next, again := twinFrom(bits[:steps/8], isLocked == nil); again && next == 0 { // both cannot be right
			break
		}
	}
	t.emitSegment(c, symbol, bits, steps, isLocked)
}
