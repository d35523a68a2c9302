package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/downlink/downlink/cmd/downlink/internal/write/summary"
	"github.com/downlink/downlink/fgm"
	"github.com/downlink/downlink/internal/output/tabulate"
)

func (s *session) fieldFlags(c *cobra.Command) {
	c.Flags().StringVar(&s.calibrationPath, "calibration", "", "magnetometer calibration: a `file` in JSON or CSV, a .fgmcal file, or a folder of those")
	c.Flags().BoolVar(&s.despin, "despin", false, "give the magnetometer's field despun, by the sun pulses")
}

func (s *session) loadCalibration() (err error) {
	if s.calibrationPath == "" {
		return nil
	}
	if info, err := os.Stat(s.calibrationPath); err == nil {
		s.batch.Inputs = append(s.batch.Inputs, info)
	}
	if s.calibration, err = fgm.LoadCalibration(s.calibrationPath); errors.Is(err, fgm.ErrCalibration) {
		return usageError{fmt.Errorf("%s: %w", s.calibrationPath, err)}
	}
	return err
}

func (s *session) noteField(tables *tabulate.Tables) {
	why, frame := " (see --calibration)", ", in the spinning sensor frame"
	if s.calibration != nil {
		why = ", since no calibration covers their spacecraft, time, sensor and range"
	}
	if s.despin {
		frame = ""
	}
	if tables.NominalVectors > 0 && !tables.Raw {
		s.notes = append(s.notes, summary.Of(tables.NominalVectors, "field vector")+" are nominal: uncalibrated"+frame+why)
	}
	if tables.NominalSpins > 0 && !tables.Raw {
		s.notes = append(s.notes, summary.Of(tables.NominalSpins, "extended-mode vector")+", which were despun on board, are nominal"+why)
	}
	if tables.Unspun > 0 {
		s.notes = append(s.notes, summary.Of(tables.Unspun, "field vector")+" have no sun pulse to go by, and are not despun")
	}
}
