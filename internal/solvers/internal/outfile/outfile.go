// Package outfile finds the file that holds an output in the folder of a solve. Its name may be a glob, and a file
// that was there before the solve never passes for it.
package outfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// staleTime is given to the files that are there before a solve, since any writing replaces it. To compare times
// instead would depend on the clocks of other nodes, and on a file system that may count whole seconds.
var staleTime = time.Date(1990, time.January, 2, 0, 0, 0, 0, time.UTC)

// IsGlob reports whether a name may stand for others.
func IsGlob(name string) bool { return strings.ContainsAny(name, "*?[") }

// Matches reports whether a path in the folder could be read for a name.
func Matches(name, path string) bool {
	matched, _ := filepath.Match(name, path) // a malformed glob is a plain name
	return name == path || matched && IsGlob(name)
}

// MarkStale keeps the files that a folder now holds under some names from being read, until they are written again.
// They stay in place, since a solver may start from them.
func MarkStale(folder string, names []string) error {
	stamp := unix.NsecToTimeval(staleTime.UnixNano())
	for _, name := range names {
		for _, match := range slices.Compact(append(expand(folder, name), name)) {
			path := filepath.Join(folder, match)
			if !isFile(path) {
				continue
			}
			// The user's own files are left as they are, so a link to one is marked instead.
			if target, inside := resolve(folder, match); inside {
				path = target
			} else if _, inside := resolve(folder, filepath.Dir(match)); !inside {
				continue
			}
			err := errors.Join(noteEnd(folder, match), unix.Lutimes(path, []unix.Timeval{stamp, stamp}))
			if err != nil {
				return fmt.Errorf("cannot mark %s as older than the solve: %w", path, err)
			}
		}
	}
	return nil
}

// resolve follows the links in a name, and reports whether it stays in the folder.
func resolve(folder, name string) (path string, inside bool) {
	root, _ := filepath.EvalSymlinks(folder)
	path, err := filepath.EvalSymlinks(filepath.Join(folder, name))
	return path, err == nil && strings.HasPrefix(path+"/", root+"/")
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func isStale(path string) bool {
	link, linkErr := os.Lstat(path)
	file, err := os.Stat(path)
	return linkErr == nil && err == nil && (link.ModTime().Equal(staleTime) || file.ModTime().Equal(staleTime))
}

// Find returns the file to read for a name: the one of that very name, or else the latest that it matches. The caller
// reports a plain name that is missing.
func Find(folder, name string) (string, error) {
	path := filepath.Join(folder, name)
	_, err := os.Lstat(path)
	switch literal := err == nil || !IsGlob(name); {
	case literal && isStale(path):
		return "", fmt.Errorf("it did not write %s, which is still the file from before this solve", name)
	case literal:
		return name, nil
	}
	var fresh, stale []string
	for _, match := range expand(folder, name) {
		if path := filepath.Join(folder, match); isStale(path) {
			stale = append(stale, match)
		} else if isFile(path) {
			fresh = append(fresh, match)
		}
	}
	switch {
	case len(fresh) > 0:
		return latest(name, fresh)
	case len(stale) > 0:
		return "", fmt.Errorf("it wrote no file %s; all that match are from before this solve: %s", name, list(stale))
	}
	return "", fmt.Errorf("it wrote no file %s; %s", name, nearest(folder, name))
}

// expand lists what a glob matches, in order. As in a shell, a wildcard passes over hidden files. It also passes over
// mlmc's own, and enters no link that leads out of the folder, where all solves would find the same files.
func expand(folder, glob string) []string {
	matches := []string{"."}
	for part := range strings.SplitSeq(glob, "/") {
		var next []string
		for _, parent := range matches {
			if _, err := os.Lstat(filepath.Join(folder, parent, part)); err == nil {
				next = append(next, filepath.Join(parent, part))
			} else if IsGlob(part) {
				next = append(next, children(folder, parent, part)...)
			}
		}
		matches = next
	}
	return slices.DeleteFunc(matches, func(match string) bool {
		_, inside := resolve(folder, filepath.Dir(match))
		return !inside
	})
}

func children(folder, parent, glob string) (matches []string) {
	entries, _ := os.ReadDir(filepath.Join(folder, parent)) // a file has none
	for _, entry := range entries {
		name := entry.Name()
		hidden := name[0] == '.' && glob[0] != '.' || parent == "." && strings.HasPrefix(name, "mlmc-")
		if !hidden && Matches(glob, name) {
			matches = append(matches, filepath.Join(parent, name))
		}
	}
	return matches
}

// nearest describes the deepest folder that the start of a glob matches.
func nearest(folder, glob string) string {
	for part := filepath.Dir(glob); part != "."; part = filepath.Dir(part) {
		for _, match := range slices.Backward(expand(folder, part)) {
			if info, err := os.Stat(filepath.Join(folder, match)); err == nil && info.IsDir() {
				return match + " holds " + content(folder, match)
			}
		}
	}
	return "its folder holds " + content(folder, ".")
}

func content(folder, parent string) string {
	names := children(folder, parent, "*")
	for i, name := range names {
		names[i] = filepath.Base(name)
	}
	return list(names)
}

func list(names []string) string {
	const shown = 12
	switch {
	case len(names) == 0:
		return "nothing"
	case len(names) > shown:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
