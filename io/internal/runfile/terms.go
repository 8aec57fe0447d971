package runfile

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

var termFolders = map[decomposition.Role]string{
	decomposition.Difference: "/levels/", decomposition.Plain: "/levels/", decomposition.Probe: "/bias_levels/",
	decomposition.Mixed: "/indices/", decomposition.Grouped: "/groups/", decomposition.Skipping: "/skipping/",
	decomposition.Learning: "/importance/learning/", decomposition.Weighted: "/importance/levels/",
}

func termPath(term decomposition.Term) string {
	switch candidate := term.Candidate; {
	case candidate > 0:
		term.Candidate = 0
		return fmt.Sprintf("/restart/designs/%d%s", candidate, termPath(term))
	case term.Quasi:
		return fmt.Sprintf("%s/randomisations/%d", termPath(term.Whole()), term.Stratum-1)
	case term.Stratum > 0:
		return fmt.Sprintf("%s/strata/%d", termPath(term.Whole()), term.Stratum-1)
	}
	return termFolders[term.Role] + terms.Name(term.Numbers())
}

// termColumns are followed by a column for each direction of a grid.
var termColumns = []string{
	"level", "role", "stratum", "planned", "forecast", "done", "archived", "timed", "excused_samples",
	"excused_failures", "quasi", "group", "design",
}

func writeTerms(a *access, state *record.State) {
	var table []int64
	a.group("/levels")
	writeSites(a, state.Layout)
	for _, t := range state.Terms {
		table = append(table, int64(t.Level), int64(t.Role), int64(t.Stratum), t.Planned, t.Forecast, t.Done,
			t.Archived, t.Timed, t.ExcusedSamples, t.ExcusedFailures,
			flag(t.Quasi), int64(t.Group), int64(t.Candidate))
		table = append(table, collect(t.Index.Numbers(), func(k int) int64 { return int64(k) })...)
		a.group(termPath(t.Term))
		a.setInt(termPath(t.Term), "failed", t.Failed)
		writeFailures(a, termPath(t.Term)+"/failures", t.Failures, state.Inputs)
		writeSums(a, t, state.Outputs)
		writeFieldSums(a, t)
		writeAhead(a, t, state.Inputs)
		writeWaitingFields(a, t)
	}
	columns := slices.Concat(termColumns, collect(state.Grid, func(d decomposition.Direction) string { return d.Name }))
	writeColumns(a, "/restart/terms", table, len(state.Terms), columns)
	write(a, "/timing/seconds", collect(state.Terms, func(t *record.Term) float64 { return t.Seconds }))
}

func readTerms(a *access, state *record.State) {
	table := readRows[int64](a, "/restart/terms", anyRows, len(termColumns)+len(state.Grid))
	seconds := readRows[float64](a, "/timing/seconds", len(table), 1)
	version := a.int("/", "format_version")
	readSites(a, state.Layout)
	if version == 1 {
		state.Format1, state.Layout.OneCentre = true, len(state.Layout.Histograms) > 0
	}
	for i, row := range table {
		term := decomposition.Term{
			Level: int(row[0]), Role: decomposition.Role(row[1]), Stratum: int(row[2]), Quasi: row[10] != 0,
			Group: estimators.Group(row[11]), Candidate: int(row[12]),
		}
		for d, k := range row[len(termColumns):] {
			term.Index.Directions, term.Index.Of[d] = uint8(d+1), uint8(k)
		}
		hasGroup := term.Role == decomposition.Grouped || term.Role == decomposition.Skipping
		possible := slices.Min(row) >= 0 && hasGroup == (term.Group > 0)
		if _, placed := record.ProposalKey(term); placed {
			possible = slices.Min(row) >= 0 && state.Proposal != "" && (term.Group == 0 || row[11] == 1<<row[0])
		}
		if possible && term.Role == decomposition.Skipping {
			possible = term.Solves() <= 2 && term.Numbers()[0] == term.Level && terms.Skips(term.Numbers()) > 0
		}
		if !a.require(possible, "/restart/terms has the impossible row %v", row) {
			return
		}
		t := record.NewTerm(term, len(state.Inputs), state.Layout)
		t.Planned, t.Forecast, t.Done, t.Archived, t.Timed = row[3], row[4], row[5], row[6], row[7]
		t.ExcusedSamples, t.ExcusedFailures, t.Seconds = row[8], row[9], seconds[i][0]
		t.Failed = a.int(termPath(t.Term), "failed")
		t.Failures = readFailures(a, termPath(t.Term)+"/failures", len(state.Inputs))
		readSums(a, t, version)
		readAhead(a, t, len(state.Inputs))
		if !a.outline {
			readFieldSums(a, t)
			readWaitingFields(a, t)
		}
		state.Terms = append(state.Terms, t)
	}
}

func flag(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

// writeAhead stores the chunks that were solved before earlier ones, and so are not yet in the term's sums.
func writeAhead(a *access, t *record.Term, inputs []string) {
	if len(t.Ahead) == 0 {
		return
	}
	var chunks []int64
	var failures []record.Failure
	for _, c := range t.Ahead {
		failures = append(failures, c.Failures...)
		chunks = append(chunks, c.From, c.To, flag(c.Summed), flag(len(c.Fine) > 0))
	}
	path := "/restart" + termPath(t.Term)
	writeColumns(a, path+"/ahead", chunks, len(t.Ahead), []string{"from", "to", "summed", "has_rows"})
	a.do(func() error { return writeAheadRows(a.file, path+"/ahead_rows", t.Ahead) })
	writeFailures(a, path+"/ahead_failures", failures, inputs)
}

// writeAheadRows copies a megabyte at a time, since the rows may be most of a large run's memory.
func writeAheadRows(file *hdf5.File, path string, chunks []*record.Chunk) error {
	const mostValues = 1 << 17
	table, err := hdf5.CreateTable[float64](file, path)
	var values []float64
	for i := 0; i < len(chunks) && err == nil; i++ {
		values = append(append(append(values, chunks[i].Inputs...), chunks[i].Fine...), chunks[i].Coarse...)
		if len(values) >= mostValues || i == len(chunks)-1 {
			values, err = values[:0], table.Append(values, len(values))
		}
	}
	return err
}

func readAhead(a *access, t *record.Term, inputs int) {
	path := "/restart" + termPath(t.Term)
	if !a.exists(path + "/ahead") {
		return
	}
	rows, failures := readAll[float64](a, path+"/ahead_rows"), readFailures(a, path+"/ahead_failures", inputs)
	next := func(count int64) []float64 {
		if !a.require(count >= 0 && count <= int64(len(rows)), "%s has too few rows", path) {
			return nil
		}
		table := rows[:count:count]
		rows = rows[count:]
		return table
	}
	for _, row := range readRows[int64](a, path+"/ahead", anyRows, 4) {
		c := &record.Chunk{From: row[0], To: row[1], Summed: row[2] != 0}
		count, outputs := (c.To-c.From)*row[3], int64(t.Layout.Outputs)
		c.Inputs, c.Fine = next(count*int64(inputs)), next(count*outputs)
		c.Coarse = next(count * outputs * int64(t.Solves()-1))
		for ; len(failures) > 0 && failures[0].Index < c.To; failures = failures[1:] {
			c.Failures = append(c.Failures, failures[0])
		}
		t.Ahead = append(t.Ahead, c)
	}
}

func writeFailures(a *access, path string, failures []record.Failure, names []string) {
	if len(failures) == 0 {
		return
	}
	write(a, path+"/index", collect(failures, func(f record.Failure) int64 { return f.Index }))
	inputs := collect(failures, func(f record.Failure) []float64 { return f.Inputs })
	writeColumns(a, path+"/inputs", slices.Concat(inputs...), len(failures), names)
	a.writeStrings(path+"/reason", collect(failures, func(f record.Failure) string { return f.Reason }))
}

func readFailures(a *access, path string, inputs int) []record.Failure {
	if !a.exists(path) {
		return nil
	}
	reasons := a.strings(path + "/reason")
	index := readRows[int64](a, path+"/index", len(reasons), 1)
	rows := readRows[float64](a, path+"/inputs", len(reasons), inputs)
	var failures []record.Failure
	for i, row := range rows {
		failures = append(failures, record.Failure{Index: index[i][0], Inputs: row, Reason: reasons[i]})
	}
	return failures
}
