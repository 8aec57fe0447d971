package study

import (
	"errors"
	"strconv"

	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// locate gives the refusal of a setting the place where the study has it. A setting that
// was left to its default gets the place of its table.
func locate(root *node, err error) error {
	refusal, ok := errors.AsType[*invalid.Error](err)
	if !ok {
		return err
	}
	at := root
	for _, part := range refusal.Key.Parts() {
		next := at.Get(part)
		if entry, err := strconv.Atoi(part); err == nil {
			next = entryOf(at, entry)
		}
		if next == nil {
			return at.Place.Errorf("%w", refusal)
		}
		at = next
	}
	return at.Errorf("%w", refusal.Cause)
}

// entryOf is the node behind an entry of a list as a job has it. One number stands for all
// entries, and an entry about a vector for one entry for each element.
func entryOf(list *node, entry int) *node {
	if list.Kind != document.List {
		return list
	}
	for _, item := range list.Items() {
		if entry -= max(1, item.Expansions); entry < 0 {
			return item
		}
	}
	return nil
}
