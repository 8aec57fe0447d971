package numbers

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
)

// Column is a column of a table or a group of a pattern, by its Number from 1 or by
// its Title. The zero value is none.
type Column struct {
	Number int
	Title  string
}

// Series says where a time series is. Without a Value, it is the column of its Name,
// or else the only one beside the Time.
type Series struct {
	Name        string
	Value, Time Column
}

// Points are a series as it was read. Times is nil unless it has a Time.
type Points struct {
	Times, Values []float64
}

// collector gathers some series from rows that are all alike.
type collector struct {
	series []Series
	points []Points
	// places holds the columns of each series' value and time, from 0; -1 is none.
	places      [][2]int
	width, rows int
}

// start finds the columns, given the headings that fit the first row, nearest first.
func (c *collector) start(width int, headings [][]string) error {
	c.width, c.points = width, make([]Points, len(c.series))
	for _, s := range c.series {
		time, timeErr := s.Time.find(width, headings)
		value, err := s.Value.find(width, headings)
		if err := cmp.Or(timeErr, err); err != nil {
			return err
		}
		if value < 0 {
			value, _ = Column{Title: s.Name}.find(width, headings) // the name is only a default
		}
		switch {
		case value >= 0:
		case len(c.series) == 1 && width == 1:
			value = 0
		case len(c.series) == 1 && width == 2 && time >= 0:
			value = 1 - time
		default:
			return fmt.Errorf("none of its %d columns is headed %s; give that output a column", width, excerpt(s.Name))
		}
		if value == time {
			return fmt.Errorf("column %d would be both %s and its time", value+1, s.Name)
		}
		c.places = append(c.places, [2]int{value, time})
	}
	return nil
}

func (c Column) find(width int, headings [][]string) (int, error) {
	if c.Number > width {
		return -1, fmt.Errorf("there is no column %d of %d, counted from 1", c.Number, width)
	} else if c.Title == "" {
		return c.Number - 1, nil
	}
	for _, titles := range headings {
		// Cl and CL may be two columns.
		for _, same := range []func(string) bool{
			func(title string) bool { return title == c.Title },
			func(title string) bool { return strings.EqualFold(title, c.Title) },
		} {
			if i := slices.IndexFunc(titles, same); i >= 0 && slices.ContainsFunc(titles[i+1:], same) {
				return -1, fmt.Errorf("several columns are headed %s; give the number of one", excerpt(c.Title))
			} else if i >= 0 {
				return i, nil
			}
		}
	}
	if len(headings) == 0 {
		return -1, fmt.Errorf("no heading has a title for each of its %d columns; give the number of %s",
			width, excerpt(c.Title))
	}
	return -1, fmt.Errorf("no column is headed %s, only %s", excerpt(c.Title), excerpt(strings.Join(headings[0], ", ")))
}

// add looks only at the columns that are wanted.
func (c *collector) add(row []token) error {
	if len(row) != c.width {
		return fmt.Errorf("it has %d columns, but the first row has %d", len(row), c.width)
	}
	c.rows++
	if c.rows > external.MaxPoints {
		return external.ErrTooLong
	}
	for i, places := range c.places {
		for j, dst := range [...]*[]float64{&c.points[i].Values, &c.points[i].Times} {
			if places[j] < 0 {
				continue
			}
			t := row[places[j]]
			if t.word {
				t.flaw = flawForm
			}
			if err := t.err(); err != nil {
				return err
			}
			*dst = append(*dst, t.value)
		}
	}
	return nil
}

// Series takes a row from every match. Its columns are the numbers in the groups,
// whose names are their titles, or else those that follow on the line.
func (p *Pattern) Series(text string, series []Series) ([]Points, error) {
	c := collector{series: series}
	end := 0
	matches := p.expression.FindAllStringSubmatchIndex(text, external.MaxPoints+1)
	for i, match := range matches {
		if err := p.checkMissed(text[end:match[0]]); err != nil {
			return nil, err
		}
		row, err := matchedRow(text, matches, i)
		if err == nil && c.rows == 0 {
			var headings [][]string
			if titles := p.expression.SubexpNames()[1:]; len(titles) == len(row) {
				headings = append(headings, titles)
			}
			err = c.start(len(row), headings)
		}
		if err == nil {
			err = c.add(row)
		}
		if err != nil {
			return nil, p.blame(text, match, err)
		}
		end = match[1]
	}
	if c.rows == 0 {
		return nil, fmt.Errorf("nothing in it matches '%s'", p.source)
	}
	return c.points, p.checkMissed(text[end:])
}

// checkMissed refuses a text between two matches that holds a point of the series.
func (p *Pattern) checkMissed(between string) error {
	for line := range strings.Lines(between) {
		if err := p.checkLater(line); err != nil {
			return fmt.Errorf("'%s' passes over a line: %w", p.source, err)
		}
	}
	return nil
}

// matchedRow looks no further than the neighbours of match i, since all may share a line.
func matchedRow(text string, matches [][]int, i int) (row []token, err error) {
	start, next := 0, []int{len(text), len(text)}
	if i > 0 {
		start = matches[i-1][0]
	}
	if i+1 < len(matches) {
		next = matches[i+1]
	}
	groups := slices.Clone(matches[i][2:])
	for g := range groups {
		groups[g] -= start
	}
	if len(groups) == 0 {
		line, _, _ := strings.Cut(text[matches[i][1]:next[0]], "\n")
		row = untilWord(scan(line))
	} else if row, err = captured(text[start:next[1]], groups); err != nil {
		return nil, err
	}
	if row = slices.DeleteFunc(row, func(t token) bool { return t.word }); len(row) == 0 {
		return nil, fmt.Errorf("it holds %s", counted(0))
	}
	return row, nil
}
