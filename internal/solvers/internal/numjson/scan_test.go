package numjson

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestNumbersAsPythonAndCWriteThem(t *testing.T) {
	s := New([]byte(` [[1, -2.5e3], [nan, -nan, NaN, null], [inf, -Infinity, 1e999]]`))
	if got := fmt.Sprint(s.Numbers(nil), s.Err()); got != "[1 -2500 NaN NaN NaN NaN +Inf -Inf +Inf] <nil>" {
		t.Error(got)
	}
	for _, text := range []string{"[1 2]", "[1,]", "[1", `["1"]`, "[true]", "[1.5D3]", "[***]",
		strings.Repeat("[", 1e6)} {
		s := New([]byte(text))
		got := s.Numbers(nil)
		if s.Err() == nil {
			t.Errorf("%.20s gave %v", text, got)
		}
	}
}

// FuzzAgainstTheLibrary checks that all that is JSON reads as encoding/json reads it.
func FuzzAgainstTheLibrary(f *testing.F) {
	f.Add([]byte(`{"a\n": [1e-3, {"b": null}], "c": true}`))
	f.Add([]byte(`[0.1, -2, 3E+300]`))
	f.Fuzz(func(t *testing.T, text []byte) {
		s := New(text)
		s.Skip()
		if json.Valid(text) && len(text) < 2*maxDepth && s.Err() != nil {
			t.Error(s.Err())
		}
		var want []float64
		got := New(text).Numbers(nil)
		if json.Unmarshal(text, &want) == nil && !strings.Contains(string(text), "null") {
			if again := New(AppendList(nil, got)).Numbers(nil); !slices.Equal(got, want) || !slices.Equal(again, want) {
				t.Errorf("got %v and then %v", got, again)
			}
		}
	})
}
