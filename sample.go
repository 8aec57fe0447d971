package mlmc

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// Sample is the input of one solve, and is valid only during it.
//
// Its values are the study's inputs, parameters and level keys, by name in any
// letter case. Asking for one that the study lacks, or as a type that it does not
// have, ends the solve and stops the run.
type Sample struct {
	ctx     context.Context
	setup   *solvers.Setup
	attempt external.Attempt
	readers []solvers.Reader
	vectors [][]float64
	// places remembers the names that have been asked for.
	places map[string]place
	source rand.PCG
	random *rand.Rand
	seeded bool
	series []solvers.Output
	// fields name the last columns of the outputs, from firstField on.
	fields     []string
	firstField int
	// recorded holds what became of each series, and then of each field, in this solve.
	recorded []error
}

// place is the position of a name among the arguments, level keys or parameters.
type place struct {
	input, levelKey bool
	index           int
}

// misuse is the panic with which a Sample ends a solve.
type misuse string

// Level is the position among the study's levels, from 0. Under multi-index it numbers
// the points of a grid, so take sizes from the level's keys.
func (s *Sample) Level() int { return s.attempt.Level() }

// Context ends when the run is stopped or the solve reaches its timeout. Go cannot
// stop a function from outside, so a long solve must look at it.
func (s *Sample) Context() context.Context { return s.ctx }

// Seed is from 1 to 2^31 - 2, and the same in all the solves of a sample.
func (s *Sample) Seed() int { return int(s.attempt.Seed()) }

// Rand returns a generator that starts alike in all the solves of a sample.
func (s *Sample) Rand() *rand.Rand {
	if !s.seeded {
		var words [2]float64
		for draw := range words {
			s.attempt.Batch.Noise.Uniforms(words[draw:draw+1], s.attempt.Batch.First+int64(s.attempt.N), draw)
		}
		s.source.Seed(math.Float64bits(words[0]), math.Float64bits(words[1]))
		s.seeded = true
	}
	return s.random
}

// Float returns a number.
func (s *Sample) Float(name string) float64 {
	p := s.find(name)
	if p.input && !s.setup.Arguments[p.index].Vector && !s.hasTexts(p) {
		return s.read(p)[0]
	}
	if p.input || !s.constant(p).IsNumber() {
		panic(misuse(fmt.Sprintf("the model needs %q to be a number", name)))
	}
	return s.constant(p).Number
}

// Int returns a whole number.
func (s *Sample) Int(name string) int {
	value := s.Float(name)
	if value != math.Trunc(value) || math.Abs(value) >= 1<<53 {
		panic(misuse(fmt.Sprintf("the model needs %q to be a whole number below 2^53, not %v", name, value)))
	}
	return int(value)
}

// Text returns an input of texts, or a parameter or a level key as text.
func (s *Sample) Text(name string) string {
	p := s.find(name)
	if !p.input {
		return s.constant(p).Text
	}
	if !s.hasTexts(p) || s.setup.Arguments[p.index].Vector {
		panic(misuse(fmt.Sprintf("the model needs %q to be a parameter, a level key or an input of one text", name)))
	}
	return s.setup.Arguments[p.index].Texts[int(s.read(p)[0])]
}

// Texts returns an input that is a vector of texts.
func (s *Sample) Texts(name string) (texts []string) {
	p := s.find(name)
	if !s.hasTexts(p) {
		panic(misuse(fmt.Sprintf("the model needs %q to be an [[input]] with texts as values", name)))
	}
	for _, position := range s.read(p) {
		texts = append(texts, s.setup.Arguments[p.index].Texts[int(position)])
	}
	return texts
}

func (s *Sample) hasTexts(p place) bool { return p.input && s.setup.Arguments[p.index].Texts != nil }

// Bool returns a parameter or a level key that is true or false.
func (s *Sample) Bool(name string) bool {
	p := s.find(name)
	if p.input || s.constant(p).Kind != solvers.Bool {
		panic(misuse(fmt.Sprintf("the model needs %q to be true or false", name)))
	}
	return s.constant(p).Text == "true"
}

// Vector returns a copy of an input that is a vector, or a field on the level's
// grid. The next call for the same name reuses its memory.
func (s *Sample) Vector(name string) []float64 {
	p := s.find(name)
	if !p.input || s.hasTexts(p) {
		panic(misuse(fmt.Sprintf("the model needs %q to be an [[input]] of numbers", name)))
	}
	s.vectors[p.index] = append(s.vectors[p.index][:0], s.read(p)...)
	return s.vectors[p.index]
}

// Record returns a time series of any length: values at rising times, or evenly
// spaced ones if times is nil. It keeps neither slice. A solve fails unless it records
// each series, with finite values if an estimate uses it.
func (s *Sample) Record(name string, times, values []float64) {
	i := slices.IndexFunc(s.series, func(o solvers.Output) bool { return strings.EqualFold(o.Name, name) })
	if i < 0 {
		panic(misuse(fmt.Sprintf("the model records %q, which is not a series; "+
			"list it in Model.Series, or in outputs with series = true", name)))
	}
	s.recorded[i] = s.attempt.Record(i, s.series[i], times, values)
}

// RecordField returns a field, on any mesh. It keeps none of its arrays. A solve fails unless it records each field,
// with finite values.
func (s *Sample) RecordField(name string, field solvers.Field) {
	i := slices.IndexFunc(s.fields, func(other string) bool { return strings.EqualFold(other, name) })
	if i < 0 {
		panic(misuse(fmt.Sprintf("the model records %q, which is not a field; "+
			"list it in Model.Fields, or in outputs with field = true", name)))
	}
	s.recorded[len(s.series)+i] = s.attempt.RecordField(s.firstField+i, s.fields[i], field)
}

func (s *Sample) read(p place) []float64 {
	return s.readers[p.index](s.attempt.Batch, s.attempt.K, s.attempt.N)
}

func (s *Sample) constant(p place) *solvers.Constant {
	if p.levelKey {
		return &s.setup.Levels[s.Level()].Keys[p.index]
	}
	return &s.setup.Parameters[p.index]
}

func (s *Sample) find(name string) place {
	if p, known := s.places[name]; known {
		return p
	}
	var names []string
	var places []place
	for i, argument := range s.setup.Arguments {
		names, places = append(names, argument.Name), append(places, place{input: true, index: i})
	}
	for i, key := range s.setup.Levels[0].Keys {
		names, places = append(names, key.Name), append(places, place{levelKey: true, index: i})
	}
	for i, parameter := range s.setup.Parameters {
		names, places = append(names, parameter.Name), append(places, place{index: i})
	}
	i := slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
	if i < 0 {
		panic(misuse(fmt.Sprintf("the model needs an input, parameter or level key named %q, "+
			"but the study has only [%.400s]", name, strings.Join(names, ", "))))
	}
	s.places[name] = places[i]
	return places[i]
}
