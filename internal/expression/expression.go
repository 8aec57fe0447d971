// Package expression reads the arithmetic that a study may hold: constraints on a design, derived values and outputs.
// See docs/reference/inputs.md.
package expression

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxLength bounds an expression, and so the depth of its recursion.
const maxLength = 2000

// Function evaluates an expression on the values of its names.
type Function = func(values []float64) float64

// Name is a name in an expression.
type Name struct {
	Text string
	// Element is that of a vector, or Whole.
	Element int
	// InList is set where a whole vector may stand, as in max(stress).
	InList bool
}

// Whole is the Element of a name without brackets.
const Whole = -1

// Resolver gives the position of a name among the values, or those of a vector's elements if it is InList.
type Resolver func(Name) ([]int, error)

// ErrUnknown is what a Resolver wraps for a name that it lacks. Only then is pi the number.
var ErrUnknown = errors.New("is unknown")

// Compile reads an expression.
func Compile(text string, resolve Resolver) (Function, error) {
	if len(text) > maxLength {
		return nil, fmt.Errorf("an expression has at most %d characters; "+
			"compute a longer one in the solver, as an output", maxLength)
	}
	p := &parser{tokens: tokenize(text), resolve: resolve}
	f := p.sum()
	if len(p.tokens) > 0 {
		p.unexpected("an operator")
	}
	if p.err != nil {
		return nil, p.err
	}
	return f, nil
}

// parser descends by precedence. Its first error takes the remaining tokens away, which ends every loop.
type parser struct {
	tokens  []string
	resolve Resolver
	err     error
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err, p.tokens = err, nil
	}
}

// peek is the token so many places ahead, and "" past the end.
func (p *parser) peek(ahead int) string {
	if ahead < len(p.tokens) {
		return p.tokens[ahead]
	}
	return ""
}

func (p *parser) next() string {
	token := p.peek(0)
	p.tokens = p.tokens[min(1, len(p.tokens)):]
	return token
}

func (p *parser) take(token string) bool { return p.peek(0) == token && p.next() != "" }

func (p *parser) expect(token string) {
	if !p.take(token) {
		p.unexpected(token)
	}
}

func (p *parser) unexpected(wanted string) {
	mend := "write numbers, names, + - * / ^, brackets and functions"
	switch token := p.peek(0); {
	case token == "":
		p.fail(fmt.Errorf("it ends where %s should follow; %s", wanted, mend))
		return
	case token == ",":
		mend = "write numbers with a point for decimals, and no separator of thousands"
	case strings.ContainsAny(token[:1], "<>="):
		mend = "there are no comparisons; bounds go in min and max"
	}
	p.fail(fmt.Errorf("it has %.40q where %s should follow; %s", p.peek(0), wanted, mend))
}

func (p *parser) sum() Function { return p.chain(p.product, "+", "-") }

func (p *parser) product() Function { return p.chain(p.signed, "*", "/") }

// chain joins operands from the left.
func (p *parser) chain(operand func() Function, one, other string) Function {
	f := operand()
	for p.peek(0) == one || p.peek(0) == other {
		operator := operators[p.next()]
		f = apply(operator, f, operand())
	}
	return f
}

// signed binds a power more tightly than a sign, and from the right: -a^b^c is -(a^(b^c)).
func (p *parser) signed() Function {
	if p.peek(0) == "+" || p.peek(0) == "-" {
		operator := operators[p.next()]
		return apply(operator, constant(0), p.signed())
	}
	base := p.operand()
	if p.take("^") || p.take("**") {
		return apply(math.Pow, base, p.signed())
	}
	return base
}

func (p *parser) operand() Function {
	switch token := p.peek(0); {
	case p.take("("):
		defer p.expect(")")
		return p.sum()
	case isNumber(token):
		value, err := strconv.ParseFloat(p.next(), 64)
		if err != nil {
			p.fail(fmt.Errorf("%.40s is not a finite number; write one such as 1.5e-3, with * before a name", token))
		}
		return constant(value)
	case !isName(token):
		p.unexpected("a number, a name or a bracket")
		return nil
	case p.peek(1) == "(":
		return p.call()
	}
	return p.name(false)[0]
}

// name returns a function for each of the name's values, and at least one.
func (p *parser) name(inList bool) (values []Function) {
	name := Name{Text: unquote(p.next()), Element: Whole, InList: inList}
	if p.take("[") {
		element, err := strconv.ParseUint(p.next(), 10, 31)
		name.Element = int(element)
		if err != nil || !p.take("]") {
			p.fail(fmt.Errorf("an element of %.80s needs a whole number from 0, as in %.80[1]s[0]", name.Text))
			return []Function{nil}
		}
	}
	positions, err := p.resolve(name)
	if errors.Is(err, ErrUnknown) && strings.EqualFold(name.Text, "pi") && name.Element == Whole {
		return []Function{constant(math.Pi)}
	} else if err != nil {
		p.fail(err)
		return []Function{nil}
	}
	for _, i := range positions {
		values = append(values, func(values []float64) float64 { return values[i] })
	}
	return values
}

func (p *parser) call() Function {
	name := strings.ToLower(p.next())
	if _, err := call(name, nil); errors.Is(err, ErrUnknown) {
		p.fail(err)
	}
	p.expect("(")
	var arguments []Function
	for p.err == nil && !p.take(")") {
		if ofList[name] != nil && isName(p.peek(0)) && (p.peek(1) == "," || p.peek(1) == ")") {
			arguments = append(arguments, p.name(true)...)
		} else {
			arguments = append(arguments, p.sum())
		}
		if !p.take(",") && p.peek(0) != ")" {
			p.unexpected("a comma or )")
		}
	}
	f, err := call(name, arguments)
	if err != nil {
		p.fail(err)
	}
	return f
}

func constant(value float64) Function { return func([]float64) float64 { return value } }

func apply(operator func(a, b float64) float64, a, b Function) Function {
	return func(values []float64) float64 { return operator(a(values), b(values)) }
}
