package table

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

// readColumn returns a column, given by name or as a digit from 1.
func readColumn(text, column string, options Options) (values []float64, lines []int, err error) {
	index, notDigit := strconv.Atoi(column)
	if notDigit != nil {
		options.Names = []string{column}
	}
	r, err := NewReader("t.csv", iotest.HalfReader(strings.NewReader(text)), options)
	index--
	if err == nil && notDigit != nil {
		index, err = r.Column(column)
	}
	if err != nil {
		return nil, nil, err
	}
	for index < len(r.Columns()) && r.Next() {
		value, err := r.Number(index)
		if err != nil {
			return nil, nil, err
		}
		values, lines = append(values, value), append(lines, r.Line())
	}
	return values, lines, r.Err()
}

func wide(order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

var spellings = []struct{ column, text string }{
	{"k", "t,k\n1,1.5\n2,-2000\n"},
	{"k", "\ufeff\"t\",\"K\"\r\n1,\"1.5\"\r\n\r\n,\r\n2,\"-2,000.0\"\r\n\x1a"},
	{"k", wide(unicode.LittleEndian, unicode.UseBOM, "t\tk\r\n1\t1,5\r\n2\t-2000")},
	{"k", wide(unicode.BigEndian, unicode.IgnoreBOM, "k\r1.5\r-2000\r")},
	{"Dichte ρ", "t;dichte\u00a0ρ \n1;1,5\n2;−2\u202f000"},
	{"Größe", "t;Gr\xf6\xdfe\n1;1,5\n2;-2.000,0"},
	{"Größe", "t;Gr\x9a\xa7e\n1;1,5\n2;-2\xa0000"},
	{"k", "sep=;\nk\n1,5\n-2000"},
	{"k", "Tests, March;;\nOperator;5;\n\nt;k;\n[s];[m];\n1;1,5;\n2;-2000;"},
	{"k", "k\nt,k\n1,1.5\n2,-2000"},
	{"k", "A title\nk\n1,5\n-2000"},
	{"k", "Solver 2.1\n   t      k\n 1.0  0.15D+01\n# restart\n 2.0\t-.2d4 \n"},
	{"k", "# t k\n1 1.5\n2 -2e3"},
	{"k", "t k\n1,5 1,5\n2,5 -2000"},
	{"k", "note,k\n\"a, \"\"b\"\"\nc\",1.5\n5\" pipe,-2000"},
	{"k", "id,k,note\n#1,1.5\n#2,-2000,late"},
	{"k", "#,k\n1,1.5\n2,-2000"},
	{"Length, mm", "Length, mm\n1,5\n-2000,0"},
	{"Young modulus", "Young modulus\n1.5\n-2 000"},
	{"1", "1.5\n-2000"},
	{"k", "```csv\nt,k\n-,-\n1,1.5\n2,-2000\n```"},
	{"1", "k\n1,5\n-2000"},
	{"1", "k\n1,5\n-2000,0"},
	{"1", "# made by hand\n1.5\n-2000"},
	{"1", "1,5 2,5\n-2000,0 3,5"},
	{"2", "1, 1.5\n2, -2000"},
	{"2", "1;1,5\n2;-2000"},
	{"2", "Results,,\nt,k,u\n1,1.5,3\n2,-2000,4"},
	{"2", "2024-01-01 10:00,1.5\n2024-01-02 10:00,-2000"},
	{"2", "a;b\n0,5;1,500\n1;-2000"},
}

func TestSpellingsOfOneColumn(t *testing.T) {
	for _, c := range spellings {
		if values, _, err := readColumn(c.text, c.column, Options{}); err != nil ||
			fmt.Sprint(values) != "[1.5 -2000]" {
			t.Errorf("%q: got %v, %v", c.text, values, err)
		}
	}
}

func TestMissingValuesAndLines(t *testing.T) {
	values, lines, err := readColumn("junk\r\r\nk,t\n\n#N/A,1\n,\"2\n\"\n0.15-100,3\r\nNaN,4", "k",
		Options{SkipLines: 1})
	if got := fmt.Sprint(values, lines, err); got != "[NaN NaN 1.5e-101 NaN] [4 5 7 8] <nil>" {
		t.Error(got)
	}
}

var refusals = []struct {
	column, text, message string
	// options settle it, if any can.
	options Options
	values  string
}{
	{"k", "t;k\n1;1,234", `t.csv:2: column 2: "1,234" is ambiguous`, Options{Decimal: ','}, "[1.234]"},
	{"k", "t;k\n1;1.234", `decimal = "," if it means 1234`, Options{Decimal: ','}, "[1234]"},
	{"k", "k\n0.5\n\"-1,234\"", "t.csv:3: column 1", Options{Decimal: '.'}, "[0.5 -1234]"},
	{"1", "1,5\n2,25", "may be one number or two", Options{Decimal: ','}, "[1.5 2.25]"},
	{"1", "1,5\n2,25\n3", "may be one number or two", Options{Decimal: ','}, "[1.5 2.25 3]"},
	{"Length", "Length, mm\n1,5\n2,25", "may be one number or two", Options{Delimiter: ','}, "[1 2]"},
	{"1", "Title\nk\n1\n2", "t.csv:1: this line or line 2 may be the header", Options{SkipLines: 1}, "[1 2]"},
	{"2", "Solver\n1 2\n3 4", "t.csv:2: this row has a width of 2", Options{SkipLines: 1}, "[2 4]"},
	{column: "1", text: "1,x\n2,3\n4,5", message: "t.csv:1: this line may be the header"},
	{column: "k", text: "t,k\n1,5,2,5\n2,5,3,5", message: "t.csv:2: this row has a width of 4"},
	{column: "k", text: "t,k\n1,2\n2,3\n3,4,5", message: "t.csv:4: this row has a width of 3"},
	{column: "k", text: "t k u\n1 2 3\n2 3 4\n3 4", message: "t.csv:4: this row has a width of 2"},
	{column: "k", text: "t;k\n1;1,5\n2;2.5", message: `does not have the decimal mark ","`},
	{column: "k", text: "k\n<0.5\n1\n2", message: `t.csv:2: column 1: "<0.5" is not a number`},
	{column: "k", text: "k\n1\n2\n#DIV/0!", message: "t.csv:4:"},
	{column: "k", text: "k\n1\n2\n*****", message: "t.csv:4:"},
	{column: "k", text: "k\n1\n2\n1e999", message: "too large"},
	{column: "k", text: "t,k\na,1\nb,2\nTotal,3", message: `t.csv:4: the row "Total"`},
	{column: "k", text: "t,k\n1,2\n\"3,4\n5,6", message: "t.csv:3: a quote is never closed"},
	{column: "k", text: "t,k\n1,2\n2,3\nEnd of run", message: "t.csv:4: this row has a width of 1"},
	{column: "k", text: "k,k\n1,2", message: "columns 1 and 2 are both named"},
	{column: "x", text: "t,k\n1,2.5", message: `no column is named "x"; give one of ["t" "k"]`},
	{column: "k", text: "1\n2", message: "there is no header"},
	{column: "k", text: "", message: "found no table"},
	{column: "k", text: "PK\x03\x04\x00\x00", message: "save the sheet as CSV"},
	{column: "k", text: "k\n1\n" + strings.Repeat("1", 2*maxRowBytes), message: "t.csv:3: a row is longer than 1 MiB"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		if values, _, err := readColumn(c.text, c.column, Options{}); err == nil ||
			!strings.Contains(err.Error(), c.message) {
			t.Errorf("%.60q: got %v, %v; want %s", c.text, values, err, c.message)
		}
		if values, _, err := readColumn(c.text, c.column, c.options); c.values != "" && fmt.Sprint(values) != c.values {
			t.Errorf("%q with %v: got %v, %v", c.text, c.options, values, err)
		}
	}
}

func TestNotNumbers(t *testing.T) {
	for cell := range strings.FieldsSeq("+ . e5 1e 1e+ 0x10 1_000 inf 5% $5 1-100 1.5-10 1.2.3 1,23,456 1,234,56 " +
		"01.02.2024 2024-01-02 1.234.5 --1 (5)") {
		if isNumber([]byte(cell)) {
			t.Errorf("%s passes as a number", cell)
		}
	}
}

func longTable(rows int) string { return "t,k\n" + strings.Repeat("12345,0.123456789\n", rows) }

func TestRowsPastTheHeadDoNotAllocate(t *testing.T) {
	const rows = 150_000
	r, err := NewReader("t.csv", strings.NewReader(longTable(rows)), Options{})
	if err != nil {
		t.Fatal(err)
	}
	allocations := testing.AllocsPerRun(rows-1, func() {
		r.Next()
		_, err = r.Number(1)
	})
	if allocations > 0 || err != nil || r.Line() != rows+1 || r.Next() {
		t.Error(allocations, err, r.Line())
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range spellings {
		f.Add(c.text, c.column == "k", uint8(0))
	}
	for _, c := range refusals[:len(refusals)-1] {
		f.Add(c.text, c.column == "k", uint8(len(c.text)))
	}
	f.Fuzz(func(t *testing.T, text string, named bool, choice uint8) {
		options := Options{
			Delimiter: ("\x00" + Delimiters)[choice%6], Decimal: "\x00.,"[choice/6%3], SkipLines: int(choice / 128),
		}
		values, _, err := readColumn(text, map[bool]string{true: "k", false: "1"}[named], options)
		if err != nil && (!strings.HasPrefix(err.Error(), "t.csv:") || strings.Contains(err.Error(), "\n")) {
			t.Errorf("not one line that starts with the file: %q", err)
		}
		for _, value := range values {
			if math.IsInf(value, 0) {
				t.Error(values)
			}
		}
	})
}

// Whatever the locale and the rounding, a table is read right or refused.
func FuzzNoMisreading(f *testing.F) {
	f.Add(1.234, 5678.0, uint8(1), int8(3), true, true)
	f.Add(6.17, 5846.0, uint8(23), int8(4), false, false)
	f.Add(-0.5, 1e300, uint8(3), int8(-1), false, false)
	f.Fuzz(func(t *testing.T, a, b float64, choice uint8, digits int8, comma, headed bool) {
		delimiter, columns := string(Delimiters[choice%5]), 1+int(choice/5%3)
		var text string
		if headed {
			text = strings.Join([]string{"k", "t", "u"}[:columns], delimiter) + "\n"
		}
		var want []float64
		for _, x := range []float64{a, b} {
			cell := strconv.FormatFloat(x, "fge"[choice/15%3], int(digits%8), 64)
			value, _ := strconv.ParseFloat(cell, 64)
			if comma {
				cell = strings.Replace(cell, ".", ",", 1)
				if delimiter == "," {
					cell = `"` + cell + `"`
				}
			}
			want, text = append(want, value), text+cell+strings.Repeat(delimiter+cell, columns-1)+"\n"
		}
		if got, _, err := readColumn(text, "1", Options{}); err == nil && !math.IsInf(a, 0) &&
			fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	})
}

func BenchmarkReader(b *testing.B) {
	text := longTable(1_000_000)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		r, _ := NewReader("t.csv", strings.NewReader(text), Options{})
		for r.Next() {
			_, _ = r.Number(0)
			_, _ = r.Number(1)
		}
	}
}

func TestAMendNamesKeysOrFlagsAndLeavesTheFileNameAlone(t *testing.T) {
	for spelling, mend := range map[Spelling]string{
		Keys:  `set decimal = "," for one, or delimiter = "," for two`,
		Flags: `set --decimal "," for one, or --delimiter "," for two`,
	} {
		_, err := NewReader("skip_lines.csv", strings.NewReader("1,5\n2,5\n"), Options{Spelling: spelling})
		if want := `skip_lines.csv:1: "1,5" may be one number or two; ` + mend; err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
