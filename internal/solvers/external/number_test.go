package external

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

func TestTheSpellingOfNumbers(t *testing.T) {
	for value, want := range map[float64]string{
		3: "3", 0.1: "0.1", 2.1e-5: "2.1e-05", 1e300: "1e+300", -0.12345678901234568: "-0.12345678901234568",
		2.1234567890123456e-5: "2.123456789012346e-5", 2.1234567890123456e11: "212345678901.23456",
		0.0012345678901234567: "0.001234567890123457", -1.2345678901234567e-100: "-1.234567890123e-100",
		9.999999999999999e-101: "1.0e-100", math.MaxFloat64: "1.7976931348623e+308",
	} {
		if got := Number(value); got != want {
			t.Errorf("%v is written %s, want %s", value, got, want)
		}
	}
}

// checkNumber compares with the widest printf form that fits the field.
func checkNumber(t *testing.T, value float64) {
	t.Helper()
	if math.IsNaN(value - value) {
		return
	}
	var rival float64
	for decimals := range 17 {
		if text := strconv.FormatFloat(value, 'e', decimals, 64); len(text) <= 20 {
			rival, _ = strconv.ParseFloat(text, 64)
		}
	}
	for _, text := range []string{Number(value), Real(value)} {
		var got float64
		err := json.Unmarshal([]byte(text), &got)
		miss := math.Abs(got - value)
		if err != nil || len(text) > 20 || miss > math.Abs(rival-value) || miss > 5.01e-13*math.Abs(value) {
			t.Fatalf("%v is written %s: %v", value, text, err)
		}
	}
	if exact := ExactNumber(value); len(exact) <= 20 && Number(value) != exact ||
		!strings.ContainsAny(Real(value), ".e") {
		t.Fatalf("%s is written %s and %s", exact, Number(value), Real(value))
	}
}

func TestNoNumberIsWiderThanItsField(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range sweep.Choose(1000, 10_000) {
		checkNumber(t, math.Float64frombits(random.Uint64()))
		checkNumber(t, random.NormFloat64()*math.Pow10(random.IntN(50)-25))
	}
	for power := -323; power <= 308; power++ {
		checkNumber(t, math.Nextafter(math.Pow10(power), 0))
		checkNumber(t, -math.Nextafter(math.Pow10(power), math.Inf(1)))
	}
}

func FuzzNumber(f *testing.F) {
	f.Add(-math.MaxFloat64)
	f.Add(float64(1 - 1<<53))
	f.Fuzz(checkNumber)
}
