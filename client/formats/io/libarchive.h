/* libarchive's functions. It is loaded only when a file needs it, since the libraries that it
 * brings would make every start of rankctl half as slow again. */
#ifndef FORMATS_IO_LIBARCHIVE_H
#define FORMATS_IO_LIBARCHIVE_H

#include <archive.h>
#include <archive_entry.h>

#include "client/formats/io/problem.h"

/* clang-format off */
#define LIBARCHIVE_FUNCTIONS(X) \
    X(entry_filetype) X(entry_pathname) X(error_string) X(filter_bytes) X(filter_count) \
    X(read_data) X(read_free) X(read_new) X(read_next_header) X(read_open) \
    X(read_support_filter_by_code) X(read_support_format_empty) X(read_support_format_raw) \
    X(read_support_format_zip_streamable)
/* clang-format on */

/* Each has the name of libarchive's function without "archive_". */
struct libarchive {
#define MEMBER(name) __typeof__(archive_##name) *(name);
    LIBARCHIVE_FUNCTIONS(MEMBER)
#undef MEMBER
};

bool libarchive_load(struct libarchive *library, struct problem *problem);

#endif
