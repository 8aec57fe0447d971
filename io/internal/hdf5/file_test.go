package hdf5

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func must(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

func create(t testing.TB) *File {
	t.Helper()
	f, err := Create(filepath.Join(t.TempDir(), "test.h5"))
	must(t, err)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func reopen(t testing.TB, written *File) *File {
	t.Helper()
	must(t, written.Close())
	f, err := Open(written.name)
	must(t, err)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func errorOf[T any](_ T, err error) error { return err }

func readError[T Number](f *File, path string) error {
	_, _, err := Read[T](f, path)
	return err
}

// ramp returns 1, 2, ..., n.
func ramp[T Number](n int) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(i + 1)
	}
	return values
}

func names(n int) []string {
	list := make([]string, n)
	for i := range list {
		list[i] = fmt.Sprintf("ξ%d", i)
	}
	return list
}

var (
	longText = strings.Repeat("σ = 0.2\n", 50_000)
	extremes = []float64{math.NaN(), math.Inf(-1), math.Copysign(0, -1), math.SmallestNonzeroFloat64}
)

func writeEverything(t *testing.T, f *File) {
	t.Helper()
	table, err := CreateTable[float64](f, "/levels/0/fine", 3)
	must(t, err)
	must(t,
		f.CreateGroup("/a/b"), f.CreateGroup("a/b/"),
		f.SetInt("/", "int", 1), f.SetInt("/", "int", math.MinInt64), f.SetFloat("/a", "float", 0.1),
		f.SetString("/a/b", "string", "Sobol′"), f.SetString("/a/b", "blank", ""),
		f.SetStrings("/a", "none", nil), f.SetStrings("/levels/0/fine", "columns", names(10_000)),
		table.Append(ramp[float64](6), 2),
		Write(f, "/data/cube", ramp[int64](60_006), 10_001, 2, 3), Write(f, "/data/extremes", extremes),
		Write[float64](f, "/data/empty", nil), Write[int64](f, "/data/flat", nil, 4, 0),
		f.WriteStrings("/text/list", []string{"", "ξ", "trailing "}), f.WriteStrings("/text/none", nil),
		f.WriteText("/text/long", longText), f.WriteText("/text/blank", ""),
	)
}

func TestRoundTrip(t *testing.T) {
	f := create(t)
	writeEverything(t, f)
	f = reopen(t, f)
	same := func(want string) func(value any, err error) {
		return func(value any, err error) {
			t.Helper()
			if got := fmt.Sprint(value); err != nil || got != want {
				t.Errorf("got %.80q, %v; want %.80q", got, err, want)
			}
		}
	}
	same("-9223372036854775808")(f.Int("/", "int"))
	same("0.1")(f.Float("a", "float"))
	same("Sobol′")(f.String("/a/b", "string"))
	same("")(f.String("/a/b", "blank"))
	same("[]")(f.Strings("/a", "none"))
	same(fmt.Sprint(names(10_000)))(f.Strings("/levels/0/fine", "columns"))
	same("[ ξ trailing ]")(f.ReadStrings("/text/list"))
	same("[]")(f.ReadStrings("/text/none"))
	same(longText)(f.ReadText("/text/long"))
	same("")(f.ReadText("/text/blank"))
	for path, exists := range map[string]bool{"/": true, "a/b": true, "/data/cube": true, "/x/y/z": false,
		"/data/cube/x": false} {
		same(fmt.Sprint(exists))(f.Exists(path))
	}
	checkDataset(t, f, "/data/cube", ramp[int64](60_006), 10_001, 2, 3)
	checkDataset(t, f, "/data/extremes", extremes, 4)
	checkDataset[float64](t, f, "/data/empty", nil, 0)
	checkDataset[int64](t, f, "/data/flat", nil, 4, 0)
	checkDataset(t, f, "/levels/0/fine", ramp[float64](6), 2, 3)
}

func checkDataset[T Number](t *testing.T, f *File, path string, want []T, wantShape ...int) {
	t.Helper()
	got, shape, err := Read[T](f, path)
	if err != nil || !slices.Equal(shape, wantShape) || !bytes.Equal(bytesOf(got), bytesOf(want)) {
		t.Errorf("%s: wrong values, or the shape %v for %v; error %v", path, shape, wantShape, err)
	}
}

func TestOtherReaders(t *testing.T) {
	f := create(t)
	writeEverything(t, f)
	must(t, f.Close())
	testenv.Python(t, `
import sys, h5py, numpy as np
f = h5py.File(sys.argv[1], "r")
assert f.attrs["int"] == -2**63 and f["a"].attrs["float"] == 0.1
assert f["a/b"].attrs["string"] == "Sobol′" and f["a/b"].attrs["blank"] == ""
assert len(f["a"].attrs["none"]) == 0
assert list(f["levels/0/fine"].attrs["columns"]) == [f"ξ{i}" for i in range(10000)]
assert f["levels/0/fine"][:].tolist() == [[1, 2, 3], [4, 5, 6]]
cube = f["data/cube"]
assert cube.fletcher32 and cube.dtype == np.int64
assert np.array_equal(cube, np.arange(1, 60007).reshape(10001, 2, 3))
assert f["data/empty"][:].shape == (0,) and f["data/flat"][:].shape == (4, 0)
assert f["text/list"].fletcher32 and list(f["text/list"].asstr()[:]) == ["", "ξ", "trailing "]
assert f["text/long"][()].decode() == "σ = 0.2\n" * 50000 and f["text/blank"].asstr()[()] == ""
`, f.name)

	dump, err := exec.Command("h5dump", f.name).CombinedOutput()
	if err != nil || !bytes.Contains(dump, []byte("60004, 60005, 60006")) {
		t.Errorf("h5dump: %v\n%.2000s", err, dump)
	}
}

func TestReadsRepackedFiles(t *testing.T) {
	f := create(t)
	zeros := make([]float64, 300_000)
	must(t, Write(f, "zeros", zeros, 100_000, 3), f.Close())
	packed := f.name + ".packed"
	if output, err := exec.Command("h5repack", "-f", "GZIP=6", f.name, packed).CombinedOutput(); err != nil {
		t.Fatalf("h5repack: %v\n%s", err, output)
	}
	f, err := Open(packed)
	must(t, err)
	checkDataset(t, f, "zeros", zeros, 100_000, 3)
	table, err := OpenTable[float64](f, "zeros")
	must(t, err)
	got := ramp[float64](len(zeros))
	must(t, table.ReadRows(got, 0, 100_000), f.Close())
	if !slices.Equal(got, zeros) {
		t.Error("the rows differ")
	}
}

func TestEqualCallsWriteEqualBytes(t *testing.T) {
	var contents [2][]byte
	for i := range contents {
		time.Sleep(time.Duration(i) * 1100 * time.Millisecond) // timestamps count seconds
		f := create(t)
		writeEverything(t, f)
		must(t, f.Close())
		var err error
		contents[i], err = os.ReadFile(f.name)
		must(t, err)
	}
	if !bytes.Equal(contents[0], contents[1]) {
		t.Error("the files differ")
	}
}

func TestCreateAndOpenErrors(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes")
	for _, err := range []error{errorOf(Open(path)), errorOf(Create(path + "/below"))} {
		wantError(t, err, path)
		if !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("got %v, want fs.ErrNotExist", err)
		}
	}
	must(t, os.WriteFile(path, []byte("precious"), 0o600))
	if _, err := Create(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("got %v, want fs.ErrExist", err)
	}
	wantError(t, errorOf(Open(path)), path, "signature")
	if content, _ := os.ReadFile(path); string(content) != "precious" {
		t.Errorf("the file now holds %q", content)
	}
}

func TestMisuse(t *testing.T) {
	f := create(t)
	writeEverything(t, f)
	wantError(t, Write(f, "x", ramp[int64](5), 2, 3), f.name, "/x", "shape")
	wantError(t, Write(f, "x", ramp[int64](6), -2, -3), "shape")
	wantError(t, Write(f, "/data/cube", ramp[int64](1)), "taken")
	wantError(t, errorOf(CreateTable[int64](f, "/levels/0/fine")), "taken")
	wantError(t, errorOf(CreateTable[int64](f, "x", -1)), "shape")
	wantError(t, f.CreateGroup("/data/cube"), "not a group")
	wantError(t, f.SetInt("/nowhere", "n", 1), "/nowhere")
	wantError(t, f.SetString("/", "s", "a\x00b"), "NUL")
	wantError(t, f.WriteText("x", "a\x00b"), "NUL")
	if exists, err := f.Exists("x"); exists || err != nil {
		t.Errorf("a refused write left an object: %v, %v", exists, err)
	}

	f = reopen(t, f)
	wantError(t, readError[float64](f, "/data/cube"), f.name, "/data/cube", "holds int64, not float64")
	wantError(t, readError[float64](f, "/data/missing"), "/data/missing")
	wantError(t, errorOf(f.ReadText("/text/list")), "dimensions")
	wantError(t, errorOf(f.ReadStrings("/data/cube")), "holds int64")
	wantError(t, errorOf(f.Int("/a", "float")), "holds float64")
	wantError(t, errorOf(f.Int("/a", "missing")), `"missing"`)
	wantError(t, errorOf(f.String("/a", "none")), "dimensions")
	wantError(t, f.SetInt("/", "n", 1), "reading only")
	wantError(t, errorOf(CreateTable[int64](f, "x")), "reading only")

	must(t, f.Close(), f.Close())
	if _, err := f.Int("/", "int"); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v, want fs.ErrClosed", err)
	}
}

func TestFileIsNeitherLockedNorInherited(t *testing.T) {
	f := create(t)
	other, err := os.Open(f.name)
	must(t, err)
	must(t, syscall.Flock(int(other.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), other.Close())

	descriptors, err := exec.Command("ls", "-l", "/dev/fd/").Output()
	if err != nil || bytes.Contains(descriptors, []byte(f.name)) {
		t.Errorf("the child's descriptors: %v\n%s", err, descriptors)
	}
}

func TestConcurrentUse(t *testing.T) {
	const writers, appends = 8, 50
	shared := create(t)
	common, err := CreateTable[int64](shared, "common")
	must(t, err)
	var group sync.WaitGroup
	for writer := range writers {
		own := create(t)
		group.Go(func() {
			for i := range appends {
				path := fmt.Sprintf("/%d/%d", writer, i)
				err := errors.Join(
					common.Append(ramp[int64](100), 100), common.ReadRows(make([]int64, 1), common.Rows()-1, 1),
					Write(shared, path, ramp[float64](10)), shared.SetInt(path, "i", 1), own.WriteText(path, path),
				)
				if err != nil {
					t.Error(err)
				}
				wantError(t, readError[int64](own, path+"/missing"), own.name)
			}
		})
	}
	group.Wait()
	checkDataset(t, reopen(t, shared), "common", slices.Repeat(ramp[int64](100), writers*appends), 100*writers*appends)
}
