package vtk

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// maxListings lets a multiblock file list parallel files, which list their pieces.
const maxListings = 2

// listed reads the files that the elements of a parallel or multiblock file name in an attribute.
func (r *reader) listed(path string, elements []*element, attribute string) error {
	if r.depth == maxListings {
		return errors.New("it lists more files, where a piece with data is needed")
	}
	r.depth++
	defer func() { r.depth-- }()
	if r.seen == nil {
		r.seen = map[string]bool{filepath.Clean(path): true}
	}
	for _, e := range elements {
		name := strings.ReplaceAll(e.attribute(attribute), `\`, "/")
		if name == "" { // That rank or block had no data.
			continue
		}
		if !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(path), name)
		}
		if r.seen[name] {
			return fmt.Errorf("it lists %s, which is already part of the mesh", name)
		}
		r.seen[name] = true
		if err := r.file(name); err != nil {
			return err
		}
	}
	return nil
}

// blocksOf gives the data sets of a multiblock file. OpenFOAM lists its boundary patches beside the internal mesh,
// which is then taken alone.
func blocksOf(e *element) []*element {
	var sets []*element
	children := e.all("DataSet", "Block", "Piece")
	if i := slices.IndexFunc(children, func(c *element) bool { return c.attribute("name") == "internal" }); i >= 0 {
		children = children[i : i+1]
	}
	for _, child := range children {
		if child.is("DataSet") {
			sets = append(sets, child)
		} else {
			sets = append(sets, blocksOf(child)...)
		}
	}
	return sets
}
