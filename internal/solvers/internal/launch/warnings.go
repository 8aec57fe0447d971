package launch

import (
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
)

// Warnings describes values and files that do not reach the solver, although its user may think so.
// There are none where a file is missing, which Check reports.
func (p *Plan) Warnings() (warnings []string) {
	var routes []placeholder.Route
	for program, r := range p.recipes {
		places := map[*layout]int{}
		for _, l := range r.program.Levels {
			files, err := r.findFiles(l)
			if err != nil {
				return nil
			}
			if _, seen := places[files]; !seen {
				places[files] = len(routes)
				routes = append(routes, placeholder.Route{Program: program, Texts: r.texts(files)})
				if len(warnings) == 0 && files.warning != "" {
					warnings = append(warnings, files.warning)
				}
			}
			route := &routes[places[files]]
			route.Levels = append(route.Levels, l)
		}
	}
	if p.setup.Chain {
		routes = chained(routes)
	}
	options := p.recipes[0].options
	if options.Persistent {
		return warnings // its requests hold every value
	}
	return append(warnings, p.recipes[0].scope.Unreached(routes, options.Mend)...)
}

// chained gives each level what the levels before it got too, since it starts from their files.
func chained(routes []placeholder.Route) []placeholder.Route {
	all := slices.Clone(routes)
	for i, route := range routes {
		all[i].Chained = true
		for j, other := range routes {
			if j != i && slices.Min(other.Levels) < slices.Max(route.Levels) {
				all[i].Texts = slices.Concat(all[i].Texts, other.Texts)
			}
		}
	}
	return all
}

// texts lists all that holds placeholders.
func (p *recipe) texts(files *layout) []placeholder.Text {
	texts := slices.Concat(slices.Concat(p.steps...), p.variables, []placeholder.Text{p.caseText})
	for _, entry := range p.files {
		texts = append(texts, entry.texts...)
	}
	for _, f := range files.files {
		texts = append(texts, f.template)
	}
	if p.options.Exchange != nil {
		texts = append(texts, p.options.Exchange.Texts()...)
	}
	return texts
}
