package launch

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
)

var (
	scriptEndings = []string{".py", ".sh", ".bash", ".jl", ".R", ".r", ".m", ".pl", ".rb", ".js", ".lua", ".awk",
		".jar", ".tcl", ".edp"}
	launchers = []string{"mpirun", "mpiexec", "srun"}
)

// findProgram locates the executable, and the script or program that it is given.
func (p *recipe) findProgram(l int, level *levelPlan, s *step) (err error) {
	if s.command[0].IsLaunch() {
		s.threads = 1
		return p.findScript(l, level, s, "", true)
	}
	name := s.command[0].Fixed(p.scope.OnLevel(l))
	key := [...]string{name, level.sourceOf(name), p.pathOn(l)}
	if !p.isMade(level, s, name) {
		if p.executables[key] == nil {
			if p.executables[key], err = p.findExecutable(l, level, name, s.follows); err != nil {
				return err
			}
		}
		s.executable = p.executables[key]
	}
	stem, _, _ := strings.Cut(filepath.Base(name), ".")
	launches := slices.Contains(launchers, stem)
	// Cores that are handed to a launcher or named in the command are taken by those processes.
	s.threads = max(1, p.setup.Levels[l].CPUs)
	if launches || level.spans || slices.ContainsFunc(s.command, placeholder.Text.UsesCPUs) {
		s.threads = 1
	}
	return p.findScript(l, level, s, name, launches)
}

// mayBeMade reports whether a word is a path in the solve's folder, where an earlier step may put a program.
func (s *step) mayBeMade(word string) bool {
	return s.follows && strings.Contains(word, "/") && filepath.IsLocal(word)
}

// isMade reports whether only an earlier step can provide a program.
func (p *recipe) isMade(level *levelPlan, s *step, word string) bool {
	return s.mayBeMade(word) && level.sourceOf(word) == "" && !exists(p.inStudyDir(word))
}

func (p *recipe) noProgram(name string, follows bool) error {
	mend := "install it, or give its path"
	if follows {
		mend += "; if an earlier step makes it, write ./" + name
	}
	return fmt.Errorf("there is no program %q on the PATH or in %s; %s", name, p.setup.StudyDir, mend)
}

// findExecutable looks in the solve's folder, then in the study's, and then on the PATH.
func (p *recipe) findExecutable(l int, level *levelPlan, name string, follows bool) ([]string, error) {
	if source := level.sourceOf(name); source != "" && (strings.Contains(name, "/") || !isFolder(source)) {
		return p.inspect(l, "./"+filepath.Clean(name), source)
	}
	own := p.inStudyDir(name)
	if strings.Contains(name, "/") || isExecutable(own) {
		return p.inspect(l, own, own)
	}
	if path := p.searchPath(l, name); path != "" {
		return p.inspect(l, path, path)
	}
	if info, err := os.Stat(own); err == nil && !info.IsDir() {
		return p.inspect(l, own, own)
	}
	if strings.ContainsAny(name, " \t") {
		return nil, fmt.Errorf("there is no program %q; no shell splits it, so list each argument on its own", name)
	}
	return nil, p.noProgram(name, follows)
}

func (p *recipe) pathOn(l int) string {
	folders := os.Getenv("PATH")
	for i, variable := range p.program.Environment {
		if variable.Name == "PATH" && p.variables[i].Varying() == "" {
			folders = strings.TrimPrefix(p.variables[i].Fixed(p.scope.OnLevel(l)), "PATH=")
		}
	}
	return folders
}

func (p *recipe) searchPath(l int, name string) string {
	for _, folder := range filepath.SplitList(p.pathOn(l)) {
		if path, err := filepath.Abs(filepath.Join(folder, name)); err == nil && isExecutable(path) {
			return path
		}
	}
	return ""
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func isExecutable(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && unix.Access(path, unix.X_OK) == nil
}

// inspect returns the words that start the program at path, which is or will be the file source. It explains what the
// kernel would refuse with a bare error number.
func (p *recipe) inspect(l int, path, source string) ([]string, error) {
	info, err := os.Stat(source)
	switch {
	case err != nil:
		return nil, notFound(source, err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a file; name the program", source)
	case !isExecutable(source):
		return nil, fmt.Errorf("%s is not executable; run chmod +x %s, or put its interpreter first",
			source, shell.Quote(source))
	}
	const longestShebang = 256 // as much as Linux reads
	head := readHead(source, longestShebang)
	line, _, _ := bytes.Cut(head, []byte("\n"))
	interpreter := strings.Fields(strings.TrimPrefix(string(line), "#!"))
	switch {
	case bytes.HasPrefix(line, []byte("\ufeff#!")):
		return nil, fmt.Errorf("%s starts with a byte-order mark; save it without one", source)
	case len(head) == 0 || bytes.IndexByte(head, 0) >= 0:
	case !bytes.HasPrefix(line, []byte("#!")) || len(interpreter) == 0:
		if ending := filepath.Ext(source); slices.Contains(scriptEndings, ending) && !strings.HasSuffix(ending, "sh") {
			return nil, fmt.Errorf("%s has no #! line; add one, or put its interpreter first", source)
		}
		return []string{"/bin/sh", path}, nil // as execvp does
	case bytes.HasSuffix(line, []byte("\r")):
		return nil, fmt.Errorf("%s has Windows line ends; convert it, as dos2unix does", source)
	case bytes.ContainsRune(line, '{'): // a template's own placeholder
	case !isExecutable(interpreter[0]):
		return nil, fmt.Errorf("%s needs %s, which is missing; mend its #! line", source, interpreter[0])
	case filepath.Base(interpreter[0]) == "env" && len(interpreter) == 2 &&
		!strings.ContainsAny(interpreter[1], "/-=") && p.searchPath(l, interpreter[1]) == "":
		return nil, fmt.Errorf("%s needs %s, which is not on the PATH; mend its #! line", source, interpreter[1])
	}
	return []string{path}, nil
}

// readHead returns nothing for a file that may be run but not read.
func readHead(path string, size int64) []byte {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0) // a named pipe would wait for ever
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	head, _ := io.ReadAll(io.LimitReader(file, size))
	return head
}

// findScript resolves the first argument that is a script, or a launcher's program.
// Other arguments stay as they are, since one may name a file to be written.
func (p *recipe) findScript(l int, level *levelPlan, s *step, program string, launches bool) error {
	installed := !strings.Contains(program, "/") && !isExecutable(p.inStudyDir(program))
	s.scripts = map[int]string{}
	for i, text := range s.command[1:] {
		if text.Varying() != "" || ofGroup(text) {
			continue
		}
		word := text.Fixed(p.scope.OnLevel(l))
		path, isScript := p.inStudyDir(word), slices.Contains(scriptEndings, filepath.Ext(word))
		if !isScript && !launches {
			continue
		}
		isPath := strings.HasPrefix(word, p.setup.StudyDir+"/") || strings.HasPrefix(word, "./")
		_, err := os.Stat(path)
		switch {
		case strings.HasPrefix(word, "-") && i == 0 && program == "":
			return fmt.Errorf("the solver comes right after {launch}; put %s in launcher, under [model]", word)
		case p.isMade(level, s, word):
			return nil
		case p.provides(level, word) && i == 0 && program == "":
			s.scripts[1] = "./" + filepath.Clean(word)
			return nil
		case strings.HasPrefix(word, "-") || p.provides(level, word):
		case err == nil && (isScript || launches && isExecutable(path)):
			s.scripts[i+1] = path
			return nil
		case launches && isPath && err != nil,
			isScript && (isPath || i == 0 && !strings.ContainsAny(word, " \t\n") && installed):
			return notFound(path, err)
		case launches && !strings.Contains(word, "/") && p.searchPath(l, word) != "":
			launches = false
		case launches && i == 0 && program == "" && !strings.Contains(word, "/"):
			return p.noProgram(word, s.follows)
		}
	}
	return nil
}

// hint explains a failure if an argument names a file that is in the study's folder but not in the solve's.
// A case is no such file, although its job often has the same name.
func (p *Plan) hint(args []string, folder string) string {
	for _, word := range args[1:] {
		isCase := func(name string) bool { return filepath.Clean(name) == word }
		if slices.ContainsFunc(p.recipes, func(r *recipe) bool { return slices.ContainsFunc(r.cases, isCase) }) {
			continue
		}
		_, absent := os.Lstat(filepath.Join(folder, word))
		if _, inStudy := os.Stat(p.inStudyDir(word)); filepath.IsLocal(word) && inStudy == nil && absent != nil {
			return fmt.Sprintf("It ran in a fresh folder, without %s; write {study_dir}/%[1]s, "+
				"or list it under copy or link.", word)
		}
	}
	return ""
}
