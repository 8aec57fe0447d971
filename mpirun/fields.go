package mpirun

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/mpirun/fields"
	"github.com/mlmc/mlmc/internal/record"
)

// Exact sums of a field would take several times the memory of plain ones, on every rank. So each rank maps the fields
// that it solves to the run's points and sends them to rank 0, which adds them in the order of their indices.

// fieldState is what rank 0 keeps of the fields besides their sums.
type fieldState struct {
	// unplaced are the outputs that have no points yet, and untold the points that the other ranks have yet to get.
	unplaced []int
	untold   []fields.Target
	// lengths holds the number of values of each output, once one has been mapped.
	lengths map[int]int
	spill   fields.Spill
}

// requireFields gives every field of the model the sums of its mean and variance, whether or not a goal needs them yet.
func (c *coordinator) requireFields() error {
	layout := c.state.Layout
	if layout.Combination != estimators.Differences && layout.Combination != estimators.Divided ||
		len(c.job.Candidates) > 0 {
		return nil
	}
	for _, f := range c.job.Model.Fields {
		own := pointwise.Spec{Output: f.Output}
		layout.Fields = pointwise.Require(layout.Fields, own)
		spec, name := &layout.Fields[pointwise.Find(layout.Fields, own)], c.job.Model.Outputs[f.Output]
		if spec.Archive != f.Archive && record.HasWork(c.state) {
			return fmt.Errorf("the run in this folder has archive = %v for the field %s; undo the change to continue "+
				"it, or choose another folder", spec.Archive, name)
		}
		spec.Archive = f.Archive
		if f.At == nil {
			continue
		}
		at, err := f.At()
		if err = cmp.Or(err, mesh.Check(at.Mesh)); err != nil {
			return fmt.Errorf("the points of the field %s: %w", name, err)
		}
		was := pointwise.At(*spec)
		if was.Mesh != nil && mesh.Fingerprint(was) == mesh.Fingerprint(at) {
			continue
		}
		if was.Mesh != nil && record.HasWork(c.state) {
			return fmt.Errorf("the run in this folder has the field %s at other points than those of at; undo the "+
				"change to continue it, or choose another folder", name)
		}
		pointwise.Place(layout.Fields, f.Output, at)
	}
	return nil
}

// resumeFields takes up the fields of a state, whose layout is complete.
func (c *coordinator) resumeFields() {
	c.lengths, c.spill.Folder = map[int]int{}, c.job.shared()
	c.mapper = newMapper(c.state.Layout)
	for i, spec := range c.state.Layout.Fields {
		if spec.Size > 0 || spec.Exceeds {
			continue
		}
		for _, t := range c.state.Terms {
			c.lengths[spec.Output] = max(c.lengths[spec.Output], pointwise.Len(&t.Fields[i]))
		}
		if at := pointwise.At(spec); at.Mesh != nil {
			c.aim(spec.Output, at)
		} else {
			c.unplaced = append(c.unplaced, spec.Output)
		}
	}
}

func (c *coordinator) aim(output int, at mesh.Field) {
	target := fields.Target{Output: output, Dimensions: at.Mesh.Dimensions, Points: mesh.Sites(at)}
	c.aimAt(target)
	c.untold = append(c.untold, target)
	c.sizeRows()
}

// rowBytes is the size of a sample of a term as rank 0 gets it. Until that is known, each task has one sample.
func (c *coordinator) rowBytes(t *record.Term) int64 {
	const unknown = 1 << 20
	values := len(c.state.Outputs)
	for _, spec := range pointwise.Fields(c.state.Layout.Fields) {
		values += cmp.Or(c.lengths[spec.Output], unknown)
	}
	return 8 * int64(len(c.state.Inputs)+t.Solves()*values)
}

func (c *coordinator) sizeRows() {
	for i, t := range c.terms {
		c.scheduler.SizeRows(i, c.rowBytes(t))
	}
}

// placeFields gives the fields without points those of the plan's finest solve, once that has ended. It is the first
// one that succeeds, so that no timing decides. Nothing counts before it.
func (c *coordinator) placeFields() (placed bool, err error) {
	if len(c.unplaced) == 0 {
		return false, nil
	}
	solves := c.finestSolve()
	if solves == nil {
		return false, nil
	}
	for _, output := range c.unplaced {
		at, err := unpack(solves[slices.Index(c.mapper.Outputs, output)])
		if err != nil {
			return false, err
		}
		at.Values = nil
		pointwise.Place(c.state.Layout.Fields, output, at)
		c.aim(output, at)
	}
	c.unplaced = nil
	return true, c.admitWaiting()
}

// finestSolve returns the fields of that solve, or nil while it may yet be another.
func (c *coordinator) finestSolve() []*record.FieldSolve {
	terms := slices.Clone(c.state.Terms)
	slices.SortStableFunc(terms, func(a, b *record.Term) int { return b.Level - a.Level })
	for _, t := range terms {
		next, each := t.Done, t.Solves()*len(c.mapper.Outputs)
		for _, chunk := range t.Ahead {
			for ; chunk.From <= next && next < min(chunk.To, t.Planned); next++ {
				solves := chunk.Fields[int(next-chunk.From)*each:][:len(c.mapper.Outputs)]
				if slices.ContainsFunc(solves, func(f *record.FieldSolve) bool { return f.Unmapped }) {
					return solves
				}
			}
		}
		if next < t.Planned {
			return nil
		}
	}
	return nil
}

func unpack(solve *record.FieldSolve) (mesh.Field, error) {
	packed, err := record.ValuesOf(solve)
	if err != nil {
		return mesh.Field{}, err
	}
	return fields.Unpack(packed)
}

// admitWaiting treats the samples that wait as if they had just been reported.
func (c *coordinator) admitWaiting() error {
	for _, t := range c.terms {
		for _, chunk := range t.Ahead {
			if err := cmp.Or(c.admit(t, chunk.Fields), c.spillWaiting(t, chunk.Fields)); err != nil {
				return err
			}
		}
	}
	return nil
}

// admit maps the solves that a rank could not, and sees that all have the same components.
func (c *coordinator) admit(t *record.Term, solves []*record.FieldSolve) error {
	for i, solve := range solves {
		count := len(c.mapper.Outputs)
		output, level := c.mapper.Outputs[i%count], c.job.Options.Grid.Levels(t.Term)[i/count%t.Solves()]
		if solve.Unmapped && !slices.Contains(c.unplaced, output) {
			field, err := unpack(solve)
			if err != nil {
				return err
			}
			record.Release(solve)
			*solve = *c.mapper.Map(output, level, field)
		}
		switch length := len(solve.Values); {
		case solve.Unmapped || length == 0 || length == c.lengths[output]:
		case c.lengths[output] == 0:
			c.lengths[output] = length
			c.sizeRows()
		default:
			specs := c.state.Layout.Fields
			points := mesh.Len(pointwise.At(specs[pointwise.Find(specs, pointwise.Spec{Output: output})]))
			return fmt.Errorf("the field %s has %d components on level %d, and had %d in another solve; give it the "+
				"same number everywhere", c.state.Outputs[output], length/points, level, c.lengths[output]/points)
		}
	}
	return nil
}

// spillWaiting moves to the disk the solves that do not count yet, unless all that wait in their term are small.
func (c *coordinator) spillWaiting(t *record.Term, solves []*record.FieldSolve) error {
	const mostValues = 1 << 18
	var values int
	for _, solve := range solves {
		values += len(solve.Values)
	}
	for i := 0; i < len(solves) && values*len(t.Ahead) > mostValues; i++ {
		if err := c.spill.Put(solves[i]); err != nil {
			return err
		}
	}
	return nil
}
