package hdf5

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func TestTableGrows(t *testing.T) {
	const perChunk = chunkBytes / numberBytes
	cases := []struct {
		rowShape []int
		appends  []int
	}{
		{nil, nil},
		{nil, []int{1, 0, 2}},
		{nil, []int{perChunk}},
		{nil, []int{perChunk - 1, 1, 1, 3*perChunk + 5, 7, perChunk}},
		{[]int{0}, []int{5, 100_000}},
		{[]int{0}, nil},
		{[]int{7}, []int{1, 5000, 1, 9000}},
		{[]int{2, 3}, []int{4000, 1}},
		{[]int{perChunk + 1}, []int{1, 3}},
	}
	f := create(t)
	for _, readBetween := range []bool{false, true} {
		for i, c := range cases {
			table, err := CreateTable[float64](f, fmt.Sprintf("%v/%d", readBetween, i), c.rowShape...)
			must(t, err)
			total, columns := 0, table.Columns()
			for _, rows := range c.appends {
				all := ramp[float64]((total + rows) * columns)
				must(t, table.Append(all[total*columns:], rows))
				total += rows
				if readBetween {
					checkRows(t, table, 0, total)
				}
			}
		}
	}

	f = reopen(t, f)
	for _, readBetween := range []bool{false, true} {
		for i, c := range cases {
			path, total := fmt.Sprintf("%v/%d", readBetween, i), 0
			for _, rows := range c.appends {
				total += rows
			}
			table, err := OpenTable[float64](f, path)
			must(t, err)
			if table.Rows() != int64(total) {
				t.Errorf("%s has %d rows, want %d", path, table.Rows(), total)
			}
			checkDataset(t, f, path, ramp[float64](total*table.Columns()), append([]int{total}, c.rowShape...)...)
			checkRows(t, table, 0, total)
			checkRows(t, table, total/3, total/2)
			checkRows(t, table, total/2, min(total, 1))
		}
	}

	testenv.Python(t, `
import sys, h5py, numpy as np
for group in h5py.File(sys.argv[1], "r").values():
    for table in group.values():
        assert table.fletcher32, table.name
        assert np.array_equal(table[:].ravel(), np.arange(1, table.size + 1)), table.name
`, f.name)
}

func checkRows(t *testing.T, table *Table[float64], first, rows int) {
	t.Helper()
	got := make([]float64, rows*table.Columns())
	must(t, table.ReadRows(got, int64(first), rows))
	if !slices.Equal(got, ramp[float64]((first + rows) * table.Columns())[first*table.Columns():]) {
		t.Errorf("%s: %d rows from %d differ", table.table.path, rows, first)
	}
}

// Sums that are multiples of 65535, and the largest ones, are where two
// Fletcher checksums can differ.
func TestChecksumIsTheLibrarys(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	patterns := []func(i int) int64{
		func(int) int64 { return 0 },
		func(int) int64 { return -1 },
		func(i int) int64 { return int64(max(1-i, 0)) * 0xffff },
		func(int) int64 { return int64(random.Uint64()) },
	}
	f := create(t)
	for p, pattern := range patterns {
		for _, rows := range []int{1, 2, 4, 5, 351, 352, 353, 16_384, 40_000} {
			values := make([]int64, rows)
			for i := range values {
				values[i] = pattern(i)
			}
			table, err := CreateTable[int64](f, fmt.Sprint(p, "-", rows))
			must(t, err)
			must(t, table.Append(values, rows))
		}
	}
	must(t, f.Close())
	testenv.Python(t, `
import sys, h5py
twins = h5py.File("twins", "w", driver="core", backing_store=False)
for name, table in h5py.File(sys.argv[1], "r").items():
    twin = twins.create_dataset(name, data=table[:], chunks=table.chunks, fletcher32=True)
    twins.flush()
    for row in range(0, len(table), table.chunks[0]):
        assert table.id.read_direct_chunk((row,)) == twin.id.read_direct_chunk((row,)), name
`, f.name)
}

func TestTablesWithOtherLayouts(t *testing.T) {
	path := filepath.Join(t.TempDir(), "layouts.h5")
	layouts := testenv.Python(t, `
import sys, h5py, numpy as np
data = np.arange(1.0, 41.0).reshape(10, 4)
with h5py.File(sys.argv[1], "w") as f:
    f.create_dataset("contiguous", data=data)
    f.create_dataset("unfiltered", data=data, chunks=(2, 4))
    f.create_dataset("big-endian", data=data, dtype=">f8", chunks=(2, 4), fletcher32=True)
    f.create_dataset("shuffled", data=data, chunks=(2, 4), shuffle=True, fletcher32=True)
    f.create_dataset("tiled", data=data, chunks=(2, 2), fletcher32=True)
    print(*f)
`, path)
	f, err := Open(path)
	must(t, err)
	for layout := range strings.FieldsSeq(layouts) {
		table, err := OpenTable[float64](f, layout)
		must(t, err)
		checkRows(t, table, 1, 8)
	}
	must(t, f.Close())
}

func TestTableMisuse(t *testing.T) {
	f := create(t)
	table, err := CreateTable[int64](f, "t", 2)
	must(t, err)
	must(t, table.Append(ramp[int64](4), 2))
	wantError(t, f.CreateGroup("t/below"), "not a group")
	wantError(t, table.Append(ramp[int64](3), 2), "3 values are not 2 rows of 2")
	wantError(t, table.ReadRows(make([]int64, 4), 1, 2), "not among")
	wantError(t, table.ReadRows(make([]int64, 4), -1, 1), "not among")
	wantError(t, table.ReadRows(make([]int64, 3), 0, 2), "do not fit")
	wantError(t, errorOf(OpenTable[float64](f, "t")), "holds int64")

	f = reopen(t, f)
	wantError(t, table.Append(ramp[int64](2), 1), "closed")
	table, err = OpenTable[int64](f, "t")
	must(t, err)
	wantError(t, table.Append(ramp[int64](2), 1), "reading only")
}

func TestSmallTablesStaySmall(t *testing.T) {
	const tables, rows, columns = 100, 50, 2
	f := create(t)
	for i := range tables {
		table, err := CreateTable[float64](f, fmt.Sprint(i), columns)
		must(t, err)
		must(t, f.SetStrings(fmt.Sprint(i), "columns", names(columns)))
		for range rows {
			must(t, table.Append(ramp[float64](columns), 1))
		}
	}
	must(t, f.Close())
	info, err := os.Stat(f.name)
	must(t, err)
	overhead := info.Size()/tables - rows*columns*numberBytes
	t.Logf("%d bytes of overhead a table", overhead)
	if overhead > 1024 {
		t.Fail()
	}
}

const benchmarkBytes = 64 << 20

func fillTables(b *testing.B, path string, tables, rowsPerAppend int) *File {
	b.Helper()
	const columns = 4
	f, err := Create(path)
	must(b, err)
	rows := ramp[float64](rowsPerAppend * columns)
	for i := range tables {
		table, err := CreateTable[float64](f, fmt.Sprint(i), columns)
		must(b, err)
		for range benchmarkBytes / tables / len(bytesOf(rows)) {
			if err := table.Append(rows, rowsPerAppend); err != nil {
				b.Fatal(err)
			}
		}
	}
	return f
}

func BenchmarkAppend(b *testing.B) {
	for _, rows := range []int{1, 1 << 10, 1 << 16} {
		b.Run(fmt.Sprint("rows=", rows), func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "tables.h5")
			b.SetBytes(benchmarkBytes)
			for b.Loop() {
				must(b, fillTables(b, path, 8, rows).Close())
				b.StopTimer()
				must(b, os.Remove(path))
				b.StartTimer()
			}
		})
	}
}

func BenchmarkReadRows(b *testing.B) {
	const rows = 1 << 15
	f := reopen(b, fillTables(b, filepath.Join(b.TempDir(), "tables.h5"), 1, rows))
	table, err := OpenTable[float64](f, "0")
	must(b, err)
	dst := make([]float64, rows*table.Columns())
	b.SetBytes(benchmarkBytes)
	for b.Loop() {
		for first := int64(0); first < table.Rows(); first += rows {
			must(b, table.ReadRows(dst, first, rows))
		}
	}
}

// BenchmarkWrite goes through the library's own checksum filter.
func BenchmarkWrite(b *testing.B) {
	data := ramp[float64](benchmarkBytes / numberBytes)
	b.SetBytes(benchmarkBytes)
	for b.Loop() {
		f := create(b)
		must(b, Write(f, "data", data), f.Close())
		b.StopTimer()
		must(b, os.Remove(f.name))
		b.StartTimer()
	}
}
