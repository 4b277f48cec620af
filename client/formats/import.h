/* Reads a whole file of any format into a sink. */
#ifndef FORMATS_IMPORT_H
#define FORMATS_IMPORT_H

#include "client/formats/format.h"

/* Fails if an option does not go with the format, or if one that it needs is missing. */
bool import_check_options(const struct format *format, const struct read_options *options,
                          struct problem *problem);

/* With no `format`, it goes by magic bytes, extension and content, and fails rather than guess.
 * Closes `input`. If it fails and the input's problem is empty, the sink has failed. */
bool import_file(struct input *input, const struct format *format,
                 const struct read_options *options, struct sink *sink);

#endif
