package defined

import (
	"fmt"
	"math"
	"math/bits"
	"strings"
)

const maxStack = 32

// An Instruction is a step of a formula in postfix notation: an operator, or else a value to push.
type Instruction struct {
	Operator string
	This     bool // the raw value that is being calibrated
	From     *Operand
	Value    float64
	// Whole is Value in all its bits, if it was written as a whole number.
	Whole   uint64
	IsWhole bool
}

// A term is a value on the stack. A float has too few digits for a count of 64 bits, so whole numbers keep theirs beside it.
type term struct {
	x       float64
	bits    uint64 // in two's complement; x has the sign
	isWhole bool
}

func inexact(x float64) term {
	if x == math.Trunc(x) && math.Abs(x) < 1<<53 {
		return term{x, uint64(int64(x)), true}
	}
	return term{x: x}
}

func whole(n uint64, isNegative bool) term {
	if isNegative {
		return term{float64(int64(n)), n, true}
	}
	return term{float64(n), n, true}
}

// integer is what the bitwise operators take.
func (t term) integer() uint64 {
	if t.isWhole {
		return t.bits
	}
	if t.x >= 0 {
		return uint64(min(t.x, math.Nextafter(1<<64, 0)))
	}
	return uint64(int64(max(t.x, math.MinInt64)))
}

func (t term) isNegative() bool { return t.x <= -1 }

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

var unaryOperators = map[string]func(x float64) float64{
	"ln": math.Log, "log": math.Log10, "e^x": math.Exp, "abs": math.Abs, "int": math.Trunc,
	"cos": math.Cos, "sin": math.Sin, "tan": math.Tan, "acos": math.Acos, "asin": math.Asin, "atan": math.Atan,
	"cosh": math.Cosh, "sinh": math.Sinh, "tanh": math.Tanh, "acosh": math.Acosh, "asinh": math.Asinh, "atanh": math.Atanh,
	"1/x": func(x float64) float64 { return 1 / x },
	"x!":  func(x float64) float64 { return math.Gamma(math.Trunc(x) + 1) },
	"!":   func(x float64) float64 { return truth(x == 0) },
}

// In these, x was pushed before y.
var binaryOperators = map[string]func(x, y float64) float64{
	"%": math.Mod, "^": math.Pow, "min": math.Min, "max": math.Max,
	"atan2": func(x, y float64) float64 { return math.Atan2(y, x) },
	"+":     func(x, y float64) float64 { return x + y },
	"-":     func(x, y float64) float64 { return x - y },
	"*":     func(x, y float64) float64 { return x * y },
	"/":     func(x, y float64) float64 { return x / y },
	"y^x":   func(x, y float64) float64 { return math.Pow(y, x) },
	"div":   func(x, y float64) float64 { return math.Copysign(1, y) * math.Floor(x/math.Abs(y)) }, // Euclidean: the remainder is never negative
	"&&":    func(x, y float64) float64 { return truth(x != 0 && y != 0) },
	"||":    func(x, y float64) float64 { return truth(x != 0 || y != 0) },
	">":     func(x, y float64) float64 { return truth(x > y) },
	">=":    func(x, y float64) float64 { return truth(x >= y) },
	"<":     func(x, y float64) float64 { return truth(x < y) },
	"<=":    func(x, y float64) float64 { return truth(x <= y) },
	"==":    func(x, y float64) float64 { return truth(x == y) },
	"!=":    func(x, y float64) float64 { return truth(x != y) },
}

// exactOperators take the place of those for whole numbers that are not negative, unless the result would not be such.
var exactOperators = map[string]func(x, y uint64) (n uint64, ok bool){
	"+":   func(x, y uint64) (uint64, bool) { return x + y, x+y >= x },
	"-":   func(x, y uint64) (uint64, bool) { return x - y, x >= y },
	"%":   func(x, y uint64) (uint64, bool) { return x % max(y, 1), y != 0 },
	"div": func(x, y uint64) (uint64, bool) { return x / max(y, 1), y != 0 },
	"min": func(x, y uint64) (uint64, bool) { return min(x, y), true },
	"max": func(x, y uint64) (uint64, bool) { return max(x, y), true },
	">":   func(x, y uint64) (uint64, bool) { return uint64(truth(x > y)), true },
	">=":  func(x, y uint64) (uint64, bool) { return uint64(truth(x >= y)), true },
	"<":   func(x, y uint64) (uint64, bool) { return uint64(truth(x < y)), true },
	"<=":  func(x, y uint64) (uint64, bool) { return uint64(truth(x <= y)), true },
	"==":  func(x, y uint64) (uint64, bool) { return uint64(truth(x == y)), true },
	"!=":  func(x, y uint64) (uint64, bool) { return uint64(truth(x != y)), true },
	"*": func(x, y uint64) (uint64, bool) {
		high, low := bits.Mul64(x, y)
		return low, high == 0
	},
}

// bitOperators work on 64 bits. The one that takes a single operand has it in x.
var bitOperators = map[string]func(x, y term) term{
	"&":   func(x, y term) term { return whole(x.integer()&y.integer(), x.isNegative() && y.isNegative()) },
	"|":   func(x, y term) term { return whole(x.integer()|y.integer(), x.isNegative() || y.isNegative()) },
	"xor": func(x, y term) term { return whole(x.integer()^y.integer(), x.isNegative() != y.isNegative()) },
	"~":   func(x, _ term) term { return whole(^x.integer(), !x.isNegative()) },
	"<<":  func(x, y term) term { return whole(x.integer()<<y.integer(), x.isNegative()) },
	">>": func(x, y term) term {
		if x.isNegative() {
			return whole(uint64(int64(x.integer())>>y.integer()), true)
		}
		return whole(x.integer()>>y.integer(), false)
	},
}

// shuffles say how many values an operator takes from the stack, and which of them it puts back.
var shuffles = map[string]struct {
	takes int
	puts  []int
}{"swap": {2, []int{1, 0}}, "drop": {1, nil}, "dup": {1, []int{0, 0}}, "over": {2, []int{0, 1, 0}}}

type operation struct {
	Instruction
	unary   func(x float64) float64
	binary  func(x, y float64) float64
	exact   func(x, y uint64) (uint64, bool)
	bitwise func(x, y term) term
	takes   int
	puts    []int
}

// Formula compiles a MathOperationCalibrator. Where the schema says that a result is undefined, as after a division by zero, there is none.
func Formula(program []Instruction) (Calibrator, error) {
	operations, depth := make([]operation, len(program)), 0
	for i, in := range program {
		name, gives := strings.ToLower(in.Operator), 1
		op := operation{Instruction: in, unary: unaryOperators[name], binary: binaryOperators[name], exact: exactOperators[name], bitwise: bitOperators[name]}
		switch shuffle, isShuffle := shuffles[name]; {
		case op.unary != nil, name == "~":
			op.takes = 1
		case op.binary != nil, op.bitwise != nil:
			op.takes = 2
		case isShuffle:
			op.takes, op.puts, gives = shuffle.takes, shuffle.puts, len(shuffle.puts)
		case name != "":
			return nil, fmt.Errorf("the operator %q is not supported", in.Operator)
		}
		if depth < op.takes || depth >= maxStack {
			return nil, fmt.Errorf("step %d of the formula lacks an operand, or has over %d waiting", i+1, maxStack)
		}
		operations[i], depth = op, depth-op.takes+gives
	}
	if depth != 1 {
		return nil, fmt.Errorf("the formula leaves %d values, not one", depth)
	}
	return func(raw float64, r *Record) float64 { return evaluate(operations, raw, r) }, nil
}

func (op *operation) apply(x, y term) term {
	if op.exact != nil && x.isWhole && y.isWhole && x.x >= 0 && y.x >= 0 {
		if n, ok := op.exact(x.bits, y.bits); ok {
			return whole(n, false)
		}
	}
	return inexact(op.binary(x.x, y.x))
}

// term returns an earlier value of the packet.
func (o *Operand) term(r *Record) term {
	column := r.latest(o.Column)
	if c := &r.columns[column]; !c.IsFloat() && !c.IsBytes() && (!o.Calibrated || !c.IsCalibrated() && !c.Boolean) {
		return whole(r.raw[column], r.Count(column) < 0)
	}
	return inexact(o.of(r))
}

func evaluate(operations []operation, raw float64, r *Record) float64 {
	this := inexact(raw)
	if r.isWhole {
		this = whole(r.count, raw < 0)
	}
	var memory [maxStack + 1]term
	stack := memory[:0]
	for i := range operations {
		op := &operations[i]
		var taken [2]term
		stack = stack[:len(stack)-copy(taken[:], stack[len(stack)-op.takes:])]
		switch {
		case op.unary != nil:
			stack = append(stack, inexact(op.unary(taken[0].x)))
		case op.binary != nil:
			stack = append(stack, op.apply(taken[0], taken[1]))
		case op.bitwise != nil && (math.IsNaN(taken[0].x) || math.IsNaN(taken[1].x)):
			return math.NaN()
		case op.bitwise != nil:
			stack = append(stack, op.bitwise(taken[0], taken[1]))
		case op.takes > 0:
			for _, which := range op.puts {
				stack = append(stack, taken[which])
			}
		case op.This:
			stack = append(stack, this)
		case op.IsWhole:
			stack = append(stack, whole(op.Whole, op.Value < 0))
		case op.From == nil:
			stack = append(stack, inexact(op.Value))
		case r.absent[r.latest(op.From.Column)]:
			return math.NaN()
		default:
			stack = append(stack, op.From.term(r))
		}
	}
	if math.IsInf(stack[0].x, 0) && !math.IsInf(raw, 0) {
		return math.NaN()
	}
	return stack[0].x
}
