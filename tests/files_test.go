package tests

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

const shortTwin = `model.name = "heat"
observation = [{output = "middle", noise = 0.5}]
twin = {times = 2, interval = 0.1}
run.samples = [40, 8, 8]
`

const curveStudy = `model.name = "poisson"
run = {samples = [400, 40], checkpoint_interval = "5ms"}
estimate = [{statistic = "mean"}, {statistic = "cdf", points = 3}]
`

const addToResult = `
import sys, h5py, numpy as np
with h5py.File(sys.argv[1], "r+") as f:
    f.attrs["title"] = "wing é"
    f.attrs["empty"] = h5py.Empty("f")
    mine = f.create_group("my notes@home")
    for i in range(40):
        mine.attrs[f"a{i}"] = ["x" * i, "y"]
    mine.create_dataset("packed", data=np.arange(5000.0), compression="lzf", maxshape=(None,))
    mine.create_dataset("words", data=["a", "bc"], dtype=h5py.string_dtype(), compression="gzip")
    f["type"] = np.dtype([("n", "i2"), ("x", ">f4")])
    mine.create_dataset("rows", data=np.array([(1, 2.5)], f["type"].dtype), dtype=f["type"])
    mine["root"], mine["again"], f["ours"] = f, mine["rows"], f["estimates/value"]
    f["soft"], f["dangling"] = h5py.SoftLink("/estimates/value"), h5py.SoftLink("/nothing")
    f["outside"] = h5py.ExternalLink("other.h5", "/x")
    mine.create_dataset("references", data=[f["study"].ref, mine["words"].ref, h5py.Reference()], dtype=h5py.ref_dtype)
    mine.attrs["region"] = mine["packed"].regionref[3:5]
    mine["axis"] = np.arange(5000)
    mine["axis"].make_scale("step")
    mine["packed"].dims[0].attach_scale(mine["axis"])
    for group in "levels", "estimates", "restart", "provenance":
        f[group]["extra"], f[group].attrs["note"] = [1, 2], group
    f["estimates/value"].attrs["unit"] = "m"
`

const checkAdditions = `
import sys, h5py, numpy as np
with h5py.File(sys.argv[1]) as f:
    assert f.attrs["title"] == "wing é" and f.attrs["empty"] == h5py.Empty("f")
    mine = f["my notes@home"]
    assert [list(mine.attrs[f"a{i}"]) for i in range(40)] == [["x" * i, "y"] for i in range(40)]
    assert (mine["packed"][:] == np.arange(5000)).all() and mine["packed"].maxshape == (None,)
    assert list(mine["words"].asstr()) == ["a", "bc"]
    assert mine["rows"][0]["x"] == 2.5
    assert f["type"].dtype.names == ("n", "x")
    assert mine["root"] == f["/"] and mine["again"] == mine["rows"] and f["ours"] == f["soft"] == f["estimates/value"]
    assert f.get("dangling", getlink=True).path == "/nothing" and f.get("outside", getlink=True).filename == "other.h5"
    study, words, null = mine["references"]
    assert f[study] == f["study"] and f[words] == mine["words"] and not null
    assert list(mine["packed"][mine.attrs["region"]]) == [3, 4] and mine["packed"].dims[0]["step"] == mine["axis"]
    for group in "levels", "estimates", "restart", "provenance":
        assert list(f[group]["extra"]) == [1, 2] and f[group].attrs["note"] == group
    assert f["estimates/value"].attrs["unit"] == "m"
    names = []
    f.visititems(lambda name, item: names.extend([name, *item.attrs]))
    assert [name for name in names + list(f.attrs) if name.endswith(".added")] == sys.argv[2:], names
`

func TestAdditionsToAResultSurviveContinuingAndAKill(t *testing.T) {
	t.Parallel()
	study, folder := writeStudy(t, curveStudy), t.TempDir()
	result := filepath.Join(folder, "result.h5")
	mlmc(t, 0, 0, "run", study, "-o", folder)
	testenv.Python(t, addToResult+`    f["levels/2/fine"], f["levels/2/mesh"], f["estimates/1/paper"] = [7], [8], [9]`,
		result)

	p := start(t, command(0, "run", study, "-o", folder, "--workers", "1", "--set", "run.samples=[1e12, 40]"))
	waitFor(t, "a checkpoint with new samples", func() bool { return savedWork(folder) > 1e4 })
	p.signal(syscall.SIGKILL).wait(-1)
	// The curve goes, and a level comes whose name the user has taken.
	shorter := writeStudy(t, "model.name = 'poisson'\nrun.samples = [400, 40, 10]\n")
	mlmc(t, 0, 0, "run", shorter, "-o", folder)
	mlmc(t, 0, 0, "run", shorter, "-o", folder, "--set", "run.samples=[400, 40, 20]")
	testenv.Python(t, checkAdditions+`
    assert f["levels/2/fine.added"][0] == 7 and f["levels/2/mesh"][0] == 8 and len(f["levels/2/fine"]) == 20
    assert list(f["estimates/1"]) == ["paper"]`, result, "levels/2/fine.added")
}

func TestAdditionsToAFilterOrAReleasedResultSurvive(t *testing.T) {
	t.Parallel()
	study, folder := writeStudy(t, shortTwin), t.TempDir()
	mlmc(t, 0, 0, "filter", study, "-o", folder)
	testenv.Python(t, addToResult, filepath.Join(folder, "result.h5"))
	mlmc(t, 0, 0, "filter", study, "-o", folder, "--set", "twin.times=3")
	testenv.Python(t, checkAdditions, filepath.Join(folder, "result.h5"))

	eachFixture(t, "finished-*", func(t *testing.T, folder string) {
		result := filepath.Join(folder, "result.h5")
		testenv.Python(t, addToResult, result)
		start(t, command(0, "run", filepath.Join(folder, "study.toml"), "-o", folder, "--set",
			"run.confidence=0.9")).wait(0, 3)
		testenv.Python(t, checkAdditions+`    assert f["estimates"].attrs["confidence"] == 0.9`, result)
	})
}

// holdOpen has h5py add to a file and keep it open, until its input is closed or it is killed.
func holdOpen(t *testing.T, path string) *exec.Cmd {
	t.Helper()
	python := exec.CommandContext(t.Context(), "python3", "-u", "-c", `
import sys, h5py
f = h5py.File(sys.argv[1], "r+")
f["mine"] = [5]
f.flush()
print()
sys.stdin.read()`, path)
	_, inErr := python.StdinPipe()
	out, outErr := python.StdoutPipe()
	if err := python.Start(); err != nil || inErr != nil || outErr != nil {
		t.Fatal(err, inErr, outErr)
	}
	if _, err := bufio.NewReader(out).ReadByte(); err != nil {
		t.Fatal(err)
	}
	return python
}

func TestAResultThatIsOpenForWritingIsNotCalledDamaged(t *testing.T) {
	t.Parallel()
	study, folder := writeStudy(t, curveStudy), t.TempDir()
	result, more := filepath.Join(folder, "result.h5"), []string{"run", study, "-o", folder, "--set",
		"run.samples=[500, 40]"}
	mlmc(t, 0, 0, "run", study, "-o", folder)
	allSay := func(phrase string) {
		before := readFile(t, result)
		for _, args := range [][]string{more, {"status", folder}, {"analyze", result}, {"export", folder},
			{"report", folder}} {
			p := start(t, command(0, args...)).wait(1, 2).saysOnce(phrase)
			if text := p.stderr.String(); strings.Contains(text, "damaged") || strings.Contains(text, "move it away") {
				t.Errorf("%s says %s", p.cmd, text)
			}
		}
		if !bytes.Equal(readFile(t, result), before) {
			t.Error("the file was changed")
		}
	}
	python := holdOpen(t, result)
	allSay("another program has it open for writing; close it")
	_, _ = python.Process.Kill(), python.Wait()
	allSay("h5clear -s " + result)
	start(t, exec.Command("h5clear", "-s", result)).wait(0)
	mlmc(t, 0, 0, more...)
	testenv.Python(t, "import sys, h5py\nassert h5py.File(sys.argv[1])['mine'][0] == 5", result)
}

// withMounts runs a shell script in a mount namespace of its own, in a folder, with mlmc as $0.
func withMounts(t *testing.T, folder, script string) *process {
	t.Helper()
	shell := exec.Command("unshare", "--map-root-user", "--mount", "sh", "-ec", script, program)
	if os.Getuid() == 0 {
		shell.Args = append(shell.Args[:1], shell.Args[2:]...)
	}
	shell.Dir = folder
	return start(t, shell).wait(0)
}

func TestAFinishedRunIsReadInAReadOnlyFolder(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		verb, study string
		code        int
	}{
		"run": {"run", curveStudy, 0},
		"not converged": {"run", "model.name = 'poisson'\nrun.budget = 1e4\n" +
			"estimate = [{statistic = 'mean', tolerance = 1e-9}]", 3},
		"filter":       {"filter", shortTwin, 0},
		"optimisation": {"optimize", string(readFile(t, "testdata/format-1/stopped-optimize/study.toml")), 0},
	} {
		study := writeStudy(t, c.study)
		home := filepath.Dir(study)
		first := mlmc(t, 0, c.code, c.verb, study, "-o", filepath.Join(home, "out"), "--json")
		again := withMounts(t, home, fmt.Sprintf(`
mount --bind -o ro out out
if touch out/x 2>log; then exit 1; fi
"$0" status out >log && "$0" analyze out >log &&
	"$0" export out --table estimates >log && "$0" report out -o page.html >log
"$0" %s study.toml -o out --set run.confidence=0.5 2>&1 | grep -q "cannot write to the run folder"
code=0
"$0" %[1]s study.toml -o out --json || code=$?
test $code = %d`, c.verb, c.code))
		if again.withoutTiming() != first.withoutTiming() || again.result().Timing.NewSamples > 0 {
			t.Errorf("%s: got %s, want %s", name, &again.stdout, &first.stdout)
		}
	}
}

// A real file system that is full takes a name and refuses its first bytes, which a limit on
// the size of files does not.
func TestAFullDiskLeavesNoTemporaryFile(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, curveStudy)
	home := filepath.Dir(study)
	writeFile(t, filepath.Join(home, "twin.toml"), shortTwin)
	mlmc(t, 0, 0, "run", study, "-o", filepath.Join(home, "out"))
	p := withMounts(t, home, `
mkdir disk
mount -t tmpfs -o size=1m none disk
for free in 0 4 8 16 48; do
	rm -rf disk/*
	cp -r out disk/more
	head -c ${free}k /dev/zero >disk/room
	cat /dev/zero >disk/full 2>log || rm disk/room
	"$0" run study.toml -o disk/more >log
	for words in "run study.toml -o disk/new" "run study.toml -o disk/more --set run.samples=[900,40]" \
		"filter twin.toml -o disk/twin" "analyze out -o disk/copy" "report out -o disk/page.html --plots png"; do
		if "$0" $words >log 2>&1; then echo "$words fitted in $free kB"; fi
		grep -qi "no space left" log || cat log
	done
	"$0" export out -o disk/samples.csv 2>log || find disk -name "samples*"
	"$0" init command -o disk/example >log 2>&1 || find disk -path "disk/example/*"
	find disk -name "*.tmp" -o -name "mlmc*" -o -type f -empty
	cmp out/result.h5 disk/more/result.h5
done`)
	if p.stdout.Len() > 0 {
		t.Errorf("%s", &p.stdout)
	}
}
