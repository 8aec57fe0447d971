package study_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study"
)

const (
	ownStart = "run.budget = 1e6\n[model]\nname = 'command'\ncommand = ['solve', '{Cells}', 3]\n" +
		"outputs = ['q', { name = 'U', size = 2 }]\n"
	ownRest = "\n[[input]]\nname = 'Re'\ndistribution = 'uniform'\nmin = 1\nmax = 2\n[[level]]\nCells = 4\n" +
		"[[level]]\ncells = 8\n"
)

var ownStudies = []string{
	ownStart + `parameters = { "a b" = 'x"\', T = 2.0, on = true, big = 9007199254740993 }
templates = ["deck.tmpl", { "in.dat" = "deck{cells}" }]
copy = "mesh"
link = { a = "b" }
environment = { B = 1, A = "{Re}" }
stdin = "{Re}\n"
output_pattern = 'q = (\S+)'
on_failure = "skip"
timeout = 90
scratch = "$TMPDIR"
max_output = "2 GB"` + ownRest + "cpus = 2\ntimeout = '1h'",
	"run = { budget = 1, max_level = 0 }\n[model]\nname = 'worker'\ncommand = 'w'\noutputs = 'q'" + ownRest,
	"run.budget = 1\n[model]\nname = 'dakota'\ncommand = 'd'\noutputs = 'q'\nvariables = ['seed']\n" +
		"analysis_components = 'a'",
	"run.budget = 1\n[model]\nname = 'umbridge'\nurl = 'http://127.0.0.1:1'\noutputs = 'q'\n" +
		"config.N = [1, { b = 2.0 }]" + ownRest + "config.s = '{seed}'",
	ownStart + "copy = 'mesh'\nstdin = 'a'\nenvironment.A = 1" + ownRest +
		"Command = ['b\"']\ncopy = []\nstdin = ''\nenvironment = {}\noutput_file = 'f'",
	"run.budget = 1\nlevel = [{ command = 'a', variables = [] }, { command = 'b', results_file = '' }]\n[model]\n" +
		"name = 'dakota'\noutputs = 'q'",
	"run.budget = 1\nlevel = [{ url = 'http://127.0.0.1:1' }, { url = 'http://127.0.0.1:2', model = 'm' }]\n[model]\n" +
		"name = 'umbridge'\noutputs = 'q'",
}

func ownMeaning(s *study.Study) string {
	m := s.Model
	return fmt.Sprint(m.Name, m.Parameters, m.Inputs, m.Outputs, m.Levels, m.SkipFailures, m.MaxFailureRate, goals(s))
}

func checkOwnRoundTrip(t *testing.T, s *study.Study) {
	t.Helper()
	again := mustParse(t, s.Resolved)
	equal(t, "resolved again", again.Resolved, s.Resolved)
	equal(t, "meaning", ownMeaning(again), ownMeaning(s))
}

func TestOwnSolversRoundTrip(t *testing.T) {
	for _, text := range ownStudies {
		checkOwnRoundTrip(t, mustParse(t, text))
	}
}

func TestWhatIdentifiesARun(t *testing.T) {
	identity := func(overrides ...string) string {
		m := mustParse(t, ownStudies[0], overrides...).Model
		return fmt.Sprint(m.Parameters, m.Levels[0].Settings)
	}
	equal(t, "identity", identity("model.timeout=1", "model.retries=3", "model.on_failure=abort", "model.scratch=x",
		"model.max_output=", "level.cpus=9", "level.cost=1"), identity())
	for _, change := range []string{"model.command.2=4", "model.parameters.T=3", "model.stdin=x", "model.output_file=f",
		"model.outputs.1.pattern=x", "level.0.cells=2", "level.0.command=x", "level.0.copy=[]"} {
		if identity(change) == identity() {
			t.Errorf("%s goes unnoticed", change)
		}
	}
}

func TestAnEstimateOfAVectorHasAGoalForEachElement(t *testing.T) {
	outputs := func(text string, overrides ...string) (names []string) {
		s := mustParse(t, text, overrides...)
		for _, goal := range s.Goals {
			names = append(names, s.Model.Outputs[goal.Output])
		}
		return names
	}
	equal(t, "default", outputs(ownStart+ownRest), []string{"q", "U[0]", "U[1]"})
	equal(t, "chosen", outputs(ownStart+ownRest, "estimate=[{statistic='std', output='u'}, {statistic='mean', "+
		"output='U[1]'}]"), []string{"U[0]", "U[1]", "U[1]"})
	equal(t, "the only one", outputs(ownStart+ownRest, "model.outputs.0=", "estimate=[{statistic='std'}]"),
		[]string{"U[0]", "U[1]"})
}

func TestOwnSolverErrors(t *testing.T) {
	for _, c := range []struct{ keys, override, want string }{
		{"stdin = '{cels}'", "", `s.toml:6: model.stdin: unknown placeholder {cels}; did you mean "Cells"?`},
		{"timout = 3", "", `did you mean "timeout"?`},
		{"cpus = 3", "", "put it in a [[level]]"},
		{"url = 'x'", "", "model.url: unknown key"},
		{"on_failure = 'skipp'", "", `did you mean "skip"?`},
		{"output_file = '../q'", "", "inside the solve's folder"},
		{"output_pattern = '('", "", "regular expression"},
		{"templates = { in.dat = 'x' }", "", "a name with a dot in quotes"},
		{"copy = { '../x' = 'x' }", "", "not inside the solve's folder"},
		{"copy = 'mesh{Re}'", "", "differs between samples"},
		{"parameters.Re = 1", "", "both fixed here and an [[input]]"},
		{"parameters.Cells = 1", "", "also a key of the levels"},
		{"parameters.v = [1]", "", "must be a number, a text, true or false"},
		{"max_output = 5", "", `such as "100MiB"`},
		{"", "model.command=python3 solve.py", `write ["python3", "solve.py"]`},
		{"", "model.command=['a', '>', 'b']", "needs a shell"},
		{"", "model.outputs=", "outputs is missing"},
		{"", "model.outputs=['u[3]']", "size = 5"},
		{"", "model.outputs=['a', 'a']", "already an output"},
		{"", "model.outputs.1.size=1e4", "more than 10000 values"},
		{"", "model.name=", "name is missing"},
		{"", "level.1.cost=2", "level 0 has no cost"},
		{"", "level.1.cell=2", `level 0 has no such key; give every level the same keys; did you mean "Cells"?`},
		{"", "level.1.cells=", "Cells is missing"},
		{"", "level.1.on_failure=skip", "put it under [model]"},
		{"", "model.command=", "model: command is missing; list the program"},
		{"", "model.command=\nlevel.0.command=a", "level[1]: command is missing; give every level one"},
		{"", "level.1.command=['a', '{cels}']", "level[1].command: unknown placeholder"},
		{"", "level.1.comand=a", `did you mean "command"?`},
		{"", "level.1.scratch=a", "put it under [model]"},
		{"", "level.cpus=0", "from 1 to"},
	} {
		_, err := parse(ownStart+c.keys+ownRest,
			strings.FieldsFunc(c.override, func(r rune) bool { return r == '\n' })...)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s%s gave %v, want %s", c.keys, c.override, err, c.want)
		}
	}
}

func FuzzOwnSolvers(f *testing.F) {
	for _, text := range ownStudies {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := parse(text); err == nil {
			checkOwnRoundTrip(t, s)
		} else if !strings.HasPrefix(err.Error(), "s.toml:") {
			t.Errorf("has no place: %v", err)
		}
	})
}
