package vtk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// number is a type of binary number. Its kind is 'i', 'u' or 'f'; the zero value stands for all that is not a number.
type number struct {
	kind byte
	size int
}

// numbers has the types by their names in XML and in legacy files, in lower case.
var numbers = map[string]number{
	"int8": {'i', 1}, "int16": {'i', 2}, "int32": {'i', 4}, "int64": {'i', 8},
	"uint8": {'u', 1}, "uint16": {'u', 2}, "uint32": {'u', 4}, "uint64": {'u', 8},
	"float32": {'f', 4}, "float64": {'f', 8}, "float": {'f', 4}, "double": {'f', 8},
	"char": {'i', 1}, "signed_char": {'i', 1}, "short": {'i', 2}, "int": {'i', 4}, "vtkidtype": {'i', 4},
	"long": {'i', 8}, "long_long": {'i', 8}, "unsigned_char": {'u', 1}, "unsigned_short": {'u', 2},
	"unsigned_int": {'u', 4}, "unsigned_long": {'u', 8}, "unsigned_long_long": {'u', 8},
}

func numberNamed(name string) number {
	return numbers[strings.TrimPrefix(strings.ToLower(name), "vtktype")]
}

// array is a run of numbers in a file, not yet decoded.
type array struct {
	name       string
	components int
	number     number
	bigEndian  bool
	// open gives the bytes of a binary array and their count. It is nil if the numbers are in text.
	open func() (io.Reader, int, error)
	text []byte
	// overstated marks an array whose header may declare more bytes than are needed.
	overstated bool
	// colors marks bytes that the text gives as fractions of 255.
	colors bool
}

// value is what an array is decoded to: coordinates and fields, indices, or types and flags.
type value interface{ float64 | int32 | uint8 }

// anyCount asks decode for as many numbers as an array has.
const anyCount = -1

// chunk is how many numbers are converted at a time, so that they stay in the cache.
const chunk = 4096

// decode gives the n numbers of an array, and refuses one that has more or fewer.
func decode[T value](r *reader, a *array, n int) ([]T, error) {
	var values []T
	var err error
	switch {
	case a.number.size == 0:
		err = errors.New("its type is not a number; write it as integers or floats")
	case a.open == nil:
		values, err = decodeText[T](r, a.text, n)
	default:
		values, err = decodeBinary[T](r, a, n)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errTruncated
	}
	if err != nil {
		return nil, fmt.Errorf("array %.80q: %w", a.name, err)
	}
	return values, nil
}

func allocate[T value](r *reader, n int) ([]T, error) {
	if err := r.reserve(n, binary.Size(T(0))); err != nil {
		return nil, err
	}
	return make([]T, n), nil
}

func wrongCount(has, needs int) error {
	return fmt.Errorf("it has %d numbers, but the sizes that the file declares need %d", has, needs)
}

func decodeText[T value](r *reader, text []byte, n int) ([]T, error) {
	if n == anyCount {
		n, _ = skipWords(text, math.MaxInt)
	}
	count := func() error {
		has, _ := skipWords(text, math.MaxInt)
		return wrongCount(has, n)
	}
	if n > (len(text)+1)/2 {
		return nil, count()
	}
	values, err := allocate[T](r, n)
	if err != nil {
		return nil, err
	}
	rest, floats := text, make([]float64, min(n, chunk))
	for i := 0; i < n; i += chunk {
		floats = floats[:min(chunk, n-i)]
		for k := range floats {
			var word []byte
			if word, rest = cutWord(rest); len(word) == 0 {
				return nil, count()
			}
			if floats[k], err = parseNumber(word); err != nil {
				return nil, err
			}
		}
		if err := narrow(values[i:], floats); err != nil {
			return nil, err
		}
	}
	if len(skipSpace(rest)) > 0 {
		return nil, count()
	}
	return values, nil
}

// parseNumber keeps all the digits of a word, even where the file calls it a float of 32 bits.
func parseNumber(word []byte) (float64, error) {
	whole, i := 0, 0
	for ; i < min(len(word), 15) && word[i]-'0' <= 9; i++ {
		whole = 10*whole + int(word[i]-'0')
	}
	if i == len(word) && i > 0 {
		return float64(whole), nil
	}
	if x, err := strconv.ParseFloat(string(word), 64); err == nil {
		return x, nil
	}
	// C prints a NaN with its sign, and Fortran marks the exponent of a double with D.
	if hasPrefix(bytes.TrimLeft(word, "+-"), "nan") {
		return math.NaN(), nil
	}
	x, err := strconv.ParseFloat(strings.Replace(strings.ToLower(string(word)), "d", "e", 1), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number such as 1.5e-3", word)
	}
	return x, nil
}

func decodeBinary[T value](r *reader, a *array, n int) ([]T, error) {
	source, length, err := a.open()
	if err != nil {
		return nil, err
	}
	size := a.number.size
	if a.overstated && n != anyCount {
		length = min(length, n*size)
	}
	if length%size != 0 {
		return nil, fmt.Errorf("its %d bytes are not a whole count of numbers of %d bytes", length, size)
	}
	if n != anyCount && n != length/size {
		return nil, wrongCount(length/size, n)
	}
	n = length / size
	values, err := allocate[T](r, n)
	if err != nil {
		return nil, err
	}
	raw, floats := make([]byte, min(n, chunk)*size), make([]float64, min(n, chunk))
	for i := 0; i < n; i += chunk {
		k := min(chunk, n-i)
		if _, err := io.ReadFull(source, raw[:k*size]); err != nil {
			return nil, err
		}
		if a.bigEndian {
			swap(raw[:k*size], size)
		}
		widen(floats[:k], raw, a.number)
		if err := narrow(values[i:], floats[:k]); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// swap turns big-endian numbers into little-endian ones.
func swap(raw []byte, size int) {
	for ; len(raw) > 0 && size > 1; raw = raw[size:] {
		switch size {
		case 2:
			raw[0], raw[1] = raw[1], raw[0]
		case 4:
			binary.LittleEndian.PutUint32(raw, binary.BigEndian.Uint32(raw))
		case 8:
			binary.LittleEndian.PutUint64(raw, binary.BigEndian.Uint64(raw))
		}
	}
}

// widen converts little-endian numbers.
func widen(floats []float64, raw []byte, n number) {
	order := binary.LittleEndian
	for i := range floats {
		var bits uint64
		switch n.size {
		case 8:
			bits = order.Uint64(raw[8*i:])
		case 4:
			bits = uint64(order.Uint32(raw[4*i:]))
		case 2:
			bits = uint64(order.Uint16(raw[2*i:]))
		default:
			bits = uint64(raw[i])
		}
		switch {
		case n.kind == 'i':
			unused := uint(64-8*n.size) & 63
			floats[i] = float64(int64(bits<<unused) >> unused)
		case n.kind == 'u':
			floats[i] = float64(bits)
		case n.size == 4:
			floats[i] = float64(math.Float32frombits(uint32(bits)))
		default:
			floats[i] = math.Float64frombits(bits)
		}
	}
}

// narrow refuses a number that an integer type cannot hold.
func narrow[T value](values []T, floats []float64) error {
	if same, ok := any(values).([]float64); ok {
		copy(same, floats)
		return nil
	}
	for i, x := range floats {
		values[i] = T(x)
		if float64(values[i]) != x {
			return fmt.Errorf("%v cannot be an index or the type of a cell", x)
		}
	}
	return nil
}
