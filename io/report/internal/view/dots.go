package view

import (
	"math"
	"slices"
)

// dots draws each site as a disc, where no cell says what lies between them. The discs of many sites reach their
// neighbours and so fill an area. Of sites that fill a volume, only those near its middle are drawn.
func (g *geometry) dots() *Plane {
	const probeRadius = 9
	fills, margin := g.cells == 0 && g.count() > mostProbes, 0.03
	if fills {
		margin = 0
	}
	p := g.newPlane(g.thinnest(), margin)
	sites := make([]vertex, g.count())
	for i := range sites {
		sites[i] = vertex{at: p.place(g.site(i)), from: int32(i), to: int32(i)}
	}
	if fills && g.fillsVolume() {
		sites = g.slab(sites, g.cutting(p))
	} else {
		g.facing(p)
	}
	spacing := func(vertex) float64 { return probeRadius }
	if fills {
		spacing = p.spacing(sites)
	}
	for _, site := range sites {
		p.disc(site, spacing(site))
	}
	return p
}

// fillsVolume counts the boxes that hold a site. Boxes of half the size are 8 times as many in a volume, and 4 times on
// a surface.
func (g *geometry) fillsVolume() bool {
	const between = 5.5
	if len(g.spanned) < 3 {
		return false
	}
	occupied := func(side int) float64 {
		boxes := map[[3]int]bool{}
		for i := range g.count() {
			var box [3]int
			for axis, x := range g.site(i).minus(g.low) {
				box[axis] = min(int(x/g.extent(axis)*float64(side)), side-1)
			}
			boxes[box] = true
		}
		return float64(len(boxes))
	}
	side := max(2, int(math.Cbrt(float64(g.count()))/3))
	return occupied(2*side) > between*occupied(side)
}

// slab keeps the layer of sites that lie nearest to a height, and puts the nearer ones on top.
func (g *geometry) slab(sites []vertex, height float64) []vertex {
	distances := make([]float64, len(sites))
	for i := range sites {
		distances[i] = math.Abs(sites[i].at[2] - height)
		sites[i].at[2] = -distances[i]
	}
	slices.Sort(distances)
	// A layer holds the share (the side of a site's cube) / (the thickness) of the sites.
	cube := math.Cbrt(g.extent(0) * g.extent(1) * g.extent(2) / float64(len(sites)))
	share := min(cube/g.extent(g.thinnest()), 1)
	reach := 1.001*distances[int(0.75*share*float64(len(sites)-1))] + 1e-6
	return slices.DeleteFunc(sites, func(v vertex) bool { return -v.at[2] > reach })
}

// spacing returns a function that gives half the side of the least square about a site that holds several others.
func (p *Plane) spacing(sites []vertex) func(vertex) float64 {
	const crowd, widest = 6, 40
	columns, rows := p.Pixels[0], p.Pixels[1]
	pixelOf := func(v vertex) (x, y int) { return int(math.Round(v.at[0])), int(math.Round(v.at[1])) }
	// before[y][x] counts the pixels with a site in the rows below y and the columns left of x.
	before := make([][]int32, rows+1)
	for y := range before {
		before[y] = make([]int32, columns+1)
	}
	for _, site := range sites {
		if x, y := pixelOf(site); x >= 0 && x < columns && y >= 0 && y < rows {
			before[y+1][x+1] = 1
		}
	}
	for y := range rows {
		for x := range columns {
			before[y+1][x+1] += before[y][x+1] + before[y+1][x] - before[y][x]
		}
	}
	return func(site vertex) float64 {
		x, y := pixelOf(site)
		count := func(x, y int) int32 { return before[min(max(y, 0), rows)][min(max(x, 0), columns)] }
		r := 1
		for r < widest && count(x+r+1, y+r+1)-count(x-r, y+r+1)-count(x+r+1, y-r)+count(x-r, y-r) < crowd {
			r++
		}
		return float64(r)
	}
}
