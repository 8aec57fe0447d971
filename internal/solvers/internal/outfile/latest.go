package outfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var number = regexp.MustCompile(`-?\d+(\.\d+)?([eE][-+]?\d+)?`)

// numbered is a path split into its numbers and the text around them.
type numbered struct {
	path, text string
	numbers    []float64
}

// split takes a dash for a sign only where it starts a word, as in -180/U and t_-5.dat, but not in step-5.dat.
func split(path string) numbered {
	n, done := numbered{path: path}, 0
	for _, at := range number.FindAllStringIndex(path, -1) {
		if path[at[0]] == '-' && at[0] > 0 && !strings.ContainsRune("/_=", rune(path[at[0]-1])) {
			at[0]++
		}
		value, _ := strconv.ParseFloat(path[at[0]:at[1]], 64) // one too large is infinite
		n.text, n.numbers, done = n.text+path[done:at[0]]+"\x00", append(n.numbers, value), at[1]
	}
	n.text += path[done:]
	return n
}

// latest picks, of paths that differ only in their numbers, the one that is ahead of all others in every number that
// varies. So it does not choose between processor0/1/U and processor1/1/U where there are several times.
func latest(glob string, paths []string) (string, error) {
	all := make([]numbered, len(paths))
	for i, path := range paths {
		all[i] = split(path)
	}
	last := slices.MaxFunc(all, func(a, b numbered) int { return slices.Compare(a.numbers, b.numbers) })
	ordered := !slices.ContainsFunc(all, func(n numbered) bool {
		return n.text != last.text || n.path != last.path && slices.Equal(n.numbers, last.numbers)
	})
	for i := 0; ordered && i < len(last.numbers); i++ {
		varies := slices.ContainsFunc(all, func(n numbered) bool { return n.numbers[i] != last.numbers[i] })
		ordered = !varies || !slices.ContainsFunc(all, func(n numbered) bool {
			return n.path != last.path && n.numbers[i] >= last.numbers[i]
		})
	}
	if !ordered {
		return "", fmt.Errorf("%s matches %s, whose numbers do not tell which is the latest; "+
			"write a name that matches one file, or files that differ only in a time or a step", glob, list(paths))
	}
	return last.path, nil
}
