package document

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// maxTextSize exceeds maxFileSize because the resolved form of a study, which Parse must accept, is longer than its
// source.
const maxFileSize, maxTextSize = 4 << 20, 4 * 4 << 20

// ReadFile reads through a limit, because a pipe or a device has no size.
func ReadFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer func() { _ = file.Close() }()
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s: is a directory; give a study file, such as study.toml", path)
	}
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, unreadable(path, err)
	}
	if len(data) > maxFileSize {
		return nil, tooLarge(path, maxFileSize)
	}
	return data, nil
}

func unreadable(path string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: %w; check the path, or start a study with mlmc init", path, err)
	}
	return fmt.Errorf("%s: %w; check the path and its permissions", path, err)
}

func tooLarge(name string, limit int) error {
	return fmt.Errorf("%s: larger than %d MiB, the limit for a study; check that it is the right file", name, limit>>20)
}
