package fgm

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/downlink/downlink/internal/input/text"
)

// ErrCalibration is wrapped by the error for a calibration file that cannot be used.
var ErrCalibration = errors.New("invalid calibration")

// A Calibration holds an offset and a matrix for each physical sensor and range:
// B = matrix · (nominal − offset), in nT.
type Calibration struct {
	entries [5][2][8]*calibrationEntry // by spacecraft (0 for any), Mount and range
}

type calibrationEntry struct {
	Spacecraft int         `json:"spacecraft"`
	Sensor     string      `json:"sensor"`
	Range      int         `json:"range"`
	Offset     []float64   `json:"offset"`
	Matrix     [][]float64 `json:"matrix"`
}

// Apply calibrates a nominal field. Where c is nil or has no entry, it returns it as it is, and false.
func (c *Calibration) Apply(spacecraft uint8, m Mount, fieldRange uint8, nominal [3]float64) (field [3]float64, ok bool) {
	if c == nil {
		return nominal, false
	}
	e := c.entries[0][m&1][fieldRange&7]
	if spacecraft <= 4 && c.entries[spacecraft][m&1][fieldRange&7] != nil {
		e = c.entries[spacecraft][m&1][fieldRange&7]
	}
	if e == nil {
		return nominal, false
	}
	for i, row := range e.Matrix {
		for j, factor := range row {
			field[i] += float64(factor * (nominal[j] - e.Offset[j])) // rounded here on every CPU
		}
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
		Calibrations []calibrationEntry `json:"calibrations"`
	}
	if err := text.DecodeJSON(data, &file); err != nil {
		return err
	}
	for i, e := range file.Calibrations {
		if err := c.add(e); err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
	}
	return nil
}

func (c *Calibration) add(e calibrationEntry) error {
	mount := slices.Index([]string{Inboard.String(), Outboard.String()}, strings.ToLower(e.Sensor))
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
	var header []string
	var comma rune
	for i, line := range strings.Split(string(data), "\n") {
		if line = strings.TrimSpace(line); strings.Trim(line, ",;\t\" ") == "" || line[0] == '#' {
			continue
		}
		if header == nil { // what comes before it is a title
			header, comma = findHeader(line)
			continue
		}
		cells, err := splitCSV(line, comma)
		if err == nil {
			err = c.addRow(header, cells, comma)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	if header == nil {
		return fmt.Errorf("it is not JSON, and no line has the columns %s", strings.Join(csvColumns[:len(csvColumns)-1], ", "))
	}
	return nil
}

func splitCSV(line string, comma rune) ([]string, error) {
	r := csv.NewReader(strings.NewReader(line))
	r.Comma, r.TrimLeadingSpace = comma, comma != '\t'
	cells, err := r.Read()
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells, err
}

func findHeader(line string) ([]string, rune) {
	for _, comma := range ",;\t" {
		cells, _ := splitCSV(strings.ToLower(line), comma)
		if !slices.ContainsFunc(csvColumns[:len(csvColumns)-1], func(name string) bool { return !slices.Contains(cells, name) }) {
			return cells, comma
		}
	}
	return nil, 0
}

func (c *Calibration) addRow(header, cells []string, comma rune) error {
	if len(cells) > len(header) && strings.Join(cells[len(header):], "") != "" {
		return fmt.Errorf("%d cells under %d column names", len(cells), len(header))
	}
	cell := func(name string) string {
		if i := slices.Index(header, name); i >= 0 && i < len(cells) {
			return cells[i]
		}
		return ""
	}
	v := make([]float64, len(csvColumns))
	for i, name := range csvColumns {
		digits := strings.ReplaceAll(cell(name), "\u2212", "-")
		if name == "sensor" || name == "spacecraft" && digits == "" {
			continue
		}
		if comma != ',' { // such files come from places that write a decimal comma
			digits = strings.Replace(digits, ",", ".", 1)
		}
		var err error
		v[i], err = strconv.ParseFloat(digits, 64)
		if err != nil || math.IsNaN(v[i]) || math.IsInf(v[i], 0) || (name == "range" || name == "spacecraft") && v[i] != math.Trunc(v[i]) {
			return fmt.Errorf("%s cannot be %q", name, cell(name))
		}
	}
	return c.add(calibrationEntry{int(v[14]), cell("sensor"), int(v[1]), v[2:5], [][]float64{v[5:8], v[8:11], v[11:14]}})
}
