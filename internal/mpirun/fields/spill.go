package fields

import (
	"errors"
	"fmt"
	"os"
	"unsafe"

	"github.com/mlmc/mlmc/internal/record"
)

// Spill holds the fields of samples that have been solved before their turn. A slow solve or a plan that has yet to
// reach them may keep thousands waiting. Its file has no name, so nothing is left of it however a run ends.
type Spill struct {
	// Folder is on a disk, where the usual temporary one may be in memory. It may be empty, or not exist yet.
	Folder string

	file *os.File
	end  int64
	// free lists the offsets that can be used again, by their number of values.
	free map[int][]int64
}

type spilled struct {
	*Spill
	offset int64
	length int
}

// bytesOf shares the memory of the values. Only this process reads the file, so the order of the bytes is its own.
func bytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// Put moves the values of a solve to the disk, if it has any in memory.
func (s *Spill) Put(f *record.FieldSolve) error {
	n := len(f.Values)
	if n == 0 {
		return nil
	}
	offset, err := s.end, s.open()
	if free := s.free[n]; len(free) > 0 {
		offset, s.free[n] = free[len(free)-1], free[:len(free)-1]
	} else {
		s.end += 8 * int64(n)
	}
	if err == nil {
		_, err = s.file.WriteAt(bytesOf(f.Values), offset)
	}
	if err != nil {
		return fmt.Errorf("cannot keep a field that waits for its turn: %w; make room, and run again to continue", err)
	}
	f.Values, f.Spilled = nil, spilled{s, offset, n}
	return nil
}

func (s *Spill) open() (err error) {
	if s.file != nil {
		return nil
	}
	if s.Folder != "" {
		err = os.MkdirAll(s.Folder, 0o777)
	}
	if err == nil {
		s.file, err = os.CreateTemp(s.Folder, "fields-")
	}
	if err == nil {
		s.free, err = map[int][]int64{}, os.Remove(s.file.Name())
	}
	return err
}

// Close gives up all that has been spilled.
func (s *Spill) Close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is wanted any more
	}
}

func (s spilled) Read() ([]float64, error) {
	values := make([]float64, s.length)
	if _, err := s.file.ReadAt(bytesOf(values), s.offset); err != nil {
		return nil, errors.Join(errors.New("cannot read a field that waited for its turn"), err)
	}
	return values, nil
}

func (s spilled) Free() { s.free[s.length] = append(s.free[s.length], s.offset) }
