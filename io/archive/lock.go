package archive

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/io/internal/runfile"
)

const lockName = "mlmc.lock"

// Many cluster file systems have no locks, or locks that hold on one node only.
// A holder therefore also rewrites its lock file on every heartbeat, and a file
// that stays the same for staleAfter was left by a crash.
var heartbeat, staleAfter = time.Second, 10 * time.Second

// ErrInUse is returned for a folder that another run holds.
var ErrInUse = errors.New("another run is using the folder")

// holder is the content of a lock file.
type holder struct {
	Host string `json:"host"`
	PID  int    `json:"pid"`
	// Locked is true if the holder has the file system's lock too.
	Locked bool  `json:"locked"`
	Beat   int64 `json:"beat"`
}

type lock struct {
	file    *os.File
	stop    chan struct{}
	beating sync.WaitGroup
}

func acquire(folder string) (*lock, error) {
	path := filepath.Join(folder, lockName)
	for {
		file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
		if err != nil {
			return nil, fmt.Errorf("cannot write to the run folder: %w", err)
		}
		locked, busy := runfile.TryLock(file, syscall.LOCK_EX)
		if other := readHolder(path); busy || isAlive(path, other, locked) {
			_ = file.Close()
			return nil, fmt.Errorf("%w %s (process %d on %s); wait for it to end, or choose another folder",
				ErrInUse, folder, other.PID, other.Host)
		}
		// The last holder removes the file, perhaps just after it was opened here.
		opened, _ := file.Stat()
		if named, err := os.Stat(path); err != nil || !os.SameFile(opened, named) {
			_ = file.Close()
			continue
		}
		return hold(file, locked)
	}
}

// readHolder opens the file anew, which makes a network file system fetch it.
func readHolder(path string) holder {
	const maxBytes = 4096 // far more than a holder takes, in case the file is something else
	var h holder
	if file, err := os.Open(path); err == nil {
		_ = json.NewDecoder(io.LimitReader(file, maxBytes)).Decode(&h) // an unreadable file names no holder
		_ = file.Close()
	}
	return h
}

// isAlive reports whether a holder still runs although the file system's lock is
// free, or unavailable.
func isAlive(path string, h holder, locksWork bool) bool {
	if h == (holder{}) {
		return false
	}
	host, _ := os.Hostname()
	if h.Host == host && (h.Locked && locksWork || errors.Is(syscall.Kill(h.PID, 0), syscall.ESRCH)) {
		return false
	}
	for deadline := time.Now().Add(staleAfter); time.Now().Before(deadline); time.Sleep(heartbeat / 10) {
		if now := readHolder(path); now != h {
			return now != holder{}
		}
	}
	return false
}

func hold(file *os.File, locked bool) (*lock, error) {
	host, _ := os.Hostname()
	me := holder{Host: host, PID: os.Getpid(), Locked: locked}
	beat := func() error {
		me.Beat++
		text, _ := json.Marshal(me)
		// A reader stops at the end of the object, so a longer old one does no harm.
		_, err := file.WriteAt(text, 0)
		return err
	}
	l := &lock{file: file, stop: make(chan struct{})}
	if err := beat(); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot write to the run folder: %w", err), l.release())
	}
	l.beating.Go(func() {
		for ticker := time.NewTicker(heartbeat); ; {
			select {
			case <-ticker.C:
				// A full disk is reported by the writes that matter.
				_, _ = beat(), file.Sync()
			case <-l.stop:
				return
			}
		}
	})
	return l, nil
}

func (l *lock) release() error {
	close(l.stop)
	l.beating.Wait()
	return errors.Join(os.RemoveAll(l.file.Name()), l.file.Close())
}

// inUse reports whether a run holds a folder.
func inUse(folder string) bool {
	path := filepath.Join(folder, lockName)
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	locked, busy := runfile.TryLock(file, syscall.LOCK_SH)
	_ = file.Close()
	return busy || isAlive(path, readHolder(path), locked)
}
