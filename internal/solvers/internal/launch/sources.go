package launch

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
)

// shellWord is a word of a script that is given to a shell: one in quotes, or a bare one.
var shellWord = regexp.MustCompile(`"[^"]*"|'[^']*'|[^\s"'=,;:|&<>()` + "`" + `]+`)

// Sources lists the files that the levels' programs consist of. Any word that names a file counts, since listing
// one too many costs only a needless check if it changes.
func (p *Plan) Sources() []string {
	levels, _ := p.levels() // Check reports the error
	found := sourceSet{files: map[string]bool{}, seen: map[string]bool{}}
	for l := range levels {
		level := &levels[l]
		r := level.recipe
		values := r.scope.OnLevel(l)
		for _, f := range level.files {
			found.addTree(f.source)
		}
		found.addCase(level.tree)
		words := []string{level.stdin}
		var arguments []placeholder.Text
		for _, s := range level.steps {
			words, arguments = append(words, s.executable...), append(arguments, s.command[1:]...)
		}
		for _, text := range slices.Concat(arguments, r.variables) {
			words = append(words, pathsIn(text.Fixed(values), p.setup.StudyDir)...)
		}
		for _, constant := range slices.Concat(p.setup.Levels[l].Keys, p.setup.Parameters) {
			words = append(words, constant.Text)
		}
		for _, word := range words {
			if level.sourceOf(word) == "" {
				found.addFile(p.inStudyDir(word))
			}
		}
		// A launcher, or a wrapper such as env or nice, starts a program of the PATH.
		for _, text := range arguments {
			word := text.Fixed(values)
			if key := r.pathOn(l) + "\x00" + word; !found.seen[key] && !strings.Contains(word, "/") {
				found.seen[key] = true
				found.addFile(r.searchPath(l, word))
			}
		}
	}
	return slices.Sorted(maps.Keys(found.files))
}

// pathsIn returns all that may be a path in an argument: the whole, what follows an
// equals sign, and the words of a script. The study's folder may have any characters.
func pathsIn(argument, studyDir string) []string {
	const folderMark = "\x01"
	_, value, _ := strings.Cut(argument, "=")
	paths := []string{argument, value}
	for _, word := range shellWord.FindAllString(strings.ReplaceAll(argument, studyDir, folderMark), -1) {
		word = strings.Trim(word, `"'`)
		for _, path := range append(strings.Fields(word), word) {
			paths = append(paths, strings.ReplaceAll(path, folderMark, studyDir))
		}
	}
	return paths
}

// sourceSet gathers files. Thousands of levels may name the same ones, so it remembers
// what it has looked at.
type sourceSet struct {
	files, seen map[string]bool
}

func (s sourceSet) addFile(path string) {
	if s.seen[path] {
		return
	}
	s.seen[path] = true
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		s.files[path] = true
	}
}

func (s sourceSet) addCase(t *tree) {
	for e := range t.all {
		if e.mode.IsRegular() {
			s.addFile(filepath.Join(t.root, e.name))
		}
	}
}

// addTree follows links, but enters no folder twice.
func (s sourceSet) addTree(path string) {
	s.addFile(path)
	if s.files[path] {
		return
	}
	folder, err := filepath.EvalSymlinks(path)
	if info, statErr := os.Stat(folder); err != nil || statErr != nil || !info.IsDir() || s.seen[folder+"/"] {
		return
	}
	s.seen[folder+"/"] = true
	entries, _ := os.ReadDir(path) // a solve reports a folder that it cannot read
	for _, entry := range entries {
		s.addTree(filepath.Join(path, entry.Name()))
	}
}
