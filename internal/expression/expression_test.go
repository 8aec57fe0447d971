package expression

import (
	"fmt"
	"go/ast"
	goparser "go/parser"
	"math"
	"strconv"
	"strings"
	"testing"
)

var values = []float64{3, 4, 10, 20, 60, 7, 0.5}

func resolve(name Name) ([]int, error) {
	slots := map[string][]int{"a": {0}, "b": {1}, "v": {2, 3, 4}, "wall flux": {5}, "range": {6}}[name.Text]
	switch {
	case slots == nil || name.Element >= len(slots) || len(slots) > 1 && name.Element == Whole && !name.InList:
		return nil, fmt.Errorf("%s %w", name.Text, ErrUnknown)
	case name.Element != Whole:
		return slots[name.Element:][:1], nil
	}
	return slots, nil
}

func TestValues(t *testing.T) {
	for text, want := range map[string]float64{
		"-a^2": -9, "2^3^2": 512, "2**-1": 0.5, "a - b - 1": -2, "a / b / 2": 0.375, "2 * a^2": 18, "a--b": 7,
		"1e-1+1": 1.1, ".5E+1": 5, "1_000": 1000, "v[2] / v[0]": 6, "max(v)": 60, "min(v, a + 20, 11)": 10,
		"mean(v)": 30, "sum(v, 1)": 91, "'wall flux' * range": 3.5, "cos(PI)": -1, "degrees(atan2(1, 1))": 45,
		"sin(radians(30))": 0.5, "round(2.5) + round(-0.4) + floor(-0.5) + ceil(0.1)": 3, "log10(1000)": 3,
		"hypot(a, b)": 5, "cbrt(-8)": -2, "a\u00a0× b − 1": 11, "log(exp(2))": 2,
	} {
		if f, err := Compile(text, resolve); err != nil || math.Abs(f(values)-want) > 1e-14*math.Abs(want) {
			t.Errorf("%s: %v; want %v", text, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"": "it ends", "a +": "it ends", "(a": "where )", "a)": `")"`, "a // 2": `"/"`, "0,5*a": "a point for decimals",
		"2a": "* before a name", "1e999": "finite", "a b": "an operator", "a >= b": "no comparisons", "v[-1]": "from 0",
		"ln(a)": "log10", "sqrt(a, b)": "one argument", "pow(a)": "two arguments", "max()": "has none",
		"max(a b)": "a comma", "sqrt(v)": "unknown", strings.Repeat("(", 2001): "at most 2000",
	} {
		if _, err := Compile(text, resolve); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %q", text, err, want)
		}
	}
}

func TestRounds(t *testing.T) {
	for text, want := range map[string]bool{"ROUND((a) / 2)": true, "floor(a) / ceil(b)": false, "round": false} {
		if Rounds(text) != want {
			t.Errorf("%s: want %v", text, want)
		}
	}
}

// inGo evaluates the tree of Go's parser, which is how the first release read an expression.
func inGo(tree ast.Expr) (float64, bool) {
	switch node := tree.(type) {
	case *ast.ParenExpr:
		return inGo(node.X)
	case *ast.BasicLit:
		value, err := strconv.ParseFloat(node.Value, 64)
		return value, err == nil
	case *ast.Ident:
		value, known := map[string]float64{"a": 3, "b": 4}[node.Name]
		return value, known
	case *ast.UnaryExpr:
		if sign := node.Op.String(); sign == "+" || sign == "-" {
			return inGo(&ast.BinaryExpr{X: &ast.BasicLit{Value: "0"}, Op: node.Op, Y: node.X})
		}
	case *ast.BinaryExpr:
		return combine(operators[node.Op.String()], node.X, node.Y)
	case *ast.CallExpr:
		if name, plain := node.Fun.(*ast.Ident); plain && len(node.Args) == 2 && !node.Ellipsis.IsValid() {
			two := map[string]func(a, b float64) float64{"min": math.Min, "max": math.Max, "pow": math.Pow}
			return combine(two[name.Name], node.Args[0], node.Args[1])
		}
	}
	return 0, false
}

func combine(f func(a, b float64) float64, left, right ast.Expr) (float64, bool) {
	a, isA := inGo(left)
	b, isB := inGo(right)
	if f == nil || !isA || !isB {
		return 0, false
	}
	return f(a, b), true
}

func FuzzCompile(f *testing.F) {
	for _, seed := range []string{"pow(a, 2) - (b / 3e1)", "-a*+0x1p-2/min(a,b,)", "max(v)^-v[1]*'wall flux'"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got := math.NaN()
		at, err := Compile(text, resolve)
		if err == nil {
			got = at(values)
		}
		tree, wrong := goparser.ParseExpr(strings.Join(strings.Fields(text), " "))
		if wrong != nil || len(text) > maxLength || strings.Contains(text, "//") || strings.Contains(text, "/*") ||
			strings.ContainsRune(text, '\ufeff') {
			return
		}
		if want, read := inGo(tree); read && (err != nil || fmt.Sprint(got) != fmt.Sprint(want)) {
			t.Errorf("%q gives %v, %v; want %v", text, got, err, want)
		}
	})
}
