// Package invalid names the setting that a refusal is about. The same rule then serves a
// Go program, which reads the key, and a study file, which adds the key's line.
package invalid

import (
	"fmt"
	"strings"
)

// FewestRandomisations give the variance of their mean three degrees of freedom.
const FewestRandomisations = 4

// Key is a setting as a study file spells it, such as "run.samples[1]".
type Key string

// Entry is the key of an entry of a list.
func (k Key) Entry(i int) Key { return Key(fmt.Sprintf("%s[%d]", k, i)) }

// Parts splits the key into names and the numbers of entries.
func (k Key) Parts() []string {
	return strings.FieldsFunc(string(k), func(r rune) bool { return strings.ContainsRune(".[]", r) })
}

// Errorf refuses the setting, in the form "cause; mend".
func (k Key) Errorf(format string, args ...any) error {
	return &Error{Key: k, Cause: fmt.Errorf(format, args...)}
}

// Error is the refusal of a setting.
type Error struct {
	Key   Key
	Cause error
}

func (e *Error) Error() string { return fmt.Sprintf("%s: %v", e.Key, e.Cause) }

func (e *Error) Unwrap() error { return e.Cause }
