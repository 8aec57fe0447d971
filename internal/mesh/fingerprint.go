package mesh

import (
	"hash/maphash"
	"unsafe"
)

var seed = maphash.MakeSeed()

// Fingerprint hashes the places of a field's values. It differs from one process to the next.
func Fingerprint(f Field) uint64 {
	m := f.Mesh
	return maphash.Comparable(seed, struct {
		arrays     [4]uint64
		dimensions int
		onCells    bool
	}{[4]uint64{hash(m.Points), hash(m.Types), hash(m.Offsets), hash(m.Connectivity)}, m.Dimensions, f.OnCells})
}

func hash[T float64 | int32 | uint8](s []T) uint64 {
	first := unsafe.SliceData(s)
	return maphash.Bytes(seed, unsafe.Slice((*byte)(unsafe.Pointer(first)), len(s)*int(unsafe.Sizeof(*first))))
}
