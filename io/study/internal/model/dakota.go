package model

import (
	"cmp"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/dakota"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

var (
	dakotaKeys = []string{"case", "parameters_file", "results_file", "variables", "analysis_components"}
	// dakotaFileKeys are the same on all levels.
	dakotaFileKeys = []string{"parameters_format", "results_format", "metadata", "file_tag", "verbatim"}
)

func readDakotaKeys(r *ownReader) func() error {
	files := dakota.Files{
		ParametersFormat: r.format("parameters_format", dakota.Standard, dakota.APREPRO, dakota.JSON),
		ResultsFormat:    r.format("results_format", dakota.Standard, dakota.JSON),
		Metadata:         r.texts("metadata", keys.ListOf(label)),
		Tag:              r.flag("file_tag"), Verbatim: r.flag("verbatim"),
	}
	levels := func(c *dakota.Config) *[]int { return &c.Program.Levels }
	configs := readVariants(r, "command", commandMend, r.readDakotaConfig, levels)
	return func() error { return dakota.Attach(&r.model, r.setup, configs, files, r.sources...) }
}

// format reads one of some formats, and records it unless it is the first.
func (r *ownReader) format(key string, names ...string) string {
	i := keys.Convert(r.In(key), keys.OneOf("format", names))
	r.record(key, keys.Quote(names[i]), i)
	return names[i]
}

// flag reads a key that is false by default, and records it if it is true.
func (r *ownReader) flag(key string) bool {
	set := keys.Convert(r.In(key), keys.Boolean)
	if set {
		r.record(key, "true", 1)
	}
	return set
}

func label(n *node) (string, error) {
	text, err := keys.Text(n)
	if err == nil && strings.ContainsAny(text, " \t\r\n") {
		return "", n.Errorf("%s cannot be a Dakota descriptor; remove its spaces", n)
	}
	return text, err
}

func (r *ownReader) readDakotaConfig() dakota.Config {
	config := dakota.Config{
		Program:            r.readProgram(),
		ParametersFile:     r.text("parameters_file", "params.in", localName),
		ResultsFile:        r.text("results_file", "results.out", localName),
		Variables:          r.texts("variables", keys.ListOf(keys.Text)),
		AnalysisComponents: r.texts("analysis_components", keys.ListOf(keys.Text)),
		Designs:            r.designs,
	}
	if config.ParametersFile == config.ResultsFile {
		r.At(cmp.Or(r.level, r.Node)).Failf("parameters_file and results_file are the same; rename one")
	}
	return config
}
