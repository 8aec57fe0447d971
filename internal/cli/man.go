package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func (a *app) manCommand() *cobra.Command {
	command := &cobra.Command{
		Use:               "man",
		Short:             "Print the man page",
		Example:           "  mlmc man | man -l -",
		Args:              arguments(0, 0, "no argument"),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	command.Run = a.action(func([]string) error {
		_, err := fmt.Fprint(a.stdout, manPage(command.Root()))
		return err
	})
	return command
}

// manPage is the help of all commands, in roff. It has no date, so that builds are reproducible.
func manPage(root *cobra.Command) string {
	var page roff
	page.macro("TH", "MLMC", "1", "", "mlmc "+releaseName(), "User Commands")
	page.WriteString(".nr HY 0\n.nh\n.ds AD l\n.ad l\n") // a hyphenated flag would read as another
	page.macro("SH", "NAME")
	page.text("mlmc - " + root.Short)
	page.macro("SH", "SYNOPSIS")
	var commands []*cobra.Command
	for _, command := range root.Commands() {
		if command.IsAvailableCommand() {
			commands = append(commands, command)
			page.macro("BR", command.CommandPath(), strings.TrimPrefix(command.Use, command.Name()))
			page.macro("br")
		}
	}
	page.macro("SH", "DESCRIPTION")
	page.help(root)
	page.macro("SH", "OPTIONS")
	root.InitDefaultHelpFlag()
	root.InitDefaultVersionFlag()
	root.LocalFlags().VisitAll(page.flag)
	page.macro("SH", "COMMANDS")
	for _, command := range commands {
		page.macro("SS", "mlmc "+command.Use)
		page.help(command)
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if flag.Name != "help" {
				page.flag(flag)
			}
		})
	}
	page.macro("SH", "SEE ALSO")
	page.macro("BR", "mpirun", "(1), ", "sbatch", "(1), ", "h5dump", "(1)")
	page.paragraphs("The manual describes study files, solvers and results. It is installed in share/doc/mlmc under " +
		"the program's prefix; start with README.md.")
	return page.String()
}

// roff is a page in the macros of man(7).
type roff struct{ strings.Builder }

// roffEscapes keep what a reader would copy into a shell from becoming typographic.
var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, `"`, `\(dq`, "'", `\(aq`, "`", `\(ga`, "~", `\(ti`, "^",
	`\(ha`)

func (r *roff) macro(name string, args ...string) {
	r.WriteString("." + name)
	for _, arg := range args {
		r.WriteString(` "` + roffEscapes.Replace(arg) + `"`)
	}
	r.WriteString("\n")
}

func (r *roff) text(lines string) {
	for line := range strings.SplitSeq(lines, "\n") {
		if strings.HasPrefix(line, ".") {
			r.WriteString(`\&`)
		}
		r.WriteString(roffEscapes.Replace(line) + "\n")
	}
}

// paragraphs lets man fill the text, but for the paragraphs that have indented lines.
func (r *roff) paragraphs(text string) {
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		r.macro("PP")
		if strings.Contains("\n"+paragraph, "\n ") {
			r.macro("EX")
			r.text(paragraph)
			r.macro("EE")
		} else {
			r.text(paragraph)
		}
	}
}

func (r *roff) help(command *cobra.Command) {
	r.paragraphs(cmp.Or(command.Long, command.Short+"."))
	if command.HasExample() {
		r.paragraphs(command.Example)
	}
}

func (r *roff) flag(flag *pflag.Flag) {
	names := "--" + flag.Name
	if flag.Shorthand != "" {
		names = "-" + flag.Shorthand + ", " + names
	}
	placeholder, usage := pflag.UnquoteUsage(flag)
	if flag.Value.Type() == "string" && flag.DefValue != "" {
		usage += fmt.Sprintf(" (default %q)", flag.DefValue)
	}
	r.macro("TP")
	r.macro("BI", names+" ", placeholder)
	r.text(usage)
}
