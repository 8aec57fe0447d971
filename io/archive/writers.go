package archive

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/io/hdf5"
)

var errOpenForWriting = errors.New("open for writing")

// From version 3 on, the superblock at the start of a file has flags that the library sets for
// as long as a program has the file open for writing (HDF5 File Format Specification, II.A).
const (
	versionOffset, flagsOffset = 8, 11
	firstVersionWithFlags      = 3
	// writerFlags are those of an ordinary writer and of one that allows readers (SWMR).
	writerFlags = 1<<0 | 1<<2
)

// openFile opens a file of a run for reading, unless a program has it open for writing or never closed it.
func openFile(path string) (*hdf5.File, error) {
	release, err := keepWritersOut(path)
	if err != nil {
		return nil, err
	}
	release()
	return hdf5.Open(path)
}

// keepWritersOut refuses a file that is open for writing. Otherwise no program can open it for writing until it
// is released. It takes the lock that the HDF5 library takes, where the file system has locks.
func keepWritersOut(path string) (release func(), err error) {
	file, err := os.Open(path)
	if err != nil {
		return func() {}, nil //nolint:nilerr // whoever reads the file reports it
	}
	release = func() { _ = file.Close() }
	var start [flagsOffset + 1]byte
	_, busy := tryLock(file, syscall.LOCK_SH)
	_, _ = file.ReadAt(start[:], 0) // a file that is cut short has no flags
	switch {
	case busy:
		err = fmt.Errorf("another program has it %w; close it there (in h5py, call its close() or end that Python)",
			errOpenForWriting)
	case IsHDF5(path) && start[versionOffset] == firstVersionWithFlags && start[flagsOffset]&writerFlags != 0:
		err = fmt.Errorf("it is marked as %w; close it in the program that has it open, or, if that program "+
			"was killed, clear the mark with `h5clear -s %s`", errOpenForWriting, shell.Quote(path))
	default:
		return release, nil
	}
	release()
	return nil, err
}
