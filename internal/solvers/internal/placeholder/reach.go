package placeholder

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// mostWarnings keeps a study with thousands of inputs from filling the screen.
const mostWarnings = 10

// Route is all the texts by which values reach the solver on some levels.
type Route struct {
	Levels []int
	Texts  []Text
	// Program is the same for routes whose levels differ in nothing but their keys.
	Program int
	// AllInputs is true if the inputs reach the solver without placeholders.
	AllInputs bool
	// Chained is true if each level starts from the one before, and so differs from it even with the same values.
	Chained bool
}

// reach is what the texts of a route hand over.
type reach struct {
	Route
	// fixed are the fields that are the same in all solves of a level.
	fixed []field
	// elements holds, for each input that is handed over, whole or those that are.
	elements map[int]map[int]bool
	// keys are the level keys that it uses through expressions.
	keys []int
}

// Unreached warns of inputs and level keys that never reach the solver, and of levels
// that it cannot tell apart. mend is a format that says how a name is handed over.
func (s *Scope) Unreached(routes []Route, mend string) []string {
	reaches := make([]reach, len(routes))
	for i, route := range routes {
		reaches[i] = s.follow(route)
	}
	warnings := s.unreachedInputs(reaches, mend)
	a, b, alike := s.twins(reaches)
	keys := s.unreachedKeys(reaches, alike, mend)
	if alike && len(keys) == 0 {
		keys = append(keys, fmt.Sprintf("levels %d and %d give the solver the same values, so their difference says "+
			"nothing of its error; give each [[level]] its own value of a key, and hand it over with enough digits",
			a, b))
	}
	if more := len(warnings) - mostWarnings; more > 0 {
		warnings = append(warnings[:mostWarnings], fmt.Sprintf("%d more inputs never reach the solver", more))
	}
	return append(warnings, keys...)
}

func (s *Scope) follow(route Route) reach {
	r, seen := reach{Route: route, elements: map[int]map[int]bool{}}, map[field]bool{}
	add := func(f field) {
		switch {
		case seen[f]:
		case f.source < fromInput:
			r.fixed = append(r.fixed, f)
		case f.source == fromInput && f.format.layout != count:
			if r.elements[f.index] == nil {
				r.elements[f.index] = map[int]bool{}
			}
			r.elements[f.index][f.element] = true
		}
		seen[f] = true
	}
	// A random field's length tells the solver the keys of its grid.
	addGrid := func(input int) {
		for _, key := range s.setup.Arguments[input].Grid {
			if sym, known := s.symbols[strings.ToLower(key)]; known {
				add(field{symbol: sym, element: whole})
			}
		}
	}
	// Where a derived value varies with the sample, its level keys stand for it in telling levels apart.
	addUses := func(names []string, varies bool) {
		for _, name := range names {
			if f := s.column(name); f.source == fromInput || varies {
				add(f)
			} else {
				r.keys = append(r.keys, f.index)
			}
		}
	}
	addUses(s.setup.InOutputs, false)
	for _, text := range route.Texts {
		for _, p := range text.parts {
			if p.field != nil {
				add(*p.field)
				if value := external.FindDerived(s.setup, p.field.name); value != nil {
					addUses(value.Uses, p.field.source == fromInput)
				}
			}
			if p.field != nil && p.field.source == fromInput {
				addGrid(p.field.index)
			}
		}
	}
	for i := 0; route.AllInputs && i < len(s.setup.Arguments); i++ {
		r.elements[i] = map[int]bool{whole: true}
		addGrid(i)
	}
	return r
}

// column is the placeholder of a name, or of an element such as k[2].
func (s *Scope) column(name string) field {
	name, element, isElement := strings.Cut(name, "[")
	f := field{symbol: s.symbols[strings.ToLower(name)], element: whole}
	if isElement {
		f.element, _ = strconv.Atoi(strings.TrimSuffix(element, "]"))
	}
	return f
}

// unreachedInputs warns of inputs that the solver never gets. A level below the last may ignore an input, as a
// cheap model does, since only the last level determines what is estimated.
func (s *Scope) unreachedInputs(reaches []reach, mend string) (warnings []string) {
	last := len(s.setup.Levels) - 1
	finest := reaches[slices.IndexFunc(reaches, func(r reach) bool { return slices.Contains(r.Levels, last) })]
	for i, argument := range external.Inputs(s.setup) {
		name := argument.Name
		lacking := slices.DeleteFunc(slices.Clone(reaches), func(r reach) bool { return r.elements[i] != nil })
		if len(lacking) == 0 && !finest.elements[i][whole] && argument.Grid == nil {
			if missed := s.missedElements(name, finest.elements[i]); missed != "" {
				warnings = append(warnings, fmt.Sprintf("of the input %s, the solver never gets %s; "+
					"write {%[1]s} for all its elements, which count from 0", name, missed))
			}
		}
		slip, where := "", ""
		if len(warnings) < mostWarnings {
			slip = slipIn(lacking, name)
		}
		switch {
		case len(lacking) == len(reaches):
		case finest.elements[i] == nil:
			where = fmt.Sprint(" on level ", last)
		case slip != "":
			where = " on some levels"
		default:
			continue
		}
		warnings = append(warnings, fmt.Sprintf("the input %s never reaches the solver%s, "+
			"so the results lack its uncertainty; %s", name, where, cmp.Or(slip, fmt.Sprintf(mend, name))))
	}
	return warnings
}

// missedElements names the first few elements of a vector that are not among the given.
func (s *Scope) missedElements(name string, given map[int]bool) string {
	const shown = 3
	var missed []string
	element := 0
	for _, column := range s.setup.Columns {
		if strings.HasPrefix(column, name+"[") {
			if !given[element] {
				missed = append(missed, column)
			}
			element++
		}
	}
	if len(missed) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(missed[:shown], ", "), len(missed)-shown)
	}
	return strings.Join(missed, ", ")
}

// unreachedKeys warns of level keys that the solver never gets. A key counts as a mere label where the solver
// gets the level's number, or where levels have programs of their own.
func (s *Scope) unreachedKeys(reaches []reach, alike bool, mend string) (warnings []string) {
	given, labels := map[int]bool{}, false
	for _, r := range reaches {
		for _, f := range r.fixed {
			given[f.index] = given[f.index] || f.source == fromLevelKey
			labels = labels || f.source == fromLevel
		}
		for _, key := range r.keys {
			given[key] = true
		}
		labels = labels || r.Program != reaches[0].Program
	}
	for i, key := range s.setup.Levels[0].Keys {
		varies := slices.ContainsFunc(s.setup.Levels, func(l solvers.LevelSetup) bool { return l.Keys[i] != key })
		if given[i] || !varies || external.FindDerived(s.setup, key.Name) != nil || len(warnings) == mostWarnings {
			continue
		}
		slip := slipIn(reaches, key.Name)
		if slip == "" && labels && !alike {
			continue
		}
		if slip == "" && strings.EqualFold(key.Name, "case") && !key.IsNumber() {
			slip = fmt.Sprintf(mend, key.Name) + `; to copy the folder that it names, add case = "{case}" to [model]`
		}
		warnings = append(warnings, fmt.Sprintf("the level key %s never reaches the solver, so no level refines it; %s",
			key.Name, cmp.Or(slip, fmt.Sprintf(mend, key.Name))))
	}
	return warnings
}

// twins finds two levels that give the solver exactly the same values.
func (s *Scope) twins(reaches []reach) (a, b int, found bool) {
	levels := map[string]int{}
	for _, r := range reaches {
		if r.Chained {
			continue
		}
		for _, l := range r.Levels {
			text := fmt.Append(nil, r.Program)
			for _, f := range r.fixed {
				text, _ = f.append(append(text, 0), s.OnLevel(l)) // parsing has tried it
			}
			if other, taken := levels[string(text)]; taken {
				return min(other, l), max(other, l), true
			}
			levels[string(text)] = l
		}
	}
	return 0, 0, false
}

// slipIn explains a text that looks like the placeholder of a name but is none, or is "".
func slipIn(reaches []reach, name string) string {
	if len(reaches) == 0 {
		return ""
	}
	quoted := regexp.QuoteMeta(strings.ToValidUTF8(name, "?"))
	near := regexp.MustCompile(`(?i)\$?\{` + quoted + `(?:[:\[][^{}\n]{0,20})?\}|\$` + quoted + `\b`)
	for _, r := range reaches {
		for _, text := range r.Texts {
			switch found := near.FindString(text.literals()); {
			case strings.HasPrefix(found, "$"):
				return fmt.Sprintf("%s is left for a shell, so write {%s}", found, name)
			case found != "":
				return fmt.Sprintf("{%s} stands for the text %[1]s, so write {%s}", found, name)
			}
		}
	}
	return ""
}

func (t Text) literals() string {
	var text strings.Builder
	for _, p := range t.parts {
		text.WriteString(p.literal)
	}
	return text.String()
}
