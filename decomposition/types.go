package decomposition

import (
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/importance"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/sampler"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

type (
	// Goal is a Statistic of one Output, with an absolute Tolerance, a RelativeTolerance, both or neither.
	Goal = method.Goal
	// Level is what a planner knows of a discretisation before sampling it: its Cost, PairCost and Batch.
	Level = term.Level
	// Strata divide each term's samples among equally likely cells of some Inputs, or among Randomisations.
	Strata = sampler.Strata
	// Convergence says that the error of a level is a power of its size: the Sizes, their Key, and the Order or 0.
	Convergence = method.Convergence
	// IndexSet is the rule by which a multi-index estimator grows.
	IndexSet = method.IndexSet
	// Grid numbers the combinations of its directions' sizes as a model's levels, the first running fastest.
	Grid = term.Grid
	// Direction is a way in which a model can be refined, with its Name and number of Sizes.
	Direction = term.Direction
	// Index is a multi-index: how often each direction has been refined.
	Index = term.Index
	// Term is a set of discretisations that are solved on the same random input.
	Term = term.Term
	// Role is the part that a term plays in an estimator.
	Role = term.Role
	// Tally is what a term has gathered at the end of an iteration.
	Tally = term.Tally
	// Origin gives the Seed of a tally's samples, how many were Attempted and which Skipped.
	Origin = term.Origin
	// Request asks for the samples of a term with indices below Samples.
	Request = term.Request
	// Phase names the purpose of an iteration.
	Phase = method.Phase
	// Diagnostic is a finding about a study. Its Code is stable; its Message says what was seen and what to do.
	Diagnostic = method.Diagnostic
	// Rates are per level and in base 2: Alpha of the differences, Beta of their variances, Gamma of their costs.
	Rates = hierarchy.Rates
	// Rung is one level's part in a statistic, with the lines whose slopes are its rates.
	Rung = hierarchy.LevelFit
	// Region is one way in which an output fails: its Share of the tail, and the Values, Scores and Distance of its
	// design point.
	Region = importance.Region
	// DirectionFit shows how one direction of a grid converges.
	DirectionFit = method.DirectionFit
	// ModelStatistics describe one output of one fidelity.
	ModelStatistics = method.ModelStatistics
)

// The limits of a study.
const (
	MaxSamples    = term.MaxSamples    // of one term
	MaxStrata     = sampler.MaxStrata  // or randomisations, of one term
	MaxDirections = term.MaxDirections // of a grid
	MaxGridLevels = term.MaxGridLevels // combinations of a grid's sizes
)

// The index sets.
const (
	Adaptive    = method.Adaptive    // adds the indices that remove the most bias for their cost
	TotalDegree = method.TotalDegree // weighs the directions by their fitted rates
	FullTensor  = method.FullTensor  // keeps a box, and widens it where the most bias is left
)

// The roles.
const (
	Difference = term.Difference // a term of the multilevel telescoping sum
	Plain      = term.Plain      // the one level that single-level Monte Carlo samples
	Probe      = term.Probe      // a difference that only measures the bias of a Plain term
	Mixed      = term.Mixed      // a multi-index difference, of all the corners below an index
	Grouped    = term.Grouped    // a group of a multi-fidelity estimator's models
	Skipping   = term.Skipping   // a difference that skips the levels which Auto has dropped
	Learning   = term.Learning   // finds where importance sampling is to look
	Weighted   = term.Weighted   // a term of the estimate that importance sampling makes
)

// The phases. A study that has not begun has the empty phase.
const (
	PhaseFixed        = method.PhaseFixed
	PhasePilot        = method.PhasePilot
	PhaseLearning     = method.PhaseLearning
	PhaseExploration  = method.PhaseExploration
	PhaseContinuation = method.PhaseContinuation
	PhaseScreening    = method.PhaseScreening
	PhaseBudget       = method.PhaseBudget
)
