package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/definitions"
)

func (s *session) profileFlag(c *cobra.Command) {
	c.Flags().StringVar(&s.profile, "profile", "", "link `profile`: sentinel1, snpp, a JSON file, or JSON text")
}

func (s *session) loadProfile() (err error) {
	if s.profile == "" {
		return nil
	}
	if s.options.Profile, err = downlink.BuiltinProfile(s.profile); err == nil {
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
func (s *session) readSettings(name string, read func(io.Reader) error) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil {
		s.batch.Inputs = append(s.batch.Inputs, info)
	}
	if err := read(file); err != nil {
		return usageError{fmt.Errorf("%s: %w", name, err)}
	}
	return nil
}

func (s *session) definitionsFlag(c *cobra.Command) {
	c.Flags().StringArrayVar(&s.definitionFiles, "definitions", nil, "packet definitions: an XTCE `FILE` or a folder of them, or APID=FILE for a CSV field list; may be given again")
	c.Flags().StringVar(&s.root, "root", "", "the `container` of the definitions at which every packet starts")
	c.Flags().StringSliceVar(&s.plots, "plot", nil, "parameters of the definitions to draw in the report: `NAME,...`")
}

func (s *session) loadDefinitions() error {
	for _, argument := range s.definitionFiles {
		_, name, _ := strings.Cut(argument, "=")
		for _, name := range []string{argument, name} {
			if info, err := os.Stat(name); err == nil {
				s.batch.Inputs = append(s.batch.Inputs, info)
			}
		}
		if err := s.definitions.AddFile(argument); errors.Is(err, definitions.ErrDefinition) {
			return usageError{err}
		} else if err != nil {
			return err
		}
	}
	if s.root != "" {
		s.definitions.SetRoot(s.root)
	}
	for _, warning := range s.definitions.Warnings() {
		if s.member == nil { // or the archive's run has given it
			s.warn("%v", warning)
		}
	}
	if err := s.definitions.Err(); err != nil {
		return usageError{err}
	}
	return nil
}

// router returns one with the profile and the definitions.
func (s *session) router() *downlink.Router {
	router := downlink.NewRouter(s.options.Profile)
	if s.definitionFiles != nil {
		router.Use(s.definitions.NewDecoder())
	}
	return router
}

// noteEpochs says so if an epoch is read as TAI.
func (s *session) noteEpochs() {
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
		s.notes = append(s.notes, "The epoch "+early.Format(time.DateOnly)+" is before 1972, so it is read as TAI")
	}
}
