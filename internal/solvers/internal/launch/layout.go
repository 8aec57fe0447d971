package launch

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
)

// layout is the content of a solve's folder, in the order in which it is put there.
type layout struct {
	files []file
	// warning names a file that another has pushed aside, if there is any.
	warning string
	// tree is the case beneath the files, once it has been listed.
	tree *tree
}

// arrange gives every file a place. A file goes to the top of the folder under its own
// name, but those that would share a name keep the folders that they have in the study's.
func (p *recipe) arrange(files []file) (*layout, error) {
	l := &layout{}
	rivals := map[string][]*file{}
	for i, f := range files {
		rivals[f.name] = append(rivals[f.name], &files[i])
	}
	for _, f := range slices.Clone(files) {
		group := rivals[f.name]
		delete(rivals, f.name)
		l.separate(group, p.setup.StudyDir)
	}
	l.files = slices.Concat(files, insideCopies(files))
	// A folder comes before what is put into it, and a template after the copy that it replaces.
	slices.SortStableFunc(l.files, func(a, b file) int {
		return cmp.Compare(strings.Count(a.name, "/"), strings.Count(b.name, "/"))
	})
	return l, p.checkPlaces(l.files)
}

// insideCopies fills a template also where it lies in a copied folder. A solver that
// looks for it there would otherwise read its placeholders.
func insideCopies(files []file) (inPlace []file) {
	folders := slices.DeleteFunc(slices.Clone(files), func(f file) bool { return f.way != copied || !f.folder })
	for _, f := range files {
		for i := 0; i < len(folders) && f.way == filled && !f.renamed; i++ {
			inside, found := strings.CutPrefix(filepath.Dir(f.source)+"/", folders[i].source+"/")
			there := f
			there.name = filepath.Join(folders[i].name, inside, filepath.Base(f.name))
			if found && !slices.ContainsFunc(files, func(other file) bool { return other.name == there.name }) {
				inPlace = append(inPlace, there)
			}
		}
	}
	return inPlace
}

// separate moves files that have the same name apart.
func (l *layout) separate(group []*file, studyDir string) {
	if len(group) < 2 {
		return
	}
	last := group[len(group)-1]
	if !slices.ContainsFunc(group, func(f *file) bool { return !f.yieldsTo(last) }) {
		return
	}
	root := studyDir
	if slices.ContainsFunc(group, func(f *file) bool { return !f.renamed && !within(f.source, studyDir) }) {
		root = commonFolder(group)
	}
	// A file that a glob found may be meant to be replaced by a later entry, which then keeps the name.
	overlay := slices.IndexFunc(group, func(f *file) bool { return f.overlaidBy(last) })
	if overlay >= 0 && last.way != filled {
		l.warning = fmt.Sprintf("%s and %s have the same name, and the solver finds the second as %s; "+
			`to choose, name them, as in %s = { "name in the folder" = "source" }`,
			group[overlay].source, last.source, last.name, last.way)
	}
	for _, f := range group {
		folder, err := filepath.Rel(root, filepath.Dir(f.source))
		if err == nil && !f.renamed && (f != last || overlay < 0) {
			f.name = filepath.Join(folder, f.name)
		}
	}
}

// yieldsTo reports whether a later file of the same name may take a file's place: it is the
// same one, or its template, or a folder whose files go beside the other's.
func (f *file) yieldsTo(later *file) bool {
	switch {
	case f.source == later.source:
		return true
	case f.folder && later.folder:
		return f.way == copied && later.way == copied &&
			(f.renamed && later.renamed || !overlap(f.source, later.source, 0))
	}
	sameFolder := filepath.Dir(f.source) == filepath.Dir(later.source)
	return !f.folder && f.way != filled && later.way == filled &&
		(sameFolder || f.globbed || f.renamed || later.renamed)
}

func (f *file) overlaidBy(later *file) bool { return f.globbed && f.entry != later.entry }

// overlap reports whether two folders have a file at the same path.
func overlap(a, b string, depth int) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	if firstErr != nil || secondErr != nil || depth > maxCopyDepth {
		return false
	}
	if !first.IsDir() || !second.IsDir() {
		return true
	}
	entries, _ := os.ReadDir(a) // a solve reports a folder that it cannot read
	return slices.ContainsFunc(entries, func(e os.DirEntry) bool {
		return overlap(filepath.Join(a, e.Name()), filepath.Join(b, e.Name()), depth+1)
	})
}

func within(path, folder string) bool {
	return strings.HasPrefix(path, strings.TrimSuffix(folder, "/")+"/")
}

func commonFolder(group []*file) string {
	folder := filepath.Dir(group[0].source)
	for _, f := range group {
		for folder != "/" && !within(f.source, folder) {
			folder = filepath.Dir(folder)
		}
	}
	return folder
}

// checkPlaces refuses files that still compete for a place.
func (p *recipe) checkPlaces(files []file) error {
	const rename = `; name one otherwise, as in %s = { "name in the folder" = "source" }`
	written := slices.Clone(p.options.Written)
	for _, text := range p.texts(&layout{files: files}) {
		written = append(written, text.Files()...)
	}
	places := map[string]*file{}
	for i := range files {
		f := &files[i]
		if other := places[f.name]; other != nil && !other.yieldsTo(f) && !other.overlaidBy(f) {
			return f.blame("%s and %s would both be %s in the solve's folder"+rename,
				other.source, f.source, f.name, f.way)
		}
		if !f.globbed && slices.Contains(written, f.name) {
			return f.blame("%s would be %s in the solve's folder, which mlmc writes itself"+rename,
				f.source, f.name, f.way)
		}
		places[f.name] = f
	}
	names := slices.Clone(p.options.Own)
	for _, f := range files {
		names = append(names, f.name)
	}
	for _, name := range names {
		for folder := filepath.Dir(name); folder != "."; folder = filepath.Dir(folder) {
			switch f := places[folder]; {
			case f == nil:
			case f.way == linked:
				return f.blame("all solves would write %s to the one folder %s; list that under copy", name, f.source)
			case !f.folder:
				return f.blame("%s would be the file %s, but %s needs a folder of that name"+rename,
					f.source, folder, name, f.way)
			}
		}
	}
	return nil
}

func (f *file) blame(format string, args ...any) error {
	return external.Blame(string(f.way), fmt.Errorf(format, args...))
}
