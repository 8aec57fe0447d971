package importance

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	// farthest is about the largest score whose probability a float64 tells from 1.
	farthest = 8.0
	// searchSpread is that of the cloud over which a gradient is taken. It is wide enough to smooth kinks and noise.
	searchSpread = 0.6
	mostSteps    = 8
	// Searches end after mostMisses in a row have found no new region that matters, or at mostRegions.
	mostMisses, mostRegions = 6, 32
	// Design points that are nearer than sameRegion to each other are one.
	sameRegion = 1.5
	// A region matters if it has leastProbability times that of the event.
	leastProbability = 2e-3
)

// search goes from a sample that failed to the nearest point to the origin that does.
type search struct {
	// Centre is that of the cloud whose first sample is From.
	Centre []float64 `json:"centre"`
	From   int64     `json:"from"`
	Steps  int       `json:"steps"`
	// Before is the last centre, and Across its part across the gradient there.
	Before []float64 `json:"before,omitempty"`
	Across []float64 `json:"across,omitempty"`
}

// cloudSize leaves a regression enough points to show its error.
func (r *Run) cloudSize() int { return r.Inputs + max(16, r.Inputs/3) }

// search takes a step of each search, and starts more from the failures that no region explains.
func (v *view) search() {
	const roundSamples, fewestSearches, mostSearches = 300, 2, 8
	var going []search
	for _, s := range v.Searches {
		if !v.stepOn(&s) {
			continue
		}
		near := func(z []float64) bool { return floats.Distance(z, s.Centre, 2) < sameRegion }
		if !slices.ContainsFunc(going, func(other search) bool { return near(other.Centre) }) {
			going = append(going, s)
		}
	}
	v.Searches = slices.DeleteFunc(going, func(s search) bool { return v.isKnown(s.Centre) })
	v.Misses += len(going) - len(v.Searches)
	slots := min(max(roundSamples/v.run.cloudSize(), fewestSearches), mostSearches)
	for len(v.Searches) < slots && v.Misses+len(v.Searches) < mostMisses+slots/2 && v.Misses < mostMisses {
		n := v.nextStart()
		if n < 0 || len(v.Regions) >= mostRegions {
			break
		}
		v.Started, v.Searches = append(v.Started, v.index[n]), append(v.Searches, search{Centre: v.points[n]})
	}
	for i := range v.Searches {
		s := &v.Searches[i]
		s.From = v.run.draw(v.run.scouts(), proposal.Gaussian{Mean: s.Centre, Spread: searchSpread}, v.run.cloudSize())
	}
}

func (v *view) isKnown(z []float64) bool {
	return slices.ContainsFunc(v.Regions, func(g region) bool {
		return floats.Distance(z, scaled(g.Distance, g.Direction), 2) < sameRegion
	})
}

func scaled(factor float64, x []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(x)), factor, x)
}

// nextStart is the wide sample that fails, and lies least in the direction of any region or search, or -1. Until a
// region is known, the samples that came nearest to failing serve too.
func (v *view) nextStart() int {
	// A failure within slack of a region's half-space, or within a narrow angle of a search, needs no other.
	const slack, narrow, fewest = 0.5, 0.8, mostMisses
	rows := v.failing(v.wide)
	if len(rows) < fewest && len(v.Regions) == 0 {
		rows = slices.SortedStableFunc(slices.Values(v.wide), func(a, b int) int {
			return cmp.Compare(v.values[b], v.values[a])
		})
		rows = rows[:min(fewest, len(rows))]
	}
	best, least := -1, math.Inf(1)
	for _, n := range rows {
		z, explained := v.points[n], slices.Contains(v.Started, v.index[n])
		length, likeness := floats.Norm(z, 2), -1.0
		for k := range v.Regions {
			explained = explained || v.Regions[k].depth(z, v.Threshold) > -slack
			likeness = max(likeness, kernel.Dot(z, v.Regions[k].Direction)/length)
		}
		for _, s := range v.Searches {
			reach := floats.Norm(s.Centre, 2)
			along := kernel.Dot(z, s.Centre) / reach
			explained = explained || along > narrow*length || s.Steps > 0 && along > reach-slack
			likeness = max(likeness, along/length)
		}
		// Of like failures, those nearer to the origin are the likelier ones.
		if cost := likeness + length/(wideSpread*math.Sqrt(float64(len(z))))/2; !explained && cost < least {
			best, least = n, cost
		}
	}
	return best
}

// stepOn moves a search by what its cloud shows, and reports whether it goes on.
func (v *view) stepOn(s *search) bool {
	const longestStep, nearest, settled = 3, 0.3, 0.5
	first, end := v.rows(s.From, s.From+int64(v.run.cloudSize()))
	points, values := v.points[first:end], v.values[first:end]
	g, sloped := fitGradient(points, values)
	s.Steps++
	if !sloped {
		return v.feel(s, len(values) == 0 || values[0] > v.Threshold)
	}
	here := kernel.Dot(s.Centre, g.direction)
	found := v.linearise(g, points, values)
	if v.Aim.Tail == 0 {
		found.Distance = max(min(max(found.Distance, here-longestStep), here+longestStep), nearest)
	}
	found.Noise = g.noise * found.Distance * found.Distance
	across := floats.AddScaledTo(make([]float64, len(s.Centre)), s.Centre, -here, g.direction)
	part, off := s.damping(across), floats.Norm(across, 2)
	arrived := math.Abs(found.Distance-here) < settled && part*off < settled/2+math.Sqrt(min(found.Noise, 1))
	next := floats.AddScaledTo(make([]float64, len(across)), scaled(found.Distance, g.direction), 1-part, across)
	if corner := cut(s.Centre, found); v.Aim.Tail == 0 && s.Steps > 1 && corner != nil {
		next = corner
	}
	s.Before, s.Across, s.Centre = s.Centre, across, next
	// The limit is wider than any one score's, since a design point may share its distance among many inputs.
	switch tooFar := floats.Norm(next, 2) > 1.25*farthest; {
	case !tooFar && (arrived || s.Steps >= mostSteps && found.Distance-here < longestStep):
		if v.Aim.Tail == 0 {
			found.Distance = floats.Norm(next, 2)
		}
		found.Direction = scaled(1/floats.Norm(next, 2), next)
		v.add(found)
	case s.Steps < mostSteps && (!tooFar || s.Steps == 1):
		return true
	default:
		v.Misses++
	}
	return false
}

// cut serves a centre that has fallen short of the region, since that has a corner or curves away. It returns the
// nearest point to the origin that lies beyond both the centre and the half-space found there, as by Kelley (1960), or
// nil.
func cut(centre []float64, found region) []float64 {
	const short, opposite = 0.3, 0.98
	reach := floats.Norm(centre, 2)
	cosine := kernel.Dot(centre, found.Direction) / reach
	if found.Distance < cosine*reach+short || cosine*found.Distance >= reach || math.Abs(cosine) > opposite {
		return nil
	}
	own, other := (reach-cosine*found.Distance)/(1-cosine*cosine), (found.Distance-cosine*reach)/(1-cosine*cosine)
	return floats.AddScaledTo(make([]float64, len(centre)), scaled(own/reach, centre), other, found.Direction)
}

// damping is the part of its way across the gradient that a step takes. The whole of it overshoots where the boundary
// curves away from the origin, so it follows from the last step as by Barzilai and Borwein (1988).
func (s *search) damping(across []float64) float64 {
	const second, least = 0.5, 0.1
	if s.Across == nil {
		return 1
	} else if s.Steps == 2 {
		return second
	}
	moved := floats.SubTo(make([]float64, len(across)), s.Centre, s.Before)
	changed := floats.SubTo(make([]float64, len(across)), across, s.Across)
	if product := kernel.Dot(moved, changed); product > 0 {
		return min(max(product/kernel.Dot(changed, changed), least), 1)
	}
	return 1
}

// feel moves a search whose cloud is flat or unsolved: towards the origin from inside a region, and else back.
func (v *view) feel(s *search, inside bool) bool {
	const inwards = 0.75
	switch {
	case s.Steps >= mostSteps || !inside && s.Before == nil:
		v.Misses++
		return false
	case inside:
		s.Before, s.Centre = s.Centre, scaled(inwards, s.Centre)
	default:
		s.Centre = floats.AddScaledTo(make([]float64, len(s.Centre)), scaled(0.5, s.Centre), 0.5, s.Before)
	}
	return true
}

// linearise finds where along a gradient the values reach the threshold. For a tail of given probability it finds
// instead the value at the distance that has it (Der Kiureghian, Zhang and Li 1994).
func (v *view) linearise(g gradient, points [][]float64, values []float64) region {
	const least = 1e-150 // a slope whose square is in range
	var along []float64
	for _, z := range points {
		along = append(along, kernel.Dot(z, g.direction))
	}
	weights := ones(len(values))
	centre, spread := meanAndVariance(along, weights)
	mean, variance := meanAndVariance(values, weights)
	found := region{Direction: g.direction, Height: v.Threshold, Slope: max(math.Sqrt(variance/spread), least)}
	switch sorted := slices.Sorted(slices.Values(values)); {
	case v.Aim.Tail > 0:
		found.Distance = -mathext.NormalQuantile(v.Aim.Tail)
		found.Height = percentile(values, 0.5) + found.Slope*(found.Distance-percentile(along, 0.5))
	case sorted[0] <= v.Threshold && v.Threshold < sorted[len(sorted)-1]:
		safe, _ := slices.BinarySearch(sorted, math.Nextafter(v.Threshold, math.Inf(1)))
		slices.Sort(along)
		found.Distance = (along[safe-1] + along[safe]) / 2
	default:
		found.Distance = centre + (v.Threshold-mean)/found.Slope
	}
	return found
}

// add keeps a region that is new. One that hardly matters still explains its failures.
func (v *view) add(found region) {
	if v.isKnown(scaled(found.Distance, found.Direction)) {
		v.Misses++
		return
	}
	if v.Aim.Tail > 0 && (len(v.Regions) == 0 || found.Height > v.Threshold) {
		v.Threshold = found.Height
	}
	// A boundary that curves towards the origin has no end of such points, which the fit to the whole serves better.
	const adjoining = 0.75
	adjoins := slices.ContainsFunc(v.Regions, func(g region) bool {
		return kernel.Dot(g.Direction, found.Direction) > adjoining
	})
	v.Regions = append(v.Regions, found)
	v.Misses++
	if !adjoins && v.matters(&found) {
		v.Misses = 0
	}
}

// matters compares a region's probability, to first order, with the event's.
func (v *view) matters(g *region) bool {
	likeliest := newTail(v.values, v.probabilities).above(v.Threshold)
	for k := range v.Regions {
		likeliest = max(likeliest, upperTail(v.Regions[k].distanceTo(v.Threshold)))
	}
	return upperTail(g.distanceTo(v.Threshold)) >= leastProbability*likeliest
}
