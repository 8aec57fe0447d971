package hdf5

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

// writeProtected writes one of everything that has a checksum.
func writeProtected(f *File, rows int) error {
	table, err := CreateTable[float64](f, "/group/table", 2)
	if err != nil {
		return err
	}
	return errors.Join(
		table.Append(ramp[float64](2*rows), rows), f.SetInt("/group/table", "n", 7),
		Write(f, "/group/data", ramp[int64](rows)),
		f.WriteStrings("list", names(3)), f.WriteText("text", "seed = 1"),
	)
}

func readProtected(path string) (content string, err error) {
	f, err := Open(path)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	table, err := OpenTable[float64](f, "/group/table")
	if err != nil {
		return "", err
	}
	rows := make([]float64, 2*table.Rows())
	rowsErr := table.ReadRows(rows, 0, int(table.Rows()))
	n, nErr := f.Int("/group/table", "n")
	data, shape, dataErr := Read[int64](f, "/group/data")
	list, listErr := f.ReadStrings("list")
	text, textErr := f.ReadText("text")
	return fmt.Sprint(rows, n, data, shape, list, text), errors.Join(rowsErr, nErr, dataErr, listErr, textErr)
}

func intactFile(t *testing.T, rows int) (path string, stored []byte, content string) {
	t.Helper()
	f := create(t)
	must(t, writeProtected(f, rows), f.Close())
	stored, err := os.ReadFile(f.name)
	must(t, err)
	content, err = readProtected(f.name)
	must(t, err)
	return f.name, stored, content
}

func flipBit(t *testing.T, path string, offset int) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	must(t, err)
	b := make([]byte, 1)
	must(t, errorOf(file.ReadAt(b, int64(offset))))
	b[0] ^= 1 << (offset % 8)
	must(t, errorOf(file.WriteAt(b, int64(offset))), file.Close())
}

func TestNoBitFlipChangesWhatIsRead(t *testing.T) {
	path, stored, want := intactFile(t, 5)
	for offset := 0; offset < len(stored); offset += sweep.Choose(7, 1) {
		flipBit(t, path, offset)
		if got, err := readProtected(path); err == nil && got != want {
			t.Errorf("a flip in byte %d gives %s", offset, got)
		}
		flipBit(t, path, offset)
	}
	must(t, errorOf(readProtected(path)))
}

func TestDamageIsNamed(t *testing.T) {
	path, stored, _ := intactFile(t, 20_000)
	for object, pattern := range map[string][]byte{
		"/group/table": bytesOf([]float64{20_001, 20_002}),
		"/group/data":  bytesOf([]int64{15_001, 15_002}),
		"/text":        []byte("seed = 1"),
	} {
		offset := bytes.Index(stored, pattern)
		flipBit(t, path, offset)
		wantError(t, errorOf(readProtected(path)), path, object, "checksum")
		flipBit(t, path, offset)
	}
}

func TestTruncationIsDetected(t *testing.T) {
	path, stored, _ := intactFile(t, 20_000)
	for _, length := range []int{len(stored) - 1, len(stored) / 2, 100, 10, 0} {
		must(t, os.Truncate(path, int64(length)))
		wantError(t, errorOf(Open(path)), path)
	}
}

func TestAbsurdSizesAreRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "hollow.h5")
	testenv.Python(t, `
import sys, h5py
with h5py.File(sys.argv[1], "w") as f:
    f.create_dataset("numbers", (2**40, 8), "f8", chunks=(1, 8))
    f.create_dataset("strings", (2**20,), "S1000000", chunks=(1,))
`, path)
	f, err := Open(path)
	must(t, err)
	wantError(t, readError[float64](f, "numbers"), "cannot fit")
	wantError(t, errorOf(OpenTable[float64](f, "numbers")), "cannot fit")
	wantError(t, errorOf(f.ReadStrings("strings")), "cannot fit")
	must(t, f.Close())
}

// The size limit applies to a whole process, so the test runs in a child.
func TestWriteFailureIsAnError(t *testing.T) {
	const inChild = "HDF5_TEST_SIZE_LIMIT"
	if os.Getenv(inChild) == "" {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), inChild+"=1")
		if output, err := child.CombinedOutput(); err != nil || bytes.Contains(output, []byte("HDF5")) {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}

	var original syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &original))
	write := func(path string, rows int) error {
		f, err := Create(path)
		if err != nil {
			return err
		}
		return errors.Join(writeProtected(f, rows), f.SetStrings("/", "names", names(rows)), f.Close())
	}
	for _, rows := range []int{5, 20_000} {
		path := filepath.Join(t.TempDir(), "limited.h5")
		must(t, write(path, rows))
		whole, err := os.ReadFile(path)
		must(t, err, os.Remove(path))

		for limit := 0; limit < len(whole); limit += len(whole) / 23 {
			must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(limit), Max: original.Max}))
			err := write(path, rows)
			must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &original), os.Remove(path))
			wantError(t, err, path, "File too large")
			if !errors.Is(err, syscall.EFBIG) {
				t.Errorf("limit %d: got %v, want EFBIG", limit, err)
			}
		}

		must(t, write(path, rows))
		if again, _ := os.ReadFile(path); !slices.Equal(again, whole) {
			t.Error("the failures changed what is written afterwards")
		}
	}
}
