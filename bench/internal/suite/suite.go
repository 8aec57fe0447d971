// Package suite runs the named parts of "make bench" and "make validate", prints
// their tables as Markdown, and counts the targets that they miss.
package suite

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// Part is one benchmark or validation.
type Part struct {
	Name string
	Run  func()
	// Long parts run only when they are named.
	Long bool
}

var (
	met, missed int
	// limits are the causes of the known limits that this run has shown.
	limits []string
)

// Main runs the parts named on the command line, or all but the long ones, and exits
// with 1 if one missed a target that is not a known limit.
func Main(parts []Part) {
	log.SetFlags(0)
	var names []string
	for _, part := range parts {
		names = append(names, part.Name)
	}
	for _, name := range os.Args[1:] {
		if !slices.Contains(names, name) {
			log.Fatalf("there is no part %q; choose from %s", name, strings.Join(names, ", "))
		}
	}
	for _, part := range parts {
		if len(os.Args) == 1 && !part.Long || slices.Contains(os.Args[1:], part.Name) {
			fmt.Printf("\n## %s\n\n", part.Name)
			start := time.Now()
			part.Run()
			fmt.Printf("\n(%s)\n", time.Since(start).Round(time.Second))
		}
	}
	if len(limits) > 0 {
		fmt.Print("\n## Known limits\n\n")
	}
	for i, cause := range limits {
		fmt.Printf("%d. %s\n", i+1, cause)
	}
	fmt.Printf("\ntargets: %d passed, %d failed; known limits: %d\n", met, missed, len(limits))
	if missed > 0 {
		os.Exit(1)
	}
}

// Check records whether a figure meets its target, and marks one that does not.
func Check(ok bool, format string, args ...any) string {
	figure := fmt.Sprintf(format, args...)
	if ok {
		met++
		return figure
	}
	missed++
	return figure + " MISSED"
}

// Limit is Check for a target that is out of reach for a known cause. A figure that
// misses it is marked and listed with the cause, and fails the command only if it is
// worse than it is known to be.
func Limit(ok, asKnown bool, cause, format string, args ...any) string {
	if ok || !asKnown {
		return Check(ok, format, args...)
	}
	if !slices.Contains(limits, cause) {
		limits = append(limits, cause)
	}
	return fmt.Sprintf(format, args...) + fmt.Sprintf(" (limit %d)", slices.Index(limits, cause)+1)
}

// Header starts a table.
func Header(columns ...string) {
	fmt.Println("| " + strings.Join(columns, " | ") + " |")
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

// Row prints a row of a table.
func Row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// Parts returns a part that runs several, with a blank line after each table.
func Parts(parts ...func()) func() {
	return func() {
		for _, part := range parts {
			part()
			fmt.Println()
		}
	}
}

// Percent formats a fraction.
func Percent(fraction float64) string { return fmt.Sprintf("%.1f%%", 100*fraction) }

// AtLeast checks a fraction against its target, and formats it as a percentage.
func AtLeast(least, fraction float64) string {
	return Check(fraction >= least, "%s", Percent(fraction))
}

// AtMost checks a ratio against its target.
func AtMost(most, ratio float64) string { return Check(ratio <= most, "%.2f", ratio) }

// WriteStudy writes a study into a folder, and returns its path.
func WriteStudy(folder, text string) string {
	path := filepath.Join(folder, "study.toml")
	Must(os.WriteFile(path, []byte(text), 0o666))
	return path
}

// Must ends the program on an error.
func Must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// Scratch returns a new folder on the project's file system, and its removal.
func Scratch() (folder string, remove func()) {
	folder, err := os.MkdirTemp("bin", "scratch-")
	Must(err)
	return folder, func() { Must(os.RemoveAll(folder)) }
}

// Median is the middle of some figures.
func Median(x []float64) float64 {
	sorted := slices.Sorted(slices.Values(x))
	return (sorted[len(x)/2] + sorted[(len(x)-1)/2]) / 2
}

// CPUSeconds is the processor time that this process has taken.
func CPUSeconds() float64 {
	var usage syscall.Rusage
	Must(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}
