package analysis

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/derived"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/solvers"
)

// Pool is one or more runs of one study, with independent samples.
type Pool struct {
	runs []source
	// lead is the run that sampled the finest level, so its study covers them all.
	lead source
}

type source struct {
	*archive.Run
	path string
	// added are the outputs that are computed as the samples are read, if any.
	added *derived.Added
}

// Open reads runs, given their folders or result files. It refuses runs that
// share samples, or whose samples are not of one distribution.
func Open(paths ...string) (*Pool, error) {
	p := &Pool{}
	for _, path := range paths {
		run, err := archive.Read(path)
		if err != nil {
			return nil, errors.Join(err, p.Close())
		}
		next := source{Run: run, path: path}
		p.runs = append(p.runs, next)
		if p.lead.Run == nil || next.finest() > p.lead.finest() {
			p.lead = next
		}
	}
	for i, run := range p.runs {
		err := run.checkAgainst(p.lead)
		for _, earlier := range p.runs[:i] {
			err = cmp.Or(err, run.checkIndependent(earlier))
		}
		if err != nil {
			return nil, errors.Join(err, p.Close())
		}
	}
	return p, nil
}

// Read is archive.Read, with the result that Pool.Run gives.
func Read(path string) (*archive.Run, error) {
	p, err := Open(path)
	if err != nil {
		return nil, err
	}
	return p.Run(), nil
}

// Close releases the runs' files.
func (p *Pool) Close() (err error) {
	for _, run := range p.runs {
		err = errors.Join(err, run.Close())
	}
	return err
}

// Run is the first run. Where it has ended in format 1 with estimates that its samples do not bear out, its result is
// made anew.
func (p *Pool) Run() *archive.Run {
	run := p.runs[0].Run
	stored := &run.State.Result
	if !run.State.Format1 || !stored.Ended() || len(p.runs) > 1 {
		return run
	}
	// A run of a Go program may have no study to ask.
	if answer, err := p.Estimate(""); err == nil && record.Corrects(&answer.Result, stored) {
		now := answer.Result
		now.Iterations, now.Timing = stored.Iterations, stored.Timing
		now.Diagnostics = slices.Insert(now.Diagnostics, 0, record.Corrected())
		*stored = now
	}
	return run
}

func (s source) finest() int {
	finest := -1
	for _, t := range s.State.Terms {
		finest = max(finest, t.Level)
	}
	return finest
}

// seeds has several entries for a result that was itself merged.
func (s source) seeds() []string {
	for _, setting := range s.State.Identity {
		if setting.Name == "seed" {
			return strings.Split(setting.Value, record.SeedSeparator)
		}
	}
	return nil
}

// seed is that of a run which was neither imported nor merged.
func (s source) seed() (seed uint64, known bool) {
	seed, err := strconv.ParseUint(strings.Join(s.seeds(), record.SeedSeparator), 10, 64)
	return seed, err == nil
}

func (p *Pool) lacksSeeds() bool {
	return slices.ContainsFunc(p.runs, func(s source) bool {
		_, known := s.seed()
		return !known
	})
}

func (s source) identityWith(seeds []string) []solvers.Setting {
	identity := slices.Clone(s.State.Identity)
	for i := range identity {
		if identity[i].Name == "seed" {
			identity[i].Value = strings.Join(seeds, record.SeedSeparator)
		}
	}
	return identity
}

func (s source) checkAgainst(lead source) error {
	differences := s.State.Differences(lead.identityWith(s.seeds()))
	if differences == "" && s.State.Proposal != lead.State.Proposal {
		return fmt.Errorf("%s and %s have each learnt where to sample, so their samples cannot be pooled; analyse "+
			"them one at a time, or continue one with a tighter tolerance", s.path, lead.path)
	} else if differences == "" {
		return nil
	}
	return fmt.Errorf("%s and %s are runs of different studies, and only the seed may differ: "+
		"from the first to the second, %s; analyse them one at a time",
		s.path, lead.path, differences)
}

func (s source) checkIndependent(other source) error {
	a, errA := os.Stat(s.path)
	b, errB := os.Stat(other.path)
	if errA == nil && errB == nil && os.SameFile(a, b) {
		return fmt.Errorf("%s and %s are the same run, whose samples would count twice; give it once", other.path,
			s.path)
	}
	for _, seed := range s.seeds() {
		if slices.Contains(other.seeds(), seed) {
			return fmt.Errorf("%s and %s have the same seed, %s, so their samples are duplicates; "+
				"leave one out, or run it again with another --seed", other.path, s.path, seed)
		}
	}
	return nil
}

// share is one run's part of a term.
type share struct {
	*record.Term
	run source
}

// terms lists each term's shares, in the order in which terms first appear.
func (p *Pool) terms() [][]share {
	var terms [][]share
	positions := map[decomposition.Term]int{}
	for _, run := range p.runs {
		for _, t := range run.State.Terms {
			if _, known := positions[t.Term]; !known {
				positions[t.Term], terms = len(terms), append(terms, nil)
			}
			terms[positions[t.Term]] = append(terms[positions[t.Term]], share{t, run})
		}
	}
	return terms
}
