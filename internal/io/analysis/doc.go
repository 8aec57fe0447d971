// Package analysis estimates statistics from runs that have been sampled, with no
// solver. It pools runs of one study, takes their stored sums wherever those
// suffice and streams their archives for the rest, and leaves the estimates and
// their errors to the planner.
package analysis
