package cli

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/internal/io/tabular"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// twinName is the file in a run's folder that gets a twin experiment's observations.
const twinName = "twin-observations.csv"

func (a *app) filterCommand() *cobra.Command {
	return a.sampling(&cobra.Command{
		Use:   "filter STUDY -o DIR",
		Short: "Follow a model's state through noisy observations",
		Long: `Assimilate a study's [[observation]]s with the multilevel ensemble Kalman filter, and
give the mean and variance of the state and the outputs at every observation time.

The same command continues a filter that was stopped, on any number of ranks, and
takes in the rows that have been appended to its observations since.`,
		Example: "  mlmc init heat\n  mpirun -n 64 mlmc filter study.toml -o out",
	}, runFlags{command: "filter"}, func(flags *runFlags, result *record.Result) int {
		code := a.showRun(flags, result)
		if f := result.Filtering; result.Ended() && f.Outputs[0].Truth != nil {
			if err := a.writeTwin(filepath.Join(flags.folder, twinName), result); err != nil {
				a.complain(err)
				// A filter that had ended already may lie in a folder that cannot be written to.
				if result.Timing.NewSamples > 0 {
					return exitFailed
				}
			}
		}
		return code
	})
}

func (a *app) writeTwin(path string, result *record.Result) error {
	var text bytes.Buffer
	_, err := tabular.Export(&text, &archive.Run{State: &record.State{Result: *result}}, "observations")
	if old, _ := os.ReadFile(path); err == nil && !bytes.Equal(old, text.Bytes()) {
		err = replaceFile(path, text.Bytes())
	}
	if err == nil && !a.json {
		fmt.Fprintln(a.stdout, "Observations:", path)
	}
	return err
}
