package vtk

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/klauspost/compress/zlib"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// encoding is how an XML file stores its binary arrays.
type encoding struct {
	bigEndian  bool
	headerSize int
	compressor string
}

const (
	zlibCompressor = "vtkZLibDataCompressor"
	lz4Compressor  = "vtkLZ4DataCompressor"
	lzmaCompressor = "vtkLZMADataCompressor"
)

// maxRatios bounds what each format can make of one byte. A header that claims more is false.
var maxRatios = map[string]int{zlibCompressor: 1032, lz4Compressor: 255, lzmaCompressor: 8000}

var errHeader = errors.New("its header declares more data than the file holds, so the file is cut short or damaged")

// open reads the header of an array from a source of at most length bytes, and gives the array's bytes and their count.
// The header is that count; or if there is a compressor the number of blocks, the size of a block, the size of the
// last block if it is shorter, and the compressed size of each.
func (e encoding) open(source io.Reader, length int) (io.Reader, int, error) {
	var failure error
	raw := make([]byte, 8)
	next := func(limit int) int {
		if failure == nil {
			_, failure = io.ReadFull(source, raw[:e.headerSize])
		}
		if e.bigEndian {
			swap(raw[:e.headerSize], e.headerSize)
		}
		length -= e.headerSize
		n := binary.LittleEndian.Uint64(raw)
		if failure == nil && n > uint64(max(limit, 0)) {
			failure = errHeader
		}
		if failure != nil {
			return 0
		}
		return int(n)
	}
	if e.compressor == "" {
		size := next(math.MaxInt)
		return source, max(min(size, length), 0), failure
	}
	ratio, known := maxRatios[e.compressor]
	if !known {
		return nil, 0, fmt.Errorf("the compressor %.40q is unknown; use zlib, LZ4, LZMA or none", e.compressor)
	}
	b := &blocks{compressor: e.compressor, source: source, sizes: make([]int, next(length/e.headerSize))}
	b.size = next(maxMemory)
	if b.last = next(b.size); b.last == 0 {
		b.last = b.size
	}
	total := 0
	for i := range b.sizes {
		b.sizes[i] = next(length - e.headerSize)
		length -= b.sizes[i]
		size := b.size
		if i == len(b.sizes)-1 {
			size = b.last
		}
		if failure == nil && size > ratio*b.sizes[i] {
			failure = errHeader
		}
		total += size
	}
	return b, total, failure
}

// blocks decompresses an array, one block at a time.
type blocks struct {
	compressor string
	source     io.Reader
	sizes      []int // the compressed sizes of the blocks to come
	size, last int
	// The buffers and the state of zlib serve all blocks.
	packed, block []byte
	zlib          io.Reader
	unread        []byte
}

func (b *blocks) Read(p []byte) (int, error) {
	if len(b.unread) == 0 {
		if len(b.sizes) == 0 {
			return 0, io.EOF
		}
		if len(b.sizes) == 1 {
			b.size = b.last
		}
		b.packed, b.block = resize(b.packed, b.sizes[0]), resize(b.block, b.size)
		b.sizes = b.sizes[1:]
		if _, err := io.ReadFull(b.source, b.packed); err != nil {
			return 0, err
		}
		if err := b.decompress(); err != nil {
			return 0, errors.New("its compressed data are damaged: " + err.Error())
		}
		b.unread = b.block
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

func resize(buffer []byte, n int) []byte {
	if n > cap(buffer) {
		return make([]byte, n)
	}
	return buffer[:n]
}

func (b *blocks) decompress() (err error) {
	wrongSize := errors.New("a block does not have the size that the header declares")
	var stream io.Reader
	packed := bytes.NewReader(b.packed)
	switch {
	case b.compressor == lz4Compressor:
		n, err := lz4.UncompressBlock(b.packed, b.block)
		if err == nil && n != len(b.block) {
			return wrongSize
		}
		return err
	case b.compressor == lzmaCompressor:
		stream, err = xz.ReaderConfig{DictCap: 64 << 20, SingleStream: true}.NewReader(packed)
	case b.zlib == nil:
		b.zlib, err = zlib.NewReader(packed)
		stream = b.zlib
	default:
		stream, err = b.zlib, b.zlib.(zlib.Resetter).Reset(packed, nil)
	}
	if err != nil {
		return err
	}
	if _, err := io.ReadFull(stream, b.block); err != nil {
		return err
	}
	// Reading to the end verifies the checksum.
	if n, err := io.CopyN(io.Discard, stream, 1); n > 0 {
		return wrongSize
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

// base64Reader decodes text that may have spaces, and padding in its middle: writers pad a header by itself.
type base64Reader struct {
	text, unread []byte
	letters      [4096]byte
	decoded      [3072]byte
}

func (b *base64Reader) Read(p []byte) (int, error) {
	if len(b.unread) == 0 {
		n, err := base64.StdEncoding.Decode(b.decoded[:], b.text[:min(len(b.text), len(b.letters))])
		if err == nil && n == len(b.decoded) {
			b.text = b.text[len(b.letters):]
		} else if n, err = base64.StdEncoding.Decode(b.decoded[:], b.gather()); err != nil {
			return 0, errors.New("its base64 text is damaged")
		}
		if n == 0 {
			return 0, io.EOF
		}
		b.unread = b.decoded[:n]
	}
	n := copy(p, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

// gather takes the letters up to the end of the next padding, as far as they fit.
func (b *base64Reader) gather() []byte {
	letters := b.letters[:0]
	for len(b.text) > 0 && len(letters) < cap(letters) {
		c := b.text[0]
		b.text = b.text[1:]
		if !isSpace(c) {
			letters = append(letters, c)
		}
		if c == '=' && len(letters)%4 == 0 {
			break
		}
	}
	return letters
}
