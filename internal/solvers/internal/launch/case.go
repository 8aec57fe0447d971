package launch

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/outfile"
)

// A case is copied for every solve, so one beyond these limits is taken for a mistake.
const maxCaseEntries, maxCaseBytes = 100_000, 4 << 30

var (
	// ofRun matches what a run writes in its folder.
	ofRun = regexp.MustCompile(`^(mlmc\.lock|(result|checkpoint(\.previous)?|shard-\d+)\.h5|(failed|running)-solves)$`)
	// startTime is the folder of a case's initial conditions, or of their originals.
	startTime = regexp.MustCompile(`^0(\.\pL+)?/`)
)

// tree lists a case as it is when a run starts, each folder before what it holds.
type tree struct {
	root    string
	entries []entry
	bytes   int64
	// leftOut are the files that look like outputs.
	leftOut []string
}

// entry is a folder, a file, or a link to a target in the case.
type entry struct {
	name, target string
	mode         fs.FileMode
}

// caseOn returns the path of a level's case, or "".
func (p *recipe) caseOn(l int) string {
	if p.program.Case == "" {
		return ""
	}
	return p.inStudyDir(p.cases[l])
}

// leavesOut reports whether a file is not copied, since an old result must not pass for a new one. Initial conditions
// are needed although a glob of time folders matches them.
func (p *recipe) leavesOut(name string) bool {
	return slices.ContainsFunc(p.options.Own, func(own string) bool {
		return own == name || outfile.Matches(own, name) && !startTime.MatchString(name)
	})
}

func checkCase(root string) error {
	if info, err := os.Stat(root); err != nil {
		return external.Blame("case", notFound(root, err))
	} else if !info.IsDir() {
		return external.Blame("case", fmt.Errorf("%s is not a folder; name the folder that holds it", root))
	}
	return nil
}

// listCase lists a case, but for what a level's links replace.
func (p *recipe) listCase(root string, files *layout) (*tree, error) {
	if root == "" || files.tree != nil {
		return files.tree, nil
	}
	s := caseScan{recipe: p, tree: &tree{root: root}, linked: map[string]bool{}}
	for _, f := range files.files {
		s.linked[f.name] = s.linked[f.name] || f.way == linked
	}
	s.real, _ = filepath.EvalSymlinks(root)      // reading it reports an error
	s.scratchInfo, _ = os.Stat(p.scratch.Parent) // it may not exist yet
	if err := s.addFolder(".", []string{s.real}); err != nil {
		return nil, external.Blame("case", err)
	}
	files.tree = s.tree
	return s.tree, nil
}

type caseScan struct {
	*recipe
	*tree
	// real is the root with its links resolved.
	real        string
	scratchInfo fs.FileInfo
	linked      map[string]bool
}

// addFolder is given the real paths of the folder and of those above it.
func (s *caseScan) addFolder(name string, above []string) error {
	children, err := os.ReadDir(filepath.Join(s.root, name))
	for i := 0; err == nil && i < len(children); i++ {
		err = s.add(filepath.Join(name, children[i].Name()), above)
	}
	return err
}

// add keeps a link within the case as a link, which then leads into the copy. It follows any other, so that a solver
// cannot write through it.
func (s *caseScan) add(name string, above []string) error {
	path, parent := filepath.Join(s.root, name), above[len(above)-1]
	if s.linked[name] || ofRun.MatchString(name) && isRun(s.root) {
		return nil
	}
	target, isLink := s.inside(path, parent)
	info, err := os.Stat(path)
	switch folder := err == nil && info.IsDir(); {
	case !folder && s.leavesOut(name):
		s.leftOut = append(s.leftOut, name)
		return nil
	case target != "":
		target, _ = filepath.Rel(filepath.Dir(name), target) // both are relative to the root
		return s.count(entry{name: name, target: target, mode: fs.ModeSymlink}, 0)
	case err != nil && isLink:
		return fmt.Errorf("%s is a link to nothing; mend or remove it", path)
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().IsRegular():
		if unix.Access(path, unix.R_OK) != nil {
			return fmt.Errorf("%s cannot be read, so it cannot be copied; change its mode, or move it", path)
		}
		return s.count(entry{name: name, mode: info.Mode()}, info.Size())
	case !folder || s.isForeign(path, info): // a socket or a pipe has nothing to copy
		return nil
	}
	resolved, err := filepath.EvalSymlinks(path)
	if err == nil && slices.ContainsFunc(above, func(folder string) bool { return within(folder+"/", resolved) }) {
		err = fmt.Errorf("%s is a link to a folder that holds it; remove it, or list it under link", path)
	}
	if err == nil {
		err = s.count(entry{name: name, mode: info.Mode()}, 0)
	}
	if err != nil {
		return err
	}
	return s.addFolder(name, append(slices.Clip(above), resolved))
}

// inside returns the name in the case to which a link leads, which need not exist yet, or else "".
func (s *caseScan) inside(path, parent string) (name string, isLink bool) {
	target, err := os.Readlink(path)
	if err != nil {
		return "", false
	}
	if !filepath.IsAbs(target) {
		target = filepath.Join(parent, target)
	}
	if folder, err := filepath.EvalSymlinks(filepath.Dir(target)); err == nil {
		target = filepath.Join(folder, filepath.Base(target))
	}
	if name, err = filepath.Rel(s.real, target); err != nil || !filepath.IsLocal(name) {
		return "", true
	}
	return name, true
}

// isForeign reports whether a folder is that of a run, of its solves, or of git.
func (s *caseScan) isForeign(path string, info fs.FileInfo) bool {
	return info.Name() == ".git" || strings.HasPrefix(info.Name(), "mlmc-scratch-") ||
		os.SameFile(info, s.scratchInfo) || isRun(path)
}

func isRunning(folder string) bool { return exists(filepath.Join(folder, "mlmc.lock")) }

// isRun reports whether a folder is that of a run, under way or not. A solver may have files of the same names, so
// their first bytes must hold what a run writes there.
func isRun(folder string) bool {
	const enough = 64 << 10
	return isRunning(folder) || slices.ContainsFunc([]string{"result.h5", "checkpoint.h5"}, func(name string) bool {
		head := readHead(filepath.Join(folder, name), enough)
		return bytes.Contains(head, []byte("format_version")) && bytes.Contains(head, []byte("mlmc"))
	})
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (s *caseScan) count(e entry, size int64) error {
	const mend = "remove old results from it, and list large files that the solver only reads under link"
	s.entries, s.bytes = append(s.entries, e), s.bytes+size
	switch {
	case len(s.entries) > maxCaseEntries:
		return fmt.Errorf("%s has more than %d files and folders, too many to copy for every solve; %s",
			s.root, maxCaseEntries, mend)
	case s.bytes > maxCaseBytes:
		return fmt.Errorf("%s passes %d GiB at %s, too much to copy for every solve; %s",
			s.root, maxCaseBytes>>30, e.name, mend)
	}
	return nil
}

// all yields the entries, but for a folder that a run has taken since they were listed. A nil tree has none.
func (t *tree) all(yield func(entry) bool) {
	run := "/" // which holds no entry
	for i := 0; t != nil && i < len(t.entries); i++ {
		switch e := t.entries[i]; {
		case within(e.name, run):
		case e.mode.IsDir() && isRunning(filepath.Join(t.root, e.name)):
			run = e.name
		case !yield(e):
			return
		}
	}
}

// copyTo passes over a file that has gone since the run started, such as an editor's.
func (t *tree) copyTo(folder string) error {
	for e := range t.all {
		var err error
		path := filepath.Join(folder, e.name)
		switch {
		case e.mode.IsDir():
			// In a chain, an earlier level may have left a link there, which must not be written through.
			info, statErr := os.Lstat(path)
			if statErr != nil || !info.IsDir() {
				err = errors.Join(os.RemoveAll(path), os.Mkdir(path, e.mode.Perm()|0o700))
			}
		case e.target != "":
			err = errors.Join(os.RemoveAll(path), os.Symlink(e.target, path))
		default:
			err = copyFile(filepath.Join(t.root, e.name), path, e.mode.Perm())
		}
		gone := err != nil && e.mode.IsRegular() && !exists(filepath.Join(t.root, e.name))
		if err != nil && !gone {
			return external.Fatal{Err: err}
		}
	}
	return nil
}

// findInCase finds templates by their paths in a case, which they keep.
func (p *recipe) findInCase(w wanted) (files []file, _ error) {
	for _, source := range matches(w.root, w.source, w.name == "") {
		name, globbed := w.name, source != inFolder(w.root, w.source)
		info, err := os.Stat(source)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w; templates are paths inside the case, such as \"0/U\"",
				source, errors.Unwrap(err))
		case info.IsDir() && globbed:
			continue
		case info.IsDir():
			return nil, fmt.Errorf("%s is a folder; name its files, or write %q", source, filepath.Join(w.source, "*"))
		case name == "" && !within(source, w.root):
			return nil, fmt.Errorf(`%s is not inside the case; give it a place there, as in { "0/U" = %q }`,
				source, w.source)
		case name == "":
			name, _ = filepath.Rel(w.root, filepath.Join(filepath.Dir(source), filledName(source)))
		}
		f, err := p.newFile(filled, name, source)
		if err != nil {
			return nil, err
		}
		f.renamed, f.globbed = true, globbed
		files = append(files, f)
	}
	return files, nil
}
