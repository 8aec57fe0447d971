package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mlmc/mlmc/internal/io/tabular"
)

// addShellSupport adds the commands "man" and "completion", and teaches the others to
// complete what their help names: a command with a STUDY or a DIR needs no more.
func (a *app) addShellSupport(root *cobra.Command) {
	for _, command := range root.Commands() {
		if command.ValidArgs == nil {
			command.ValidArgsFunction = completeArgument
		}
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			if flag.NoOptDefVal == "" {
				placeholder, _ := pflag.UnquoteUsage(flag)
				_ = command.RegisterFlagCompletionFunc(flag.Name, completerOf(placeholder)) // the flag exists
			}
		})
	}
	root.AddCommand(a.manCommand())
	root.InitDefaultCompletionCmd()
	// Left alone, it answers an unknown shell with its help and exit 0, which a user would save as the script.
	completion, _, _ := root.Find([]string{"completion"})
	completion.Use, completion.Short = "completion SHELL", "Print the completions for bash, zsh or fish"
	completion.Long = `Print the script that completes mlmc's commands, flags and files in bash, zsh or fish.
"make install" and the packages install it. "mlmc completion SHELL --help" tells how
to load it otherwise.`
	completion.Example = "  source <(mlmc completion bash)"
	completion.Args = cobra.MatchAll(cobra.NoArgs, arguments(1, 1, "a shell: bash, zsh or fish"))
	completion.Run = func(*cobra.Command, []string) {}
}

// completeArgument goes by the word after the command's name in its usage line.
func completeArgument(command *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	var placeholder string
	if words := strings.Fields(command.Use); len(words) > 1 && (len(args) == 0 || strings.HasSuffix(words[1], "...")) {
		placeholder = words[1]
	}
	return completerOf(placeholder)(command, args, typed)
}

func completerOf(placeholder string) cobra.CompletionFunc {
	files := func(extensions ...string) cobra.CompletionFunc {
		return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
	}
	oneOf := func(words ...string) cobra.CompletionFunc {
		return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
	}
	switch placeholder {
	case "STUDY":
		return files("toml")
	case "DIR":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	case "DIR|FILE":
		return files("h5", "hdf5")
	case "FILE", "DIR|FILE...":
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	case "TABLE":
		return oneOf(tabular.Tables...)
	case "CHARACTER":
		return oneOf("tab", "space")
	case "FORMATS":
		return completeFormats
	}
	return cobra.NoFileCompletions
}

// completeFormats extends a list with commas by the formats that it lacks.
func completeFormats(_ *cobra.Command, _ []string, typed string) (lists []string, _ cobra.ShellCompDirective) {
	chosen := typed[:strings.LastIndex(typed, ",")+1]
	for _, format := range plotFormats {
		if !slices.Contains(strings.Split(chosen, ","), format) {
			lists = append(lists, chosen+format)
		}
	}
	return lists, cobra.ShellCompDirectiveNoFileComp
}
