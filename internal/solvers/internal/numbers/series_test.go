package numbers

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var (
	byOwnName = Series{Name: "drag"}
	timed     = Series{Name: "drag", Value: Column{Title: "Cd"}, Time: Column{Title: "time"}}
	numbered  = Series{Name: "drag", Value: Column{Number: 2}, Time: Column{Number: 1}}
)

func readSeries(source, text string, s Series) ([]Points, error) {
	if source == "" {
		return Table(Plain([]byte(text)), []Series{s})
	}
	p, err := Compile(source)
	if err != nil {
		return nil, err
	}
	return p.Series(Plain([]byte(text)), []Series{s})
}

func TestSeriesAsSolversWriteThem(t *testing.T) {
	const both, alone = "[{[0 0.5] [5 -1500]}]", "[{[] [5 -1500]}]"
	for _, c := range []struct {
		pattern, text string
		series        Series
		want          string
	}{
		{"", "5\n-1.5D+03", byOwnName, alone},
		{"", "# Force coefficients\n# lRef : 1.0\n#\n# Time   \tCl  \tCd\n0\tNaN\t5\n0.5\t2\t-1500\n", timed, both},
		{"", "# Time forces(pressure viscous)\n0 ((5 1 1) (2 2 2))\n0.5 ((-1500 1 1) (2 2 2))\n", numbered, both},
		{"", "\ufeff\"Time\",  \"rms[Rho]\"  , \"CD\"\r\n0,1,5\r\n0.5,   -3.2,  -1.5e3\r\n", timed, both},
		{"", "time,drag\n0,5\n0.5,-1500\n", byOwnName, alone},
		{"", "0,5\n0.5,-1500\n", numbered, both},
		{"", "time;flow rate;Cd\ns;kg/s;1\n0;1;5\n0.5;1;-1500\n", timed, both},
		{"", "\"cd-rfile\"\n(\"Time Step\" \"cd\" \"time\")\n1 5 0\n2 -1500 0.5\n", timed, both},
		{"", "VARIABLES = time, Cd\nZONE T=\"a\"\n 0.0 5.0 # start\n 0.500-1500.0\n", timed, both},
		{"", strings.Repeat("*", 60) + "\n2024-01-05 start\n| time | Cd |\n+---+---+\n| 0 | 5 |\nWarning: slow\n" +
			"| time | Cd |\n| 0.5 | -1500 |\nerror = 1e-5\n", timed, both},
		{"", "time solver CD Cd\n0 GAMG 9 5\n0.5 GAMG 9 -1500\n", timed, both},
		{"", "0 (5) 1\nstep 1, 0.3, 2\n#N/A means no value\n0.5 (-1500) (1)\n", numbered, both},
		{"", "time,Cd\n0,5\n0.5,-1500\nTotal,-1495\n", timed, both},
		{"", "5 0\n-1500 0.5\n", Series{Name: "drag", Time: Column{Number: 2}}, both},
		{`Cd =`, "Cd = 5 N\nCl = 1\nCd = -1500 N\nCl = 2\n", byOwnName, alone},
		{`Cd=`, "Cd=5 Cd=-1500", byOwnName, alone},
		{`t = (\S+), Cd = (\S+)`, "t = 0, Cd = 5\nt = 0.5, Cd = -1.5e3\nend", numbered, both},
		{`(?s)^Time = (?P<time>\S+).*?Cd: (?P<Cd>\S+)`,
			"Time = 0\np 3\n Cd: 5\nTime = 0.5\np 2\n Cd: -1500\n", timed, both},
	} {
		if got, err := readSeries(c.pattern, c.text, c.series); err != nil || fmt.Sprint(got) != c.want {
			t.Errorf("%q gave %v and %v", c.text, got, err)
		}
	}
}

func TestDoubtfulSeriesFail(t *testing.T) {
	for _, c := range []struct {
		pattern, text string
		series        Series
		want          string
	}{
		{"", "# nothing\nstep 1 0.5\n", byOwnName, "no line starts with a number"},
		{"", "0 5\n1 6\n", byOwnName, "give that output a column"},
		{"", "0 5\n1 ***\n", numbered, `line 2 is "1 ***": "***" is a Fortran field that overflowed`},
		{"", "*****\n5\n", byOwnName, "overflowed"},
		{"", "0 5\n1 6\n2", numbered, "it has 1 columns, but the first row has 2"},
		{"", "0 5 1\n1 6 1\n2 4 cores\n", numbered, "does not look like the first row"},
		{"", "0,5\n1,5\n", byOwnName, "decimal comma"},
		{"", "0,1 5,5\n0,2 6,5\n", numbered, "decimal comma"},
		{"", "0,1;5\n", numbered, "decimal comma"},
		{"", "0,1,,3\n0,1,2,3\n", numbered, "columns"},
		{"", "0,5\n1,(6)\n", numbered, "round brackets"},
		{"", "0 (5)\n1 6\n", numbered, "round brackets"},
		{"", "time,Cd\n#DIV/0!,5\n1,6\n", timed, `line 2 is "#DIV/0!,5": "#DIV/0!" is not a number`},
		{"", "5\n#N/A\n6\n", byOwnName, `"#N/A" is not a number`},
		{"", "0\t5\nabout 0.5\t7\n1\t6\n", numbered, `"about 0.5" is not a number`},
		{"", strings.Repeat("1 ", maxLine), numbered, "longer than 1 MiB"},
		{"", "5\n", numbered, "no column 2 of 1"},
		{"", "time Cl\n0 5\n", timed, `no column is headed "Cd", only "time, Cl"`},
		{"", "time Cd\n0 5 6\n", timed, "give the number"},
		{"", "time Cd Cd\n0 5 6\n", timed, "several columns"},
		{"", "0 5\n1 6\nDiverged at step 2\n", numbered, "the table ends with"},
		{`Cd = ([\d.]+)`, "Cd = 1\nCd = NaN\nCd = 2\n", byOwnName, "not a finite number"},
		{`Cd = ([\d.]+)`, "Cd = -1\nCd = 2\n", byOwnName, "it misses"},
		{`Cd = ([\d.]+)`, "Cd = 1\nCd = -2\nCd = x\nCd = 2\n", byOwnName, "it misses"},
		{`Cd = ([\d.]+)`, "Cd = 1\nCd = -2\n", byOwnName, "it misses"},
		{`Cd = (\S+)`, "Cd = 1\nCd = lost\n", byOwnName, "0 numbers"},
		{`Cd = (\S+)`, "Cl = 1\n", byOwnName, "nothing in it matches"},
	} {
		if got, err := readSeries(c.pattern, c.text, c.series); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gave %v and %v, want %s", c.text, got, err, c.want)
		}
	}
}

func TestRandomTablesAreReadExactly(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		gap, width := []string{" ", "\t", ",", ", ", ";", " | "}[r.IntN(6)], 2+r.IntN(4)
		columns, text := make([][]float64,
			width), "# "+strings.Join([]string{"a", "b", "c", "d", "e"}[:width], gap)+"\n"
		for range 1 + r.IntN(20) {
			fields := make([]string, width)
			for j := range fields {
				x := []float64{float64(r.IntN(1000)), r.NormFloat64() * math.Pow(10, float64(r.IntN(60)-30))}[r.IntN(2)]
				columns[j], fields[j] = append(columns[j], x), fmt.Sprint(x)
			}
			text += strings.Join(fields, gap) + "\n"
		}
		got, err := Table(text, []Series{{Name: "b", Time: Column{Title: "a"}}, {Value: Column{Number: width}}})
		if err != nil || !slices.Equal(got[0].Times, columns[0]) || !slices.Equal(got[0].Values, columns[1]) ||
			!slices.Equal(got[1].Values, columns[width-1]) {
			t.Fatalf("%s gave %v and %v", text, got, err)
		}
	}
}

func FuzzSeries(f *testing.F) {
	f.Add("# time, Cd\n0,5\n1,6 # x\n")
	f.Add("NA")
	f.Add("t 1 Cd 2.0-3.0\nt ** Cd 4\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, source := range []string{"", `t (\S*) Cd (\S+)?`, `Cd`} {
			for _, s := range []Series{byOwnName, timed, numbered} {
				got, err := readSeries(source, text, s)
				if err != nil {
					continue
				}
				if p := got[0]; len(p.Values) == 0 || s != byOwnName && len(p.Times) != len(p.Values) {
					t.Errorf("got %v", p)
				}
			}
		}
	})
}

func BenchmarkTable(b *testing.B) {
	text := "# time Cd Cl\n" + strings.Repeat("1.234567e-01\t-2.345678e+00\t3.456789e-02\n", 10000)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := Table(text, []Series{timed}); err != nil {
			b.Fatal(err)
		}
	}
}
