package runfile

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

// DraftSuffix ends the temporary name of a file.
const DraftSuffix = ".tmp"

// Draft is an HDF5 file that is being written under a temporary name.
type Draft struct {
	file *hdf5.File
	// raw is the same file, for what HDF5 does not do: syncing and sealing.
	raw *os.File
	// flushed carries the end of the sync that runs in the background.
	flushed   chan error
	unflushed int
	terms     map[decomposition.Term]tables
}

// NewDraft starts a file at the path with DraftSuffix. The caller defers Discard.
func NewDraft(path string) (*Draft, error) {
	path += DraftSuffix
	if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	file, err := hdf5.Create(path)
	if err != nil {
		_ = os.Remove(path) // a full disk takes the name, and then refuses the first bytes
		return nil, err
	}
	raw, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(path))
	}
	d := &Draft{file: file, raw: raw, flushed: make(chan error, 1), terms: map[decomposition.Term]tables{}}
	d.flushed <- nil
	return d, nil
}

// flush sends what has been written to the disk while sampling goes on, so that
// the last sync is short.
func (d *Draft) flush() error {
	select {
	case err := <-d.flushed:
		go func() { d.flushed <- errors.Join(err, d.raw.Sync()) }()
		return err
	default:
		return nil
	}
}

// Publish closes, seals if asked, syncs and renames the draft.
func (d *Draft) Publish(path string, sealed bool) error {
	err := errors.Join(d.file.Close(), <-d.flushed)
	if err == nil && sealed {
		err = seal(d.raw)
	}
	if err == nil {
		err = d.raw.Sync()
	}
	if err = errors.Join(err, d.raw.Close()); err == nil {
		err = os.Rename(d.raw.Name(), path)
	}
	if err != nil {
		return err
	}
	return syncFolder(filepath.Dir(path))
}

// Discard removes a draft that has not been published, whatever state it is in.
func (d *Draft) Discard() {
	_, _, _ = d.file.Close(), d.raw.Close(), os.Remove(d.raw.Name())
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	// Some network file systems cannot sync a folder.
	if err = folder.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, folder.Close())
}

// A seal follows the end of the HDF5 data, where readers ignore it: the magic,
// then the CRC-32C of all before it. It is checked before libhdf5 sees a file,
// since damage can crash that library or escape its own checksums.
const (
	sealMagic = "mlmc-crc"
	sealSize  = int64(len(sealMagic) + 4)
)

func sealOf(file *os.File, length int64) ([]byte, error) {
	const bufferBytes = 256 << 10 // few system calls, and still within the cache
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	_, err := io.CopyBuffer(sum, io.NewSectionReader(file, 0, length), make([]byte, bufferBytes))
	return binary.LittleEndian.AppendUint32([]byte(sealMagic), sum.Sum32()), err
}

func seal(file *os.File) error {
	length, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	trailer, err := sealOf(file, length)
	if err == nil {
		_, err = file.Write(trailer)
	}
	return err
}

// CheckSeal verifies the seal of a checkpoint or a shard.
func CheckSeal(path string) (err error) {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	length, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	found := make([]byte, sealSize)
	if _, err := file.ReadAt(found, length-sealSize); err != nil || string(found[:len(sealMagic)]) != sealMagic {
		return errors.New("it is cut short, or was not written by mlmc")
	}
	want, err := sealOf(file, length-sealSize)
	if err == nil && string(want) != string(found) {
		err = errors.New("its checksum is wrong")
	}
	return err
}
