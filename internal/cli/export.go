package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/internal/io/analysis"
	"github.com/mlmc/mlmc/internal/io/tabular"
	"github.com/mlmc/mlmc/internal/io/vtu"
	"github.com/mlmc/mlmc/internal/mesh/vtk"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/report"
)

// exportOutput describes a table, and the file that it went to.
type exportOutput struct {
	Table string `json:"table"`
	File  string `json:"file"`
	Rows  int64  `json:"rows"`
}

func (a *app) exportCommand() *cobra.Command {
	var out exportOutput
	var vtkPath string
	tables := strings.Join(tabular.Tables, ", ")
	command := &cobra.Command{
		Use:   "export DIR|FILE",
		Short: "Write a run's samples or results as CSV, or its fields for ParaView",
		Long: `Write a table of a run as CSV, at full precision. mlmc analyze reads the samples
back. A number that does not exist is an empty cell. With --vtk, write the
statistics of its fields on their meshes instead.`,
		Example: `  mlmc export out > samples.csv
  mlmc export result.h5 --table estimates -o estimates.csv
  mlmc export out --vtk fields.vtu`,
		Args: func(command *cobra.Command, args []string) error {
			given := command.Flags().Changed
			switch {
			case given("vtk") && (given("table") || given("output")):
				return errors.New("--vtk names its own file and writes no table; leave out --table and -o")
			case given("vtk") && !strings.EqualFold(filepath.Ext(vtkPath), ".vtu"):
				return fmt.Errorf("--vtk names a file that ends in .vtu, such as fields.vtu, not %q", vtkPath)
			case !slices.Contains(tabular.Tables, out.Table):
				return fmt.Errorf("--table must be one of %s, not %q", tables, out.Table)
			case len(args) == 2 && slices.Contains(tabular.Tables, args[1]):
				return fmt.Errorf("name the table with --table %s", args[1])
			case a.json && out.File == "" && vtkPath == "":
				return errors.New("--json takes stdout, so name a file for the CSV with -o FILE")
			}
			return arguments(1, 1, "the folder or file of a run")(command, args)
		},
		Run: a.action(func(args []string) error {
			if vtkPath != "" {
				return a.exportFields(args[0], vtkPath)
			}
			return a.export(args[0], out)
		}),
	}
	command.Flags().StringVar(&out.Table, "table", tabular.Tables[0], "the `TABLE`: "+tables)
	command.Flags().StringVarP(&out.File, "output", "o", "", "write to `FILE` instead of stdout")
	command.Flags().StringVar(&vtkPath, "vtk", "", "write the statistics of fields to this .vtu `FILE`")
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

// fieldsOutput lists the VTK files that were written.
type fieldsOutput struct {
	Files []fieldsFile `json:"files"`
}

type fieldsFile struct {
	File   string   `json:"file"`
	Arrays []string `json:"arrays"`
}

func (a *app) exportFields(source, path string) error {
	run, err := analysis.Read(source)
	if err != nil {
		return runner.Refuse(err)
	}
	defer func() { _ = run.Close() }() // it was only read
	files, err := vtu.Files(path, run.State.Result.Estimates)
	if err != nil {
		return runner.Refuse(err)
	}
	var out fieldsOutput
	for i, file := range files {
		err := writeWhole(file.Path, func(w io.Writer) error { return vtk.Write(w, file.Mesh, file.Arrays) })
		if err != nil {
			return err
		}
		written := fieldsFile{File: file.Path}
		for _, array := range file.Arrays {
			written.Arrays = append(written.Arrays, array.Name)
		}
		out.Files = append(out.Files, written)
		if i > 0 {
			fmt.Fprintf(a.stderr, "mlmc: %s lies on another mesh, which is in %s\n",
				report.Printable(written.Arrays[0]), file.Path)
		}
	}
	if a.json {
		return printJSON(a.stdout, out)
	}
	return nil
}
