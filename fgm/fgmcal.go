package fgm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/input/text"
)

// A teamFile is a .fgmcal file of the instrument team.
type teamFile struct {
	spacecraft uint8
	from, to   ccsds.GPSTime
	version    int
	entries    [2][8]*calibrationEntry // by Mount and range
}

// teamFiles are in order of precedence.
type teamFiles struct{ files []teamFile }

var (
	teamName  = regexp.MustCompile(`(?i)^C([1-4])_.*?(\d{8}_\d{6})_(\d{8}_\d{6})(?:_V(\d{1,4}))?`)
	teamLabel = regexp.MustCompile(`(?i)^S([1-4])_([0-3])([1-3])$`)
)

func isTeamFile(path string) bool { return strings.EqualFold(filepath.Ext(path), ".fgmcal") }

// LoadCalibration reads a file in JSON or CSV, a .fgmcal file of the instrument team, or all of those in and below a folder.
// The name of a .fgmcal file gives its spacecraft and its span of time, so only ApplyAt and ApplyToSpin use it.
func LoadCalibration(path string) (*Calibration, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() && !isTeamFile(path) {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return ReadCalibration(file)
	}
	team := new(teamFiles)
	if info.IsDir() {
		err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || !isTeamFile(name) || strings.HasPrefix(entry.Name(), ".") {
				return err
			}
			return team.add(filepath.Join(path, name))
		})
	} else {
		err = team.add(path)
	}
	if err == nil && len(team.files) == 0 {
		err = fmt.Errorf("%w: the folder has no .fgmcal file", ErrCalibration)
	}
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(team.files, func(a, b teamFile) int { return cmp.Or(b.version-a.version, cmp.Compare(b.from, a.from)) })
	return &Calibration{team: team}, nil
}

func (t *teamFiles) add(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var f teamFile
	data, err := text.ReadFile(file)
	err = cmp.Or(err, f.readName(filepath.Base(path)), f.readRows(data))
	if err != nil {
		return fmt.Errorf("%w: %s: %w", ErrCalibration, filepath.Base(path), err)
	}
	t.files = append(t.files, f)
	return nil
}

func (f *teamFile) readName(name string) error {
	parts := teamName.FindStringSubmatch(name)
	if parts == nil {
		return errors.New("its name must give the spacecraft and the times, as C1_CC_FGM_CALF__20010402_162542_20010405_013338_V01.fgmcal does")
	}
	from, errFrom := time.Parse("20060102_150405", parts[2])
	to, errTo := time.Parse("20060102_150405", parts[3])
	f.spacecraft, f.from, f.to = parts[1][0]-'0', ccsds.FromUTC(from), ccsds.FromUTC(to)
	f.version, _ = strconv.Atoi(parts[4]) // it may have none
	return cmp.Or(errFrom, errTo)
}

// A teamMatrix has the offsets in its first row.
type teamMatrix [4][3]float64

func (f *teamFile) readRows(data []byte) error {
	const rows = 4 * 4 * 3
	var sensors [4][8]teamMatrix // by their number and range
	seen, number := map[string]bool{}, 0
	for line := range bytes.Lines(data) {
		number++
		words := strings.Fields(string(line))
		if len(words) < 2 || !teamLabel.MatchString(words[len(words)-1]) {
			continue
		}
		label := strings.ToUpper(words[len(words)-1])
		ranges := map[int][]int{6: {2, 3, 4, 5, 7}, 7: {2, 3, 4, 5, 6, 7}}[len(words)]
		if ranges == nil || seen[label] {
			return fmt.Errorf("line %d: %s must come once, with a number for each of the ranges 2, 3, 4, 5 and 7", number, label)
		}
		for i, r := range ranges {
			x, err := strconv.ParseFloat(words[i], 64)
			if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
				return fmt.Errorf("line %d: %q is no number", number, words[i])
			}
			sensors[label[1]-'1'][r][label[3]-'0'][label[4]-'1'] = x
		}
		seen[label] = true
	}
	if len(seen) != rows {
		return fmt.Errorf("it has %d rows labelled S1_01 to S4_33, not %d", len(seen), rows)
	}
	// A science format does not say which ADC is in use. The team calibrates only that one, so ADC 2 serves where ADC 1 has nothing.
	for i, mount := range []Mount{Outboard, Inboard, Outboard, Inboard} {
		for r := range sensors[i] {
			f.entries[mount][r] = cmp.Or(f.entries[mount][r], sensors[i][r].entry())
		}
	}
	return nil
}

// entry returns nil for what stands for no calibration.
func (m teamMatrix) entry() *calibrationEntry {
	if m == (teamMatrix{1: {0: 1}, 2: {1: 1}, 3: {2: 1}}) || m == (teamMatrix{}) {
		return nil
	}
	return &calibrationEntry{Offset: make([]float64, 3), Matrix: [][]float64{m[1][:], m[2][:], m[3][:]}, after: m[0]}
}

func (c *Calibration) entryAt(spacecraft uint8, at ccsds.GPSTime, m Mount, fieldRange uint8) *calibrationEntry {
	if c == nil || c.team == nil {
		return c.entry(spacecraft, m, fieldRange)
	}
	for i := range c.team.files {
		if f := &c.team.files[i]; f.spacecraft == spacecraft && at >= f.from && at <= f.to {
			return f.entries[m&1][fieldRange&7]
		}
	}
	return nil
}

// ApplyAt is Apply for a vector whose time is known, which the team's files need.
func (c *Calibration) ApplyAt(spacecraft uint8, at ccsds.GPSTime, m Mount, fieldRange uint8, nominal [3]float64) (field [3]float64, ok bool) {
	return c.entryAt(spacecraft, at, m, fieldRange).apply(nominal)
}

// ApplyToSpin calibrates an extended-mode vector as far as that can be done. It was despun on board, so only
// the offset and the gain of X apply, and the mean of the gains of Y and Z.
func (c *Calibration) ApplyToSpin(spacecraft uint8, s Spin) (field [3]float64, ok bool) {
	e, nominal := c.entryAt(spacecraft, s.Time, s.Mount, s.Range), s.NT()
	if e == nil {
		return nominal, false
	}
	gain := (e.Matrix[1][1] + e.Matrix[2][2]) / 2
	return [3]float64{float64(e.Matrix[0][0]*(nominal[0]-e.Offset[0])) - e.after[0], gain * nominal[1], gain * nominal[2]}, true
}
