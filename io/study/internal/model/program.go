package model

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

const (
	// maxProgramEntries keeps a command or an environment within the system's limit on their size.
	maxProgramEntries = 10_000
	commandMend       = `list the program and its arguments, as in command = ["python3", "solve.py"]`
)

var (
	startKeys    = []string{"command", "environment", "templates", "copy", "link"}
	programKeys  = slices.Concat(startKeys, []string{"scratch", "max_output", "launcher", "resumable"})
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	// shellWords would be given to the program as they are.
	shellWords = []string{"|", "&&", "||", ">", ">>", "<", "2>", "2>&1", "&"}
	byteSize   = regexp.MustCompile(`^(?i)(\d{1,7})\pZ*([MG])i?B?$`)
)

// readStarting reads how the solves of every level are started.
func (r *ownReader) readStarting() {
	if r.Has("launcher") {
		r.setup.Launcher = keys.Convert(r.In("launcher"), commandWords)
		r.Out.Value("launcher", keys.QuoteAll(r.setup.Launcher))
	}
	r.readChain()
	r.setup.Resumable = keys.Optional(r.reader, "resumable", false, keys.Boolean)
	if r.setup.Resumable && r.kind.name == "worker" {
		r.In("resumable").Failf(`a worker has no folder for each solve; remove it, or set name = "command"`)
	} else if r.setup.Resumable {
		r.Out.Value("resumable", true)
	}
}

// readProgram reads the keys that all adapters with an executable share.
func (r *ownReader) readProgram() external.Program {
	for _, key := range programKeys {
		if r.value(key).Len() > maxProgramEntries {
			r.value(key).Failf("has more than %d entries; put them in a file or a folder", maxProgramEntries)
		}
	}
	var command []string
	steps := r.readSteps()
	if steps == nil {
		command = r.texts("command", commandWords)
	}
	p := external.Program{
		Command: command, Steps: steps, Case: r.text("case", "", keys.Text),
		Environment: r.readEnvironment(),
		Templates:   r.readFiles("templates"), Copies: r.readFiles("copy"), Links: r.readFiles("link"),
		Scratch:   keys.Convert(r.In("scratch"), keys.Text),
		MaxOutput: keys.Optional(r.reader, "max_output", external.DefaultMaxOutput, mebibytes),
	}
	if p.Scratch != "" {
		r.Out.Text("scratch", p.Scratch)
	}
	r.Out.Text("max_output", fmt.Sprint(p.MaxOutput>>20, "MiB"))
	return p
}

func commandWords(n *node) ([]string, error) {
	if len(n.Values()) == 0 {
		return nil, nil
	}
	if words := strings.Fields(n.Text); n.Kind == document.String && len(words) > 1 {
		return nil, n.Errorf("must be a list, since no shell splits it; write %.200s", keys.QuoteAll(words))
	}
	if _, err := keys.Text(n.Values()[0]); err != nil {
		return nil, err
	}
	// After a script for sh -c and the like, such a word is meant as an argument.
	for _, item := range n.Items() {
		if item.Text == "-c" {
			break
		}
		if slices.Contains(shellWords, item.Text) {
			return nil, item.Errorf(`%s needs a shell, and none is used; set stdin_file or output_file, `+
				`or write ["sh", "-c", "..."]`, item)
		}
	}
	return keys.ListOf(scalarText)(n)
}

// scalarText converts any scalar to the text that a program is given.
func scalarText(n *node) (string, error) {
	c, err := keys.Constant(n)
	return external.ConstantText(c), err
}

func (r *ownReader) readEnvironment() (variables []external.Variable) {
	table := r.value("environment")
	table.WantTable(`environment = { NAME = "value" }`)
	var pairs []string
	for _, entry := range table.Each() {
		value := keys.Convert(entry, scalarText)
		if !variableName.MatchString(entry.Key) {
			entry.Failf("is not the name of a variable; use letters, digits and _")
		}
		variables = append(variables, external.Variable{Name: entry.Key, Value: value})
		pairs = append(pairs, entry.Key+" = "+keys.Quote(value))
	}
	slices.Sort(pairs)
	r.record("environment", keys.InlineTable(pairs...), len(pairs))
	return variables
}

// readFiles reads paths, and tables from a name in the solve's folder to a path.
func (r *ownReader) readFiles(key string) (files []external.File) {
	var written []string
	for _, entry := range r.Among(r.value(key).Values()) {
		if entry.Kind != document.Table {
			source := keys.Convert(entry, keys.Text)
			files, written = append(files, external.File{Source: source}), append(written, keys.Quote(source))
			continue
		}
		for _, renamed := range entry.Each() {
			if renamed.Kind == document.Table {
				renamed.Failf(`must be a path, not a table; put a name with a dot in quotes, ` +
					`as in "input.dat" = "deck.txt"`)
			}
			source := keys.Convert(renamed, keys.Text)
			files = append(files, external.File{Name: renamed.Key, Source: source})
			written = append(written, keys.InlineTable(keys.Quote(renamed.Key)+" = "+keys.Quote(source)))
		}
	}
	r.record(key, keys.List(written), len(written))
	return files
}

func mebibytes(n *node) (int64, error) {
	const most = 9_999_999
	if parts := byteSize.FindStringSubmatch(strings.TrimSpace(n.Text)); parts != nil {
		size, _ := strconv.ParseInt(parts[1], 10, 64)
		if strings.EqualFold(parts[2], "G") {
			size <<= 10
		}
		if size > 0 && size <= most {
			return size << 20, nil
		}
	}
	return 0, n.Errorf(`cannot be %s; give a size such as "100MiB" or "2GiB", up to %dMiB`, n, most)
}
