// Package ephemerides writes CCSDS orbit and attitude ephemeris messages.
package ephemerides

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/downlink/downlink"
	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/gpsr"
	"github.com/downlink/downlink/internal/output/ancillary"
	"github.com/downlink/downlink/pus"
	"github.com/downlink/downlink/sar"
	"github.com/downlink/downlink/str"
)

const (
	maxSegment = 100_000 // states held until their segment's end is known
	// A step is a gap if it is this many times the segment's shortest, or over maxStep.
	gapFactor = 2.5
	maxStep   = 2 * time.Minute
)

// Options describe the message.
type Options struct {
	Attitude             bool   // AEM, not OEM
	Source               string // by default, the first that has a valid state
	ObjectName, ObjectID string
	Created              ccsds.GPSTime // by default the end of the first segment, so that the output is reproducible
}

type state struct {
	time   ccsds.GPSTime
	values [6]float64 // km and km/s, or a quaternion with its scalar last
}

// An Ephemeris writes an OEM (CCSDS 502.0-B, version 2.0) or an AEM (504.0-B,
// version 1.0) in key-value notation. Segments may not overlap, so it takes one source.
type Ephemeris struct {
	Options
	// Written counts states; Invalid and Unordered those left out.
	Written, Invalid, Unordered int64
	// Others lists the sources that were passed over.
	Others []string

	out       *bufio.Writer
	ancillary ancillary.Records
	segment   []state
	frames    [2]string
	step      time.Duration
	last      ccsds.GPSTime
}

// NewEphemeris returns an ephemeris that goes to w.
func NewEphemeris(w io.Writer, opts Options) *Ephemeris {
	e := &Ephemeris{Options: opts, out: bufio.NewWriter(w), last: math.MinInt64}
	if opts.Attitude {
		e.ancillary.OnAttitude = func(a *sar.Attitude) {
			valid := a.Mode != sar.NoAttitudeMode && !a.RollDegraded && !a.PitchDegraded && !a.YawDegraded
			e.addAttitude("sar", [2]string{"EME2000", "SC_BODY_1"}, a.GPSTime(), [4]float64{float64(a.Q1), float64(a.Q2), float64(a.Q3), float64(a.Q0)}, valid)
		}
	} else {
		e.ancillary.OnOrbit = func(o *sar.Orbit) {
			e.addOrbit("sar", o.GPSTime(), [3]float64{o.PosX, o.PosY, o.PosZ}, [3]float64{float64(o.VelX), float64(o.VelY), float64(o.VelZ)}, true)
		}
	}
	return e
}

// Add takes any record.
func (e *Ephemeris) Add(record downlink.Record) {
	switch r := record.(type) {
	case *sar.Packet:
		e.ancillary.Add(&r.Header)
	case *gpsr.NavSol:
		if !e.Attitude {
			e.addOrbit("gpsr-"+[...]string{"a", "b"}[pus.PRID(r.APID)&1], r.Instant(), r.Position(), r.Velocity(), r.V && r.RMode == gpsr.Navigate)
		}
	case *str.ADB:
		if e.Attitude {
			unit := strconv.Itoa(int(pus.PRID(r.APID)-str.PRID1)%8 + 1)
			frames := [2]string{"EME2000", "STARTRACKER_" + unit}
			q := quaternion(r.Quaternion())
			if r.IsPrecessionCorrected { // to the date that was commanded, which need not be the sample's
				q = precession(float64(r.JulianDate)).then(q)
			}
			e.addAttitude("str"+unit, frames, r.CenterOfIntegrationTimeStamp.OBT().GPS(r.Epoch), q, r.AttitudeQuality == str.ValidAttitude)
		}
	}
}

func (e *Ephemeris) addOrbit(source string, t ccsds.GPSTime, p, v [3]float64, valid bool) {
	radius, speed := math.Hypot(math.Hypot(p[0], p[1]), p[2]), math.Hypot(math.Hypot(v[0], v[1]), v[2])
	e.add(source, [2]string{}, state{t, [6]float64{p[0] / 1e3, p[1] / 1e3, p[2] / 1e3, v[0] / 1e3, v[1] / 1e3, v[2] / 1e3}},
		valid && radius > 0 && radius < 1e12 && speed < 1e7) // false for NaN too
}

func (e *Ephemeris) addAttitude(source string, frames [2]string, t ccsds.GPSTime, q [4]float64, valid bool) {
	norm := math.Hypot(math.Hypot(q[0], q[1]), math.Hypot(q[2], q[3]))
	e.add(source, frames, state{t, [6]float64{q[0], q[1], q[2], q[3]}}, valid && math.Abs(norm-1) < 1e-3)
}

func (e *Ephemeris) add(source string, frames [2]string, s state, valid bool) {
	if e.Source == "" && valid {
		e.Source = source
	}
	step := s.time.Sub(e.last)
	switch {
	case e.Source != "" && source != e.Source:
		if !slices.Contains(e.Others, source) {
			e.Others = append(e.Others, source)
		}
		return
	case !valid:
		e.Invalid++
		return
	case s.time <= e.last:
		e.Unordered++
		return
	case len(e.segment) == 0:
	case frames != e.frames || step > maxStep || len(e.segment) == maxSegment || len(e.segment) > 1 && float64(step) > gapFactor*float64(e.step):
		e.flush()
	case len(e.segment) == 2 && float64(e.step) > gapFactor*float64(step): // the first step was a gap
		second := e.segment[1]
		e.segment = e.segment[:1]
		e.flush()
		e.segment = append(e.segment, second)
	}
	if len(e.segment) <= 1 {
		e.step = step
	}
	e.segment, e.frames, e.last = append(e.segment, s), frames, s.time
}

func stamp(t ccsds.GPSTime) string { return strings.TrimSuffix(t.String(), "Z") }

// field writes a key and its value, which is kept to one line of printable ASCII.
func (e *Ephemeris) field(key, value string) {
	value = strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, strings.TrimSpace(value))
	if value == "" {
		value = "UNKNOWN"
	}
	fmt.Fprintf(e.out, "%s = %.200s\n", key, value)
}

func (e *Ephemeris) header(end ccsds.GPSTime) {
	if e.Attitude {
		e.field("CCSDS_AEM_VERS", "1.0")
	} else {
		e.field("CCSDS_OEM_VERS", "2.0")
	}
	if e.Created == 0 {
		e.Created = end
	}
	e.field("CREATION_DATE", stamp(e.Created))
	e.field("ORIGINATOR", "DOWNLINK")
}

func (e *Ephemeris) metadata(start, end ccsds.GPSTime) {
	fmt.Fprintf(e.out, "\nMETA_START\nCOMMENT Source: %s\n", e.Source)
	if !e.Attitude {
		fmt.Fprintln(e.out, "COMMENT Earth-fixed, as transmitted: WGS 84, which is ITRF to a decimetre")
	}
	e.field("OBJECT_NAME", e.ObjectName)
	e.field("OBJECT_ID", e.ObjectID)
	e.field("CENTER_NAME", "EARTH")
	if e.Attitude {
		e.field("REF_FRAME_A", e.frames[0])
		e.field("REF_FRAME_B", e.frames[1])
		e.field("ATTITUDE_DIR", "A2B")
	} else {
		e.field("REF_FRAME", "ITRF2000")
	}
	e.field("TIME_SYSTEM", "UTC")
	e.field("START_TIME", stamp(start))
	e.field("STOP_TIME", stamp(end))
	if e.Attitude {
		e.field("ATTITUDE_TYPE", "QUATERNION")
		e.field("QUATERNION_TYPE", "LAST")
	}
	fmt.Fprint(e.out, "META_STOP\n\n")
}

func (e *Ephemeris) flush() {
	start, end := e.segment[0].time, e.segment[len(e.segment)-1].time
	if e.Written == 0 {
		e.header(end)
	}
	e.metadata(start, end)
	if e.Attitude {
		fmt.Fprintln(e.out, "DATA_START")
	}
	for _, s := range e.segment {
		if v := s.values; e.Attitude {
			fmt.Fprintf(e.out, "%s %.10f %.10f %.10f %.10f\n", stamp(s.time), v[0], v[1], v[2], v[3])
		} else {
			fmt.Fprintf(e.out, "%s %.6f %.6f %.6f %.7f %.7f %.7f\n", stamp(s.time), v[0], v[1], v[2], v[3], v[4], v[5])
		}
	}
	if e.Attitude {
		fmt.Fprintln(e.out, "DATA_STOP")
	}
	e.Written, e.segment = e.Written+int64(len(e.segment)), e.segment[:0]
}

// Close writes the last segment. It fails if there was no valid state at all.
func (e *Ephemeris) Close() error {
	if len(e.segment) > 0 {
		e.flush()
	}
	if e.Written == 0 && len(e.Others) > 0 {
		return fmt.Errorf("the input has no valid state from %s; it has %s", e.Source, strings.Join(e.Others, ", "))
	} else if e.Written == 0 {
		return errors.New("the input has no valid state to export")
	}
	return e.out.Flush()
}
