package study

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// usualStrata is the most that a level has by default, unless every input is halved.
const usualStrata = 8

func (s *Study) readStrata(run *node, out *writer) error {
	names, strata := inputNames(s.Model), &s.Options.Strata
	if len(names) == 0 {
		return run.Get("sampling").Errorf("strata divide uncertain inputs, and the study has none; add an [[input]]")
	}
	if err := readStrataCounts(run.Get("strata"), names, strata); err != nil {
		return err
	}
	var written []string
	for i, input := range strata.Inputs {
		written = append(written, fmt.Sprintf("%s = %d", quote(names[input]), strata.Counts[i]))
	}
	out.literal("strata", "{ "+strings.Join(written, ", ")+" }")
	allocation := choice{"allocation", "proportional", "optimal"}
	err := allocation.read(run, &strata.Optimal)
	allocation.write(strata.Optimal, out)
	return err
}

// readStrataCounts takes a count for each of some inputs, or one for all.
func readStrataCounts(n *node, names []string, strata *decomposition.Strata) (err error) {
	counts, count := make([]int64, len(names)), wholeNumber(2, decomposition.MaxStrata)
	if n != nil && n.Kind == document.Table {
		for _, item := range n.Items() {
			i := indexFold(names, item.Key)
			if i < 0 {
				return item.Errorf("unknown input; %s", suggest(item.Key, names))
			}
			if counts[i], err = count(item); err != nil {
				return err
			}
		}
		if len(n.Items()) == 0 {
			return n.Errorf("is empty; write strata = { %s = 8 }", quote(names[0]))
		}
	} else {
		each := max(2, int64(math.Pow(usualStrata, 1/float64(len(names)))))
		if n != nil {
			if each, err = count(n); err != nil {
				return err
			}
		}
		counts = slices.Repeat([]int64{each}, len(names))
	}
	for input, c := range counts {
		if c > 0 {
			strata.Inputs, strata.Counts = append(strata.Inputs, input), append(strata.Counts, int(c))
		}
	}
	return nil
}
