package tables

import (
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
)

// A Summary says what a writer has met.
type Summary struct {
	Rows map[string]int64 // by the name of the file

	// Records counts all. Untimed ones are written whatever From and To say. Unselected ones lie outside, from First to Last.
	Records, Untimed, Unselected int64
	First, Last                  ccsds.GPSTime

	// Overlong counts the packets that go on after their definition. Overhangs names their tables, each with the bytes that its first had left.
	Overlong  int64
	Overhangs []string
	// Invalid and Uncalibrated count the values that were left empty: for not being valid, and for having no calibration at their count.
	Invalid, Uncalibrated int64
	// Renamed lists the columns whose names were taken.
	Renamed []string
	// Alarms counts the changes to each level.
	Alarms [definitions.Severe + 1]int64
	// Unjoined counts the groups of segments that were too long to join.
	Unjoined int64

	// These are of the magnetometer: vectors and extended-mode vectors with no calibration, vectors with no sun pulse, and stale words of its memory.
	NominalVectors, NominalSpins, Unspun, StaleWords int64
}

// Summary returns that of the records so far. Its rows are all counted once the writer is closed.
func (w *Writer) Summary() Summary {
	t := w.tables
	if t == nil {
		return Summary{}
	}
	invalid, uncalibrated := t.Empty()
	return Summary{
		Rows: t.Rows(), Records: t.Records, Untimed: t.Untimed, Unselected: t.Unselected, First: t.First, Last: t.Last,
		Overlong: t.Overlong, Overhangs: t.Overhangs, Invalid: invalid, Uncalibrated: uncalibrated, Renamed: t.Renamed, Alarms: t.Alarms, Unjoined: w.unjoined,
		NominalVectors: t.NominalVectors, NominalSpins: t.NominalSpins, Unspun: t.Unspun, StaleWords: t.StaleWords,
	}
}
