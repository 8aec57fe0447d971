package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/analysis"
	"github.com/mlmc/mlmc/internal/io/tabular"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/report"
)

type analyzeFlags struct {
	output, delimiter, decimal string
	csv                        tabular.ImportOptions
}

func (a *app) analyzeCommand() *cobra.Command {
	var flags analyzeFlags
	command := &cobra.Command{
		Use:   "analyze DIR|FILE... [STUDY]",
		Short: "Print a run's results, ask new questions of it, merge runs or import samples",
		Long: `Print the results of a finished, stopped or running run, from its folder or its
result.h5. With a STUDY, compute its [[estimate]]s from the run's samples, with no
solver. Several runs of one study with different seeds are merged.

CSV files with the columns level, fine and coarse are imported in place of a run.
They may have fine_NAME and coarse_NAME for several outputs, input_NAME and cost.`,
		Example: `  mlmc analyze out
  mlmc analyze result.h5 questions.toml --json
  mlmc analyze seed1 seed2 seed3 -o merged
  mlmc analyze samples.csv questions.toml --column fine=Qf --column coarse=Qc -o imported`,
		Args: func(command *cobra.Command, args []string) error {
			check := arguments(1, len(args), "the folder or file of a run, or a CSV file of samples")
			return errors.Join(check(command, args), flags.check())
		},
		Run: a.action(func(args []string) error { return a.analyze(args, &flags) }),
	}
	set := command.Flags()
	set.StringVarP(&flags.output, "output", "o", "",
		"also write the analysis, with its samples, to `DIR`/result.h5, or to a file *.h5")
	set.StringArrayVar(&flags.csv.Columns, "column", nil,
		"say what a CSV column holds, as `fine=HEADING` or level=1; may be repeated")
	set.StringVar(&flags.delimiter, "delimiter", "",
		"the CSV's delimiter: a `CHARACTER` of , ; | or tab or space (default: detected)")
	set.StringVar(&flags.decimal, "decimal", "", "the CSV's decimal `MARK`, . or , (default: detected)")
	set.IntVar(&flags.csv.SkipLines, "skip-lines", 0, "ignore `N` lines at the top of a CSV")
	set.BoolVar(&flags.csv.SkipFailed, "skip-failed", false,
		"count CSV rows with a missing or infinite value as failed samples")
	return command
}

func (f *analyzeFlags) check() error {
	delimiters := map[string]byte{
		"": 0, ",": ',', ";": ';', "|": '|', "\t": '\t', `\t`: '\t', "tab": '\t', " ": ' ', "space": ' ',
	}
	var knownDelimiter, knownDecimal bool
	f.csv.Delimiter, knownDelimiter = delimiters[f.delimiter]
	f.csv.Decimal, knownDecimal = map[string]byte{"": 0, ".": '.', ",": ','}[f.decimal]
	switch {
	case !knownDelimiter:
		return fmt.Errorf("--delimiter must be , or ; or | or tab or space, not %q", f.delimiter)
	case !knownDecimal:
		return fmt.Errorf("--decimal must be . or , and not %q", f.decimal)
	case f.csv.SkipLines < 0:
		return fmt.Errorf("--skip-lines must be 0 or more, not %d", f.csv.SkipLines)
	}
	return nil
}

// sources are the arguments of analyze, by kind.
type sources struct {
	runs, sheets []string
	study        string
}

func hasExtension(path string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(path)))
}

func sortSources(args []string) (s sources, err error) {
	for i, path := range args {
		info, err := os.Stat(path)
		isStudy := hasExtension(path, ".toml")
		switch {
		case isStudy && (i == 0 || i < len(args)-1):
			return s, fmt.Errorf("%s is a study; give the runs first and one study last, as in: mlmc analyze out %[1]s",
				path)
		case isStudy:
			s.study = path
		case err != nil:
			return s, fmt.Errorf("%w; give a run's folder, its %s or a CSV file", err, archive.ResultName)
		case info.IsDir() || hasExtension(path, ".h5", ".hdf5") || info.Mode().IsRegular() && archive.IsHDF5(path):
			s.runs = append(s.runs, path)
		case i == len(args)-1 && len(s.runs) > 0 && !hasExtension(path, ".csv", ".tsv", ".dat"):
			s.study = path
		default:
			s.sheets = append(s.sheets, path)
		}
	}
	if len(s.runs) > 0 && len(s.sheets) > 0 {
		return s, fmt.Errorf("%s is not a run, and nothing shows that its samples are of the same study as %s; "+
			"analyse them one at a time", s.sheets[0], s.runs[0])
	}
	return s, nil
}

func (a *app) analyze(args []string, flags *analyzeFlags) error {
	from, err := sortSources(args)
	if err != nil {
		return runner.Refuse(err)
	}
	target, err := resultPath(flags.output)
	if err != nil {
		return runner.Refuse(err)
	}
	var notes []string
	if len(from.sheets) > 0 {
		scratch, err := os.MkdirTemp("", "mlmc-import-")
		if err != nil {
			return fmt.Errorf("%w; set TMPDIR to a folder with room for the samples", err)
		}
		defer func() { _ = os.RemoveAll(scratch) }()
		from.runs = []string{filepath.Join(scratch, archive.ResultName)}
		if notes, err = tabular.Import(from.runs[0], from.sheets, flags.csv); err != nil {
			return runner.Refuse(err)
		}
	}
	pool, err := analysis.Open(from.runs...)
	if err != nil {
		return runner.Refuse(err)
	}
	defer func() { _ = pool.Close() }() // it was only read
	if len(args) == 1 && len(from.sheets) == 0 && target == "" {
		return a.showResult(&pool.Run().State.Result)
	}
	answer, err := pool.Estimate(from.study)
	if err != nil {
		return runner.Refuse(err)
	}
	if len(notes) > 0 {
		note := decomposition.Diagnostic{Code: "import_notes", Message: strings.Join(notes, " ")}
		answer.Result.Diagnostics = slices.Insert(answer.Result.Diagnostics, 0, note)
	}
	if err := a.showResult(&answer.Result); err != nil {
		return err
	}
	if target != "" {
		if err := answer.Save(target, a.provenance()); err != nil {
			return err
		}
		if !a.json {
			fmt.Fprintln(a.stdout, "Result:", target)
		}
	}
	a.code = exitCode(answer.Result.Status)
	return nil
}

// resultPath is the new file that -o names, or empty.
func resultPath(output string) (string, error) {
	if output == "" {
		return "", nil
	}
	if hasExtension(output, ".h5", ".hdf5") {
		if _, err := os.Lstat(output); err == nil {
			return "", fmt.Errorf("-o %s exists, and a result is never overwritten; remove it, or choose another name",
				output)
		}
		return output, nil
	}
	if _, err := archive.ReadStatus(output); !errors.Is(err, os.ErrNotExist) && !errors.Is(err, archive.ErrNoRun) {
		return "", fmt.Errorf("-o %s is a file or holds a run, and a result is never overwritten; "+
			"choose another folder", output)
	}
	return filepath.Join(output, archive.ResultName), nil
}

func (a *app) showResult(result *record.Result) error {
	if a.json {
		return printJSON(a.stdout, result)
	}
	report.Text(a.stdout, result)
	if result.Error != "" {
		fmt.Fprintln(a.stdout, "Error:", report.Printable(result.Error))
	}
	return nil
}
