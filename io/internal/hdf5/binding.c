#include "binding.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#define HAS_LOCKING_PROPERTY (H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0)))

herr_t mlmc_start_library(void) {
	// At exit the library would close again a file whose close failed, and crash.
	H5dont_atexit();
#if !HAS_LOCKING_PROPERTY
	setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
#endif
	return H5open();
}

herr_t mlmc_silence_errors(void) { return H5Eset_auto2(H5E_DEFAULT, NULL, NULL); }

herr_t mlmc_no_locking(hid_t access) {
#if HAS_LOCKING_PROPERTY
	return H5Pset_file_locking(access, 0, 1);
#else
	(void)access;
	return 0;
#endif
}

herr_t mlmc_close_on_exec(hid_t file) {
	void *descriptor;
	if (H5Fget_vfd_handle(file, H5P_DEFAULT, &descriptor) < 0)
		return -1;
	return fcntl(*(int *)descriptor, F_SETFD, FD_CLOEXEC);
}

herr_t mlmc_read_chunk(hid_t dataset, const hsize_t *corner, void *chunk, size_t bytes) {
#if H5_VERS_MAJOR == 1
	hsize_t stored;
	uint32_t skipped_filters;
	if (H5Dget_chunk_storage_size(dataset, corner, &stored) >= 0 && stored == bytes &&
	    H5Dread_chunk(dataset, H5P_DEFAULT, corner, &skipped_filters, chunk) >= 0 && skipped_filters == 0)
		return 0;
#endif
	return -1;
}

herr_t mlmc_identify(hid_t group, const char *name, mlmc_object_id *id) {
#if H5_VERSION_GE(1, 12, 0)
	H5O_info2_t info = {0};
	herr_t result = H5Oget_info_by_name3(group, name, &info, H5O_INFO_BASIC, H5P_DEFAULT);
	memcpy(id->bytes, &info.token, sizeof info.token);
#else
	H5O_info_t info = {0};
	herr_t result = H5Oget_info_by_name2(group, name, &info, H5O_INFO_BASIC, H5P_DEFAULT);
	memcpy(id->bytes, &info.addr, sizeof info.addr);
#endif
	return result;
}

int mlmc_count_attributes(hid_t object) {
#if H5_VERSION_GE(1, 12, 0)
	H5O_info2_t info;
	return H5Oget_info3(object, &info, H5O_INFO_NUM_ATTRS) < 0 ? -1 : (int)info.num_attrs;
#else
	H5O_info_t info;
	return H5Oget_info2(object, &info, H5O_INFO_NUM_ATTRS) < 0 ? -1 : (int)info.num_attrs;
#endif
}

herr_t mlmc_link_kind(hid_t group, const char *name, H5L_type_t *kind, size_t *size) {
	H5L_info_t info;
	if (H5Lget_info(group, name, &info, H5P_DEFAULT) < 0)
		return -1;
	*kind = info.type;
	*size = info.u.val_size;
	return 0;
}

herr_t mlmc_reclaim(hid_t datatype, hid_t space, void *values) {
#if H5_VERSION_GE(1, 12, 0)
	return H5Treclaim(datatype, space, H5P_DEFAULT, values);
#else
	return H5Dvlen_reclaim(datatype, space, H5P_DEFAULT, values);
#endif
}

struct description {
	char *text;
	size_t size;
};

static herr_t keep_first(unsigned depth, const H5E_error2_t *error, void *data) {
	struct description *kept = data;
	if (depth == 0 && error->desc)
		snprintf(kept->text, kept->size, "%s", error->desc);
	return 0;
}

void mlmc_innermost_error(char *text, size_t size) {
	struct description kept = {text, size};
	text[0] = '\0';
	H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &kept);
}
