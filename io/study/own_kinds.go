package study

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/command"
	"github.com/mlmc/mlmc/solvers/dakota"
	"github.com/mlmc/mlmc/solvers/worker"
)

// adapters are the ways in that need no Go.
func adapters(table *node) []ownModel {
	commandKeys := []string{"stdin", "stdin_file", "output_file", "output_pattern"}
	dakotaKeys := []string{"parameters_file", "results_file", "variables", "analysis_components"}
	return []ownModel{
		{
			name: "command", keys: slices.Concat(programKeys, commandKeys), variantKeys: slices.Concat(startKeys, commandKeys),
			outputKeys: slices.Concat(plainOutputKeys, sourceKeys), readKeys: readCommandKeys, table: table,
		},
		{
			name: "worker", keys: slices.Concat(programKeys, []string{"startup_timeout"}), variantKeys: startKeys,
			outputKeys: plainOutputKeys, readKeys: readWorkerKeys, table: table,
		},
		{
			name: "dakota", keys: slices.Concat(programKeys, dakotaKeys), variantKeys: slices.Concat(startKeys, dakotaKeys),
			outputKeys: plainOutputKeys, readKeys: readDakotaKeys, table: table,
		},
		{
			name: "umbridge", keys: []string{"url", "model", "config", "startup_timeout"}, levelKeys: []string{"config"},
			variantKeys: []string{"url", "model"}, retries: 2,
			outputKeys: plainOutputKeys, readKeys: readUMBridgeKeys, table: table,
		},
	}
}

// localName converts the name of a file in the folder of a solve.
func localName(n *node) (string, error) {
	name, err := word(n)
	if err == nil && (!filepath.IsLocal(name) || filepath.Clean(name) == "." || strings.ContainsAny(name, "{}")) {
		return "", n.Errorf("%s must be a plain name inside the solve's folder, since solves run side by side; write one such as \"result.txt\"", n)
	}
	return filepath.Clean(name), err
}

func pattern(n *node) (string, error) {
	source, err := word(n)
	if err != nil {
		return "", err
	}
	if _, err := regexp.Compile(source); err != nil {
		return "", n.Errorf(`%.200q; write a regular expression such as 'flux = (\S+)'`, err.Error())
	}
	return source, nil
}

func column(n *node) (c command.Column, err error) {
	if n.Kind == document.String {
		c.Title, err = word(n)
		return c, err
	}
	number, err := wholeNumber(1, maxOutputValues)(n)
	if err != nil {
		return c, n.Errorf("cannot be %s; give a column's number from 1, or its title in quotes", n)
	}
	return command.Column{Number: int(number)}, nil
}

func readCommandKeys(r *ownReader) (func() error, error) {
	configs, err := readPrograms(r, r.readCommandConfig, func(c *command.Config) *external.Program { return &c.Program })
	return func() error { return command.Attach(&r.model, r.setup, configs) }, err
}

func (r *ownReader) readCommandConfig() (config command.Config, err error) {
	var common command.Source
	if config.Program, err = r.readProgram(); err != nil {
		return config, err
	}
	if err := cmp.Or(
		r.optionalText("stdin", &config.Stdin, word), r.optionalText("stdin_file", &config.StdinFile, word),
		r.optionalText("output_file", &common.File, localName), r.optionalText("output_pattern", &common.Pattern, pattern),
	); err != nil {
		return config, err
	}
	switch {
	case config.Stdin == "" || config.StdinFile == "":
	case r.holder("stdin") == r.holder("stdin_file"):
		return config, r.get("stdin_file").Errorf("there is also a stdin; remove one")
	case r.replaces("stdin"):
		config.StdinFile = ""
	default:
		config.Stdin = ""
	}
	var own []string
	for i, entry := range r.outputEntries {
		source := common
		if err := cmp.Or(optional(entry, "file", &source.File, localName), optional(entry, "pattern", &source.Pattern, pattern)); err != nil {
			return config, err
		}
		if config.Sources = append(config.Sources, source); source != common {
			own = append(own, fmt.Sprintf("%s from file %q by pattern %q", r.setup.Outputs[i].Name, source.File, source.Pattern))
		}
		if r.setup.Outputs[i].Series {
			var columns command.Columns
			if err := cmp.Or(optional(entry, "column", &columns.Value, column), optional(entry, "time", &columns.Time, column)); err != nil {
				return config, err
			}
			config.Columns = append(config.Columns, columns)
			own = append(own, fmt.Sprintf("%s in columns %+v", r.setup.Outputs[i].Name, columns))
		}
	}
	if len(own) > 0 {
		r.identify("outputs", strings.Join(own, ", "))
	}
	return config, nil
}

func readWorkerKeys(r *ownReader) (func() error, error) {
	programs, err := readPrograms(r, r.readProgram, func(p *external.Program) *external.Program { return p })
	config := worker.Config{Programs: programs, StartupTimeout: external.DefaultStartupTimeout}
	err = cmp.Or(err, optional(r.table, "startup_timeout", &config.StartupTimeout, durationOrSeconds))
	r.out.text("startup_timeout", config.StartupTimeout.String())
	return func() error {
		err := worker.Attach(&r.model, r.setup, config)
		r.warnOfTwins()
		return err
	}, err
}

func readDakotaKeys(r *ownReader) (func() error, error) {
	configs, err := readPrograms(r, r.readDakotaConfig, func(c *dakota.Config) *external.Program { return &c.Program })
	return func() error { return dakota.Attach(&r.model, r.setup, configs) }, err
}

func (r *ownReader) readDakotaConfig() (dakota.Config, error) {
	program, err := r.readProgram()
	config := dakota.Config{Program: program, ParametersFile: "params.in", ResultsFile: "results.out", Designs: r.designs}
	if err := cmp.Or(err,
		r.optionalText("parameters_file", &config.ParametersFile, localName), r.optionalText("results_file", &config.ResultsFile, localName),
		optional(r.holder("variables"), "variables", &config.Variables, listOf(word)),
		optional(r.holder("analysis_components"), "analysis_components", &config.AnalysisComponents, listOf(word)),
	); err != nil {
		return config, err
	}
	if config.ParametersFile == config.ResultsFile {
		return config, cmp.Or(r.level, r.table).Errorf("parameters_file and results_file are the same; rename one")
	}
	if config.Variables != nil || r.replaces("variables") {
		r.literal("variables", quoteAll(config.Variables))
	}
	if config.AnalysisComponents != nil || r.replaces("analysis_components") {
		r.literal("analysis_components", quoteAll(config.AnalysisComponents))
	}
	return config, nil
}

// customModel is a user's model in Go.
func customModel(b solvers.Builtin, table *node) ownModel {
	m := ownModel{name: b.Name, outputKeys: plainOutputKeys, table: table}
	for _, name := range b.Outputs {
		m.fixedOutputs = append(m.fixedOutputs, solvers.Output{Name: name, Size: 1})
	}
	for _, name := range b.Custom.Series {
		m.fixedOutputs = append(m.fixedOutputs, solvers.Output{Name: name, Series: true})
	}
	m.readKeys = func(r *ownReader) (func() error, error) {
		return func() error {
			attachCustom(&r.model, r.setup, b.Custom)
			r.warnOfTwins()
			return nil
		}, nil
	}
	return m
}

func attachCustom(model *solvers.Model, setup *solvers.Setup, custom *solvers.Custom) {
	const mostValues, mostSamples = 1 << 17, 1024
	for l := range model.Levels {
		model.Levels[l].Batch = max(1, custom.Batch)
		model.Levels[l].MaxCall = min(mostSamples, mostValues/(len(model.Inputs)+len(model.Outputs)+len(model.Series)))
	}
	model.NewSolver = func() (solvers.Solver, error) { return custom.NewSolver(setup) }
	model.Sources = func() []string {
		if path, err := os.Executable(); err == nil {
			return []string{path}
		}
		return nil
	}
	model.Check = func() error {
		solver, err := custom.NewSolver(setup)
		if closer, ok := solver.(io.Closer); ok && err == nil {
			return closer.Close()
		}
		return err
	}
}
