package kernel

import "unsafe"

// Large makes an array that may take megabytes, and will be used all over. It asks for huge pages, so that the first
// touch takes one fault for every 2 MB instead of every 4 kB.
func Large[T float64 | complex128](length int) []T {
	const leastBytes = 1 << 20
	array := make([]T, length)
	if bytes := length * int(unsafe.Sizeof(T(0))); bytes >= leastBytes {
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), bytes))
	}
	return array
}
