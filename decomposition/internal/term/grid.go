package term

import "slices"

// A grid has at most MaxDirections, and MaxGridLevels combinations of their sizes.
const (
	MaxDirections = 14
	MaxGridLevels = 1 << MaxDirections
)

// Index is a multi-index: how often each direction has been refined.
type Index struct {
	Directions uint8
	Of         [MaxDirections]uint8
}

// Numbers has an entry for each direction.
func (i Index) Numbers() []int {
	numbers := make([]int, i.Directions)
	for d := range numbers {
		numbers[d] = int(i.Of[d])
	}
	return numbers
}

// Refined counts the directions in which an index has a difference.
func Refined(i Index) (count int) {
	for _, k := range i.Of {
		count += int(min(k, 1))
	}
	return count
}

// Degree is the sum of an index's entries.
func Degree(i Index) (sum int) {
	for _, k := range i.Of {
		sum += int(k)
	}
	return sum
}

// At is the mixed difference whose finest solve is a level of the grid.
func At(g Grid, level int) Term {
	index := g.Index(level)
	return Term{Level: int(slices.Max(index.Of[:])), Role: Mixed, Index: index}
}

// Direction is a way in which a model can be refined.
type Direction struct {
	Name  string `json:"name"`
	Sizes int    `json:"sizes"`
}

// Grid numbers the combinations of its directions' sizes as a model's levels, with the
// first direction running fastest. It is nil for any other estimator.
type Grid []Direction

// Len is the number of combinations.
func (g Grid) Len() int { return Stride(g, len(g)) }

// Stride is the distance between two levels that are neighbours in a direction.
func Stride(g Grid, direction int) int {
	stride := 1
	for _, d := range g[:direction] {
		stride *= d.Sizes
	}
	return stride
}

// Index is that of a level.
func (g Grid) Index(level int) Index {
	index := Index{Directions: uint8(len(g))}
	for d, direction := range g {
		index.Of[d], level = uint8(level%direction.Sizes), level/direction.Sizes
	}
	return index
}

// LevelOf is the inverse of Grid.Index.
func LevelOf(g Grid, index Index) (level int) {
	for d, direction := range slices.Backward(g) {
		level = level*direction.Sizes + int(index.Of[d])
	}
	return level
}

// Name is "level 3", or "index 2-0-1" on a grid.
func (g Grid) Name(level int) string {
	if g == nil {
		return Term{Level: level}.String()
	}
	return At(g, level).String()
}

// Diagonal is the level that refines all directions k times, or as often as they can be.
func (g Grid) Diagonal(k int) int {
	if g == nil {
		return k
	}
	var index Index
	for d, direction := range g {
		index.Of[d] = uint8(min(k, direction.Sizes-1))
	}
	return LevelOf(g, index)
}

// Below lists the levels that are one step coarser in one direction.
func Below(g Grid, level int) (levels []int) {
	for d, k := range g.Index(level).Numbers() {
		if k > 0 {
			levels = append(levels, level-Stride(g, d))
		}
	}
	return levels
}

// Levels lists the levels that a term solves, highest first. Corner k of an index is
// coarser in the directions that the bits of k select among its refined ones.
func (g Grid) Levels(t Term) []int {
	switch {
	case t.Group != 0:
		return t.Group.Models()
	case t.Role != Mixed:
		return []int{t.Level, t.Level - 1}[:t.Solves()]
	}
	top := LevelOf(g, t.Index)
	corners := append(make([]int, 0, t.Solves()), top)
	for _, below := range Below(g, top) {
		for _, corner := range corners {
			corners = append(corners, corner-top+below)
		}
	}
	return corners
}
