package study

import (
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers/builtin"
)

func TestNamesThatDifferOnlyInCaseAreExplained(t *testing.T) {
	const own = "model.name = 'command'\nmodel.command = ['echo', '1']\nlevel = [{n = 1, cost = 1}]\n"
	const output, objective = "model.outputs = ['q']\n", "objective = [{statistic = 'mean'}]\n"
	input := func(name string) string { return "{name = '" + name + "', distribution = 'uniform', min = 1, max = 2}" }
	design := func(name string) string { return "{name = '" + name + "', min = 1, max = 2}" }
	for _, c := range []struct{ study, from string }{
		{own + "model.outputs = ['Cl', 'CL']", "the output Cl"},
		{own + output + "input = [" + input("T") + ", " + input("t") + "]", "the input T"},
		{own + output + "input = [" + input("N") + "]", "the level key n"},
		{own + output + "model.parameters.N = 1", "the level key n"},
		{own + output + "model.parameters.e = 1\ninput = [" + input("E") + "]", "the parameter e"},
		{own + output + "model.parameters = {E = 1, e = 2}", "E"},
		{own + output + objective + "design = [" + design("R") + ", " + design("r") + "]", "the design variable R"},
		{own + output + objective + "model.parameters.r = 1\ndesign = [" + design("R") + "]", "the parameter r"},
		{"model.name = 'gbm'\ninput = [" + input("sigma") + ", " + input("Sigma") + "]", "the input sigma"},
		{"model.name = 'heat'\nfilter.file = 'y.csv'\n" +
			"observation = [{output = 'sum', noise = 1, column = 'U'}, {output = 'middle', noise = 1, column = 'u'}]",
			"the observed column U"},
	} {
		_, err := Parse("s.toml", []byte(c.study), nil, builtin.Models())
		if err == nil || !strings.Contains(err.Error(), "differs only in letter case from "+c.from) ||
			!strings.Contains(err.Error(), "rename") {
			t.Errorf("got %v for\n%s", err, c.study)
		}
	}
}
