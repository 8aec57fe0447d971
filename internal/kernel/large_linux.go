package kernel

import "syscall"

// adviseHugePages takes memory that starts on a page, as all of Go's large arrays do.
func adviseHugePages(memory []byte) {
	_ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) // a kernel that refuses gives ordinary pages
}
