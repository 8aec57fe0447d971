package expression

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

func add(a, b float64) float64 { return a + b }

var (
	operators = map[string]func(a, b float64) float64{
		"+": add, "-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b },
	}
	ofOne = map[string]func(float64) float64{
		"abs": math.Abs, "sqrt": math.Sqrt, "cbrt": math.Cbrt, "exp": math.Exp, "log": math.Log, "log10": math.Log10,
		"log2": math.Log2, "sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos,
		"atan": math.Atan, "sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "erf": math.Erf,
		"floor": math.Floor, "ceil": math.Ceil, "round": math.Round,
		"radians": func(x float64) float64 { return x * (math.Pi / 180) },
		"degrees": func(x float64) float64 { return x * (180 / math.Pi) },
	}
	ofTwo = map[string]func(a, b float64) float64{"pow": math.Pow, "atan2": math.Atan2, "hypot": math.Hypot}
	// ofList fold any number of values from the left.
	ofList = map[string]func(a, b float64) float64{"min": math.Min, "max": math.Max, "sum": add, "mean": add}
)

// call applies a function to its arguments.
func call(name string, arguments []Function) (Function, error) {
	one, two, fold, count := ofOne[name], ofTwo[name], ofList[name], len(arguments)
	switch {
	case one != nil && count == 1:
		return func(values []float64) float64 { return one(arguments[0](values)) }, nil
	case two != nil && count == 2:
		return apply(two, arguments[0], arguments[1]), nil
	case fold != nil && count > 0:
		divisor := 1.0
		if name == "mean" {
			divisor = float64(count)
		}
		return func(values []float64) float64 {
			result := arguments[0](values)
			for _, argument := range arguments[1:] {
				result = fold(result, argument(values))
			}
			return result / divisor
		}, nil
	case one != nil:
		return nil, fmt.Errorf("%s takes one argument, not %d", name, count)
	case two != nil:
		return nil, fmt.Errorf("%s takes two arguments, not %d", name, count)
	case fold != nil:
		return nil, fmt.Errorf("%s takes some numbers or vectors, and has none", name)
	}
	return nil, fmt.Errorf("the function %.80s %w; the functions are %s, of one argument; %s, of two; and %s, of any",
		name, ErrUnknown, list(ofOne), list(ofTwo), list(ofList))
}

func list[F any](functions map[string]F) string {
	return strings.Join(slices.Sorted(maps.Keys(functions)), ", ")
}
