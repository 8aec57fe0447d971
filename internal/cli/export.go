package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/internal/io/analysis"
	"github.com/mlmc/mlmc/internal/io/tabular"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/io/archive"
)

// exportOutput describes a table, and the file that it went to.
type exportOutput struct {
	Table string `json:"table"`
	File  string `json:"file"`
	Rows  int64  `json:"rows"`
}

func (a *app) exportCommand() *cobra.Command {
	var out exportOutput
	tables := strings.Join(tabular.Tables, ", ")
	command := &cobra.Command{
		Use:   "export DIR|FILE",
		Short: "Write a run's samples or results as CSV",
		Long: `Write a table of a run as CSV, at full precision. mlmc analyze reads the samples
back. A number that does not exist is an empty cell.`,
		Example: `  mlmc export out > samples.csv
  mlmc export result.h5 --table estimates -o estimates.csv`,
		Args: func(command *cobra.Command, args []string) error {
			switch {
			case !slices.Contains(tabular.Tables, out.Table):
				return fmt.Errorf("--table must be one of %s, not %q", tables, out.Table)
			case len(args) == 2 && slices.Contains(tabular.Tables, args[1]):
				return fmt.Errorf("name the table with --table %s", args[1])
			case a.json && out.File == "":
				return errors.New("--json takes stdout, so name a file for the CSV with -o FILE")
			}
			return arguments(1, 1, "the folder or file of a run")(command, args)
		},
		Run: a.action(func(args []string) error { return a.export(args[0], out) }),
	}
	command.Flags().StringVar(&out.Table, "table", tabular.Tables[0], "the `TABLE`: "+tables)
	command.Flags().StringVarP(&out.File, "output", "o", "", "write to `FILE` instead of stdout")
	return command
}

func (a *app) export(path string, out exportOutput) error {
	info, err := os.Stat(out.File)
	if err == nil && (info.IsDir() || info.Mode().IsRegular() && archive.IsHDF5(out.File)) {
		return refusef("-o %s is a folder or an HDF5 file; name a CSV file, such as %s.csv", out.File, out.Table)
	}
	run, err := analysis.Read(path)
	if err != nil {
		return runner.Refuse(err)
	}
	defer func() { _ = run.Close() }() // it was only read
	export := func(w io.Writer) (err error) {
		out.Rows, err = tabular.Export(w, run, out.Table)
		return err
	}
	if out.File == "" {
		err = export(a.stdout)
	} else {
		err = writeWhole(out.File, export)
	}
	if err != nil {
		return err
	}
	var samples, failures int64
	for _, t := range run.State.Terms {
		samples, failures = samples+t.Done-t.Failed, failures+t.Failed
	}
	if all := map[string]int64{"samples": samples, "failures": failures}[out.Table]; out.Rows < all {
		fmt.Fprintf(a.stderr, "mlmc: the run kept only %d of its %d %s, the first of each level\n",
			out.Rows, all, out.Table)
	}
	if a.json {
		return printJSON(a.stdout, out)
	}
	return nil
}
