package study

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/umbridge"
)

const (
	maxServers = 4096
	// serverStartup lets a container start, and does not keep a wrong URL waiting for long.
	serverStartup = 30 * time.Second
)

func readUMBridgeKeys(r *ownReader) (func() error, error) {
	config := umbridge.Config{StartupTimeout: serverStartup}
	variants, err := readVariants(r, "url", `give one or a list, as in url = "http://localhost:4242"`, r.readService)
	if err := cmp.Or(err, optional(r.table, "startup_timeout", &config.StartupTimeout, durationOrSeconds)); err != nil {
		return nil, err
	}
	r.out.text("startup_timeout", config.StartupTimeout.String())
	for _, v := range variants {
		v.config.Levels = v.levels
		config.Services = append(config.Services, v.config)
	}
	for l, entry := range r.allLevels {
		keys, err := mergeConfigs(r.table.Get("config"), entry.Get("config"))
		if err != nil {
			return nil, err
		}
		object, err := inlineTable(keys, ":")
		if err != nil {
			return nil, err
		}
		table, _ := inlineTable(keys, " = ") // the same values have just been converted
		r.levelText[l].literal("config", table)
		r.model.Levels[l].Settings = append(r.model.Levels[l].Settings, solvers.Setting{Name: "config", Value: object})
		config.Levels = append(config.Levels, object)
	}
	return func() error { return umbridge.Attach(&r.model, r.setup, config) }, nil
}

func (r *ownReader) readService() (s umbridge.Service, err error) {
	if err := cmp.Or(optional(r.holder("url"), "url", &s.URLs, listOf(serverURL)), r.optionalText("model", &s.Model, word)); err != nil {
		return s, err
	}
	switch {
	case len(s.URLs) > maxServers:
		return s, r.get("url").Errorf("lists more than %d servers; put a load balancer in front of them", maxServers)
	case r.replaces("url"):
		// It may be all that tells the level from another.
		r.literal("url", quoteAll(s.URLs))
	case len(s.URLs) > 0:
		r.out.literal("url", quoteAll(s.URLs))
	}
	return s, nil
}

func serverURL(n *node) (string, error) {
	text, err := word(n)
	if err != nil {
		return "", err
	}
	text = strings.TrimSpace(text)
	address, err := url.Parse(text)
	switch {
	case err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" || strings.ContainsAny(text, "?#"):
		return "", n.Errorf(`is not the URL of a server; write one such as "http://localhost:4242"`)
	case address.User != nil:
		return "", n.Errorf("holds a user name, and a study is stored with its results; log in through a tunnel or a proxy instead")
	}
	return text, nil
}

// mergeConfigs returns the keys of a level's config, and those of the model's that
// it lacks.
func mergeConfigs(common, own *node) ([]*node, error) {
	for _, table := range []*node{common, own} {
		if table != nil && table.Kind != document.Table {
			return nil, table.Errorf("must be a table, not %s; write config = { level = 1 }", table)
		}
	}
	inherited := slices.DeleteFunc(slices.Clone(common.Items()), func(n *node) bool { return own.Get(n.Key) != nil })
	return append(inherited, own.Items()...), nil
}

// inlineTable writes JSON or TOML, which differ only in what follows a key.
func inlineTable(keys []*node, assign string) (string, error) {
	pairs := make([]string, len(keys))
	for i, n := range keys {
		value, err := inlineValue(n, assign)
		if err != nil {
			return "", err
		}
		pairs[i] = quote(n.Key) + assign + value
	}
	slices.Sort(pairs)
	return "{" + strings.Join(pairs, ", ") + "}", nil
}

func inlineValue(n *node, assign string) (_ string, err error) {
	switch n.Kind {
	case document.Table:
		return inlineTable(n.Items(), assign)
	case document.List:
		items := make([]string, len(n.Items()))
		for i, item := range n.Items() {
			if items[i], err = inlineValue(item, assign); err != nil {
				return "", err
			}
		}
		return "[" + strings.Join(items, ", ") + "]", nil
	}
	c, err := constant(n)
	return spell(c), err
}
