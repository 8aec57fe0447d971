package model

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/internal/solvers/command"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/worker"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

var (
	commandKeys = []string{"steps", "case", "stdin", "stdin_file", "output_file", "output_pattern"}
)

// adapters are the ways to attach a solver that need no Go.
var adapters = []ownModel{
	{
		name: "command", readKeys: readCommandKeys,
		sourceKeys:  slices.Concat([]string{"file", "pattern", "column", "time"}, keys.FormatKeys),
		keys:        slices.Concat(programKeys, commandKeys, []string{"chain"}),
		variantKeys: slices.Concat(startKeys, commandKeys),
	},
	{
		name: "worker", readKeys: readWorkerKeys, sourceKeys: tableKeys,
		keys: slices.Concat(programKeys, []string{"startup_timeout"}), variantKeys: startKeys,
	},
	{
		name: "dakota", readKeys: readDakotaKeys, sourceKeys: slices.Concat([]string{"file"}, tableKeys),
		keys:        slices.Concat(programKeys, dakotaKeys, dakotaFileKeys),
		variantKeys: slices.Concat(startKeys, dakotaKeys),
	},
	{
		name: "umbridge", readKeys: readUMBridgeKeys, retries: serverRetries, levelKeys: []string{"config"},
		keys:        []string{"url", "model", "config", "startup_timeout", "query_timeout", "concurrency"},
		variantKeys: []string{"url", "model"},
	},
	{name: "offline", readKeys: readOfflineKeys, keys: keys.FormatKeys},
}

// localName converts the name of a file in the folder of a solve.
func localName(n *node) (string, error) {
	name, err := keys.Text(n)
	if err == nil && (!filepath.IsLocal(name) || filepath.Clean(name) == "." || strings.ContainsAny(name, "{}")) {
		return "", n.Errorf("%s must be a plain name inside the solve's folder, since solves run side by side; "+
			`write one such as "result.txt"`, n)
	}
	return filepath.Clean(name), err
}

func pattern(n *node) (string, error) {
	source, err := keys.Text(n)
	if _, wrong := regexp.Compile(source); wrong != nil {
		return "", n.Errorf(`%.200q; write a regular expression such as 'flux = (\S+)'`, wrong.Error())
	}
	return source, err
}

func column(n *node) (c command.Column, err error) {
	if n.Kind == document.String {
		c.Title, err = keys.Text(n)
		return c, err
	}
	number, err := keys.Whole(1, maxOutputValues)(n)
	if err != nil {
		return c, n.Errorf("cannot be %s; give a column's number from 1, or its title in quotes", n)
	}
	return command.Column{Number: number}, nil
}

func readCommandKeys(r *ownReader) func() error {
	levels := func(c *command.Config) *[]int { return &c.Program.Levels }
	configs := readVariants(r, "command", commandMend, r.readCommandConfig, levels)
	return func() error { return command.Attach(&r.model, r.setup, configs, r.sources...) }
}

func (r *ownReader) readCommandConfig() command.Config {
	config := command.Config{
		Program: r.readProgram(), Stdin: r.text("stdin", "", keys.Text), StdinFile: r.text("stdin_file", "", keys.Text),
	}
	common := command.Source{File: r.text("output_file", "", localName), Pattern: r.text("output_pattern", "", pattern)}
	switch {
	case config.Stdin == "" || config.StdinFile == "":
	case r.replaces("stdin") == r.replaces("stdin_file"):
		r.value("stdin_file").Failf("there is also a stdin; remove one")
	case r.replaces("stdin"):
		config.StdinFile = ""
	default:
		config.Stdin = ""
	}
	var own []string
	returned, _ := splitOutputs(r.Node)
	for i, entry := range r.Among(returned) {
		output, source := r.setup.Outputs[i], command.Source{
			File:    keys.Optional(entry, "file", common.File, localName),
			Pattern: keys.Optional(entry, "pattern", common.Pattern, pattern),
		}
		config.Sources = append(config.Sources, source)
		if source != common {
			own = append(own, fmt.Sprintf("%s from file %q by pattern %q", output.Name, source.File, source.Pattern))
		}
		if output.Series {
			columns := command.Columns{
				Value: keys.Convert(entry.In("column"), column), Time: keys.Convert(entry.In("time"), column),
			}
			config.Columns = append(config.Columns, columns)
			own = append(own, fmt.Sprintf("%s in columns %+v", output.Name, columns))
		}
	}
	if len(own) > 0 {
		r.identify("outputs", strings.Join(own, ", "))
	}
	return config
}

func readWorkerKeys(r *ownReader) func() error {
	levels := func(p *external.Program) *[]int { return &p.Levels }
	config := worker.Config{
		Programs:       readVariants(r, "command", commandMend, r.readProgram, levels),
		StartupTimeout: r.Duration("startup_timeout", external.DefaultStartupTimeout),
	}
	return func() error {
		err := worker.Attach(&r.model, r.setup, config, r.sources...)
		assemble.WarnOfTwins(&r.model, r.setup)
		return err
	}
}

// customModel is a user's model in Go.
func customModel(b solvers.Builtin, table *node) ownModel {
	m := ownModel{name: b.Name, table: table}
	for _, name := range b.Outputs {
		m.fixedOutputs = append(m.fixedOutputs, solvers.Output{Name: name, Size: 1})
	}
	for _, name := range b.Custom.Series {
		m.fixedOutputs = append(m.fixedOutputs, solvers.Output{Name: name, Series: true})
	}
	for _, name := range b.Custom.Fields {
		m.fixedOutputs = append(m.fixedOutputs, solvers.Output{Name: name, Field: true})
	}
	m.readKeys = func(r *ownReader) func() error {
		return func() error {
			assemble.Custom(&r.model, r.setup, b.Custom)
			assemble.WarnOfTwins(&r.model, r.setup)
			return nil
		}
	}
	return m
}
