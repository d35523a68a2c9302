package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
	"github.com/downlink/downlink/fgm"
)

// settings are what a run knows of the mission: the flags that name it, and what was loaded from them.
type settings struct {
	options                  downlink.Options
	profile, calibrationPath string
	root                     string
	despin                   bool
	definitionFiles, plots   []string

	definitions definitions.Set
	calibration *fgm.Calibration
	paths       []string // that they were loaded from
}

// load reads the files that the flags name. needsTimes means that the profile's times will be used.
func (s *settings) load(c *console, needsTimes bool) error {
	if err := cmp.Or(s.loadProfile(), s.loadDefinitions(c), s.loadCalibration()); err != nil {
		return err
	}
	s.noteEpochs(c)
	return cmp.Or(s.checkTimes(needsTimes), s.checkPlots())
}

// checkTimes refuses a time parameter that no table has.
func (s *settings) checkTimes(needsTimes bool) error {
	p := s.options.Profile
	if p == nil {
		return nil
	}
	for _, a := range append([]downlink.Assignment{{Time: p.Time}}, p.APIDs...) {
		s.paths = append(s.paths, a.Time.SCLK)
		name := a.Time.Parameter
		if name == "" || s.definitionFiles == nil && !needsTimes {
			continue
		}
		if !slices.ContainsFunc(s.definitions.Tables(), func(t definitions.Table) bool { return t.Index(name) >= 0 }) {
			return usageError{fmt.Errorf("the profile takes the time from %s, which is no parameter of --definitions", name)}
		}
	}
	return nil
}

func (s *settings) fieldFlags(c *cobra.Command) {
	c.Flags().StringVar(&s.calibrationPath, "calibration", "", "magnetometer calibration: a `file` in JSON or CSV, a .fgmcal file, or a folder of those")
	c.Flags().BoolVar(&s.despin, "despin", false, "give the magnetometer's field despun, by the sun pulses")
}

func (s *settings) loadCalibration() (err error) {
	if s.calibrationPath == "" {
		return nil
	}
	s.paths = append(s.paths, s.calibrationPath)
	entries, _ := os.ReadDir(s.calibrationPath) // it may be no folder
	for _, entry := range entries {
		if strings.EqualFold(filepath.Ext(entry.Name()), ".fgmcal") {
			s.paths = append(s.paths, filepath.Join(s.calibrationPath, entry.Name()))
		}
	}
	s.calibration, err = fgm.LoadCalibration(s.calibrationPath)
	if errors.Is(err, fgm.ErrCalibration) {
		return usageError{fmt.Errorf("%s: %w", s.calibrationPath, err)}
	}
	return err
}

func (s *settings) profileFlag(c *cobra.Command) {
	c.Flags().StringVar(&s.profile, "profile", "", "link `profile`: sentinel1, snpp, a JSON file, or JSON text")
}

func (s *settings) loadProfile() (err error) {
	if s.profile == "" {
		return nil
	}
	s.options.Profile, err = downlink.BuiltinProfile(s.profile)
	if err == nil {
		return nil
	}
	if strings.HasPrefix(strings.TrimSpace(s.profile), "{") {
		s.options.Profile, err = downlink.ReadProfile(strings.NewReader(s.profile))
		if err != nil {
			return usageError{fmt.Errorf("--profile: %w", err)}
		}
		return nil
	}
	err = s.readSettings(s.profile, func(r io.Reader) (err error) {
		s.options.Profile, err = downlink.ReadProfile(r)
		return err
	})
	if errors.Is(err, os.ErrNotExist) {
		return usageError{fmt.Errorf("the profile %q is not sentinel1, snpp, a file or JSON text", s.profile)}
	}
	return err
}

// readSettings reads a file that a flag names. A fault in it is wrong usage.
func (s *settings) readSettings(name string, read func(io.Reader) error) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	s.paths = append(s.paths, name)
	if err := read(file); err != nil {
		return usageError{fmt.Errorf("%s: %w", name, err)}
	}
	return nil
}

func (s *settings) definitionsFlag(c *cobra.Command) {
	c.Flags().StringArrayVar(&s.definitionFiles, "definitions", nil, "packet definitions: an XTCE `FILE` or a folder of them, the folder of a SCOS-2000 MIB, or APID=FILE for a CSV field list; may be given again")
	c.Flags().StringVar(&s.root, "root", "", "the `container` of the definitions at which every packet starts")
	c.Flags().StringSliceVar(&s.plots, "plot", nil, "parameters of the definitions to draw in the report, by name or description: `NAME,...`")
}

func (s *settings) loadDefinitions(c *console) error {
	for _, argument := range s.definitionFiles {
		if err := s.definitions.AddFile(argument); errors.Is(err, definitions.ErrDefinition) {
			return usageError{err}
		} else if err != nil {
			return err
		}
	}
	s.paths = append(s.paths, s.definitions.Paths()...)
	if s.root != "" {
		s.definitions.SetRoot(s.root)
	}
	for _, warning := range s.definitions.Warnings() {
		if c.member == nil { // or the archive's run has given it
			c.warn("%v", warning)
		}
	}
	if err := s.definitions.Err(); err != nil {
		return usageError{err}
	}
	return nil
}

// router returns one with the profile and the definitions.
func (s *settings) router() *downlink.Router {
	router := downlink.NewRouter(s.options.Profile)
	if s.definitionFiles != nil {
		router.Use(s.definitions.NewDecoder())
	}
	return router
}

// noteEpochs says so if an epoch is read as TAI.
func (s *settings) noteEpochs(c *console) {
	p := s.options.Profile
	if p == nil {
		return
	}
	epochs := []ccsds.GPSTime{p.Epoch}
	for _, a := range p.APIDs {
		var epoch ccsds.GPSTime
		if strings.EqualFold(a.Time.Format, "cuc") && epoch.UnmarshalText([]byte(a.Time.Epoch)) == nil {
			epochs = append(epochs, epoch)
		}
	}
	if early := slices.Min(epochs).UTC(); early.Year() < 1972 {
		c.note("The epoch %s is before 1972, so it is read as TAI", early.Format(time.DateOnly))
	}
}

// checkPlots turns each name or description of --plot, in any letter case, into the name that the definitions have. It refuses one that no table has.
func (s *settings) checkPlots() error {
	if s.plots == nil {
		return nil
	}
	var all []string
	described := map[string][]string{}
	for _, t := range s.definitions.Tables() {
		for i, name := range t.Columns() {
			all = append(all, name)
			key := strings.ToLower(t.Column(i).Description)
			if slices.ContainsFunc(s.plots, func(plot string) bool { return strings.EqualFold(strings.TrimSpace(plot), key) }) {
				described[key] = append(described[key], name)
			}
		}
	}
	all = slices.Compact(slices.Sorted(slices.Values(all)))
	var names []string
	for _, plot := range s.plots {
		like := slices.IndexFunc(all, func(other string) bool { return strings.EqualFold(other, strings.TrimSpace(plot)) })
		switch key := strings.ToLower(strings.TrimSpace(plot)); {
		case slices.Contains(all, plot):
			names = append(names, plot)
		case like >= 0:
			names = append(names, all[like])
		case key != "" && described[key] != nil: // descriptions need not be unique
			names = append(names, slices.Compact(slices.Sorted(slices.Values(described[key])))...)
		default:
			return usageError{fmt.Errorf("--plot %s is no parameter of --definitions; they have %s", plot, some(all))}
		}
	}
	s.plots = names
	return nil
}
