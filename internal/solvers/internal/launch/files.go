package launch

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/outfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
)

const (
	maxTemplateSize = 64 << 20 // a template is held in memory, and filled for every solve
	maxCopyDepth    = 32       // deeper folders are taken for a loop of links
)

// way is how a file gets into a folder, by the study's key for it.
type way string

const (
	copied way = "copy"
	linked way = "link"
	filled way = "templates"
)

var templateEndings = []string{".template", ".tmpl", ".tpl"}

// fileEntry is an external.File with its texts on each level.
type fileEntry struct {
	way            way
	names, sources []string
	// texts are the name and the source as they were parsed.
	texts []placeholder.Text
}

// wanted is a fileEntry on one level.
type wanted struct {
	way          way
	name, source string
	// root is the case of a template, if there is one.
	root string
}

// file is something to put in a folder under a name.
type file struct {
	way          way
	name, source string
	template     placeholder.Text
	mode         fs.FileMode
	// entry is the index in recipe.files of the entry that names it.
	entry int
	// renamed is true if the study gives its name in the folder, and globbed if a glob found it.
	folder, renamed, globbed bool
}

func (p *recipe) addFiles(how way, files []external.File) error {
	for _, f := range files {
		name, names, nameErr := p.scope.ParseFixed(f.Name)
		source, sources, sourceErr := p.scope.ParseFixed(f.Source)
		if err := cmp.Or(nameErr, sourceErr); err != nil {
			return external.Blame(string(how), err)
		}
		for _, l := range p.program.Levels {
			if name := names[l]; f.Name != "" && (!filepath.IsLocal(name) || filepath.Clean(name) == ".") {
				return external.Blame(string(how),
					fmt.Errorf("%q is not inside the solve's folder; write \"name in the folder\" = \"source\"", name))
			}
		}
		p.files = append(p.files, fileEntry{how, names, sources, []placeholder.Text{name, source}})
	}
	return nil
}

// findFiles finds a level's files, the templates last so that they replace copies.
func (p *recipe) findFiles(l int) (*layout, error) {
	var key strings.Builder
	root := p.caseOn(l)
	key.WriteString(root + "\x00")
	for _, entry := range p.files {
		key.WriteString(entry.names[l] + "\x00" + entry.sources[l] + "\x00")
	}
	if known := p.layouts[key.String()]; known != nil {
		return known, nil
	}
	if root != "" {
		if err := checkCase(root); err != nil {
			return nil, err
		}
	}
	var files []file
	for i, entry := range p.files {
		found, err := p.find(wanted{entry.way, entry.names[l], entry.sources[l], root})
		if err != nil {
			return nil, external.Blame(string(entry.way), err)
		}
		for _, f := range found {
			f.entry = i
			files = append(files, f)
		}
	}
	arranged, err := p.arrange(files)
	if err == nil {
		p.layouts[key.String()] = arranged
	}
	return arranged, err
}

func (p *recipe) find(w wanted) (files []file, err error) {
	if p.found[w] != nil {
		return p.found[w], nil
	}
	if w.way == filled && w.root != "" {
		p.found[w], err = p.findInCase(w)
		return p.found[w], err
	}
	for _, source := range matches(p.setup.StudyDir, w.source, w.name == "") {
		f, err := p.newFile(w.way, w.name, source)
		if err != nil {
			return nil, err
		}
		f.renamed, f.globbed = w.name != "", source != p.inStudyDir(w.source)
		files = append(files, f)
	}
	p.found[w] = files
	return files, nil
}

// matches expands a glob. One that matches nothing is returned to be reported.
func matches(folder, source string, glob bool) []string {
	path := inFolder(folder, source)
	if _, err := os.Lstat(path); glob && err != nil {
		escaped := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`).Replace(folder)
		if found, _ := filepath.Glob(strings.Replace(path, folder, escaped, 1)); len(found) > 0 {
			return found
		}
	}
	return []string{path}
}

func (p *recipe) newFile(how way, name, source string) (file, error) {
	info, err := os.Stat(source)
	if err != nil {
		return file{}, notFound(source, err)
	}
	if name == "" && how == filled {
		name = filledName(source)
	} else if name == "" {
		name = filepath.Base(source)
	}
	f := file{way: how, name: filepath.Clean(name), source: source, mode: info.Mode().Perm(), folder: info.IsDir()}
	switch {
	case how == copied && within(p.scratch.Parent+"/", source):
		return f, fmt.Errorf("%s holds the scratch folder, so it would be copied into itself; "+
			"list what the solver needs", source)
	case how != filled:
		return f, nil
	case !info.Mode().IsRegular() || info.Size() > maxTemplateSize:
		return f, fmt.Errorf("%s is not a file of at most %d MiB; list it under copy or link",
			source, maxTemplateSize>>20)
	}
	f.template, err = p.readTemplate(source)
	return f, err
}

// filledName is the last part of a template's path, less an ending that says it is one.
func filledName(source string) string {
	name := filepath.Base(source)
	if ending := filepath.Ext(name); ending != name && slices.Contains(templateEndings, ending) {
		return strings.TrimSuffix(name, ending)
	}
	return name
}

func (p *recipe) readTemplate(path string) (placeholder.Text, error) {
	if text, read := p.templates[path]; read {
		return text, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return placeholder.Text{}, err
	}
	text, err := p.parse(string(numbers.Decode(data)))
	if at, ok := errors.AsType[*placeholder.LineError](err); ok {
		return text, fmt.Errorf("%s:%d: %w", path, at.Line, err)
	} else if err != nil {
		return text, fmt.Errorf("%s: %w", path, err)
	}
	p.templates[path] = text
	return text, nil
}

// sourceOf returns the file from which a name in the folder is made, or "".
func (level *levelPlan) sourceOf(name string) string {
	name = filepath.Clean(name)
	for _, f := range slices.Backward(level.files) {
		if rest, inside := strings.CutPrefix(name+"/", f.name+"/"); inside {
			return filepath.Join(f.source, rest)
		}
	}
	if level.tree != nil && filepath.IsLocal(name) && name != "." {
		path := filepath.Join(level.tree.root, name)
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	return ""
}

// provides reports whether a name is that of a file in the folder.
func (p *recipe) provides(level *levelPlan, name string) bool {
	return level.sourceOf(name) != "" || slices.Contains(p.options.Own, filepath.Clean(name))
}

// stage puts a level's case and files in a folder, in place of any of their names. A solve that resumes keeps what it
// has made of its copies, and a level of a chain keeps those that it shares with the level before.
func (p *recipe) stage(level *levelPlan, folder string, values *placeholder.Values) error {
	if values.Resumed {
		return p.put(level, folder, values, func(f file) bool { return f.way == filled })
	}
	before := cmp.Or(level.previous, &levelPlan{})
	newCase := level.tree != nil && (before.tree == nil || before.tree.root != level.tree.root)
	if newCase {
		if err := level.tree.copyTo(folder); err != nil {
			return err
		}
	}
	err := p.put(level, folder, values, func(f file) bool {
		same := func(old file) bool { return old.way == f.way && old.name == f.name && old.source == f.source }
		return f.way == filled ||
			!slices.Contains(p.options.Own, f.name) && (newCase || !slices.ContainsFunc(before.files, same))
	})
	if err != nil {
		return err
	}
	return p.markStale(level, folder, p.options.Own)
}

// markStale does nothing for plain names in a fresh folder, where no copy can have them.
func (p *recipe) markStale(level *levelPlan, folder string, names []string) error {
	if level.tree == nil && !p.setup.Chain && !slices.ContainsFunc(p.options.Own, outfile.IsGlob) {
		return nil
	}
	if err := outfile.MarkStale(folder, names); err != nil {
		return external.Fatal{Err: err}
	}
	return nil
}

// put places those of a level's files that pass a test.
func (p *recipe) put(level *levelPlan, folder string, values *placeholder.Values, test func(file) bool) error {
	var outputs []string
	for _, f := range level.files {
		if !test(f) {
			continue
		}
		text, err := f.template.Append(nil, values)
		if err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		if err := p.place(f, filepath.Join(folder, f.name), text); err != nil {
			return external.Fatal{Err: err}
		}
		if slices.ContainsFunc(p.options.Own, func(own string) bool { return outfile.Matches(own, f.name) }) {
			outputs = append(outputs, f.name)
		}
	}
	return p.markStale(level, folder, outputs)
}

func (p *recipe) place(f file, path string, text []byte) error {
	if strings.Contains(f.name, "/") {
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
	}
	if f.way == copied {
		return p.copyTree(f.source, path, f.name, !f.globbed)
	}
	if err := os.RemoveAll(path); err != nil {
		return err
	}
	if f.way == linked {
		return os.Symlink(f.source, path)
	}
	return os.WriteFile(path, text, f.mode|0o600)
}

// copyTree follows links, so that a solver cannot write through one. It leaves out
// the solve's own files, but for one that the study has listed and that only a glob takes for an output.
func (p *recipe) copyTree(source, target, name string, listed bool) error {
	info, err := os.Stat(source)
	switch {
	case err != nil || slices.Contains(p.options.Own, name) || !info.IsDir() && !listed && p.leavesOut(name):
		return err
	case info.Mode().IsRegular():
		return copyFile(source, target, info.Mode().Perm())
	case !info.IsDir():
		return fmt.Errorf("%s is neither a file nor a folder; list it under link", source)
	case strings.Count(name, "/") > maxCopyDepth:
		return fmt.Errorf("%s is more than %d folders deep; look for a link to its own folder", source, maxCopyDepth)
	}
	entries, err := os.ReadDir(source)
	if err == nil {
		err = os.MkdirAll(target, 0o777)
	}
	for _, entry := range entries {
		if err == nil {
			child := "/" + entry.Name()
			err = p.copyTree(source+child, target+child, name+child, false)
		}
	}
	return err
}

func copyFile(source, target string, mode fs.FileMode) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer func() { _ = from.Close() }()
	_ = os.Remove(target) // a link there must not be written through
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode|0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}
