package model

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// maxFields bounds the meshes that a run keeps.
const maxFields = 100

var (
	// fieldKeys are those of an output that only a field has, on any way in.
	fieldKeys = []string{"array", "coordinates", "at", "archive"}
	// tableKeys are those of an output that is read from a table's columns.
	tableKeys = slices.Concat([]string{"column"}, keys.FormatKeys)
)

// checkFieldKeys refuses the keys that do not go with an output's being a field, or with its not being one.
func (m ownModel) checkFieldKeys(entry reader, isField bool) {
	switch {
	case !isField:
		entry.Forbid(fieldKeys, "is for a field; add field = true, or remove it")
		if m.name != "command" {
			entry.Forbid(m.sourceKeys, "is for a field where model.name is %q; add field = true, or remove it", m.name)
		}
	case m.name == "umbridge":
		entry.In("field").Failf("a UM-Bridge server returns no mesh; give the output a size instead, for a vector")
	case keys.Convert(entry.In("series"), keys.Boolean):
		entry.In("series").Failf("an output cannot be both a field and a time series; remove one")
	case m.name == "dakota":
		entry.Need("file", "a driver's results hold no mesh, so name the VTK file or the table that it writes")
	}
	if isField {
		entry.Forbid([]string{"size"}, "a field has as many values as its mesh needs; remove this key")
		entry.Forbid([]string{"pattern", "time"},
			"is not for a field, which is a VTK array or a table's column; remove it")
	}
}

func columns(most int) keys.Converter[[]fieldfile.Column] {
	return func(n *node) ([]fieldfile.Column, error) {
		if count := len(n.Values()); count < 1 || count > most {
			return nil, n.Errorf("lists %d columns; give at least 1 and at most %d", count, most)
		}
		return keys.ListOf(column)(n)
	}
}

// readSource reads where a field is, or a vector that is a table's column. The entry may be absent.
func (r *ownReader) readSource(entry reader, output solvers.Output) {
	first, most := output.Name, mesh.MaxComponents
	if !output.Field {
		first, most = first+"[0]", 1
		entry.Forbid([]string{"pattern"}, "a vector is read by a pattern or from a column; remove one")
	}
	source := fieldfile.Source{
		Name: output.Name, Output: slices.Index(r.model.Outputs, first), Size: output.Size,
		File: keys.Convert(entry.In("file"), localName), Array: keys.Optional(entry, "array", output.Name, keys.Text),
		Values:      keys.Convert(entry.In("column"), columns(most)),
		Coordinates: keys.Convert(entry.In("coordinates"), columns(3)),
		Format:      entry.TableFormat(),
	}
	at := keys.Convert(entry.In("at"), keys.Text)
	if fieldfile.HasMesh(source.File) {
		entry.Forbid(tableKeys, "is for a table, and %s holds a mesh; remove it, or give a field's array",
			source.File)
	} else if source.File != "" && !fieldfile.HasMesh(at) {
		entry.Forbid([]string{"array"}, "is for a VTK file, and %s is read as a table; give a column instead, "+
			"or end the file's name in .vtk, .vtu or .frd", source.File)
	}
	r.sources = append(r.sources, source)
	pairs := spellKeys(entry, slices.Concat([]string{"file", "array", "coordinates"}, tableKeys))
	r.identify("outputs."+output.Name, keys.InlineTable(append(pairs, fmt.Sprint("field = ", output.Field))...))
	if !output.Field {
		return
	}
	if len(r.model.Fields) == maxFields {
		r.Near("outputs").Failf("a model has at most %d fields; return fewer", maxFields)
	}
	field := solvers.FieldOutput{Output: source.Output, Archive: keys.Convert(entry.In("archive"), keys.Boolean)}
	if at != "" {
		if !filepath.IsAbs(at) {
			at = filepath.Join(r.setup.StudyDir, at)
		}
		field.At = func() (solvers.Field, error) {
			places, err := fieldfile.Places(at, source)
			if err != nil {
				return places, entry.Get("at").Errorf("%w", err)
			}
			return places, nil
		}
	}
	r.model.Fields = append(r.model.Fields, field)
}

// checkPlaces reads each field's at, so that a bad one is refused before any solve.
func checkPlaces(fields []solvers.FieldOutput) (err error) {
	for _, field := range fields {
		if field.At != nil && err == nil {
			_, err = field.At()
		}
	}
	return err
}

// spellKeys writes those of some keys that an entry has. Their own readers report a wrong value.
func spellKeys(entry reader, names []string) (pairs []string) {
	spell := func(n *node) string {
		c, _ := keys.Constant(n)
		return keys.Spell(c)
	}
	for _, key := range names {
		if n := entry.Get(key); n != nil && n.Kind == document.List {
			pairs = append(pairs, key+" = "+keys.FormatList(n.Items(), spell))
		} else if n != nil {
			pairs = append(pairs, key+" = "+spell(n))
		}
	}
	return pairs
}

// fixedField finds the compiled-in field to which an entry of outputs gives its keys, or returns -1.
func (m ownModel) fixedField(entry *node) int {
	name := strings.TrimSpace(cmp.Or(entry.Get("name"), entry).Text)
	return slices.IndexFunc(m.fixedOutputs, func(o solvers.Output) bool {
		return o.Field && strings.EqualFold(o.Name, name)
	})
}
