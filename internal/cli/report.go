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
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/io/report"
)

var plotFormats = []string{"svg", "pdf", "png"}

// reportOutput names the files that were written.
type reportOutput struct {
	Report string   `json:"report"`
	Plots  []string `json:"plots,omitempty"`
}

func (a *app) reportCommand() *cobra.Command {
	var path string
	var formats []string
	command := &cobra.Command{
		Use:   "report DIR",
		Short: "Write a run's results as one HTML page",
		Long: `Write DIR/report.html: the estimates, the diagnostics, the plots and the study, on
one page that needs no network. The run may be unfinished. DIR may also be a result
file, and the page is then written beside it.`,
		Example: "  mlmc report out\n  mlmc report result.h5 -o wing.html --plots pdf,png",
		Args:    arguments(1, 1, "one run folder or result file"),
		Run:     a.action(func(args []string) error { return a.writeReport(args[0], path, formats) }),
	}
	command.Flags().StringVarP(&path, "output", "o", "", "the page's `FILE`, or a folder for report.html")
	command.Flags().StringSliceVar(&formats, "plots", nil,
		"also save each plot beside the page, in these `FORMATS`: svg, pdf, png")
	return command
}

func (a *app) writeReport(source, path string, formats []string) error {
	for _, format := range formats {
		if !slices.Contains(plotFormats, format) {
			return refusef("--plots takes %s, not %q", strings.Join(plotFormats, ", "), format)
		}
	}
	path = reportPath(source, path)
	if filepath.Ext(path) == ".h5" || path == filepath.Clean(source) {
		return refusef("-o names the page, and %s is not a name for one; end it in .html", path)
	}
	run, err := analysis.Read(source)
	if err != nil {
		return runner.Refuse(err)
	}
	page := report.NewPage(run.State, run.Provenance)
	if err := run.Close(); err != nil {
		return err
	}
	content, err := page.HTML()
	if err == nil {
		err = replaceFile(path, content)
	}
	if err != nil {
		return err
	}
	output, folder := reportOutput{Report: path}, strings.TrimSuffix(path, filepath.Ext(path))+"-plots"
	for _, format := range slices.Compact(slices.Sorted(slices.Values(formats))) {
		err := page.Plots(format, func(name string, content []byte) error {
			output.Plots = append(output.Plots, filepath.Join(folder, name))
			return replaceFile(filepath.Join(folder, name), content)
		})
		if err != nil {
			return err
		}
	}
	if a.json {
		return printJSON(a.stdout, output)
	}
	fmt.Fprintln(a.stdout, "Report:", path)
	if len(output.Plots) > 0 {
		fmt.Fprintln(a.stdout, "Plots:", folder)
	}
	return nil
}

func reportPath(source, chosen string) string {
	const name = "report.html"
	isFolder := func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && info.IsDir()
	}
	switch {
	case isFolder(chosen) || strings.HasSuffix(chosen, "/"):
		return filepath.Join(chosen, name)
	case chosen != "":
		return filepath.Clean(chosen)
	case isFolder(source):
		return filepath.Join(source, name)
	}
	return filepath.Join(filepath.Dir(source), name)
}

// replaceFile is writeWhole for bytes, and creates the file's folder.
func replaceFile(path string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return writeWhole(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// writeWhole leaves no part of a file behind, which would pass for all of it.
func writeWhole(path string, write func(io.Writer) error) error {
	draft := fmt.Sprint(path, ".", os.Getpid(), ".tmp")
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		draft = path // a rename would replace the device, pipe or link
	}
	file, err := os.Create(draft)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w; check its folder and permissions", path, errors.Unwrap(err))
	}
	if draft == path {
		return errors.Join(write(file), file.Close())
	}
	if err = errors.Join(write(file), file.Sync(), file.Close()); err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft) // the first error is the one to tell
	}
	return err
}
