package runfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

// ErrOpenForWriting refuses a file that another program is changing.
var ErrOpenForWriting = errors.New("open for writing")

// From version 3 on, the superblock at the start of a file has flags that the library sets for
// as long as a program has the file open for writing (HDF5 File Format Specification, II.A).
const (
	versionOffset, flagsOffset = 8, 11
	firstVersionWithFlags      = 3
	// writerFlags are those of an ordinary writer and of one that allows readers (SWMR).
	writerFlags = 1<<0 | 1<<2
)

// Open opens a file of a run for reading, unless a program has it open for writing or never closed it.
func Open(path string) (*hdf5.File, error) {
	release, err := KeepWritersOut(path)
	if err != nil {
		return nil, err
	}
	release()
	return hdf5.Open(path)
}

// KeepWritersOut refuses a file that is open for writing. Otherwise no program can open it for writing until it
// is released. It takes the lock that the HDF5 library takes, where the file system has locks.
func KeepWritersOut(path string) (release func(), err error) {
	file, err := os.Open(path)
	if err != nil {
		return func() {}, nil //nolint:nilerr // whoever reads the file reports it
	}
	release = func() { _ = file.Close() }
	var start [flagsOffset + 1]byte
	_, busy := TryLock(file, syscall.LOCK_SH)
	_, _ = file.ReadAt(start[:], 0) // a file that is cut short has no flags
	switch {
	case busy:
		err = fmt.Errorf("another program has it %w; close it there (in h5py, call its close() or end that Python)",
			ErrOpenForWriting)
	case IsHDF5(path) && start[versionOffset] == firstVersionWithFlags && start[flagsOffset]&writerFlags != 0:
		err = fmt.Errorf("it is marked as %w; close it in the program that has it open, or, if that program "+
			"was killed, clear the mark with `h5clear -s %s`", ErrOpenForWriting, shell.Quote(path))
	default:
		return release, nil
	}
	release()
	return nil, err
}

// TryLock takes the file system's lock. Both results are false where the file system has no locks.
func TryLock(file *os.File, how int) (locked, busy bool) {
	const attempts, pause = 5, 10 * time.Millisecond // outlasts a status query, which holds the lock briefly
	for range attempts {
		err := syscall.Flock(int(file.Fd()), how|syscall.LOCK_NB)
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return err == nil, false
		}
		time.Sleep(pause)
	}
	return false, true
}

// IsHDF5 reports whether a file starts as those of a run do.
func IsHDF5(path string) bool {
	const signature = "\x89HDF\r\n\x1a\n"
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	var start [len(signature)]byte
	_, err = file.ReadAt(start[:], 0)
	return errors.Join(err, file.Close()) == nil && string(start[:]) == signature
}

// Unreadable says why a file gives no run, and what to do about it.
func Unreadable(path string, cause error) error {
	switch {
	case errors.Is(cause, ErrNewer), errors.Is(cause, ErrOpenForWriting), errors.Is(cause, fs.ErrPermission):
		return fmt.Errorf("cannot read %s: %w", path, cause)
	case errors.Is(cause, errForeign), !IsHDF5(path):
		return fmt.Errorf("cannot read %s: %w; give a run's folder or its %s", path, errForeign, ResultName)
	}
	return fmt.Errorf("cannot read %s: it is damaged or cut short; copy it again from where the run wrote it (%w)",
		path, cause)
}
