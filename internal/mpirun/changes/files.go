package changes

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/mlmc/mlmc/internal/record"
)

const (
	// largestRead is the size above which a file is known by its size and time alone.
	// Reading that much takes about a second.
	largestRead = 256 << 20
	// quickReading is how long digests are taken without heeding a signal, so that a run
	// which is stopped at once still leaves its first checkpoint.
	quickReading = time.Second
)

// runningProgram is the source of a Go model. It cannot be written to while it runs, so all its runs share a digest.
const runningProgram = "/proc/self/exe"

var programDigest = sync.OnceValue(func() string { return readDigest(runningProgram) })

// digest identifies a file's content. A file that cannot be read has an empty one, and
// is the solver's to complain of.
func digest(path string) string {
	file, _ := os.Stat(path)
	if program, _ := os.Stat(runningProgram); os.SameFile(file, program) {
		return programDigest()
	}
	return readDigest(path)
}

func readDigest(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return ""
	}
	if info.Size() > largestRead {
		return fmt.Sprintf("%d bytes at %d", info.Size(), info.ModTime().UnixNano())
	}
	hash := sha256.New()
	if _, err := io.Copy(hash, io.LimitReader(file, largestRead)); err != nil {
		return ""
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// stamps hold what the file system said of each watched file. A missing one has nil.
type stamps map[string]fs.FileInfo

// readFiles stamps each file before its digest is taken, so that no edit falls between.
func readFiles(ctx context.Context, paths []string) ([]record.SourceFile, stamps, error) {
	files, watched, start := make([]record.SourceFile, len(paths)), stamps{}, time.Now()
	for i, path := range paths {
		if ctx.Err() != nil && time.Since(start) > quickReading {
			return nil, nil, ErrStopped
		}
		watched[path], _ = os.Stat(path)
		files[i] = record.SourceFile{Path: path, Digest: digest(path)}
	}
	return files, watched, nil
}

// renew returns the files that have been written to since they were last stamped.
func (s stamps) renew() (written []string) {
	for path, was := range s {
		now, _ := os.Stat(path)
		same := os.SameFile(was, now) && was.Size() == now.Size() && was.ModTime().Equal(now.ModTime())
		if !same && (was != nil || now != nil) {
			s[path], written = now, append(written, path)
		}
	}
	slices.Sort(written)
	return written
}

// compareFiles lists the files whose content has changed, and those that have come or gone.
// A file that is found in another folder with the same name and content has only moved.
// The new list inherits the marks of logs.
func compareFiles(was, now []record.SourceFile) (edited, comeOrGone []string) {
	left := map[string]record.SourceFile{}
	for _, file := range was {
		left[file.Path] = file
	}
	var elsewhere []*record.SourceFile
	for i, file := range now {
		old, known := left[file.Path]
		if !known {
			elsewhere = append(elsewhere, &now[i])
		} else if old.Digest != file.Digest {
			edited = append(edited, file.Path)
		}
		now[i].Log = old.Log
		delete(left, file.Path)
	}
	// Both lists are in rising order, which moving their folder keeps. So files of one name
	// pair off in turn.
	byName := map[string][]record.SourceFile{}
	for _, file := range was {
		if _, unmatched := left[file.Path]; unmatched {
			name := filepath.Base(file.Path)
			byName[name] = append(byName[name], file)
		}
	}
	for _, file := range elsewhere {
		name := filepath.Base(file.Path)
		if len(byName[name]) == 0 {
			comeOrGone = append(comeOrGone, file.Path)
			continue
		}
		old := byName[name][0]
		if old.Digest != file.Digest {
			edited = append(edited, file.Path)
		}
		file.Log, byName[name] = old.Log, byName[name][1:]
		delete(left, old.Path)
	}
	for path := range left {
		comeOrGone = append(comeOrGone, path)
	}
	slices.Sort(comeOrGone)
	return edited, comeOrGone
}
