package study

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

const maxProgramEntries = 10_000

var (
	startKeys    = []string{"command", "environment", "templates", "copy", "link"}
	programKeys  = slices.Concat(startKeys, []string{"scratch", "max_output"})
	variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	// shellWords would be given to the program as they are.
	shellWords = []string{"|", "&&", "||", ">", ">>", "<", "2>", "2>&1", "&"}
	byteSize   = regexp.MustCompile(`^(?i)(\d{1,7})\pZ*([MG])i?B?$`)
)

// readPrograms returns a config for each program that the levels in use start.
func readPrograms[C any](r *ownReader, read func() (C, error), program func(*C) *external.Program) ([]C, error) {
	variants, err := readVariants(r, "command", `list the program and its arguments, as in command = ["python3", "solve.py"]`, read)
	configs := make([]C, len(variants))
	for i, v := range variants {
		configs[i] = v.config
		program(&configs[i]).Levels = v.levels
	}
	return configs, err
}

// readProgram reads the keys that all the ways in with an executable share.
func (r *ownReader) readProgram() (p external.Program, err error) {
	for _, key := range programKeys {
		if n := r.get(key); len(n.Items()) > maxProgramEntries {
			return p, n.Errorf("has more than %d entries; put them in a file or a folder", maxProgramEntries)
		}
	}
	if n := r.get("command"); len(itemsOrSelf(n)) > 0 {
		if p.Command, err = readCommand(n); err != nil {
			return p, err
		}
		r.literal("command", quoteAll(p.Command))
	}
	p.MaxOutput = external.DefaultMaxOutput
	if err := cmp.Or(
		r.readEnvironment(&p),
		r.readFiles("templates", &p.Templates), r.readFiles("copy", &p.Copies), r.readFiles("link", &p.Links),
		optional(r.table, "scratch", &p.Scratch, word),
		optional(r.table, "max_output", &p.MaxOutput, mebibytes),
	); err != nil {
		return p, err
	}
	if p.Scratch != "" {
		r.out.text("scratch", p.Scratch)
	}
	r.out.text("max_output", strconv.FormatInt(p.MaxOutput>>20, 10)+"MiB")
	return p, nil
}

func readCommand(n *node) ([]string, error) {
	if words := strings.Fields(n.Text); n.Kind == document.String && len(words) > 1 {
		return nil, n.Errorf("must be a list, since no shell splits it; write %.200s", quoteAll(words))
	}
	if _, err := word(itemsOrSelf(n)[0]); err != nil {
		return nil, err
	}
	// After a script for sh -c and the like, such a word is meant as an argument.
	for _, item := range n.Items() {
		if item.Text == "-c" {
			break
		}
		if slices.Contains(shellWords, item.Text) {
			return nil, item.Errorf(`%s needs a shell, and none is used; set stdin_file or output_file, or write ["sh", "-c", "..."]`, item)
		}
	}
	return listOf(scalarText)(n)
}

func (r *ownReader) readEnvironment(p *external.Program) error {
	table := r.get("environment")
	if table != nil && table.Kind != document.Table {
		return table.Errorf(`must be a table, not %s; write environment = { NAME = "value" }`, table)
	}
	var pairs []string
	for _, n := range table.Items() {
		value, err := scalarText(n)
		if err != nil {
			return err
		}
		if !variableName.MatchString(n.Key) {
			return n.Errorf("is not the name of a variable; use letters, digits and _")
		}
		p.Environment, pairs = append(p.Environment, external.Variable{Name: n.Key, Value: value}), append(pairs, n.Key+" = "+quote(value))
	}
	if len(pairs) > 0 || r.replaces("environment") {
		slices.Sort(pairs)
		r.literal("environment", "{ "+strings.Join(pairs, ", ")+" }")
	}
	return nil
}

// readFiles reads paths, and tables from a name in the solve's folder to a path.
func (r *ownReader) readFiles(key string, files *[]external.File) error {
	var written []string
	for _, entry := range itemsOrSelf(r.get(key)) {
		renamed, items := entry.Kind == document.Table, []*node{entry}
		if renamed {
			items = entry.Items()
		}
		for _, n := range items {
			if renamed && n.Kind == document.Table {
				return n.Errorf(`must be a path, not a table; put a name with a dot in quotes, as in "input.dat" = "deck.txt"`)
			}
			source, err := word(n)
			if err != nil {
				return err
			}
			file, text := external.File{Source: source}, quote(source)
			if renamed {
				file.Name, text = n.Key, "{ "+quote(n.Key)+" = "+text+" }"
			}
			*files, written = append(*files, file), append(written, text)
		}
	}
	if len(written) > 0 || r.replaces(key) {
		r.literal(key, "["+strings.Join(written, ", ")+"]")
	}
	return nil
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
