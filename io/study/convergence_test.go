package study_test

import (
	"fmt"
	"testing"
)

func TestConvergenceTakesTheSizesOfTheLevels(t *testing.T) {
	s := mustParse(t, minimal+"tolerance = 1", "run.convergence={in='STEPS', order=1.5}", "run.extrapolate=true")
	equal(t, "options", fmt.Sprint(s.Options.Convergence, s.Options.Extrapolate), "{steps [2 4 8 16] 1.5} true")
	checkRoundTrip(t, s)
	s = mustParse(t, minimal+"tolerance = 1", "run.convergence.in=steps", "run.estimator=single-level")
	equal(t, "a fitted order", fmt.Sprint(s.Options.Convergence), "{steps [2 4 8 16] 0}")
	checkRoundTrip(t, s)
}

func TestConvergenceErrors(t *testing.T) {
	const start = "model = { name = 'command', command = ['true'], outputs = ['q'] }\n" +
		"estimate = [{ statistic = 'mean', tolerance = 1 }]\n"
	const levels, inH = "level = [{ h = 0.4 }, { h = 0.2 }]\n", "run.convergence = { in = 'h' }"
	checkRefusals(t, start+levels+"[run]\n", []refusal{
		{"convergence = { order = 2 }", "5: run.convergence: in is missing", `{ in = "cells", order = 2 }`},
		{"convergence = 2", "5: run.convergence: must be a table", `{ in = "cells", order = 2 }`},
		{"convergence = { in = 'h', ordre = 2 }", "5: run.convergence.ordre: unknown key", `"order"`},
		{"convergence = { in = 'cells' }", `5: run.convergence.in: the levels have no key "cells"`, "h"},
		{"convergence = { in = 3 }", "5: run.convergence.in: must be a text", "quotes"},
		{"convergence = { in = 'h', order = '2' }", "5: run.convergence.order: must be a number", "no quotes"},
		{"convergence = { in = 'h', order = -2 }", "5: run.convergence.order: must be above 0", "positive"},
		{"convergence = { in = 'h' }\nestimator = 'multi-fidelity'", "5: run.convergence: has no meaning", "remove"},
		{"extrapolate = true\nestimator = 'single-level'", "5: run.extrapolate: has no meaning", "multilevel"},
		{"extrapolate = true\nfinest_is_exact = true", "5: run.extrapolate: finest_is_exact leaves no bias", "false"},
		{"extrapolate = true\nmax_level = 0", "5: run.extrapolate: one level shows no bias", "more levels"},
		{"extrapolate = 'yes'", "5: run.extrapolate: must be true or false", "no quotes"},
	})
	checkRefusals(t, start, []refusal{
		{inH, "3: run.convergence.in: the levels have no keys", "h = 64"},
		{"level = [{ h = 'coarse' }, { h = 'fine' }]\n" + inH, "3: level[0].h: must be a number", "counts the cells"},
		{"level = [{ h = 1 }, { h = 0 }]\n" + inH, "3: level[1].h: cannot be 0", "above 0"},
		{"level = [{ h = 1 }, { h = 1 }]\n" + inH, "3: level[1].h: is 1 after 1", "coarsest first"},
		{"level = [{ h = 4 }, { h = 2 }, { h = 3 }]\n" + inH, "3: level[2].h: is 3 after 2", "coarsest first"},
		{"level = [{ h = 4, cpus = 1 }, { h = 2 }]\nrun.convergence.in = 'cpus'", "3: level[1]: cpus is missing",
			"every level"},
	})
}
