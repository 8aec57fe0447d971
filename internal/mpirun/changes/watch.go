package changes

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// Files are looked at every lookInterval, or more rarely where that would take more than
	// one part in lookShare of the time.
	lookInterval = 500 * time.Millisecond
	lookShare    = 100
	// logRounds is the number of comparisons in a row during which a file must be written to
	// before it is taken for the solver's log. One may be a user who saves twice.
	logRounds = 2
)

// watch is the part of a Guard that follows the files while a command runs. Their digests
// stay those of its start, since a template is read only then. So the next command judges
// an edit again.
type watch struct {
	stamps stamps
	// empty holds the files that had no content at the start, and so were no input.
	empty map[string]bool
	// edited are the files that have been written to, and compared the samples that have
	// been looked at since.
	edited   []string
	compared map[sampleName]bool
	nextLook time.Time
}

type sampleName struct {
	term  decomposition.Term
	index int64
}

func oldestSample(reference record.Reference) sampleName {
	if len(reference.Samples) == 0 {
		return sampleName{term: reference.Term}
	}
	return sampleName{reference.Term, reference.Samples[0].Index}
}

func (g *Guard) startWatching(all stamps) {
	g.watch = watch{stamps: all, empty: map[string]bool{}, compared: map[sampleName]bool{}}
	for _, file := range g.solver.Files {
		info := all[file.Path]
		g.empty[file.Path] = info != nil && info.Size() == 0
		if file.Log || g.empty[file.Path] {
			delete(all, file.Path)
		}
	}
}

// look returns the files that have been written to since the last look.
func (g *Guard) look() []string {
	start := time.Now()
	written := g.stamps.renew()
	g.nextLook = time.Now().Add(max(lookInterval, lookShare*time.Since(start)))
	if len(written) > 0 {
		g.edited = slices.Compact(slices.Sorted(slices.Values(slices.Concat(g.edited, written))))
		clear(g.compared)
	}
	return written
}

// Due reports whether it is time to Watch, even without a checkpoint.
func (g *Guard) Due() bool { return len(g.stamps) > 0 && time.Now().After(g.nextLook) }

// Watch judges the edits that are made while the run is under way. After an error, which is
// one of those of Admit, the samples since the last checkpoint must not be saved.
func (g *Guard) Watch(ctx context.Context, samples Samples) error {
	const dropped = "the samples since the last checkpoint are dropped"
	g.look()
	for rounds := map[string]int{}; len(g.edited) > 0; {
		why := cause{text: haveChanged(g.edited) + " while samples were being solved"}
		references := g.references(samples)
		counts := g.affordable(references, why, samples.WallSeconds)
		// A level's first solve may have begun before the edit and end long after it.
		var fresh []record.Reference
		var freshCounts []int
		for i, reference := range references {
			if name := oldestSample(reference); !g.compared[name] {
				g.compared[name], fresh, freshCounts = true, append(fresh, reference), append(freshCounts, counts[i])
			}
		}
		if len(fresh) == 0 {
			return nil
		}
		c, err := g.compare(ctx, fresh, freshCounts, why)
		switch {
		case errors.Is(err, ErrStopped):
			g.notify("%s, and there is no time to check that; %s", why.text, dropped)
			return err
		case err != nil:
			return fmt.Errorf("%w\nSo %s; mend the solver and run again", err, dropped)
		case c.difference != "" && !g.Accept:
			return fmt.Errorf("%s, and %w: %s; %s, so undo the change and run again, "+
				"choose another folder, or add --accept-changes", why.text, ErrDiffers, c.difference, dropped)
		}
		written := g.look()
		for _, path := range written {
			rounds[path]++
			if rounds[path] == logRounds {
				g.markLog(path)
			}
		}
		if c.difference != "" || len(written) == 0 {
			c.renewed = append(c.renewed, g.rememberedBeside(fresh)...)
			g.conclude(c, why)
		}
	}
	return nil
}

// rememberedBeside returns the remembered references that are not among some.
func (g *Guard) rememberedBeside(some []record.Reference) []record.Reference {
	return slices.DeleteFunc(slices.Clone(g.solver.References), func(kept record.Reference) bool {
		return slices.ContainsFunc(some, func(other record.Reference) bool { return other.Term == kept.Term })
	})
}

func (g *Guard) markLog(path string) {
	g.notify("%s is written to while the solver runs; it is taken for a log, and not watched", path)
	delete(g.stamps, path)
	g.edited = slices.DeleteFunc(g.edited, func(edited string) bool { return edited == path })
	i, known := slices.BinarySearchFunc(g.solver.Files, path, byPath)
	if !known {
		g.solver.Files = slices.Insert(g.solver.Files, i, record.SourceFile{Path: path})
	}
	g.solver.Files[i].Log = true
}

func byPath(file record.SourceFile, path string) int { return strings.Compare(file.Path, path) }

// digestLogs brings the digests of the solver's logs up to date, so that the next command
// does not take them for edits. A file that was missing or empty at the start is one.
func (g *Guard) digestLogs() {
	for _, path := range g.sources() {
		i, known := slices.BinarySearchFunc(g.solver.Files, path, byPath)
		if known && !g.solver.Files[i].Log && !g.empty[path] {
			continue
		}
		now := digest(path)
		if !known || !g.solver.Files[i].Log && now != g.solver.Files[i].Digest {
			g.markLog(path)
		}
		g.solver.Files[i].Digest = now
	}
}
