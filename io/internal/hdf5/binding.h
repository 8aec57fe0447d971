// What cgo cannot call directly: macros, callbacks, and functions whose
// signatures differ between HDF5 versions.
#ifndef MLMC_HDF5_BINDING_H
#define MLMC_HDF5_BINDING_H

#include <hdf5.h>
#include <stdlib.h>

#if !H5_VERSION_GE(1, 10, 3)
#error "HDF5 1.10.3 or later is required"
#endif

static inline hid_t mlmc_int64(void) { return H5T_NATIVE_INT64; }
static inline hid_t mlmc_int32(void) { return H5T_NATIVE_INT32; }
static inline hid_t mlmc_uint8(void) { return H5T_NATIVE_UINT8; }
static inline hid_t mlmc_float64(void) { return H5T_NATIVE_DOUBLE; }
static inline hid_t mlmc_c_string(void) { return H5T_C_S1; }
static inline hid_t mlmc_file_access(void) { return H5P_FILE_ACCESS; }
static inline hid_t mlmc_file_create(void) { return H5P_FILE_CREATE; }
static inline hid_t mlmc_group_create(void) { return H5P_GROUP_CREATE; }
static inline hid_t mlmc_dataset_create(void) { return H5P_DATASET_CREATE; }

static inline herr_t mlmc_no_timestamps(hid_t creation) { return H5Pset_obj_track_times(creation, 0); }

static inline hid_t mlmc_create_file(const char *name, hid_t creation, hid_t access) {
	return H5Fcreate(name, H5F_ACC_EXCL, creation, access);
}

static inline hid_t mlmc_open_file(const char *name, hid_t access) { return H5Fopen(name, H5F_ACC_RDONLY, access); }

herr_t mlmc_start_library(void);
herr_t mlmc_silence_errors(void);
herr_t mlmc_no_locking(hid_t access);
herr_t mlmc_close_on_exec(hid_t file);

// mlmc_read_chunk fails unless the chunk is stored, filtered, in exactly that many bytes.
herr_t mlmc_read_chunk(hid_t dataset, const hsize_t *corner, void *chunk, size_t bytes);

static inline hid_t mlmc_object_copy(void) { return H5P_OBJECT_COPY; }
static inline hid_t mlmc_object_reference(void) { return H5T_STD_REF_OBJ; }
static inline hid_t mlmc_region_reference(void) { return H5T_STD_REF_DSETREG; }

// mlmc_object_id holds an object's address or, from HDF5 1.12 on, its token.
typedef struct {
	unsigned char bytes[16];
} mlmc_object_id;

herr_t mlmc_identify(hid_t group, const char *name, mlmc_object_id *id);
int mlmc_count_attributes(hid_t object);

// mlmc_link_kind also gives the size of a soft or an external link's value.
herr_t mlmc_link_kind(hid_t group, const char *name, H5L_type_t *kind, size_t *size);

// mlmc_reclaim frees what reading values of variable length has allocated.
herr_t mlmc_reclaim(hid_t datatype, hid_t space, void *values);

// mlmc_innermost_error describes the root cause of the last failure.
void mlmc_innermost_error(char *text, size_t size);

#endif
