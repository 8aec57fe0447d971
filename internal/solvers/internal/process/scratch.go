package process

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mlmc/mlmc/internal/solvers/external"
)

const (
	markerName   = "MLMC_SOLVER"
	sharedMemory = "/dev/shm"
	// pipeBytes is what a pipe holds on Linux, so one read empties it.
	pipeBytes = 64 << 10
)

// Scratch is the folder of one mlmc process. It exists while a Slot is open.
type Scratch struct {
	// Parent is the folder in which it is made.
	Parent string

	mutex        sync.Mutex
	open, issued int
	root         string
	lock         *os.File
	janitor      *exec.Cmd
}

// Slot is the part of a Scratch that serves one solver process at a time.
type Slot struct {
	// Marker is the environment variable by which its processes are found.
	Marker string
	Folder string

	scratch *Scratch
	buffer  []byte
	made    int
}

// Open returns a new slot.
func (s *Scratch) Open() (*Slot, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.open == 0 {
		if err := s.create(); err != nil {
			return nil, err
		}
	}
	s.open++
	s.issued++
	folder := filepath.Join(s.root, strconv.Itoa(s.issued))
	marker := fmt.Sprintf("%s=%s/%d", markerName, filepath.Base(s.root), s.issued)
	if err := os.Mkdir(folder, 0o777); err != nil {
		return nil, errors.Join(err, s.release())
	}
	return &Slot{Marker: marker, Folder: folder, scratch: s, buffer: make([]byte, pipeBytes)}, nil
}

func (s *Scratch) create() (err error) {
	host, _ := os.Hostname()
	prefix := "mlmc-scratch-" + host + "-"
	if err := os.MkdirAll(s.Parent, 0o777); err != nil {
		return err
	}
	removeAbandoned(s.Parent, prefix)
	if s.root, err = os.MkdirTemp(s.Parent, prefix); err != nil {
		return err
	}
	if s.lock, err = os.Open(s.root); err != nil {
		return errors.Join(err, os.Remove(s.root))
	}
	_ = unix.Flock(int(s.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) // without locks, nobody else gets one either
	s.startJanitor()
	return nil
}

// janitorScript waits for its input to close, which happens only if mlmc is
// killed, and then clears up in its place.
const janitorScript = `read -r _
for round in 1 2 3; do
	for file in $(grep -lsF -e "$marker" /proc/[0-9]*/environ); do
		pid=${file#/proc/}
		kill -9 "${pid%/environ}"
	done
done
rm -rf -- "$root" "$memory"`

// startJanitor is a precaution, so a run goes on without it.
func (s *Scratch) startJanitor() {
	// The marker is put together in the shell, whose environment must not hold it.
	s.janitor = exec.Command("/bin/sh", "-c", "marker="+markerName+"=$name/\n"+janitorScript)
	s.janitor.Env = []string{"PATH=" + os.Getenv("PATH"), "name=" + filepath.Base(s.root), "root=" + s.root,
		"memory=" + s.memory()}
	s.janitor.Dir, s.janitor.SysProcAttr = "/", &syscall.SysProcAttr{Setsid: true}
	hideDescriptors()
	if _, err := s.janitor.StdinPipe(); err != nil || s.janitor.Start() != nil {
		s.janitor = nil
	}
}

func (s *Scratch) memory() string { return filepath.Join(sharedMemory, filepath.Base(s.root)) }

// removeAbandoned clears up after a process on this host that was killed together
// with its janitor.
func removeAbandoned(parent, prefix string) {
	const unlockedAtMost = time.Minute // between the creation of a folder and its locking
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		number, ours := strings.CutPrefix(entry.Name(), prefix)
		if !ours || !entry.IsDir() || strings.Trim(number, "0123456789") != "" {
			continue
		}
		folder, err := os.Open(filepath.Join(parent, entry.Name()))
		if err != nil {
			continue
		}
		info, err := folder.Stat()
		if err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Getuid() &&
			time.Since(info.ModTime()) > unlockedAtMost &&
			unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB) == nil {
			_ = errors.Join(Remove(folder.Name()), Remove(filepath.Join(sharedMemory, entry.Name())))
		}
		_ = folder.Close()
	}
}

func (s *Scratch) release() error {
	s.open--
	if s.open > 0 {
		return nil
	}
	err := errors.Join(s.lock.Close(), Remove(s.root), Remove(s.memory()))
	if s.janitor != nil {
		_ = s.janitor.Process.Kill()
		_ = s.janitor.Wait()
	}
	return err
}

// NewFolder makes an empty folder in the slot. Its error is fatal, since it would recur in every solve.
func (s *Slot) NewFolder() (string, error) {
	s.made++
	folder := s.Folder + "/" + strconv.Itoa(s.made)
	if err := os.Mkdir(folder, 0o777); err != nil {
		return "", external.Fatal{Err: err}
	}
	return folder, nil
}

// Close kills whatever still runs in the slot and removes its files.
func (s *Slot) Close() error {
	s.sweep()
	err := Remove(s.Folder)
	s.scratch.mutex.Lock()
	defer s.scratch.mutex.Unlock()
	return errors.Join(err, s.scratch.release())
}

// Remove deletes a folder, even one in which a solver has left read-only folders.
func Remove(folder string) error {
	if unix.Rmdir(folder) == nil || os.RemoveAll(folder) == nil {
		return nil
	}
	_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.IsDir() {
			_ = os.Chmod(path, 0o700)
		}
		return nil
	})
	return os.RemoveAll(folder)
}
