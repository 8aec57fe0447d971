package tabular

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/io/footprint"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// maxLevels is that of a study.
const maxLevels = 64

// census is what a first reading shows: rows come in any order, so only the last
// one settles which level is the coarsest.
type census struct {
	first   *columns
	digests []string
	notes   []string
	// levels has each level's rows and their mean cost, as the files number it.
	levels map[decomposition.Term]*levelCount
	// lowest and highest hold the extreme levels and strata.
	lowest, highest decomposition.Term
}

type levelCount struct {
	// undivided counts the rows that are in no stratum.
	rows, undivided, costs int64
	cost                   float64
}

func takeCensus(paths []string, options ImportOptions) (*census, error) {
	c := &census{
		levels: map[decomposition.Term]*levelCount{},
		lowest: decomposition.Term{Level: math.MaxInt, Stratum: math.MaxInt},
	}
	for _, path := range paths {
		digest, err := scan(path, options, func(s *sheet) error {
			c.notes = append(c.notes, s.notes...)
			return c.align(s)
		}, c.count)
		if err != nil {
			return nil, err
		}
		if i := slices.Index(c.digests, digest); i >= 0 {
			return nil, fmt.Errorf("%s and %s have the same content, so their samples are duplicates; leave one out",
				paths[i], path)
		}
		c.digests = append(c.digests, digest)
	}
	if err := c.check(); err != nil {
		return nil, fmt.Errorf("%s: %w", strings.Join(paths, ", "), err)
	}
	return c, nil
}

func (c *census) align(s *sheet) error {
	if c.first = cmp.Or(c.first, s.columns); !s.orderAs(c.first) {
		return fmt.Errorf("%s: its columns differ from those of the first file, "+
			"which has the outputs %q and the inputs %q; give all files the same outputs, "+
			"inputs, cost and stratum", s.path, c.first.outputs, c.first.inputs)
	}
	return nil
}

func (c *census) count(s *sheet) error {
	term, err := s.term()
	if err != nil {
		return err
	}
	c.lowest.Level, c.highest.Level = min(c.lowest.Level, term.Level), max(c.highest.Level, term.Level)
	level := c.levels[term.Whole()]
	if level == nil {
		level = &levelCount{}
		c.levels[term.Whole()] = level
	}
	level.rows++
	if term.Stratum == undivided {
		level.undivided++
	} else {
		c.lowest.Stratum, c.highest.Stratum = min(c.lowest.Stratum, term.Stratum), max(c.highest.Stratum, term.Stratum)
	}
	cost, err := s.value(s.cost)
	if cost < 0 {
		return s.Errorf("the cost %g is negative; give the work of the sample, or leave the cell empty", cost)
	} else if err == nil && !math.IsNaN(cost) {
		level.costs++
		level.cost += (cost - level.cost) / float64(level.costs)
	}
	return err
}

func (c *census) singleLevel() bool { return c.first.role != absent }

// skipping reports whether some difference skips a level.
func (c *census) skipping() bool {
	for term := range c.levels {
		if term.Role == decomposition.Skipping {
			return true
		}
	}
	return false
}

func (c *census) check() error {
	if len(c.levels) == 0 {
		return fmt.Errorf("there are no samples below the header; check that it is the right file")
	}
	if c.singleLevel() || c.skipping() {
		c.lowest.Level = 0
	}
	c.lowest.Stratum = min(c.lowest.Stratum, c.highest.Stratum) // which is 0 where there are none
	for term := range c.levels {
		below := decomposition.Term{Level: term.Level - 1, Role: term.Role}
		if term.Role == decomposition.Skipping {
			below = decomposition.Term{Level: term.Level}
		}
		if term.Role != decomposition.Plain && term.Level > c.lowest.Level && c.levels[below] == nil {
			return fmt.Errorf("there are samples of %s but none of %s, so the differences do not add up; "+
				"add those, or number the levels without a gap", term, below)
		}
	}
	if c.highest.Level-c.lowest.Level >= maxLevels || c.highest.Stratum-c.lowest.Stratum >= decomposition.MaxStrata {
		return fmt.Errorf("the limits are %d levels and %d strata; check that the columns are the right ones",
			maxLevels, decomposition.MaxStrata)
	}
	if err := c.checkMemory(); err != nil {
		return err
	}
	if c.lowest.Level > 0 {
		c.notes = append(c.notes,
			fmt.Sprintf("The levels start at %d, which the results call level 0.", c.lowest.Level))
	}
	return nil
}

func (c *census) checkMemory() error {
	layout := estimators.NewLayout(len(c.first.outputs), estimators.Differences)
	strata := c.highest.Stratum - c.lowest.Stratum + 1
	var bytes float64
	for term, count := range c.levels {
		samples := float64(count.rows) / float64(strata)
		bytes += float64(strata) * footprint.Term(layout, len(c.first.inputs), c.renumber(term).Solves(), samples)
	}
	if err := footprint.Check(bytes); err != nil {
		return fmt.Errorf("%d outputs on %d levels in %d strata %w; split the columns among several analyses",
			layout.Outputs, len(c.levels), strata, err)
	}
	return nil
}

// renumber counts levels from 0, and strata from 1.
func (c *census) renumber(term decomposition.Term) decomposition.Term {
	term.Level -= c.lowest.Level
	if term.Stratum == undivided {
		return term.Whole()
	}
	term.Stratum += 1 - c.lowest.Stratum
	return term
}

// state is that of a run of these samples, before the first is counted.
func (c *census) state() *record.State {
	state := &record.State{
		Inputs: c.first.inputs, Outputs: c.first.outputs, Levels: c.costs(), Result: record.Blank(),
		Layout: estimators.NewLayout(len(c.first.outputs), estimators.Differences),
	}
	state.Result.Status = decomposition.Completed
	var counts []string
	order := func(a, b decomposition.Term) int {
		return cmp.Or(cmp.Compare(a.Group, b.Group), int(b.Role-a.Role), a.Level-b.Level)
	}
	for _, term := range slices.SortedFunc(maps.Keys(c.levels), order) {
		count := c.levels[term]
		if term.Role != decomposition.Skipping {
			counts = append(counts, fmt.Sprint(count.rows))
		}
		add := func(stratum int) {
			term.Stratum = stratum
			state.Terms = append(state.Terms, record.NewTerm(c.renumber(term), len(state.Inputs), state.Layout))
		}
		if count.undivided > 0 {
			add(undivided)
		}
		for stratum := c.lowest.Stratum; count.undivided < count.rows && stratum <= c.highest.Stratum; stratum++ {
			add(stratum)
		}
	}
	estimator, sampling := "multilevel", "random"
	if c.singleLevel() {
		estimator = "single-level"
	} else if c.skipping() {
		estimator = "auto"
	}
	if c.first.stratum != absent {
		sampling = "stratified"
	}
	state.Study = fmt.Sprintf("# Samples imported from CSV.\n\n[run]\nestimator = %q\nsampling = %q\nsamples = [%s]\n",
		estimator, sampling, strings.Join(counts, ", "))
	identify := func(name, value string) {
		state.Identity = append(state.Identity, solvers.Setting{Name: name, Value: value})
	}
	identify("seed", strings.Join(c.digests, record.SeedSeparator))
	identify("model", "imported")
	identify("estimator", estimator)
	identify("the first level", fmt.Sprint(c.lowest.Level))
	identify("sampling", fmt.Sprintf("%s in %d strata", sampling, c.highest.Stratum-c.lowest.Stratum+1))
	identify("inputs", fmt.Sprintf("%q", state.Inputs))
	identify("outputs", fmt.Sprintf("%q", state.Outputs))
	return state
}

// costs are known only if every level that has samples has one.
func (c *census) costs() []decomposition.Level {
	levels := make([]decomposition.Level, c.highest.Level-c.lowest.Level+1)
	for term, count := range c.levels {
		if count.cost == 0 {
			return make([]decomposition.Level, len(levels))
		}
		if term = c.renumber(term); !term.Paired() {
			levels[term.Level].Cost = count.cost
		} else if term.Role != decomposition.Skipping {
			levels[term.Level].PairCost = count.cost
		}
	}
	for l := range levels {
		switch level := &levels[l]; {
		case level.Cost > 0:
		case l > 0 && level.PairCost > levels[l-1].Cost:
			level.Cost = level.PairCost - levels[l-1].Cost
		case level.PairCost > 0:
			level.Cost = level.PairCost
		default:
			// A level that a single-level run passed over costs no more than its finest.
			level.Cost = levels[len(levels)-1].Cost
		}
	}
	return levels
}
