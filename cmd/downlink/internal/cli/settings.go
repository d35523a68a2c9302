package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink"
)

func (s *session) profileFlag(c *cobra.Command) {
	c.Flags().StringVar(&s.profile, "profile", "", "link `profile`: sentinel1, snpp or a JSON file")
}

func (s *session) loadProfile() (err error) {
	if s.profile == "" {
		return nil
	}
	if s.options.Profile, err = downlink.BuiltinProfile(s.profile); err == nil {
		return nil
	}
	err = s.readSettings(s.profile, func(r io.Reader) (err error) {
		s.options.Profile, err = downlink.ReadProfile(r)
		return err
	})
	if errors.Is(err, os.ErrNotExist) {
		return usageError{fmt.Errorf("the profile %q is not sentinel1, snpp or a file", s.profile)}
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
