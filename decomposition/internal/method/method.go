// Package method is where the estimator, the sampler and the planner meet. It declares their interfaces, and
// holds what all three read: the study, its samples so far, and the analysis of each goal. None of the three
// imports another. Each is made anew for every iteration, so a decision depends only on the State.
package method

import (
	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/random"
)

// Estimator says which solves form a term, how the terms make up a value, and what bias is left.
type Estimator interface {
	// Check refuses a study that the estimator cannot serve. It is called before State.Observe.
	Check() error
	// OfDegree lists the terms that entry k of a pilot is for, or none past the last.
	OfDegree(k int) []term.Term
	Start(t term.Term) Start
	// Fixed lists the terms of a study with fixed samples.
	Fixed() []term.Request
	// Seconds predicts the core time of every term from those that were timed.
	Seconds() term.Costs
	// Counted gives the terms that add up to the value, and the others that are in use.
	Counted() (counted, others []term.Total)
	// Fit sets the Fit of an analysis, and returns the spread of each counted term.
	Fit(a *Analysis, counted []term.Term, part estimators.Estimate) []hierarchy.Spread
	// Choices are the ways to go on towards some goals, within a budget.
	Choices(goals []*Analysis, budget float64) Choices
	// Describe and Diagnose give what only this estimator knows of a goal.
	Describe(a *Analysis) Details
	Diagnose(a *Analysis) []*Diagnostic
}

// Sampler says where the inputs of a term lie, and what the variance of its mean is.
type Sampler interface {
	// Check refuses settings that the sampler cannot honour.
	Check() error
	// Strata is the number of parts of a divided term: its cells, or its randomisations.
	Strata() int
	// Draw sets uniforms[i][n] to the probability behind input i of sample first+n of a term.
	Draw(t term.Term, stream random.Stream, first int64, uniforms [][]float64)
	// Pool combines the contributions of a term's tallies.
	Pool(s *State, t term.Total, tallies []estimators.Contribution) term.Pooled
	// Round raises a number of samples to one that suits the sampler.
	Round(samples float64) float64
	// Adapt turns a problem of independent samples into that of the sampler's own.
	Adapt(s *State, p allocate.Problem, goals []*Analysis) allocate.Problem
	// Split divides a request among the strata of its term, once it is large enough for them.
	Split(s *State, r term.Request) []term.Request
}

// Planner says which terms get how many samples, or that the study ends. Its requests are for whole terms.
type Planner interface {
	// Check refuses a budget that no plan can keep to.
	Check() error
	// First is the number of samples with which a term starts.
	First(t term.Term) float64
	// Pilot requests the samples that must come before the goals can be analysed.
	Pilot() []term.Request
	// Unreachable says why no sampling can meet a goal, or is nil.
	Unreachable(a *Analysis) *Diagnostic
	// Next plans what follows an iteration of the given phase. No requests end the study.
	Next(last Phase) (Phase, []term.Request)
	// Expected gives the first samples of terms that may follow some requests, for ranks that would be idle.
	Expected(requests []term.Request) []term.Request
	// Shortfall says why a study that has ended has missed a goal that was not unreachable.
	Shortfall(a *Analysis) *Diagnostic
}

// Phase names the purpose of an iteration.
type Phase string

// The phases. A study that has not begun has the empty phase.
const (
	PhaseFixed        Phase = "fixed"
	PhasePilot        Phase = "pilot"
	PhaseLearning     Phase = "learning"
	PhaseExploration  Phase = "exploration"
	PhaseContinuation Phase = "continuation"
	PhaseScreening    Phase = "screening"
	PhaseBudget       Phase = "budget"
)

// FewSamples is the smallest start of a term by default. Fewer say next to nothing of its variance.
const FewSamples = 8

// Start is what an estimator asks of a term's first samples.
type Start struct {
	// Degree is the entry of a pilot that is for the term.
	Degree int
	// Fewest is the fewest samples with which the term can count.
	Fewest int64
	// Samples, if positive, replaces the planner's own choice.
	Samples float64
}

// Choices number the sets of terms that an estimator may use, from those in use to ever less bias. For levels,
// a step is the finest of them.
type Choices struct {
	// A plan takes a step from Lowest to Highest. One iteration goes as far as Reach, which has MostTerms.
	Lowest, Reach, Highest, MostTerms int
	// Patience is how many steps may bring no gain before the search ends.
	Patience int
	// Terms are those of a step. They come first among those of the next, unless Probe is set.
	Terms func(step int) []term.Term
	// Bias errs on the high side, and is NaN where it cannot be estimated. LeastBias is what the highest step is
	// sure to leave.
	Bias, LeastBias func(a *Analysis, step int) float64
	// Problem adds the variances of the goals to an allocation of a step's terms.
	Problem func(allocate.Allocation) allocate.Problem
	// Probe is set where each step is one plain term. It holds the differences that show the bias.
	Probe *Choices
}

// Details are the figures of a goal that depend on the estimator.
type Details struct {
	Levels     []hierarchy.LevelFit
	Directions []DirectionFit
	Models     []ModelStatistics
}

// DirectionFit shows how one direction of a grid converges.
type DirectionFit struct {
	Rates hierarchy.Rates
	Rungs []hierarchy.LevelFit
}

// ModelStatistics describe one output of one fidelity.
type ModelStatistics struct {
	// Correlation is that with the last model.
	Mean, Variance, Correlation float64
	// Dropped is set where the model is not worth its cost.
	Dropped bool
}

// Diagnostic is a finding about a study.
type Diagnostic = diagnostic.Diagnostic

// Finding formats a diagnostic.
func Finding(code, format string, args ...any) *Diagnostic {
	return new(diagnostic.New(code, format, args...))
}

// The keys of a study file that several refusals name.
const (
	KeyEstimator  invalid.Key = "run.estimator"
	KeyDirections invalid.Key = "run.directions"
	KeySampling   invalid.Key = "run.sampling"
	KeyStrata     invalid.Key = "run.strata"
	KeySamples    invalid.Key = "run.samples"
	KeyPilot      invalid.Key = "run.pilot"
	KeyBudget     invalid.Key = "run.budget"
)
