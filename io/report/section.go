package report

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// mostFigures bounds a section, whatever the number of outputs.
const mostFigures = 12

// barWidth leaves a gap between the bars of neighbouring levels or ranks.
const barWidth = 0.7

// section is one part of a page. All its strings are plain text.
type section struct {
	ID, Title  string
	Paragraphs []string
	Notes      []note
	Figures    []figure
	// room is the most figures, and Omitted counts those past it.
	room    int
	Omitted int
	Tables  []grid
	Listing string
}

// note is a warning in a box.
type note struct {
	Title, Code string
	Messages    []string
}

type figure struct {
	Title, Caption string
	Chart          chart.Chart
}

// grid is a table. On a narrow screen each row becomes a card.
type grid struct {
	// Folded, if set, is the line behind which the table is hidden until opened.
	Folded string
	// Header is empty for a list of names and values.
	Header []string
	Rows   [][]string
}

func newGrid(header ...string) grid { return grid{Header: header} }

func (g *grid) add(row ...string) { g.Rows = append(g.Rows, row) }

// without leaves out the columns with some headings.
func (g grid) without(headings ...string) grid {
	keep := func(row []string) (kept []string) {
		for i, cell := range row {
			if i >= len(g.Header) || !slices.Contains(headings, g.Header[i]) {
				kept = append(kept, cell)
			}
		}
		return kept
	}
	return grid{g.Folded, keep(g.Header), collect(g.Rows, keep)}
}

// named repeats the first heading in each row, where it becomes the title of a card.
func (g grid) named() grid {
	for _, row := range g.Rows {
		row[0] = g.Header[0] + " " + row[0]
	}
	return g
}

func (s *section) empty() bool {
	return len(s.Paragraphs)+len(s.Notes)+len(s.Figures)+len(s.Tables)+len(s.Listing) == 0
}

func (s *section) say(sentence string) { s.Paragraphs = append(s.Paragraphs, sentence) }

// plot adds a figure, unless it would be empty.
func (s *section) plot(title, caption string, c chart.Chart) {
	switch {
	case c.Empty():
	case len(s.Figures) == s.room:
		s.Omitted++
	default:
		s.Figures = append(s.Figures, figure{title, caption, c})
	}
}

// graph plots series against two axes.
func (s *section) graph(title, caption string, x, y chart.Axis, series ...chart.Series) {
	s.plot(title, caption, chart.Chart{X: x, Y: y, Series: series})
}

// rows plots series sideways, with a named row for each of the positions 0, 1, ...
func (s *section) rows(title, caption string, names []string, values chart.Axis, series ...chart.Series) {
	s.plot(title, caption, chart.Chart{Rows: names, Y: values, Series: series})
}

// axis and logAxis reach the included values, whatever the data.
func axis(label string, include ...float64) chart.Axis {
	return chart.Axis{Label: label, Include: include}
}

func logAxis(label string, include ...float64) chart.Axis {
	return chart.Axis{Label: label, Log: true, Include: include}
}

func wholeAxis(label string) chart.Axis { return chart.Axis{Label: label, Whole: true} }

func (s *section) tabulate(g grid) {
	if len(g.Rows) > 0 {
		s.Tables = append(s.Tables, g)
	}
}

// withInterval is a figure as a point of a chart.
func withInterval(x float64, f record.Figure) chart.Point {
	return chart.Point{X: x, Y: f.Value.Float(), Low: f.Interval[0].Float(), High: f.Interval[1].Float()}
}

func (r *run) intervalName() string { return fmt.Sprintf("%.6g%% interval", 100*r.Result.Confidence) }

// bandName is that of intervals that all hold at once.
func (r *run) bandName() string {
	return fmt.Sprintf("%.6g%% simultaneous band", 100*r.Result.Confidence)
}

func percent(fraction float64) string { return significant(record.Number(100*fraction), 3) + "%" }
