# MPI is openmpi, mpich, mpicc (whatever a site's wrapper links) or none.
# "make install" keeps the choice of the last build.
ifneq ($(filter install,$(MAKECMDGOALS)),)
MPI ?= $(shell cat bin/mpi 2>/dev/null || echo openmpi)
endif
MPI ?= openmpi
MPI := $(MPI)
tags_openmpi :=
tags_mpich := mpich
tags_mpicc := mpicc
tags_none := nompi
ifeq ($(filter $(MPI),openmpi mpich mpicc none),)
$(error MPI must be openmpi, mpich, mpicc or none, not "$(MPI)")
endif
ifeq ($(MPI),mpicc)
export CC := mpicc
endif

TAGS := -tags '$(tags_$(MPI))'
RELEASE ?= $(shell packaging/version.sh)
STAMP = -X github.com/mlmc/mlmc/internal/cli.release=$(RELEASE)
PREFIX ?= /usr/local
export PREFIX DESTDIR
DEPS := MPI=$(MPI) scripts/dependencies.sh
LIBRARIES := MPI=$(MPI) scripts/libraries.sh
GO := $(LIBRARIES) go
# ONLY selects benchmarks or validation suites by name.
ONLY ?=
# These take longest, or mostly sleep, so they start first.
LONGEST := ./tests ./tests/cluster ./mpirun
MPICH_TESTS := SameBitsOnAnyRanks|StoppedAndKilled|SolverFailureEndsAllRanks|TwoHosts|SolvesSpanNodes|TestSlurm/launcher|TestSlurm/signal|TestSlurm/crashed
RACE_TESTS := SameBits/^(continuation|distribution)$$|OnAnyRanksAndAfter|AFailureOnAnyRank|Concurrent
STATISTICAL_TESTS := EveryStatistic|ManyDecades|TakenForZero|SampledFurther|Unlucky|OneRealisation|BurnIn|CombinedMoments
STATISTICAL_TESTS := $(STATISTICAL_TESTS)|Variates(Serve|Correct|Keep|Allow|Find|Follow)
# "make lint" runs vet.
TEST := $(GO) test -count=1 -vet=off -timeout 10m
TEST_MPICH := MPI=mpich scripts/libraries.sh go test -count=1 -vet=off -timeout 10m -tags mpich
# Many tests wait for other processes or for a retry, so more packages and tests run at once than there are cores.
CORES = $(shell getconf _NPROCESSORS_ONLN)
AT_ONCE = -p $(shell echo $$(($(CORES) + 2))) -parallel $(shell echo $$(($(CORES) + 6)))
# The packages whose tests take -sweep.
SWEPT = $(shell go list $(TAGS) -f '{{.ImportPath}} {{.TestImports}} {{.XTestImports}}' ./... | awk '/ .*test\/sweep/ {print $$1}')
# Debian's packages serve only its own interpreter.
PYTHON ?= $(shell /usr/bin/python3 -c 'import pytest' 2>/dev/null && echo /usr/bin/python3 || echo python3)
# The compiler and the tests keep little memory, so they are quicker with fewer garbage collections.
lint bin/golangci-lint test test-sweep test-race test-mpich: export GOGC ?= 400

.PHONY: build install uninstall dist demo test test-race test-mpich test-nodes test-debian13 test-install test-python
.PHONY: test-go test-sweep cross lint bench validate test-avx512 clean

build:
	@$(DEPS) build
	$(GO) build $(TAGS) -ldflags '$(STAMP)' -o bin/mlmc ./cmd/mlmc
	@packaging/share.sh bin/mlmc bin/share
	@echo $(MPI) > bin/mpi

# Under sudo it takes the last build: root has neither the user's Go nor the loaded modules.
install: $(if $(SUDO_USER),,build)
	@packaging/install.sh install $(MPI)

uninstall:
	@packaging/install.sh uninstall

dist:
	@$(DEPS) build dist
	$(GO) build $(TAGS) -trimpath -buildvcs=false -ldflags '-s -w $(STAMP)' -o bin/release/mlmc ./cmd/mlmc
	packaging/dist.sh bin/release/mlmc $(RELEASE) $(MPI) dist

demo: build
	rm -rf bin/demo
	MPI=$(MPI) scripts/mpirun.sh 4 bin/mlmc run examples/gbm/study.toml -o bin/demo

# Python's tests take one core, so they run beside Go's.
test:
	@$(DEPS) build test calculix cluster python
	@$(MAKE) --no-print-directory -j 2 test-go test-python

test-go: build
	$(TEST) $(TAGS) $(AT_ONCE) $(LONGEST) ./...

# Every case and seed of the tests that "make test" runs a part of.
test-sweep:
	@$(DEPS) build test calculix openfoam python
	$(TEST) $(TAGS) -timeout 30m $(AT_ONCE) $(SWEPT) -sweep

test-python: build
	@$(DEPS) python
	MPI=$(MPI) MLMC_BINARY='$(CURDIR)/bin/mlmc' PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 \
		$(PYTHON) -m pytest -q python $(if $(filter none,$(MPI)),-k 'not ranks')

# The code that shares memory between threads, under the race detector.
test-race:
	@$(DEPS) build test
	$(TEST) -race $(TAGS) -run '$(RACE_TESTS)' ./mpirun ./optimize ./filter ./io/internal/hdf5
	$(TEST) -race $(TAGS) -skip '$(STATISTICAL_TESTS)' . ./internal/io/analysis \
		$(addprefix ./internal/solvers/,worker command umbridge)

# The tests that depend on the MPI library, on MPICH.
test-mpich:
	@MPI=mpich scripts/dependencies.sh build test cluster
	$(TEST_MPICH) -skip WithoutMPI ./mpirun/mpi
	$(TEST_MPICH) -run '$(MPICH_TESTS)' ./tests ./tests/cluster

# Solves that span the nodes of a Slurm on this machine.
test-nodes:
	@$(DEPS) build test cluster
	$(GO) test -count=1 -timeout 40m -tags 'nodes,$(tags_$(MPI))' ./tests/cluster

# The tests on Debian 13's Slurm, Open MPI and HDF5.
test-debian13:
	scripts/debian13.sh

# Each way to install, from a copy of this checkout, and the completions in real shells.
test-install: cross
	@MPI=openmpi scripts/dependencies.sh build dist shells
	@MPI=mpich scripts/dependencies.sh build
	go test -count=1 -vet=off -timeout 60m -tags install -run '^TestInstall' ./tests

# Builds for arm64 every package that needs no C.
cross:
	GOARCH=arm64 CGO_ENABLED=0 go build -trimpath -tags nompi $$(go list -tags nompi \
		-f '{{if .GoFiles}}{{.ImportPath}} {{join .Deps " "}}{{end}}' ./... | grep -v /internal/hdf5 | cut -d ' ' -f 1)

lint: bin/golangci-lint
	@$(DEPS) build lint
	@unformatted=$$(gofmt -l .); [ -z "$$unformatted" ] || { echo "gofmt would change: $$unformatted"; exit 1; }
	$(GO) build $(TAGS) ./...
	$(GO) vet $(TAGS) ./...
	go vet -tags nompi ./mpirun/mpi
	$(LIBRARIES) bin/golangci-lint run --build-tags 'install,nodes,$(tags_$(MPI))' ./...
	cd internal/kernel/gen && ../../../bin/golangci-lint run ./...
	shellcheck .ci/run docs/guide/jobs/*.sh scripts/*.sh packaging/*.sh internal/kernel/*.sh
	flake8 --max-line-length 120 --extend-ignore E203 --extend-exclude bin,build,dist,vendor
	mypy --strict --ignore-missing-imports --no-error-summary --cache-dir bin/mypy python/mlmc
# Examples' files share names, so each folder is checked by itself.
	for folder in $$(find examples -name '*.py' -printf '%h\n' | sort -u); do \
		mypy --strict --ignore-missing-imports --no-error-summary --cache-dir bin/mypy "$$folder"/*.py || exit; done

# The linter has a module of its own, to stay out of users' module graphs. Optimising only
# its analysers makes it quicker to build.
bin/golangci-lint: tools/lint/go.mod tools/lint/go.sum
	go build -C tools/lint -gcflags='all=-N -l -dwarf=false' -gcflags='golang.org/x/...=-dwarf=false' \
		-gcflags='honnef.co/...=-dwarf=false' -gcflags=std= -ldflags=-s -o ../../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

bench: build
	@$(DEPS) test
	$(GO) run $(TAGS) ./bench/speed $(ONLY)

validate: build $(if $(ONLY),,test-sweep)
	@$(DEPS) test calculix openfoam
ifneq ($(filter rectangle,$(or $(ONLY),rectangle)),)
	go test ./solvers/internal/flow -count=1 -v -run KnownFlows -fine
endif
	$(GO) run $(TAGS) ./bench/validate $(ONLY)

# Runs the AVX-512 kernels in an emulator, for machines that lack them.
test-avx512:
	internal/kernel/emulate.sh

clean:
	rm -rf bin dist
