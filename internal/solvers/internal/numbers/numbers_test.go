package numbers

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers"
)

// example is a text with the values in it, or else a phrase of its error.
type example struct {
	text string
	want []float64
	says string
}

func good(text string, want ...float64) example { return example{text: text, want: want} }
func bad(text, says string) example             { return example{text: text, says: says} }

func (e example) check(t *testing.T, size int, read func(dst []float64, text string) error) {
	t.Helper()
	got := make([]float64, size)
	err := read(got, Plain([]byte(e.text)))
	if e.says == "" && (err != nil || fmt.Sprint(got) != fmt.Sprint(e.want)) ||
		e.says != "" && (err == nil || !strings.Contains(err.Error(), e.says)) {
		t.Errorf("%q gave %v and %v, want %v%s", e.text, got, err, e.want, e.says)
	}
}

var (
	nan, inf = math.NaN(), math.Inf(1)
	flux     = []solvers.Output{{Name: "flux", Size: 1}}
	liftDrag = []solvers.Output{{Name: "lift", Size: 1}, {Name: "drag", Size: 1}}
	profile  = []solvers.Output{{Name: "u", Size: 3, Vector: true}}
)

func lastLine(outputs []solvers.Output) func([]float64, string) error {
	return func(dst []float64, text string) error { return LastLine(dst, text, outputs) }
}

func TestOneNumberOnTheLastLine(t *testing.T) {
	for _, e := range []example{
		good("1.5D+03", 1500), good(" 0.15-100\r\n\r\n", 0.15e-100), good("0.15+100", 0.15e100),
		good("-.5d0", -0.5), good("+3.", 3),
		good("1.5Q2", 150), good("0x1.8p+1", 3), good("−2.5", -2.5), good("\ufeff7\x1a", 7),
		good("\xff\xfe2\x00.\x005\x00", 2.5),
		good("*** SOLVER 2.1 ***\nstep 1\nflux = 2\n", 2), good("Result: 2.5 W", 2.5), good("the answer is 2.5.", 2.5),
		good("\x1b[32m2.5\x1b[0m", 2.5), good("10%\r50%\r2.5", 2.5), good("[1] 2.5", 2.5), good("np.float64(2.5)", 2.5),
		good(`{"flux": 2.5, "steps": 7}`, 2.5), good("step 7 FLUX=2.5", 2.5), good("u(1) = 2.5", 2.5),
		good("L2 2.5", 2.5),
		good("*** flux 2.5 for 2D ***", 2.5), good("flux,5", 5), good("2.5,", 2.5),
		bad("", "nothing"), bad("2.5\nDone", "0 numbers"), bad("1 2", "2 numbers"), bad("flux = 1 234.5", "2 numbers"),
		bad("*****", "overflowed"), bad("flux = ******** 3", "overflowed"), bad("1.5*****", "overflowed"),
		good("NaN", nan), good("-nan(ind)", nan), good("flux = -Infinity", -inf), good("1e999", inf),
		good("1.#QNAN0", nan),
		bad("1,5", "comma"), bad("flux = 1,5e-3", "comma"), bad(",5", "comma"), bad("1.234,5", "comma"),
		bad("1,234.5", "comma"),
		bad("flux: 1,5m", "comma"), bad("flux = 0,15-100", "comma"),
		bad("1'234.5", "not a number"), bad("12:30", "not a number"), bad("2024-01-05", "not a number"),
		bad("1.5E", "not a number"),
		bad("50%", "not a number"), bad("- 2.5", "not a number"), bad("–2.5", "not a number"),
		bad("<1e-5", "not a number"), bad("3*1.5", "not a number"),
		bad("Diverged at step 12", "message"), bad("2.5\nElapsed: 0.3 s", "message"),
		bad("flux = 2.5\nCPU time 0.3", "earlier line"),
	} {
		e.check(t, 1, lastLine(flux))
	}
}

func TestSeveralNumbersOnTheLastLine(t *testing.T) {
	for _, e := range []example{
		good("1.5\t2.5", 1.5, 2.5), good("1.5,2.5", 1.5, 2.5), good("1, 5", 1, 5), good("1;5", 1, 5),
		good("0.125,3", 0.125, 3),
		good("drag lift\n2 1", 1, 2), good("drag=2 lift=1", 1, 2), good("2 drag 1 lift", 1, 2),
		good("CL = 1 CD = 2", 1, 2), good("(1.5, 2.5)", 1.5, 2.5),
		good("0.1500E+01-0.2500E+01", 1.5, -2.5), good("-1.500-2.500", -1.5, -2.5),
		good("0.15-100-0.25-100", 0.15e-100, -0.25e-100),
		bad("1,5", "comma"), bad("1,5;2,5", "comma"), bad("1.5", "1 number"), good("1.5 nan", 1.5, nan),
		good("lift = -nan(ind) drag = 2", nan, 2), bad("1.5002.500", "not a number"),
	} {
		e.check(t, 2, lastLine(liftDrag))
	}
	good("u = [1. 2. 3.] time = 4", 1, 2, 3).check(t, 3, lastLine(profile))
	good("1,2,3", 1, 2, 3).check(t, 3, lastLine(profile))
}

func TestFiles(t *testing.T) {
	file := func(outputs []solvers.Output) func([]float64, string) error {
		return func(dst []float64, text string) error { return File(dst, text, outputs) }
	}
	for _, e := range []example{
		good("1\n2\n", 1, 2), good("lift,drag\n9.0,9.0\n1.0,2.0\n# end\n", 1, 2),
		good("drag = 2\nlift = 1\n5 steps\n", 1, 2),
		good("drag,lift\n9.0,9.0\n2.0,1.0\n", 1, 2), good("# step drag lift\n-----\n7 2 1\n", 1, 2),
		bad("lift,drag\n9.0,\n1.0,\n", "heading"), bad("lift\n9\n1\n", "heading"),
		bad("drag [N] lift [N]\n2 1\n", "heading"),
		good("2 drag\n1 lift\n", 1, 2), good("CL = 1\nCD = 2\n", 1, 2),
		bad("Solver 2.1\n1\n", "1 number"), bad("9 9\n1\n", "3 numbers"), bad("lift = 1\ndrag = ****\n", "overflowed"),
		bad("lift = 1\ndrag = 2\nERROR: diverged\n", "message"), bad("Version: 2\nlift = 1\n", "1 number"),
	} {
		e.check(t, 2, file(liftDrag))
	}
	good("u =\n1 2\n3\nend", 1, 2, 3).check(t, 3, file(profile))
}

func TestPatterns(t *testing.T) {
	for source, examples := range map[string][]example{
		`flux = (\S+)`: {good("flux = 1\nflux = 2D0\nbye 3", 2), bad("flux = 1\nflux = ***", "overflowed"),
			bad("lift = 1", "nothing in it")},
		`flux =\s*([0-9.]+)`: {
			good("flux = 1.5D+03", 1500), good("flux = 1.5m", 1.5), good("flux = 1.5, next", 1.5),
			bad("flux = 1,5", "comma"),
			good("flux = 1\nflux = NaN", nan), good("flux = Inf", inf), bad("flux = 1\nflux = -2", "misses"),
			good("flux = 1.#INF", inf),
		},
		`.*(\d+\.\d+)`: {bad("x 12.5", "cuts"), bad("x -2.5", "cuts")},
		`^flux`: {good("flux: 2 W\r\n3", 2), good("flux\n 2\n", 2), bad("flux = 1 2", "2 numbers"),
			bad("flux =\n3", "0 numbers")},
		`^(.{5})(.{5})$`:   {good("1.2502.500\r\n", 1.25, 2.5)},
		`(\d+),(\d+)`:      {good("1,5", 1, 5)},
		`PROFILE`:          {good("PROFILE\n1 2\n3\n4", 1, 2, 3)},
		`u = \[([^\]]*)\]`: {good("u = [1, 2,\n 3]", 1, 2, 3)},
	} {
		pattern, err := Compile(source)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range examples {
			e.check(t, max(1, len(e.want)), pattern.Read)
		}
	}
}

func TestPairs(t *testing.T) {
	for _, e := range []example{
		good("1.5D+03 f1\n2 f2\n", 1500, 2), good("1 2", 1, 2), good("2 drag\r\n1 lift\r\n", 1, 2),
		good("1 f\n2 g\n[ 3 4 ]\n", 1, 2),
		bad("1 f", "1 number"), bad("1 2 3", "more than"), bad("1,5 f", "comma"), good("nan f\n2 g", nan, 2),
		good("1 lift\n2 2nd_mode", 1, 2), good("1 f[1] 2 *", 1, 2), good("1\nf\n2\ng", 1, 2),
		good("2 DRAG 1 Lift", 1, 2),
		good("1 error_norm\n2 failure_load", 1, 2), good("1 -nan(ind)", 1, nan),
		good("1 2 [1 2][3 4]\n[[1 2\n3 4]]", 1, 2),
		bad("1\n2\nFAIL", "failure"), bad("1 lift\n2 drag\nERROR: diverged", "failure"), bad("1 2 failed", "failure"),
		bad("1\nFail\n2", "failure"), bad("1\n2\nException", "failure"),
		bad("1\n2\nSegmentation fault", "number belongs"),
		bad("lift 1\ndrag 2", "number belongs"), bad("1 f g 2", "number belongs"), bad("1\n*****", "overflowed"),
		bad("1 2 [3 4] FAIL", "follows"), bad("1 2 [3 4] 5", "follows"), bad("1 2 [ERROR] x", "follows"),
		bad("1 2 [3", "ends inside"),
	} {
		e.check(t, 2, func(dst []float64, text string) error { return Pairs(dst, text, []string{"lift", "drag"}) })
	}
}

// FuzzAnyText checks that no reader panics or leaves an output unset.
func FuzzAnyText(f *testing.F) {
	f.Add("lift = 1.5D+03, drag = 0.15-100\r\n", `lift = (\S+)`)
	f.Add("\xff\xfe1\x00,\x005\x00", `(.)(x)?(.)`)
	f.Add("u(1) = -1.0-2.0 *****\n# 3", `u`)
	f.Fuzz(func(t *testing.T, raw, source string) {
		text := Plain([]byte(raw))
		readers := []func([]float64) error{
			func(dst []float64) error { return LastLine(dst, text, liftDrag) },
			func(dst []float64) error { return File(dst, text, liftDrag) },
			func(dst []float64) error { return Pairs(dst, text, []string{"lift", "drag"}) },
		}
		if pattern, err := Compile(source); err == nil {
			readers = append(readers, func(dst []float64) error { return pattern.Read(dst, text) })
		}
		for i, read := range readers {
			got, again := []float64{1, 1}, []float64{2, 2}
			if read(got) == nil && read(again) == nil && fmt.Sprint(got) != fmt.Sprint(again) {
				t.Errorf("reader %d gave %v and %v", i, got, again)
			}
		}
	})
}

// FuzzPrintedNumbers checks that a number reads back exactly as any language prints
// it, and never with a comma for its point.
func FuzzPrintedNumbers(f *testing.F) {
	f.Add(1500.0, uint8(3))
	f.Add(-1.5e-100, uint8(16))
	digits, _ := Compile(`flux = (-?[0-9.]+)`)
	f.Fuzz(func(t *testing.T, x float64, precision uint8) {
		for _, form := range []byte("eEfg") {
			text := strconv.FormatFloat(x, form, int(precision%20), 64)
			want, err := strconv.ParseFloat(text, 64)
			if err != nil || math.IsNaN(want-want) {
				continue
			}
			forms := []string{text, strings.Replace(text, "E", "D", 1)}
			if mantissa, exponent, _ := strings.Cut(text, "E"); len(exponent) == 4 && strings.Contains(mantissa, ".") {
				forms = append(forms, mantissa+exponent)
			}
			for _, text := range forms {
				line := fmt.Sprintf("banner 1.0\r\nflux = %s\r\n", text)
				good(line, want).check(t, 1, lastLine(flux))
				good(line, want).check(t, 1, digits.Read)
				if comma := strings.Replace(text, ".", ",", 1); comma != text {
					bad(comma, "comma").check(t, 2, lastLine(liftDrag))
					bad("flux = "+comma, "comma").check(t, 1, digits.Read)
				}
			}
		}
	})
}
