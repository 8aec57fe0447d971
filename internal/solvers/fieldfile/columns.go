package fieldfile

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/io/table"
)

func (t *sheet) find(columns []Column) (found []int, err error) {
	for _, c := range columns {
		i, width := c.Number-1, len(t.Columns())
		if c.Title != "" {
			i, err = t.Column(c.Title)
		} else if i >= width {
			err = fmt.Errorf("%s has no column %d of %d, counted from 1", t.name, c.Number, width)
		}
		if err != nil {
			return nil, err
		}
		found = append(found, i)
	}
	return found, nil
}

// titled finds those of some titles that the table has.
func (t *sheet) titled(titles ...string) (found []int) {
	for _, title := range titles {
		if i, err := t.Column(title); err == nil {
			found = append(found, i)
		}
	}
	return found
}

// axes finds the columns x, y and z, but for those that are taken.
func (t *sheet) axes(taken []int) []int {
	return slices.DeleteFunc(t.titled("x", "y", "z"), func(i int) bool { return slices.Contains(taken, i) })
}

func (t *sheet) besides(taken []int) (others []int) {
	for i := range t.Columns() {
		if !slices.Contains(taken, i) {
			others = append(others, i)
		}
	}
	return others
}

// describe lists the titles for a message, if there are any.
func (t *sheet) describe() string {
	titles := t.Columns()
	if slices.Max(titles) == "" {
		return fmt.Sprintf("its %d columns", len(titles))
	}
	return fmt.Sprintf("its columns %.40q", titles[:min(len(titles), table.ShownColumns)])
}

// columnsOf takes a default only where it accounts for every column, since any other might be a further coordinate.
func (t *sheet) columnsOf(s Source) (values, coordinates []int, err error) {
	if values, err = t.find(s.Values); err != nil || s.Size > 0 {
		return values, nil, err
	}
	if coordinates, err = t.find(s.Coordinates); err != nil {
		return nil, nil, err
	}
	if values == nil {
		values = t.titled(s.Name)
	}
	if coordinates == nil {
		if coordinates = t.axes(values); len(coordinates) == 0 {
			coordinates = t.besides(values)
			coordinates = coordinates[:min(1, len(coordinates))]
		}
		if len(coordinates) == 0 || len(coordinates)+max(1, len(values)) != len(t.Columns()) {
			return nil, nil, fmt.Errorf("%s: it is not clear which of %s place the values of %s; "+
				"give that output their titles or numbers, as in coordinates = [1, 2]", t.name, t.describe(), s.Name)
		}
	}
	if values == nil {
		if values = t.besides(coordinates); len(values) != 1 {
			return nil, nil, fmt.Errorf("%s: it is not clear which of %s is %s; give that output a column",
				t.name, t.describe(), s.Name)
		}
	}
	for i, column := range coordinates {
		if slices.Contains(values, column) || slices.Contains(coordinates[:i], column) {
			return nil, nil, fmt.Errorf("%s: %s would use column %d twice; correct its column or its coordinates",
				t.name, s.Name, column+1)
		}
	}
	return values, coordinates, nil
}

// pointColumns finds the coordinates in a table of points: those of the source, or else all but the field's values.
func (t *sheet) pointColumns(s Source) ([]int, error) {
	if coordinates, _ := t.find(s.Coordinates); coordinates != nil {
		return coordinates, nil
	}
	own := t.titled(s.Name)
	for _, c := range s.Values {
		if c.Title != "" {
			own = append(own, t.titled(c.Title)...)
		}
	}
	all, axes := t.besides(own), t.axes(own)
	switch {
	case len(all) < 1 || len(all) > 3 || s.Coordinates != nil && len(all) != len(s.Coordinates):
	case len(axes) == 0:
		return all, nil
	case len(axes) == len(all):
		return axes, nil
	}
	return nil, fmt.Errorf("%s: it is not clear which of %s are the coordinates; "+
		"list them under coordinates, or keep only those", t.name, t.describe())
}
