package outfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// endsName is the file that says where each stale file ended, and with what. Its last line for a file counts.
const endsName = "mlmc-stale.txt"

// endOf describes the last bytes before an offset of a file.
func endOf(path string, offset int64) string {
	const telling = 4 << 10
	end := make([]byte, min(offset, telling))
	if file, err := os.Open(path); err == nil {
		_, _ = file.ReadAt(end, offset-int64(len(end))) // a file that is now shorter gives another digest
		_ = file.Close()
	}
	return fmt.Sprintf("%x", sha256.Sum256(end))
}

func noteEnd(folder, name string) error {
	path := filepath.Join(folder, name)
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	notes, err := os.OpenFile(filepath.Join(folder, endsName), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(notes, "%q %d %s\n", name, info.Size(), endOf(path, info.Size()))
	return errors.Join(err, notes.Close())
}

// Appended returns where the solve's own text starts in a stale file to which it has appended, and otherwise 0.
func Appended(folder, name string) (offset int64) {
	notes, _ := os.ReadFile(filepath.Join(folder, endsName)) // there is none where nothing was stale
	_, note, found := strings.CutLast("\n"+string(notes), fmt.Sprintf("\n%q ", name))
	if !found {
		return 0
	}
	var end string
	_, _ = fmt.Sscan(note, &offset, &end) // a damaged note matches no file
	path := filepath.Join(folder, name)
	if info, err := os.Stat(path); err != nil || offset < 0 || info.Size() <= offset || endOf(path, offset) != end {
		return 0
	}
	return offset
}
