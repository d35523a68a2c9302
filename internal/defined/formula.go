package defined

import (
	"fmt"
	"math"
	"strings"
)

const maxStack = 32

// An Instruction is a step of a formula in postfix notation: an operator, or else a value to push.
type Instruction struct {
	Operator string
	This     bool // the raw value that is being calibrated
	From     *Operand
	Value    float64
}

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
	"~":   func(x float64) float64 { return float64(^int64(x)) },
}

// In these, x was pushed before y.
var binaryOperators = map[string]func(x, y float64) float64{
	"%": math.Mod, "^": math.Pow, "min": math.Min, "max": math.Max, "atan2": math.Atan2,
	"+":   func(x, y float64) float64 { return x + y },
	"-":   func(x, y float64) float64 { return x - y },
	"*":   func(x, y float64) float64 { return x * y },
	"/":   func(x, y float64) float64 { return x / y },
	"y^x": func(x, y float64) float64 { return math.Pow(y, x) },
	"div": func(x, y float64) float64 { return math.Trunc(x / y) },
	"<<":  func(x, y float64) float64 { return float64(int64(x) << uint64(int64(y))) },
	">>":  func(x, y float64) float64 { return float64(int64(x) >> uint64(int64(y))) },
	"&":   func(x, y float64) float64 { return float64(int64(x) & int64(y)) },
	"|":   func(x, y float64) float64 { return float64(int64(x) | int64(y)) },
	"xor": func(x, y float64) float64 { return float64(int64(x) ^ int64(y)) },
	"&&":  func(x, y float64) float64 { return truth(x != 0 && y != 0) },
	"||":  func(x, y float64) float64 { return truth(x != 0 || y != 0) },
	">":   func(x, y float64) float64 { return truth(x > y) },
	">=":  func(x, y float64) float64 { return truth(x >= y) },
	"<":   func(x, y float64) float64 { return truth(x < y) },
	"<=":  func(x, y float64) float64 { return truth(x <= y) },
	"==":  func(x, y float64) float64 { return truth(x == y) },
	"!=":  func(x, y float64) float64 { return truth(x != y) },
}

// shuffles say how many values an operator takes from the stack, and which of them it puts back.
var shuffles = map[string]struct {
	takes int
	puts  []int
}{"swap": {2, []int{1, 0}}, "drop": {1, nil}, "dup": {1, []int{0, 0}}, "over": {2, []int{0, 1, 0}}}

type operation struct {
	Instruction
	unary  func(x float64) float64
	binary func(x, y float64) float64
	takes  int
	puts   []int
}

// Formula compiles a MathOperationCalibrator.
func Formula(program []Instruction) (Calibrator, error) {
	operations, depth := make([]operation, len(program)), 0
	for i, in := range program {
		name := strings.ToLower(in.Operator)
		op, gives := operation{Instruction: in, unary: unaryOperators[name], binary: binaryOperators[name]}, 1
		switch shuffle, isShuffle := shuffles[name]; {
		case op.unary != nil:
			op.takes = 1
		case op.binary != nil:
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

func evaluate(operations []operation, raw float64, r *Record) float64 {
	var memory [maxStack + 1]float64
	stack := memory[:0]
	for i := range operations {
		op := &operations[i]
		var taken [2]float64
		stack = stack[:len(stack)-copy(taken[:], stack[len(stack)-op.takes:])]
		switch {
		case op.unary != nil:
			stack = append(stack, op.unary(taken[0]))
		case op.binary != nil:
			stack = append(stack, op.binary(taken[0], taken[1]))
		case op.takes > 0:
			for _, which := range op.puts {
				stack = append(stack, taken[which])
			}
		case op.This:
			stack = append(stack, raw)
		case op.From == nil:
			stack = append(stack, op.Value)
		case r.absent[r.latest(op.From.Column)]:
			return math.NaN()
		default:
			stack = append(stack, op.From.of(r))
		}
	}
	return stack[0]
}
