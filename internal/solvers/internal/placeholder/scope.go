// Package placeholder fills texts such as "solve --cells {cells} {k:F10.4}" with
// the values of one solve.
package placeholder

import (
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

type source int

const (
	fromParameter source = iota
	fromLevelKey
	fromLevel
	fromCPUs
	fromStudyDir
	// These are known once a solve has its group.
	fromLaunch
	fromHosts
	fromHostfile
	// The rest differ between the solves of a level.
	fromInput
	fromSeed
	fromIndex
	fromWorkDir
	fromResumed
)

// symbol is a name that a placeholder may use.
type symbol struct {
	name   string
	source source
	index  int
	vector bool
	texts  bool
}

// Scope holds the names of a study.
type Scope struct {
	setup   *solvers.Setup
	names   []string
	symbols map[string]symbol
	// levels are those on which its texts are filled, and tried holds the fields that fit them all.
	levels []int
	tried  map[field]bool
}

// NewScope lists the user's names first, so that they hide the standard ones.
func NewScope(setup *solvers.Setup) *Scope {
	s := &Scope{setup: setup, symbols: map[string]symbol{}, tried: map[field]bool{}}
	for l := range setup.Levels {
		s.levels = append(s.levels, l)
	}
	for i, argument := range setup.Arguments {
		s.add(symbol{
			name: argument.Name, source: fromInput, index: i, vector: argument.Vector, texts: argument.Texts != nil,
		})
	}
	for i, key := range setup.Levels[0].Keys {
		s.add(symbol{name: key.Name, source: fromLevelKey, index: i})
	}
	for i, parameter := range setup.Parameters {
		s.add(symbol{name: parameter.Name, source: fromParameter, index: i})
	}
	for _, standard := range []symbol{
		{name: "level", source: fromLevel}, {name: "seed", source: fromSeed}, {name: "index", source: fromIndex},
		{name: "cpus", source: fromCPUs}, {name: "study_dir", source: fromStudyDir},
		{name: "work_dir", source: fromWorkDir}, {name: "launch", source: fromLaunch},
		{name: "hosts", source: fromHosts}, {name: "hostfile", source: fromHostfile},
		{name: "resumed", source: fromResumed},
	} {
		s.add(standard)
	}
	return s
}

// On returns the scope of texts that are filled only on some levels.
func (s *Scope) On(levels []int) *Scope {
	narrow := *s
	narrow.levels, narrow.tried = levels, map[field]bool{}
	return &narrow
}

func (s *Scope) add(sym symbol) {
	key := strings.ToLower(sym.name)
	if _, taken := s.symbols[key]; !taken {
		s.symbols[key], s.names = sym, append(s.names, sym.name)
	}
}

// Name returns the placeholder of a bare name.
func (s *Scope) Name(name string) (Text, error) {
	sym, known := s.symbols[strings.ToLower(name)]
	if !known {
		return Text{}, &external.UnknownPlaceholder{Name: name, Known: s.names}
	}
	return Text{parts: []part{{field: &field{symbol: sym, element: whole}}}}, nil
}

// Values are what the placeholders stand for in one solve.
type Values struct {
	setup   *solvers.Setup
	readers []solvers.Reader
	attempt external.Attempt
	level   int
	folder  string
	// These say where the solve runs, and whether it has been started before.
	Launch          []string
	Hosts, Hostfile string
	Resumed         bool
}

// NewValues returns the values for one thread.
func (s *Scope) NewValues() *Values { return &Values{setup: s.setup, readers: s.setup.NewReaders()} }

// OnLevel returns the values for texts that are the same in all solves of a level.
func (s *Scope) OnLevel(level int) *Values { return &Values{setup: s.setup, level: level} }

// Select turns to a solve and its folder.
func (v *Values) Select(attempt external.Attempt, folder string) {
	v.attempt, v.level, v.folder = attempt, attempt.Level(), folder
}

// Input returns the values of one of the study's arguments.
func (v *Values) Input(i int) []float64 {
	return v.readers[i](v.attempt.Batch, v.attempt.K, v.attempt.N)
}

// constant gives the value of any symbol but an input.
func (v *Values) constant(sym symbol) solvers.Constant {
	integer := func(n int64) solvers.Constant {
		return solvers.Constant{Kind: solvers.Integer, Text: strconv.FormatInt(n, 10), Number: float64(n)}
	}
	switch sym.source {
	case fromParameter:
		return v.setup.Parameters[sym.index]
	case fromLevelKey:
		return v.setup.Levels[v.level].Keys[sym.index]
	case fromLevel:
		return integer(int64(v.level))
	case fromCPUs:
		return integer(int64(max(1, v.setup.Levels[v.level].CPUs)))
	case fromSeed:
		return integer(int64(v.attempt.Seed()))
	case fromIndex:
		return integer(v.attempt.Batch.First + int64(v.attempt.N))
	case fromLaunch:
		return solvers.Constant{Text: shell.Join(v.Launch)}
	case fromHosts:
		return solvers.Constant{Text: v.Hosts}
	case fromHostfile:
		return solvers.Constant{Text: v.Hostfile}
	case fromResumed:
		if v.Resumed {
			return integer(1)
		}
		return integer(0)
	case fromStudyDir:
		return solvers.Constant{Text: v.setup.StudyDir}
	}
	return solvers.Constant{Text: v.folder}
}
