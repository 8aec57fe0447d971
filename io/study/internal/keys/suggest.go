package keys

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/width"
)

// synonyms are other tools' words for a name here, which spelling cannot find.
var synonyms = map[string]string{
	"average": "mean", "expectation": "mean",
	"sd": "std", "standarddeviation": "std",
	"gauss": "normal", "gaussian": "normal",
	"atol": "tolerance", "absolutetolerance": "tolerance",
	"rtol": "relative_tolerance", "reltol": "relative_tolerance",
	"params": "parameters",
	"mlmc":   "multilevel", "mc": "single-level",
}

// IndexFold finds a name in any letter case, but prefers the exact one.
func IndexFold(names []string, name string) int {
	if i := slices.Index(names, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// Suggest is the mend for a word that is not among names.
func Suggest(word string, names []string) string {
	if near := nearest(word, names); near != "" {
		return fmt.Sprintf("did you mean %q? (%s)", near, Available(names))
	}
	return Available(names)
}

// Available lists the first few names for a message.
func Available(names []string) string {
	const mostShown = 24
	switch {
	case len(names) == 0:
		return "there are none"
	case len(names) > mostShown:
		names = append(names[:mostShown:mostShown], "...")
	}
	return "available: " + strings.Join(names, ", ")
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

// nearest returns the name that a word most likely stands for, or "".
func nearest(word string, names []string) string {
	const longestWord, shortestPrefix = 64, 3
	word = separators.Replace(strings.ToLower(width.Fold.String(word)))
	if word == "" || len(word) > longestWord {
		return ""
	}
	if synonym := synonyms[word]; slices.Contains(names, synonym) {
		return synonym
	}
	best, byPrefix := "", ""
	fewestEdits := (len(word)+1)/4 + 1
	for _, name := range names {
		plain := separators.Replace(strings.ToLower(name))
		if edits := editDistance(word, plain); edits < fewestEdits {
			best, fewestEdits = name, edits
		}
		shared := min(len(word), len(plain))
		if byPrefix == "" && shared >= shortestPrefix && word[:shared] == plain[:shared] {
			byPrefix = name
		}
	}
	return cmp.Or(best, byPrefix)
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			d[i][j] = min(change, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
