package cli

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/examples"
	"github.com/mlmc/mlmc/internal/shell"
)

const studyName = "study.toml"

type example struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

// initOutput lists the examples, or the files that were written.
type initOutput struct {
	Examples []example `json:"examples,omitempty"`
	Files    []string  `json:"files,omitempty"`
}

func (a *app) initCommand() *cobra.Command {
	var folder string
	var names []string
	for _, e := range allExamples() {
		names = append(names, e.Name)
	}
	command := &cobra.Command{
		Use:       "init [EXAMPLE]",
		Short:     "Write a commented study to start from, or list the examples",
		Example:   "  mlmc init\n  mlmc init gbm\n  mlmc init poisson -o my-study",
		Args:      arguments(0, 1, "the name of one example"),
		ValidArgs: names,
		Run: a.action(func(args []string) error {
			if len(args) == 0 {
				return a.listExamples()
			}
			return a.writeExample(args[0], folder, names)
		}),
	}
	command.Flags().StringVarP(&folder, "output", "o", ".", "the `DIR` to write it to")
	return command
}

func allExamples() []example {
	var all []example
	studies, _ := fs.Glob(examples.Files, "*/"+studyName) // the pattern is valid
	for _, study := range studies {
		text, _ := examples.Files.ReadFile(study)
		first, _, _ := strings.Cut(string(text), "\n")
		all = append(all, example{path.Dir(study), strings.TrimPrefix(first, "# ")})
	}
	return all
}

func (a *app) listExamples() error {
	if a.json {
		return printJSON(a.stdout, initOutput{Examples: allExamples()})
	}
	columns := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	for _, e := range allExamples() {
		fmt.Fprintf(columns, "%s\t%s\n", e.Name, e.Description)
	}
	fmt.Fprintln(columns, "\nWrite one with: mlmc init EXAMPLE")
	return columns.Flush()
}

func (a *app) writeExample(name, folder string, names []string) error {
	name = strings.ToLower(name)
	entries, err := examples.Files.ReadDir(name)
	if err != nil || name == "." {
		return refusef("there is no example %q; choose from %s", name, strings.Join(names, ", "))
	}
	var files []string
	for _, entry := range entries {
		file := filepath.Join(folder, entry.Name())
		if _, err := os.Lstat(file); err == nil {
			return refusef("%s exists already; move it away, or choose another folder with -o", file)
		}
		files = append(files, file)
	}
	source, err := fs.Sub(examples.Files, name)
	if err == nil {
		err = os.CopyFS(folder, source)
	}
	if err != nil {
		// None of them was there before, and a part of an example would stop the next attempt.
		for _, file := range files {
			_ = os.RemoveAll(file)
		}
		return err
	}
	if a.json {
		return printJSON(a.stdout, initOutput{Files: files})
	}
	// An example that needs a step first lists its commands in its opening comment.
	text, _ := fs.ReadFile(source, studyName)
	if _, steps, found := strings.Cut(string(text), "\n# In this folder"); found {
		steps, _, _ = strings.Cut(steps, "\n\n")
		fmt.Fprintf(a.stdout, "Wrote %s. In their folder%s\n",
			strings.Join(files, ", "), strings.ReplaceAll(steps, "\n# ", "\n"))
		return nil
	}
	fmt.Fprintf(a.stdout, "Wrote %s. Run it with:\n  mlmc run %s -o out\n",
		strings.Join(files, ", "), shell.Quote(filepath.Join(folder, studyName)))
	return nil
}
