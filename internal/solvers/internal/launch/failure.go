package launch

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// Explain describes the failure of a process by the end of what it printed, or else by a stray line. It leaves out the
// name of the scratch folder, so that a failure reads the same in every run.
func Explain(cause error, p *process.Process, folder, stray string) *external.Failure {
	stream, printed := "stderr", end(p.Stderr.Bytes())
	if strings.TrimSpace(printed) == "" {
		stream, printed = "stdout", cmp.Or(end(p.Stdout.Bytes()), stray)
	}
	return &external.Failure{Cause: cause, Stream: stream, Printed: strings.ReplaceAll(printed, folder, ".")}
}

func end(printed []byte) string {
	const enough = 8 << 10 // more than a message quotes
	return numbers.Plain(printed[max(0, len(printed)-enough):])
}

// Keep moves the folder of a failed attempt to the evidence, with what the process
// printed. It restores the inputs, which the solver may have changed, and lets write
// add the adapter's own. stdin, if not "", is the one that a replay reads.
func (s *Site) Keep(failure *external.Failure, a external.Attempt, folder string, p *process.Process, stdin string,
	write func(folder string) error) {
	s.keepAs(failure, a, folder, p.Stdout.Bytes(), p.Stderr.Bytes(), func(kept string) (Invocation, error) {
		in, err := s.Prepare(a, kept)
		if err == nil {
			err = write(kept)
		}
		in.Stdin = cmp.Or(stdin, in.Stdin)
		return in, err
	})
}

// keep is Keep for a solve that may be one of a chain, or have steps. A step is replayed on what the earlier ones left.
func (r *runner) keep(failure *external.Failure, s *solve) {
	level := &r.levels[s.Level()]
	if s.step == 0 && !r.plan.setup.Chain {
		r.Keep(failure, s.Attempt, s.folder, s.process, "", func(folder string) error {
			return level.recipe.options.Exchange.Write(folder, s.Attempt, r.Values)
		})
	} else {
		stdout := []byte(s.printed.Text())
		r.keepAs(failure, s.sample, s.folder, stdout, s.process.Stderr.Bytes(), func(kept string) (Invocation, error) {
			if err := r.refill(s.Attempt, kept); err != nil {
				return Invocation{}, err
			}
			return r.invocation(s.Attempt, kept, s.step)
		})
	}
	failure.Hint = cmp.Or(failure.Hint, level.tree.hint(failure.Printed))
}

func (s *Site) keepAs(failure *external.Failure, a external.Attempt, folder string, stdout, stderr []byte,
	prepare func(kept string) (Invocation, error)) {
	kept, err := external.EvidenceFolder(a.Batch, a.K, a.N)
	if err == nil && os.Rename(folder, kept) != nil {
		err = os.CopyFS(kept, os.DirFS(folder))
	}
	var in Invocation
	if err == nil {
		failure.Folder = kept
		in, err = prepare(kept)
	}
	if err == nil {
		err = errors.Join(os.WriteFile(filepath.Join(kept, "mlmc-stdout.txt"), stdout, 0o666),
			os.WriteFile(filepath.Join(kept, "mlmc-stderr.txt"), stderr, 0o666))
	}
	if err != nil {
		failure.Hint = fmt.Sprintf("Its files could not all be kept: %v", err)
		return
	}
	failure.Hint, failure.Replay = s.plan.hint(in.Args, kept), in.replay()
}

// hint explains a failure in which the solver names a file that was left out of its case, which may be nil.
func (t *tree) hint(printed string) string {
	for i := 0; t != nil && i < len(t.leftOut); i++ {
		if strings.Contains(printed, t.leftOut[i]) {
			return fmt.Sprintf("The case's %s was not copied, since it would be read as an output; "+
				"if the solver needs it, list it under templates.", t.leftOut[i])
		}
	}
	return ""
}

// replay is a shell command that repeats the solve. A long one goes into a script.
func (in Invocation) replay() string {
	const longest = 2000 // a longer line is of no use in a terminal
	var line string
	for _, entry := range in.own {
		name, value, _ := strings.Cut(entry, "=")
		line += name + "=" + shell.Quote(value) + " "
	}
	line += shell.Join(in.Args)
	if in.Stdin != "" {
		line += " < " + shell.Quote(strings.TrimPrefix(in.Stdin, in.Folder+"/"))
	}
	line = "(cd " + shell.Quote(in.Folder) + " && " + line + ")"
	script := filepath.Join(in.Folder, "mlmc-replay.sh")
	if os.WriteFile(script, []byte("#!/bin/sh\n"+line+"\n"), 0o777) == nil &&
		(len(line) > longest || strings.ContainsAny(line, "\n\r")) {
		return "sh " + shell.Quote(script)
	}
	return line
}
