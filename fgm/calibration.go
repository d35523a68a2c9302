package fgm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/downlink/downlink/internal/input/text"
)

// ErrCalibration is wrapped by the error for a calibration file that cannot be used.
var ErrCalibration = errors.New("invalid calibration")

// A Calibration holds an offset and a matrix for each physical sensor and range:
// B = matrix · (nominal − offset), in nT.
type Calibration struct {
	entries [5][2][8]*calibrationEntry // by spacecraft (0 for any), Mount and range
	team    *teamFiles
}

type calibrationEntry struct {
	Spacecraft int
	Sensor     string
	Range      int
	Offset     []float64
	Matrix     [][]float64
	after      [3]float64 // an offset that is taken off after the matrix, as the team's files have it
}

// Apply calibrates a nominal field. Where c is nil or has no entry, it returns it as it is, and false.
func (c *Calibration) Apply(spacecraft uint8, m Mount, fieldRange uint8, nominal [3]float64) (field [3]float64, ok bool) {
	return c.entry(spacecraft, m, fieldRange).apply(nominal)
}

func (c *Calibration) entry(spacecraft uint8, m Mount, fieldRange uint8) *calibrationEntry {
	switch {
	case c == nil:
		return nil
	case spacecraft <= 4 && c.entries[spacecraft][m&1][fieldRange&7] != nil:
		return c.entries[spacecraft][m&1][fieldRange&7]
	}
	return c.entries[0][m&1][fieldRange&7]
}

func (e *calibrationEntry) apply(nominal [3]float64) (field [3]float64, ok bool) {
	if e == nil {
		return nominal, false
	}
	for i, row := range e.Matrix {
		for j, factor := range row {
			field[i] += float64(factor * (nominal[j] - e.Offset[j])) // rounded here on every CPU
		}
		field[i] -= e.after[i]
	}
	return field, true
}

// ReadCalibration reads a calibration in JSON or CSV, whichever it is.
func ReadCalibration(r io.Reader) (*Calibration, error) {
	c := new(Calibration)
	data, err := text.ReadFile(r)
	if first := bytes.TrimSpace(data); err == nil && len(first) > 0 && (first[0] == '{' || first[0] == '[') {
		err = c.readJSON(data)
	} else if err == nil {
		err = c.readCSV(data)
	}
	if err == nil && c.entries == (Calibration{}).entries {
		err = errors.New("it has no entries")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrCalibration, err)
	}
	return c, nil
}

func (c *Calibration) readJSON(data []byte) error {
	var file struct {
		Calibrations []struct {
			Spacecraft int          `json:"spacecraft"`
			Sensor     string       `json:"sensor"`
			Range      *int         `json:"range"`
			Offset     []*float64   `json:"offset"`
			Matrix     [][]*float64 `json:"matrix"`
		} `json:"calibrations"`
	}
	if err := text.DecodeJSON(data, &file); err != nil {
		return err
	}
	for i, given := range file.Calibrations {
		var err error
		numbers := func(name string, list []*float64) (all []float64) {
			for j, x := range list {
				if x == nil {
					err = cmp.Or(err, fmt.Errorf("%s[%d] is null, not a number", name, j))
					return nil
				}
				all = append(all, *x)
			}
			return all
		}
		e := calibrationEntry{Spacecraft: given.Spacecraft, Sensor: given.Sensor, Offset: numbers("offset", given.Offset)}
		for j, row := range given.Matrix {
			e.Matrix = append(e.Matrix, numbers(fmt.Sprintf("matrix[%d]", j), row))
		}
		if given.Range == nil {
			err = errors.New("range is missing or null")
		} else if e.Range = *given.Range; err == nil {
			err = c.add(e)
		}
		if err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
	}
	return nil
}

func (c *Calibration) add(e calibrationEntry) error {
	mount := slices.Index([]string{Inboard.String(), Outboard.String()}, strings.ToLower(strings.TrimSpace(e.Sensor)))
	switch {
	case mount < 0:
		return fmt.Errorf("sensor is %q, not inboard or outboard", e.Sensor)
	case e.Range < 1 || e.Range > 7:
		return fmt.Errorf("range is %d, not 1 to 7", e.Range)
	case e.Spacecraft < 0 || e.Spacecraft > 4:
		return fmt.Errorf("spacecraft is %d, not 1 to 4", e.Spacecraft)
	case len(e.Offset) != 3 || len(e.Matrix) != 3 || slices.ContainsFunc(e.Matrix, func(row []float64) bool { return len(row) != 3 }):
		return errors.New("offset needs 3 numbers, and matrix 3 rows of 3")
	case c.entries[e.Spacecraft][mount][e.Range] != nil:
		return fmt.Errorf("%s range %d comes twice", e.Sensor, e.Range)
	}
	c.entries[e.Spacecraft][mount][e.Range] = &e
	return nil
}

// csvColumns lists the columns. The last may be left out.
var csvColumns = strings.Fields("sensor range offset_x offset_y offset_z m11 m12 m13 m21 m22 m23 m31 m32 m33 spacecraft")

func (c *Calibration) readCSV(data []byte) error {
	rows, err := text.Table(data, csvColumns[:len(csvColumns)-1]...)
	if err != nil {
		return fmt.Errorf("it is not JSON, and as CSV: %w", err)
	}
	for _, row := range rows {
		if err := c.addRow(row); err != nil {
			return fmt.Errorf("line %d: %w", row.Line, err)
		}
	}
	return nil
}

func (c *Calibration) addRow(row text.Row) (err error) {
	v := make([]float64, len(csvColumns))
	for i, name := range csvColumns {
		if name == "sensor" || name == "spacecraft" && row.Cell(name) == "" {
			continue
		}
		v[i], err = row.Number(name)
		if err != nil {
			return err
		}
		if (name == "range" || name == "spacecraft") && v[i] != math.Trunc(v[i]) {
			return fmt.Errorf("%s cannot be %q", name, row.Cell(name))
		}
	}
	return c.add(calibrationEntry{Spacecraft: int(v[14]), Sensor: row.Cell("sensor"), Range: int(v[1]), Offset: v[2:5], Matrix: [][]float64{v[5:8], v[8:11], v[11:14]}})
}
