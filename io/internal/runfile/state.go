package runfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/hdf5"
	"github.com/mlmc/mlmc/solvers"
)

// Snapshot is the state of a run as one file holds it.
type Snapshot struct {
	*record.State
	// Generation rises with every snapshot of a run.
	Generation int64
	// Shards are the files that hold its samples, relative to the folder.
	Shards []string
	// Provenance names the build and the command that wrote it.
	Provenance []solvers.Setting
}

var (
	errForeign = errors.New("it was not written by mlmc")
	// ErrNewer refuses a file of a later format.
	ErrNewer = errors.New("it needs a newer version of mlmc")
)

func withoutNUL(text string) string { return strings.ReplaceAll(text, "\x00", " ") }

// Save writes a snapshot.
func (d *Draft) Save(s Snapshot) error {
	a := &access{file: d.file}
	a.setInt("/", "format_version", FormatVersion)
	a.label("/", "status", string(s.Result.Status))
	a.writeText("/study", s.Study)
	a.group("/provenance")
	for _, p := range s.Provenance {
		a.label("/provenance", p.Name, p.Value)
	}
	writeJSON(a, "/restart/provenance", s.Provenance)
	writeResult(a, s.Result)
	writeEstimatedFields(a, s.State)
	writeHistory(a, s.State)
	for i, input := range s.TextInputs() {
		path := fmt.Sprint("/texts/", i)
		a.writeStrings(path, input.Texts)
		a.label(path, "input", input.Name)
	}

	names := collect(s.Identity, func(s solvers.Setting) string { return s.Name })
	values := collect(s.Identity, func(s solvers.Setting) string { return s.Value })
	writeJSON(a, "/restart/identity", identity{names, values, s.Inputs, s.Outputs, s.Grid})
	writeJSON(a, "/restart/layout", s.Layout)
	writeJSON(a, "/restart/costs", s.Levels)
	a.writeStrings("/restart/shards", s.Shards)
	a.writeText("/restart/objective", s.Objective)
	a.writeText("/restart/phase", string(s.Phase))
	a.setInt("/restart", "generation", s.Generation)
	a.setFloat("/restart", "outlook", s.Outlook)
	if s.Solver != nil {
		writeJSON(a, "/restart/solver", s.Solver)
	}
	if s.StalledSeconds > 0 {
		writeJSON(a, "/restart/stalled", s.StalledSeconds)
	}
	if s.Proposal != "" {
		a.writeText(proposalPath, s.Proposal)
	}
	writeTerms(a, s.State)
	writeSearch(a, s.Search)
	writeAssimilation(a, s.Assimilation, s.Result.Filtering)
	return a.err
}

// identity is kept as one text, because its entries differ widely in length.
type identity struct {
	Names   []string           `json:"names"`
	Values  []string           `json:"values"`
	Inputs  []string           `json:"inputs"`
	Outputs []string           `json:"outputs"`
	Grid    decomposition.Grid `json:"grid,omitempty"`
}

// ReadSnapshot reads the snapshot of the file at a path, from which a filter can then read its particles.
func ReadSnapshot(path string) (s Snapshot, err error) {
	err = reading(path, func(a *access) { s, a.err = SnapshotOf(a.file) })
	if err == nil {
		findParticles(s.Assimilation, path)
	}
	return s, err
}

// ReadOutline reads a snapshot without the arrays and meshes of its fields, so in a time that does not grow with them.
func ReadOutline(path string) (s Snapshot, err error) {
	err = reading(path, func(a *access) {
		a.outline = true
		s, a.err = readSnapshot(a)
	})
	return s, err
}

// SnapshotOf reads the snapshot of an open file.
func SnapshotOf(file *hdf5.File) (Snapshot, error) { return readSnapshot(&access{file: file}) }

func readSnapshot(a *access) (s Snapshot, err error) {
	if version := a.int("/", "format_version"); version > FormatVersion {
		return Snapshot{}, fmt.Errorf("%w: its format is version %d, and this one reads up to %d",
			ErrNewer, version, FormatVersion)
	}
	if ours, err := a.file.Exists("/restart"); err == nil && !ours {
		return Snapshot{}, errForeign
	}
	s.State = &record.State{
		Study: a.text("/study"), Objective: a.text("/restart/objective"),
		Phase: decomposition.Phase(a.text("/restart/phase")), Outlook: a.float("/restart", "outlook"),
	}
	s.Generation, s.Shards = a.int("/restart", "generation"), a.strings("/restart/shards")
	var id identity
	readJSON(a, "/restart/identity", &id)
	readJSON(a, "/restart/layout", &s.Layout)
	complete := len(id.Names) == len(id.Values) && len(id.Outputs) > 0 && len(id.Grid) <= decomposition.MaxDirections &&
		s.Layout != nil && s.Layout.Outputs == len(id.Outputs)
	if !a.require(complete, "/restart is incomplete") {
		return Snapshot{}, a.err
	}
	for i, name := range id.Names {
		s.Identity = append(s.Identity, solvers.Setting{Name: name, Value: id.Values[i]})
	}
	s.Inputs, s.Outputs, s.Grid = id.Inputs, id.Outputs, id.Grid
	readOptionalJSON(a, "/restart/provenance", &s.Provenance)
	readOptionalJSON(a, "/restart/costs", &s.Levels)
	readOptionalJSON(a, "/restart/solver", &s.Solver)
	readOptionalJSON(a, "/restart/stalled", &s.StalledSeconds)
	readJSON(a, "/summary", &s.Result)
	readJSON(a, "/timing/summary", &s.Result.Timing)
	s.Result.Timing.ByRank = readRanks(a)
	readEstimatedFields(a, s.State)
	readProposal(a, s.State)
	readTerms(a, s.State)
	readHistory(a, s.State)
	s.Search, s.Assimilation = readSearch(a), readAssimilation(a)
	return s, a.err
}

type jsonText interface {
	identity | *estimators.Layout | record.Result | record.Timing | []solvers.Setting | []decomposition.Level |
		*record.Search | *record.Assimilation | *record.Solver | float64
}

func writeJSON[T jsonText](a *access, path string, value T) {
	text, err := json.Marshal(value)
	a.do(func() error { return err })
	a.writeText(path, string(text))
}

func readJSON[T jsonText](a *access, path string, value *T) {
	text := a.text(path)
	a.do(func() error { return json.Unmarshal([]byte(text), value) })
}

// readOptionalJSON reports whether the text is there and has been read.
func readOptionalJSON[T jsonText](a *access, path string, value *T) bool {
	if !a.exists(path) {
		return false
	}
	readJSON(a, path, value)
	return a.err == nil
}
