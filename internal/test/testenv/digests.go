package testenv

import (
	"regexp"
	"strings"
	"testing"
)

// Digests has h5py hash all that the results of some runs promise to keep the same.
func Digests(t testing.TB, folders ...string) []string {
	t.Helper()
	return strings.Fields(Python(t, `
import hashlib, sys, h5py, numpy
for folder in sys.argv[1:]:
    digest = hashlib.sha256()
    def add(name, item):
        if isinstance(item, h5py.Dataset) and name.split("/")[0] not in ("timing", "restart", "study"):
            digest.update(name.encode() + numpy.asarray(item[()]).tobytes())
    with h5py.File(folder + "/result.h5") as file:
        file.visititems(add)
    print(digest.hexdigest())
`, folders...))
}

var timing = regexp.MustCompile(`(?s)"timing": \{.*?\n  \}`)

// WithoutTiming is the part of a result's JSON that runs promise to keep the same.
func WithoutTiming(result string) string { return timing.ReplaceAllString(result, "") }
