package record

import "github.com/mlmc/mlmc/internal/optimize/search"

// Search is what an optimisation needs to continue. The rest of its State is that of the
// designs being evaluated.
type Search struct {
	// Variables and Goals name the columns of the trials.
	Variables   []string     `json:"variables"`
	Goals       []string     `json:"goals"`
	Generations []Generation `json:"generations"`
	// Method is that of the search.Problem. Empty is an evolution.
	Method string `json:"method,omitempty"`
	// Pending identifies the evaluation under way.
	Pending string `json:"pending"`
}

// Generation is a set of designs that were evaluated together.
type Generation struct {
	// Deterministic is set where each was solved once, at the medians of the inputs.
	Deterministic bool `json:"deterministic,omitempty"`
	// Coarse is set where they were evaluated on the coarsest level alone.
	Coarse bool `json:"coarse,omitempty"`
	// Tolerances follow the goals, and are 0 where a goal has none.
	Tolerances []float64 `json:"tolerances"`
	// Samples are those of each level, for one design.
	Samples []int64        `json:"samples"`
	Work    float64        `json:"work"`
	Size    int            `json:"size"`
	Trials  []search.Trial `json:"-"`
}

// Optimization is the part of a result that only an optimisation has.
type Optimization struct {
	Variables   []DesignVariable `json:"variables"`
	Objectives  []Objective      `json:"objectives"`
	Constraints []Constraint     `json:"constraints"`
	// Designs are given at the end.
	Designs []Design `json:"designs"`
	History []Step   `json:"history"`
}

// DesignVariable is a variable with its bounds.
type DesignVariable struct {
	Name string  `json:"name"`
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
}

// Objective names a statistic to minimise or maximise.
type Objective struct {
	Name     string `json:"name"`
	Maximize bool   `json:"maximize"`
}

// Constraint bounds a statistic or an expression.
type Constraint struct {
	Name string `json:"name"`
	Min  Number `json:"min"`
	Max  Number `json:"max"`
}

// The roles of designs.
const (
	RoleStart         = "start"
	RoleDeterministic = "deterministic"
	RoleOptimum       = "optimum"
	RoleFront         = "front"
)

// Design is a design as fresh samples show it.
type Design struct {
	Role   string             `json:"role"`
	Values map[string]float64 `json:"design"`
	// Feasible is false where a constraint's whole interval lies outside its bounds.
	Feasible    bool     `json:"feasible"`
	Objectives  []Figure `json:"objectives"`
	Constraints []Figure `json:"constraints"`
	// Estimates are the study's own [[estimate]]s.
	Estimates []Estimate `json:"estimates"`
	// Outline holds the x and y of its shape, for a model that has one.
	Outline [][2]float64 `json:"outline,omitempty"`
}

// Step sums up a generation.
type Step struct {
	Deterministic bool `json:"deterministic,omitempty"`
	Coarse        bool `json:"coarse,omitempty"`
	// Work is that of all the generations so far.
	Work float64 `json:"work"`
	// Best holds the best value so far of each objective, and Tolerances its tolerance.
	Best       []Number `json:"best"`
	Tolerances []Number `json:"tolerances"`
	// Spread is that of the widest variable, as a fraction of its range.
	Spread Number `json:"spread"`
	Failed int    `json:"failed"`
}
