package launch

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// solveChains solves each sample on the levels from 0 to the batch's highest. A retry starts again from level 0.
func (r *runner) solveChains(ctx context.Context, batch *solvers.Batch) (err error) {
	for n := 0; err == nil && n < batch.Size; n++ {
		if !batch.Failed(n) {
			a := external.Attempt{Batch: batch, N: n, Unused: r.plan.setup.Unused}
			err = external.Retry(ctx, r.plan.setup, a, r.tryChain)
		}
	}
	return err
}

// tryChain reads each level that the sample wants before the next one changes the folder. Nothing that a solve is
// given depends on where its chain ends, so a level has the same law in both of the terms that it is part of.
func (r *runner) tryChain(ctx context.Context, sample external.Attempt) error {
	folder, resumes, done, err := r.open(sample)
	if err != nil {
		return err
	}
	defer done()
	for l := 0; l <= sample.Level(); l++ {
		link := r.newLink(sample, l)
		s := &solve{Attempt: link.attempt, sample: sample, folder: folder}
		if resumes {
			s.progress = newProgress(folder, l)
		}
		err := r.complete(ctx, s, func(s *solve) error { return link.read(r, s) })
		if link.attempt.Batch.Failed(sample.N) { // as it drew a random field
			err = link.attempt.Batch.Failures[sample.N]
		}
		if err != nil && l < sample.Level() {
			err = fmt.Errorf("level %d of its chain: %w", l, err)
		}
		if err != nil {
			return r.explain(ctx, s, err)
		}
	}
	return nil
}

// link is the solve of a chain on one level.
type link struct {
	sample, attempt external.Attempt
	// k is its place in the sample's batch, or -1 if it only prepares the levels above.
	k     int
	found reading
}

// reading is what a solve has given.
type reading struct {
	// Outputs has the columns of the batch, the fields' included.
	Outputs []float64
	Series  []seriesReading
	Fields  map[int]solvers.Field
}

type seriesReading struct {
	Number        int
	Times, Values []float64
}

// newLink gives a solve a batch of its own, in which it comes first. All the other levels follow, so that a random
// field is drawn on it in the same way in every chain.
func (r *runner) newLink(sample external.Attempt, l int) *link {
	whole := sample.Batch
	batch, li := *whole, &link{sample: sample, k: slices.Index(whole.Levels, l)}
	batch.Levels, batch.Failures = []int{l}, nil
	for other := range slices.Backward(r.levels) {
		if other != l {
			batch.Levels = append(batch.Levels, other)
		}
	}
	if len(whole.Groups) > 0 {
		batch.Groups = whole.Groups[sample.Level()-l:][:1]
	}
	if li.k >= 0 {
		batch.Outputs = whole.Outputs[li.k:][:1]
	}
	if whole.Record != nil {
		batch.Record = func(_, series, n int, times, values []float64) error {
			li.found.Series = append(li.found.Series, seriesReading{series, times, values})
			return whole.Record(li.k, series, n, times, values)
		}
	}
	if whole.TakeField != nil {
		batch.TakeField = func(_, output, n int, field solvers.Field) error {
			li.found.Fields[output] = field
			return whole.TakeField(li.k, output, n, field)
		}
	}
	li.attempt = sample
	li.attempt.Batch = &batch
	return li
}

// read keeps what a coarse level of a resumable chain has given, since the next level may overwrite its files.
func (li *link) read(r *runner, s *solve) error {
	if li.k < 0 {
		return nil
	}
	li.found = reading{Fields: map[int]solvers.Field{}}
	if s.progress == nil || li.k == 0 {
		return r.read(s)
	}
	name := s.progress.name("outputs", 0) + ".gob"
	if data, err := os.ReadFile(filepath.Join(s.folder, name)); !errors.Is(err, fs.ErrNotExist) {
		if err == nil {
			err = gob.NewDecoder(bytes.NewReader(data)).Decode(&li.found)
		}
		if err != nil {
			return external.Fatal{Err: fmt.Errorf("cannot read %s: %w; remove %s, and its sample is solved anew",
				name, err, s.folder)}
		}
		return li.replay()
	}
	if err := r.read(s); err != nil {
		return err
	}
	for _, column := range li.sample.Batch.Outputs[li.k] {
		li.found.Outputs = append(li.found.Outputs, column[s.N])
	}
	var data bytes.Buffer
	if err := gob.NewEncoder(&data).Encode(li.found); err != nil {
		return external.Fatal{Err: err}
	}
	return writeWhole(s.folder, name, data.Bytes())
}

// replay hands the sample's batch what was found before a stop.
func (li *link) replay() (err error) {
	batch, n := li.sample.Batch, li.sample.N
	for j, column := range batch.Outputs[li.k][:min(len(li.found.Outputs), len(batch.Outputs[li.k]))] {
		column[n] = li.found.Outputs[j]
	}
	for _, series := range li.found.Series {
		err = errors.Join(err, batch.Record(li.k, series.Number, n, series.Times, series.Values))
	}
	for output, field := range li.found.Fields {
		err = errors.Join(err, batch.RecordField(li.k, output, n, field))
	}
	return err
}
