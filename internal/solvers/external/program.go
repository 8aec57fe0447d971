// Package external holds what the adapters for users' own solvers share with each
// other and with the study reader: how a program is described, how a solve is
// retried, and how a failure is told.
package external

import (
	"errors"
	"fmt"
	"time"
)

// Program says how to start a user's executable. Its texts may hold placeholders.
type Program struct {
	// Levels are those that it solves, at least one.
	Levels  []int
	Command []string
	// Steps are commands that run in turn, in place of Command.
	Steps [][]string
	// Case is a folder of which each solve gets a copy. Templates are then paths inside it.
	Case        string
	Environment []Variable
	// Templates, Copies and Links fill the folder in which the program runs.
	Templates, Copies, Links []File
	// Scratch is where those folders are made; the default is the system's.
	Scratch string
	// MaxOutput is how many bytes a solve may print.
	MaxOutput int64
}

// Variable is an environment variable.
type Variable struct {
	Name, Value string
}

// File is a file or folder that a program needs. Without a Name it keeps its own,
// and Source may be a glob.
type File struct {
	Name, Source string
}

// Defaults of the limits on a program.
const (
	DefaultMaxOutput      = 1 << 30
	DefaultStartupTimeout = 2 * time.Minute
)

// KeyError blames a key of [model], or a Level's own of that name, so that a study can name its line.
type KeyError struct {
	Key   string
	Level int
	Err   error
}

func (e *KeyError) Error() string { return e.Key + ": " + e.Err.Error() }
func (e *KeyError) Unwrap() error { return e.Err }

// Blame attributes an error, which may be nil, to a key.
func Blame(key string, err error) error {
	if err == nil {
		return nil
	}
	return &KeyError{Key: key, Err: err}
}

// OnLevel tells a blamed error on which level it arose, and returns it.
func OnLevel(level int, err error) error {
	if blamed, ok := errors.AsType[*KeyError](err); ok {
		blamed.Level = level
	}
	return err
}

// UnknownPlaceholder is an error to which a study adds the likely mend.
type UnknownPlaceholder struct {
	Name  string
	Known []string
}

func (e *UnknownPlaceholder) Error() string {
	return fmt.Sprintf("unknown placeholder {%.80s}", e.Name)
}
