package xtce

import (
	"cmp"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/downlink/downlink/ccsds"
	"github.com/downlink/downlink/internal/defined"
)

func (s *scope) calibrate(f *defined.Field, t *node) {
	if f.IsBytes() || f.Boolean || f.Labels != nil || f.Read != nil {
		return
	}
	if n := cmp.Or(t.child("ValidRange"), t.child("ValidRangeSet", "ValidRange")); n != nil {
		f.Valid = &defined.ValidRange{Range: s.span(n), OfCount: !n.flag("validRangeAppliesToCalibrated", n.parent.flag("validRangeAppliesToCalibrated", true))}
	}
	encoding := encodingOf(t)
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
		s.clock(f, t.child("Encoding"), t.child("ReferenceTime"))
	}
}

// maxDependence bounds the calibrations that one may need, since a chain of them could take any time.
const maxDependence = 1000

// flatten keeps the context of the last column from depending on its own calibration.
func (s *scope) flatten(c *defined.Condition, at *node) {
	for _, side := range []*defined.Operand{&c.Left, c.Right} {
		if side != nil && c.Accepts != 0 {
			s.flattenOperand(side, at)
		}
	}
	for _, part := range c.Parts {
		s.flatten(part, at)
	}
}

func (s *scope) flattenOperand(o *defined.Operand, at *node) {
	switch {
	case !o.Calibrated || s.Err != nil:
	case o.Column == len(s.Columns)-1:
		o.Calibrated = false
	default:
		own := s.Columns[len(s.Columns)-1]
		own.DependsOn += 1 + s.Columns[o.Column].DependsOn
		if own.DependsOn > maxDependence {
			own.DependsOn = 0
			s.unsupported(at, "a calibrator that depends on so many others")
		}
	}
}

func (s *scope) formula(n *node) defined.Calibrator {
	var program []defined.Instruction
	s.spend(stepWork * len(n.children))
	for _, step := range n.children {
		var in defined.Instruction
		switch step.name {
		case "Operator":
			in.Operator = cmp.Or(step.text, "none")
		case "ThisParameterOperand":
			in.This = true
		case "ValueOperand":
			in.Value = s.parseFloat(step, step.name, step.text)
			whole, isWhole := defined.ParseInt(step.text)
			in.Whole, in.IsWhole = uint64(whole), isWhole
		case "ParameterInstanceRefOperand":
			if text, isConstant := s.constantAt(step); isConstant {
				in.Value = s.parseFloat(step, "its initialValue", text)
			} else if from, ok := s.operand(step); ok {
				in.From = &from
				s.flattenOperand(in.From, step)
			}
		default:
			continue
		}
		program = append(program, in)
	}
	calibrator, err := defined.Formula(program)
	if err != nil {
		s.fail(n, "%v", err)
	}
	return calibrator
}

func (s *scope) calibrator(n *node) defined.Calibrator {
	if formula := n.child("MathOperationCalibrator"); formula != nil {
		return s.formula(formula)
	}
	if s.curves[n] == nil {
		if curve := s.curve(n); s.Err == nil {
			s.curves[n] = curve
		}
	}
	return s.curves[n]
}

func (s *scope) curve(n *node) defined.Calibrator {
	s.spend(len(n.child("SplineCalibrator").all()) + len(n.child("PolynomialCalibrator").all()))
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
		s.unsupported(n, "a calibrator that is no polynomial, no formula and no spline of order 0 or 1,")
		return nil
	}
	return defined.Spline(points, order == 1, spline.flag("extrapolate", false))
}

var secondsIn = map[string]float64{
	"": 1, "seconds": 1, "s": 1, "picoseconds": 1e-12, "nanoseconds": 1e-9, "microseconds": 1e-6, "us": 1e-6, "milliseconds": 1e-3, "ms": 1e-3,
	"minutes": 60, "hours": 3600, "days": 86400,
}

// clock scales a time, and gives it a column in UTC if its epoch is known.
func (s *scope) clock(f *defined.Field, scaling, reference *node) {
	isCount := !f.IsCalibrated()
	if scale, offset := s.float(scaling, "scale", 1), s.float(scaling, "offset", 0); scale != 1 || offset != 0 {
		scaled := func(inner defined.Calibrator) defined.Calibrator {
			return func(x float64, r *defined.Record) float64 {
				if inner != nil {
					x = inner(x, r)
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
	k := &defined.Clock{Unit: secondsIn[scaling.word("units")]}
	if reference == nil || !s.spare(reference, "the time has no column in UTC", func() { s.epoch(k, reference, scaling) }) {
		return
	}
	f.Clock = k
	if isCount {
		unit := decimal(k.Unit)
		tick, offset := decimal(s.float(scaling, "scale", 1)), decimal(s.float(scaling, "offset", 0))
		k.SetExact(tick.Mul(tick, unit), offset.Mul(offset, unit))
	}
}

// decimal returns the number that was most likely written for a float.
func decimal(x float64) *big.Rat {
	exact, ok := new(big.Rat).SetString(strconv.FormatFloat(x, 'e', -1, 64))
	if !ok { // it is not finite, and gives no time
		return new(big.Rat)
	}
	return exact
}

func (s *scope) epoch(k *defined.Clock, reference, scaling *node) {
	epoch, from := reference.child("Epoch"), reference.child("OffsetFrom")
	switch {
	case k.Unit == 0:
		s.unsupported(scaling, "the unit "+scaling.attr("units"))
	case from != nil:
		earlier, ok := s.operand(from)
		k.From = &earlier
		if ok && (s.Columns[earlier.Column].Clock == nil || s.Columns[earlier.Column].Depth > 0) {
			s.fail(from, "%s is no absolute time", from.attr("parameterRef"))
		}
	case epoch == nil:
		s.fail(reference, "ReferenceTime has no Epoch")
	case !setEpoch(k, epoch.text):
		s.unsupported(epoch, "the epoch "+epoch.text)
	}
}

func setEpoch(k *defined.Clock, name string) (ok bool) {
	switch strings.ToLower(name) {
	case "j2000":
		k.Epoch = ccsds.FromUTC(time.Date(2000, 1, 1, 11, 58, 55, 816e6, time.UTC))
	case "unix":
		k.Unix = true
	default:
		return k.Epoch.UnmarshalText([]byte(name)) == nil
	}
	return true
}
