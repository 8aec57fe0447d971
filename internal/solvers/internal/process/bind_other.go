//go:build !linux

package process

// Bound binds nothing here.
func Bound(_ []int, start func()) { start() }
