package placeholder

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// layout is how the elements of a vector are handed over.
type layout int

const (
	inline layout = iota
	withCommas
	onLines
	inFile
	count
)

var layouts = map[string]layout{"": inline, "csv": withCommas, "lines": onLines, "file": inFile, "count": count}

// format is the part of a placeholder after its colon.
type format struct {
	layout layout
	// printf writes one value, as the verb says; "" stands for external.Number.
	printf string
	verb   byte
	// width is a hard limit, since a longer value would shift the columns after it.
	width int

	fortran bool
	// exponent is the letter of Fortran's E and D, whose mantissa is below 1.
	exponent  byte
	precision int
	perLine   int
}

var (
	printfFormat  = regexp.MustCompile(`^%?([<>]?)([-+ 0#]{0,3})([1-9]\d{0,2})?(\.\d{1,2})?([eEfgGds])$`)
	fortranFormat = regexp.MustCompile(`^(?i)([1-9]\d{0,2})?(ES|[FEDIA])([1-9]\d{0,2})(?:\.(\d{1,2}))?$`)
)

func parseFormat(spec string) (format, error) {
	if l, ok := layouts[strings.ToLower(spec)]; ok {
		return format{layout: l}, nil
	}
	if p := printfFormat.FindStringSubmatch(spec); p != nil {
		width, _ := strconv.Atoi(p[3])
		flags := strings.NewReplacer("<", "-", ">", "").Replace(p[1]) + p[2]
		return format{printf: "%" + flags + p[3] + p[4] + p[5], verb: p[5][0], width: width}, nil
	}
	if p := fortranFormat.FindStringSubmatch(spec); p != nil {
		f := format{fortran: true, verb: 'f'}
		f.perLine, _ = strconv.Atoi(p[1])
		f.width, _ = strconv.Atoi(p[3])
		f.precision, _ = strconv.Atoi(p[4])
		switch letter := strings.ToUpper(p[2]); {
		case letter == "I" && p[4] == "":
			f.printf, f.verb = "%"+p[3]+"d", 'd'
		case letter == "A" && p[4] == "":
			f.printf, f.verb = "%-"+p[3]+"s", 's'
		case letter == "F" && p[4] != "":
			f.printf = "%#" + p[3] + "." + p[4] + "f"
		case letter == "ES" && p[4] != "":
			f.printf = "%#" + p[3] + "." + p[4] + "E"
		case (letter == "E" || letter == "D") && f.precision > 0:
			f.printf, f.exponent = "%"+p[3]+"s", letter[0]
		}
		if f.printf != "" {
			return f, nil
		}
	}
	return format{}, errors.New("unknown format; write one such as 12.5e, .3f, 5d, F10.4, ES15.7 or I5; " +
		"for a vector also file, count, csv or lines")
}

func (f format) appendConstant(dst []byte, c solvers.Constant) ([]byte, error) {
	switch {
	case f.printf == "":
		return append(dst, external.ConstantText(c)...), nil
	case f.verb == 's':
		return f.fit(dst, fmt.Sprintf(f.printf, c.Text))
	case !c.IsNumber():
		return nil, fmt.Errorf("%.60q is not a number; remove the format", c.Text)
	case f.verb == 'd' && c.Kind == solvers.Integer:
		exact, _ := strconv.ParseInt(c.Text, 10, 64)
		return f.fit(dst, fmt.Sprintf(f.printf, exact))
	}
	return f.appendNumber(dst, c.Number)
}

// appendValues writes numbers, or the texts at those positions.
func (f format) appendValues(dst []byte, values []float64, texts []string) (_ []byte, err error) {
	for i, value := range values {
		switch {
		case i == 0:
		case f.layout == onLines || f.perLine > 0 && i%f.perLine == 0:
			dst = append(dst, '\n')
		case f.layout == withCommas:
			dst = append(dst, ", "...)
		case !f.fortran:
			dst = append(dst, ' ')
		}
		if texts != nil {
			dst, err = f.appendConstant(dst, solvers.Constant{Text: texts[int(value)]})
		} else {
			dst, err = f.appendNumber(dst, value)
		}
		if err != nil {
			return nil, err
		}
	}
	return dst, nil
}

func (f format) appendNumber(dst []byte, value float64) ([]byte, error) {
	switch {
	case f.printf == "":
		return append(dst, external.Number(value)...), nil
	case f.exponent != 0:
		return f.fit(dst, fmt.Sprintf(f.printf, f.belowOne(value)))
	case f.verb == 's':
		return f.fit(dst, fmt.Sprintf(f.printf, external.ExactNumber(value)))
	case f.verb != 'd':
		return f.fit(dst, fmt.Sprintf(f.printf, value))
	case !external.IsWhole(value):
		return nil, fmt.Errorf("%v is not a whole number; choose a format with decimals", value)
	}
	return f.fit(dst, fmt.Sprintf(f.printf, int64(value)))
}

// belowOne writes 1500 as 0.1500E+04.
func (f format) belowOne(value float64) string {
	mantissa, power, _ := bytes.Cut(strconv.AppendFloat(nil, math.Abs(value), 'e', f.precision-1, 64), []byte("e"))
	exponent, _ := strconv.Atoi(string(power))
	if value != 0 {
		exponent++
	}
	text := fmt.Sprintf("0.%s%c%+03d", bytes.Replace(mantissa, []byte("."), nil, 1), f.exponent, exponent)
	if value < 0 {
		return "-" + text
	}
	return text
}

func (f format) fit(dst []byte, text string) ([]byte, error) {
	if f.fortran && f.verb == 'f' && len(text) > f.width && strings.HasPrefix(strings.TrimPrefix(text, "-"), "0.") {
		text = strings.Replace(text, "0.", ".", 1)
	}
	if f.width > 0 && utf8.RuneCountInString(text) > f.width {
		return nil, fmt.Errorf("%.60s does not fit in %d columns; widen the format", text, f.width)
	}
	return append(dst, text...), nil
}
