// Package hdf5 reads and writes the small part of HDF5 that a run needs:
// groups, attributes, whole datasets and tables that grow by rows. It binds
// the system's libhdf5, version 1.10.3 or later.
//
// Objects are named by their path from the root, such as "/levels/0/fine".
// Everything is safe for concurrent use: the calls take turns,
// so the library need not be a thread-safe build.
//
// A file is either being created or read only, never changed in place, and it
// is valid only once [File.Close] has succeeded. Nothing is locked, and child
// processes inherit no descriptor.
//
// Files have the HDF5 1.10 format and no timestamps. Checksums cover the
// metadata, numeric attributes and all datasets. They do not cover the text of
// string attributes: h5py gives str only for variable-length strings, which
// HDF5 keeps in a heap without checksums, and reading a damaged heap can crash
// or hang the library. Store text that a program relies on with
// [File.WriteText] or [File.WriteStrings]. No string may contain NUL.
package hdf5
