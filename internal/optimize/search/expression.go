package search

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// maxExpression bounds the length of an expression, and so the depth of its recursion.
const maxExpression = 2000

// Expression is arithmetic on the variables of a design.
type Expression struct {
	Text string
	At   func(design []float64) float64
}

var (
	unary = map[string]func(float64) float64{
		"abs": math.Abs, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "sin": math.Sin, "cos": math.Cos,
		"tan": math.Tan,
	}
	binary    = map[string]func(a, b float64) float64{"min": math.Min, "max": math.Max, "pow": math.Pow}
	operators = map[token.Token]func(a, b float64) float64{
		token.ADD: func(a, b float64) float64 { return a + b }, token.SUB: func(a, b float64) float64 { return a - b },
		token.MUL: func(a, b float64) float64 { return a * b }, token.QUO: func(a, b float64) float64 { return a / b },
	}
	errSyntax = errors.New("write numbers, design variables, + - * /, brackets and functions, " +
		"with pow(x, 2) for a power; bounds go in min and max")
)

// Compile reads an expression of some variables, whose names may be in any letter case.
func Compile(text string, names []string) (Expression, error) {
	if len(text) > maxExpression {
		return Expression{}, fmt.Errorf("an expression has at most %d characters; "+
			"compute a longer one in the solver, as an output", maxExpression)
	}
	// Go would read a line's end as that of the expression, and skip a comment.
	tree, err := parser.ParseExpr(strings.Join(strings.Fields(text), " "))
	if err != nil || strings.Contains(text, "//") || strings.Contains(text, "/*") {
		return Expression{}, errSyntax
	}
	at, err := compile(tree, names)
	return Expression{text, at}, err
}

type function = func(design []float64) float64

func compile(tree ast.Expr, names []string) (function, error) {
	switch node := tree.(type) {
	case *ast.ParenExpr:
		return compile(node.X, names)
	case *ast.BasicLit:
		value, err := strconv.ParseFloat(node.Value, 64)
		if err != nil {
			return nil, errSyntax
		}
		return func([]float64) float64 { return value }, nil
	case *ast.Ident:
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, node.Name) })
		if i < 0 {
			return nil, fmt.Errorf("%.80s is no [[design]] variable; those are %.200s",
				node.Name, strings.Join(names, ", "))
		}
		return func(design []float64) float64 { return design[i] }, nil
	case *ast.UnaryExpr:
		if node.Op == token.ADD || node.Op == token.SUB {
			return apply(operators[node.Op], &ast.BasicLit{Value: "0"}, node.X, names)
		}
	case *ast.BinaryExpr:
		if operator := operators[node.Op]; operator != nil {
			return apply(operator, node.X, node.Y, names)
		}
	case *ast.CallExpr:
		return compileCall(node, names)
	}
	return nil, errSyntax
}

func apply(operator func(a, b float64) float64, left, right ast.Expr, names []string) (function, error) {
	a, err := compile(left, names)
	if err != nil {
		return nil, err
	}
	b, err := compile(right, names)
	return func(design []float64) float64 { return operator(a(design), b(design)) }, err
}

func compileCall(call *ast.CallExpr, names []string) (function, error) {
	var name string
	if ident, plain := call.Fun.(*ast.Ident); plain && !call.Ellipsis.IsValid() {
		name = strings.ToLower(ident.Name)
	}
	switch {
	case unary[name] != nil && len(call.Args) == 1:
		x, err := compile(call.Args[0], names)
		return func(design []float64) float64 { return unary[name](x(design)) }, err
	case binary[name] != nil && len(call.Args) == 2:
		return apply(binary[name], call.Args[0], call.Args[1], names)
	}
	return nil, fmt.Errorf("the functions are %s, of one argument, and %s, of two",
		strings.Join(slices.Sorted(maps.Keys(unary)), ", "), strings.Join(slices.Sorted(maps.Keys(binary)), ", "))
}
