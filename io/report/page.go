package report

import (
	"bytes"
	_ "embed" // for the page's template and style
	"fmt"
	"html/template"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
	"github.com/mlmc/mlmc/solvers"
)

// sections are the parts of a page, in order. One that adds nothing is left out.
var sections = []struct {
	id, title string
	fill      func(*section, *run)
}{
	{"filter", "Filtered estimates", fillFilter},
	{"designs", "Designs", fillDesigns},
	{"estimates", "Estimates", fillEstimates},
	{"diagnostics", "Warnings", fillDiagnostics},
	{"tails", "Rare events", fillTails},
	{"fields", "Fields", fillFields},
	{"moments", "Spread and shape", fillMoments},
	{"distribution", "Distribution", fillDistribution},
	{"sensitivity", "Sensitivity", fillSensitivity},
	{"series", "Time series", fillSeries},
	{"vectors", "Vector outputs", fillVectors},
	{"search", "Search", fillSearch},
	{"work", "Where the work went", fillWork},
	{"failures", "Failed samples", fillFailures},
	{"savings", "What each technique saved", fillSavings},
	{"accuracy", "What more accuracy would cost", fillPrices},
	{"levels", "How the meshes converge", fillLevels},
	{"history", "Iterations", fillHistory},
	{"ranks", "Use of the cores", fillRanks},
	{"study", "Study and provenance", fillStudy},
}

// run is what the sections read.
type run struct {
	*record.State
	provenance []solvers.Setting
	// groups hold the estimates, with those of a vector's elements together.
	groups   []group
	warnings []warning
	keys     advice.Keys
	prices   []advice.Price
	// shortBy is the work of the tolerances that were missed over that of the run, or 0.
	shortBy float64
}

func newRun(state record.State, provenance []solvers.Setting) *run {
	state.Result.Estimates = withinBounds(state.Result.Estimates)
	r := &run{State: &state, provenance: provenance, groups: groupEstimates(state.Result.Estimates)}
	r.warnings, r.keys = warningsOf(&state.Result, r.groups), advice.KeysOf(state.Identity)
	r.prices = advice.Prices(&state.Result)
	for _, p := range r.prices {
		if p.Accuracy == 0 {
			r.shortBy = p.Work / state.Result.Work.Float()
		}
	}
	return r
}

// Page is the report of a run.
type Page struct {
	heading  heading
	sections []*section
}

// NewPage lays out the report of a run in any state.
func NewPage(state *record.State, provenance []solvers.Setting) *Page {
	r := newRun(*state, provenance)
	page := &Page{heading: newHeading(r)}
	for _, entry := range sections {
		if state.Assimilation != nil && !slices.Contains(filterSections, entry.id) {
			continue
		}
		s := &section{ID: entry.id, Title: entry.title, room: mostFigures}
		entry.fill(s, r)
		if !s.empty() {
			page.sections = append(page.sections, s)
		}
	}
	return page
}

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
)

// HTML returns the page as one file, which has no scripts and loads nothing.
func (p *Page) HTML() ([]byte, error) {
	layout, err := template.New("page").Funcs(template.FuncMap{"svg": inlineSVG}).Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var page bytes.Buffer
	err = layout.Execute(&page, struct {
		Style    template.CSS
		Heading  heading
		Sections []*section
	}{template.CSS(pageStyle), p.heading, p.sections})
	return []byte(Printable(page.String())), err
}

// inlineSVG can be trusted as markup because gonum/plot escapes every label.
func inlineSVG(c chart.Chart) (template.HTML, error) {
	file, err := c.Render("svg")
	return template.HTML(file[max(0, bytes.Index(file, []byte("<svg"))):]), err
}

var unsafeInFileName = regexp.MustCompile(`[^a-z0-9]+`)

// Plots renders each plot as "svg", "pdf" or "png", and passes it to save with a
// file name of its own that is safe anywhere.
func (p *Page) Plots(format string, save func(name string, content []byte) error) error {
	const longestName = 60
	taken := map[string]bool{}
	for _, s := range p.sections {
		for _, f := range s.Figures {
			stem := unsafeInFileName.ReplaceAllString(strings.ToLower(f.Title), "-")
			stem = strings.Trim(stem[:min(len(stem), longestName)], "-")
			name := stem
			for n := 2; taken[name]; n++ {
				name = fmt.Sprint(stem, "-", n)
			}
			taken[name] = true
			content, err := f.Chart.Render(format)
			if err == nil {
				err = save(name+"."+format, content)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
