package model

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/umbridge"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// maxServers keeps a rank's connections below the usual limit on open files.
	maxServers = 4096
	// maxConcurrency is the most workers that a rank may have.
	maxConcurrency = 1 << 16
	// serverStartup lets a container start, and does not keep a wrong URL waiting for long.
	serverStartup = 30 * time.Second
	// serverRetries carry a solve over a lost connection.
	serverRetries = 2
)

func readUMBridgeKeys(r *ownReader) func() error {
	const mend = `give one or a list, as in url = "http://localhost:4242"`
	levels := func(s *umbridge.Service) *[]int { return &s.Levels }
	config := umbridge.Config{
		Services:       readVariants(r, "url", mend, r.readService, levels),
		StartupTimeout: r.Duration("startup_timeout", serverStartup),
	}
	limits := r.readServerLimits()
	for l, level := range r.levels {
		common, own := r.In("config"), level.In("config")
		common.WantTable("config = { level = 1 }")
		own.WantTable("config = { level = 1 }")
		inherited := slices.DeleteFunc(slices.Clone(common.Items()), func(n *node) bool { return own.Has(n.Key) })
		all := slices.Concat(inherited, own.Items())
		object := inlineTable(level, all, ":")
		level.Out.Value("config", inlineTable(level, all, " = "))
		r.model.Levels[l].Settings = append(r.model.Levels[l].Settings, solvers.Setting{Name: "config", Value: object})
		config.Levels = append(config.Levels, object)
	}
	return func() error { return umbridge.AttachWithin(&r.model, r.setup, config, limits) }
}

// readServerLimits writes only the keys that are given, since no value stands for their defaults.
func (r *ownReader) readServerLimits() (limits umbridge.Limits) {
	if r.Has("concurrency") {
		limits.Concurrency = r.Count("concurrency", 0, 1, maxConcurrency)
	}
	if r.Has("query_timeout") {
		limits.QueryTimeout = r.Duration("query_timeout", 0)
	}
	return limits
}

func (r *ownReader) readService() umbridge.Service {
	s := umbridge.Service{
		URLs: keys.Convert(r.value("url"), keys.ListOf(serverURL)), Model: r.text("model", "", keys.Text),
	}
	switch {
	case len(s.URLs) > maxServers:
		r.value("url").Failf("lists more than %d servers; put a load balancer in front of them", maxServers)
	case r.replaces("url"):
		// It may be all that tells the level from another.
		r.record("url", keys.QuoteAll(s.URLs), len(s.URLs))
	case len(s.URLs) > 0:
		r.Out.Value("url", keys.QuoteAll(s.URLs))
	}
	return s
}

func serverURL(n *node) (string, error) {
	text, err := keys.Text(n)
	if err != nil {
		return "", err
	}
	text = strings.TrimSpace(text)
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "",
		strings.ContainsAny(text, "?#"):
		return "", n.Errorf(`is not the URL of a server; write one such as "http://localhost:4242"`)
	case address.User != nil:
		return "", n.Errorf("holds a user name, and a study is stored with its results; " +
			"log in through a tunnel or a proxy instead")
	}
	return text, nil
}

// inlineTable writes JSON or TOML, which differ only in what follows a key.
func inlineTable(r reader, values []*node, assign string) string {
	pairs := make([]string, len(values))
	for i, value := range r.Among(values) {
		pairs[i] = keys.Quote(value.Key) + assign + inlineValue(value, assign)
	}
	slices.Sort(pairs)
	return "{" + strings.Join(pairs, ", ") + "}"
}

func inlineValue(r reader, assign string) string {
	switch r.Kind {
	case document.Table:
		return inlineTable(r, r.Items(), assign)
	case document.List:
		return keys.FormatList(r.Items(), func(n *node) string { return inlineValue(r.At(n), assign) })
	}
	return keys.Spell(keys.Convert(r, keys.Constant))
}
