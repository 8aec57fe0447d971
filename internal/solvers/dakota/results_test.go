package dakota

import (
	"encoding/json"
	"testing"
)

func FuzzJSONResults(f *testing.F) {
	f.Add(`{"fail": false, "gradients": {"f": [1]}, "functions": {"f": 1.5e3}}`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := readJSON(text, []string{"f"})
		var file map[string]map[string]*float64
		if err != nil || json.Unmarshal([]byte(text), &file) != nil {
			return
		}
		if want := file["functions"]["f"]; want != nil && got[0] != *want {
			t.Errorf("%s gives %v", text, got)
		}
	})
}
