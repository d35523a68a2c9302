package xtce

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
)

func (s *scope) calibrate(f *defined.Field, t *node) {
	if f.IsBytes() || f.Boolean || f.Labels != nil {
		return
	}
	encoding := s.encodingOf(t)
	if n := encoding.child("DefaultCalibrator"); n != nil {
		f.Calibrator = s.calibrator(n)
	}
	for _, context := range encoding.child("ContextCalibratorList").all() {
		match, calibrator := context.child("ContextMatch"), context.child("Calibrator")
		if match == nil || calibrator == nil {
			s.fail(context, "the context lacks its match or its calibrator")
			return
		}
		when := s.condition(match)
		s.flatten(when, context)
		f.Contexts = append(f.Contexts, defined.Context{When: when, Calibrator: s.calibrator(calibrator)})
	}
	if strings.HasSuffix(t.name, "TimeParameterType") {
		s.clock(f, s.part(t, "Encoding"), s.part(t, "ReferenceTime", "Epoch"))
	}
}

// flatten keeps the context of the last column from depending on its own calibration,
// or on another context: a chain of those could take any time.
func (s *scope) flatten(c *defined.Condition, at *node) {
	for _, side := range []*defined.Operand{&c.Left, c.Right} {
		switch {
		case side == nil || c.Accepts == 0 || !side.Calibrated:
		case side.Column == len(s.Columns)-1:
			side.Calibrated = false
		case s.Columns[side.Column].Contexts != nil:
			s.unsupported(at, "a context that depends on another")
		}
	}
	for _, part := range c.Parts {
		s.flatten(part, at)
	}
}

func (s *scope) calibrator(n *node) defined.Calibrator {
	if polynomial := n.child("PolynomialCalibrator"); polynomial != nil {
		var terms []defined.Term
		for _, term := range polynomial.children {
			if term.name == "Term" {
				terms = append(terms, defined.Term{Coefficient: s.needed(term, "coefficient"), Exponent: s.needed(term, "exponent")})
			}
		}
		if terms == nil {
			s.fail(polynomial, "the polynomial has no terms")
		}
		return defined.Polynomial(terms)
	}
	spline := n.child("SplineCalibrator")
	order := s.float(spline, "order", 1)
	var points []defined.Point
	for _, point := range spline.all() {
		if point.name == "SplinePoint" {
			points = append(points, defined.Point{Raw: s.needed(point, "raw"), Calibrated: s.needed(point, "calibrated")})
		}
		if s.float(point, "order", order) != order {
			s.unsupported(point, "a point with another order than its spline")
		}
	}
	slices.SortStableFunc(points, func(a, b defined.Point) int { return cmp.Compare(a.Raw, b.Raw) })
	if len(points) == 0 || order != 0 && order != 1 {
		s.unsupported(n, "a calibrator that is no polynomial, and no spline of order 0 or 1,")
		return nil
	}
	return defined.Spline(points, order == 1, spline.flag("extrapolate", false))
}

// maxSeconds from an epoch still fit a GPSTime.
const maxSeconds = 6e9

var secondsIn = map[string]float64{
	"": 1, "seconds": 1, "s": 1, "picoseconds": 1e-12, "nanoseconds": 1e-9, "microseconds": 1e-6, "us": 1e-6, "milliseconds": 1e-3, "ms": 1e-3,
	"minutes": 60, "hours": 3600, "days": 86400,
}

// clock scales a time, and gives it a column in UTC if its epoch is known.
func (s *scope) clock(f *defined.Field, scaling, epoch *node) {
	if scale, offset := s.float(scaling, "scale", 1), s.float(scaling, "offset", 0); scale != 1 || offset != 0 {
		scaled := func(inner defined.Calibrator) defined.Calibrator {
			return func(x float64) float64 {
				if inner != nil {
					x = inner(x)
				}
				return float64(x*scale) + offset
			}
		}
		f.Calibrator = scaled(f.Calibrator)
		for i := range f.Contexts {
			f.Contexts[i].Calibrator = scaled(f.Contexts[i].Calibrator)
		}
	}
	f.Unit = cmp.Or(f.Unit, scaling.attr("units"), "seconds")
	unit := secondsIn[strings.ToLower(scaling.attr("units"))]
	if epoch == nil || unit == 0 {
		return
	}
	var zero ccsds.GPSTime
	name := strings.ToLower(epoch.text)
	if name == "j2000" {
		zero = ccsds.FromUTC(time.Date(2000, 1, 1, 11, 58, 55, 816e6, time.UTC))
	} else if name != "unix" && zero.UnmarshalText([]byte(epoch.text)) != nil {
		return
	}
	f.Clock = func(x float64) (ccsds.GPSTime, bool) {
		seconds, fraction := math.Modf(x * unit)
		nanos := int64(math.Round(fraction * 1e9))
		switch {
		case !(math.Abs(seconds) < maxSeconds):
			return 0, false
		case name == "unix": // which leaves leap seconds out
			return ccsds.FromUTC(time.Unix(int64(seconds), nanos)), true
		}
		return zero + ccsds.GPSTime(int64(seconds)*1e9+nanos), true
	}
}
