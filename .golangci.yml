version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nilerr
    - revive
    - unconvert
    - unparam
  settings:
    depguard:
      # Imports run one way: from the commands, through the runner, to the pure packages. Each rule names the
      # packages of a room, and all of ours that they may import. A name is a prefix unless it ends in $.
      rules:
        # These stand alone.
        base:
          list-mode: lax
          files:
            - ${config-path}/internal/decomposition/**
            - "!**/decomposition/proposal/*.go"
            - ${config-path}/internal/kernel/**
            - ${config-path}/internal/mesh/*.go
            - ${config-path}/internal/shell/**
            - ${config-path}/internal/io/table/**
            - ${config-path}/internal/expression/**
            - "!$test"
          deny: &ours
            - pkg: github.com/mlmc/mlmc
              desc: imports run one way; see docs/architecture.md
        on-kernels:
          list-mode: lax
          files: ["**/decomposition/proposal/*.go", "**/io/internal/hdf5/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/kernel
        search:
          list-mode: lax
          files:
            - ${config-path}/internal/optimize/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/expression
        vtk:
          list-mode: lax
          files:
            - ${config-path}/internal/mesh/frd/**
            - ${config-path}/internal/mesh/vtk/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/mesh$
        random:
          list-mode: lax
          files:
            - ${config-path}/random/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/random
            - github.com/mlmc/mlmc/internal/kernel
        estimators:
          list-mode: lax
          files:
            - ${config-path}/estimators/**
            - ${config-path}/internal/estimators/**
            - ${config-path}/internal/invalid/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/mesh
            - github.com/mlmc/mlmc/estimators
            - github.com/mlmc/mlmc/internal/estimators
            - github.com/mlmc/mlmc/internal/kernel
        decomposition:
          list-mode: lax
          files:
            - ${config-path}/decomposition/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/estimators/pointwise
            - github.com/mlmc/mlmc/decomposition
            - github.com/mlmc/mlmc/internal/decomposition
            - github.com/mlmc/mlmc/estimators
            - github.com/mlmc/mlmc/internal/invalid
            - github.com/mlmc/mlmc/internal/kernel
            - github.com/mlmc/mlmc/random
        solvers:
          list-mode: lax
          files:
            - ${config-path}/solvers/**
            - ${config-path}/internal/solvers/**
            - "!$test"
            - "!**/solvers/internal/*test/**"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/expression
            - github.com/mlmc/mlmc/internal/io/table
            - github.com/mlmc/mlmc/internal/mesh
            - github.com/mlmc/mlmc/solvers
            - github.com/mlmc/mlmc/internal/solvers
            - github.com/mlmc/mlmc/random
            - github.com/mlmc/mlmc/internal/kernel
            - github.com/mlmc/mlmc/internal/shell
        slurm:
          list-mode: lax
          files:
            - ${config-path}/slurm/**
            - ${config-path}/internal/slurm/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/slurm
            - github.com/mlmc/mlmc/internal/shell
        # A run's state and a filter's rules are plain data, which the runner and io share.
        record:
          list-mode: lax
          files:
            - ${config-path}/internal/record/**
            - ${config-path}/internal/filter/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/estimators/pointwise
            - github.com/mlmc/mlmc/internal/mesh
            - github.com/mlmc/mlmc/decomposition
            - github.com/mlmc/mlmc/internal/decomposition
            - github.com/mlmc/mlmc/estimators
            - github.com/mlmc/mlmc/random$
            - github.com/mlmc/mlmc/solvers$
            - github.com/mlmc/mlmc/internal/invalid
            - github.com/mlmc/mlmc/internal/kernel
            - github.com/mlmc/mlmc/internal/filter
            - github.com/mlmc/mlmc/internal/optimize
            - github.com/mlmc/mlmc/internal/solvers/dynamics
        # The runner knows the interface of a solver, but no one model, and no file format.
        runner:
          list-mode: lax
          files:
            - ${config-path}/mpirun/**
            - ${config-path}/internal/mpirun/**
            - ${config-path}/optimize/**
            - ${config-path}/filter/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/mesh
            - github.com/mlmc/mlmc/mpirun
            - github.com/mlmc/mlmc/internal/mpirun
            - github.com/mlmc/mlmc/internal/solvers/devices
            - github.com/mlmc/mlmc/internal/solvers/external
            - github.com/mlmc/mlmc/optimize/internal
            - github.com/mlmc/mlmc/internal/optimize
            - github.com/mlmc/mlmc/filter/internal
            - github.com/mlmc/mlmc/internal/filter
            - github.com/mlmc/mlmc/internal/record
            - github.com/mlmc/mlmc/decomposition
            - github.com/mlmc/mlmc/internal/decomposition
            - github.com/mlmc/mlmc/estimators
            - github.com/mlmc/mlmc/internal/estimators
            - github.com/mlmc/mlmc/internal/kernel
            - github.com/mlmc/mlmc/random
            - github.com/mlmc/mlmc/solvers$
            - github.com/mlmc/mlmc/internal/solvers/dynamics
            - github.com/mlmc/mlmc/internal/solvers/stop
        # An analysis compares the solvers of merged runs with the package changes, which starts no run.
        io:
          list-mode: lax
          files:
            - ${config-path}/io/**
            - ${config-path}/internal/io/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/kernel
            - github.com/mlmc/mlmc/internal/mesh
            - github.com/mlmc/mlmc/internal/expression
            - github.com/mlmc/mlmc/io
            - github.com/mlmc/mlmc/internal/io
            - github.com/mlmc/mlmc/internal/advice
            - github.com/mlmc/mlmc/internal/mpirun/changes
            - github.com/mlmc/mlmc/internal/record
            - github.com/mlmc/mlmc/internal/filter
            - github.com/mlmc/mlmc/internal/optimize
            - github.com/mlmc/mlmc/decomposition
            - github.com/mlmc/mlmc/internal/decomposition
            - github.com/mlmc/mlmc/estimators
            - github.com/mlmc/mlmc/internal/estimators
            - github.com/mlmc/mlmc/internal/invalid
            - github.com/mlmc/mlmc/solvers
            - github.com/mlmc/mlmc/internal/solvers
            - github.com/mlmc/mlmc/random
            - github.com/mlmc/mlmc/slurm
            - github.com/mlmc/mlmc/internal/shell
        advice:
          list-mode: lax
          files:
            - ${config-path}/internal/advice/**
            - "!$test"
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/decomposition$
            - github.com/mlmc/mlmc/internal/decomposition
            - github.com/mlmc/mlmc/internal/io/prose
            - github.com/mlmc/mlmc/internal/record
            - github.com/mlmc/mlmc/solvers$
        scheduler:
          list-mode: lax
          files: ["**/schedule/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/mlmc/mlmc/internal/decomposition/terms
            - github.com/mlmc/mlmc/internal/mpirun/allocation
            - github.com/mlmc/mlmc/solvers$
    errcheck:
      # Text for people: a closed terminal is no reason to stop a run.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    staticcheck:
      # math.Pow(x, 2) reads better than a long x written twice.
      checks: [all, -ST1000, -ST1003, -ST1016, -ST1020, -ST1021, -ST1022, -QF1005]
    misspell:
      mode: restricted
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
