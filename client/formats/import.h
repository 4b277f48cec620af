/* Reads a whole file: as the bits of a vector, as numbers, or as intervals. */
#ifndef FORMATS_IMPORT_H
#define FORMATS_IMPORT_H

#include "client/formats/format.h"
#include "client/formats/text/bed.h"
#include "client/formats/text/integers.h"

/* Fails if an option does not go with the format, or if one that it needs is missing. */
bool import_check_options(const struct format *format, const struct read_options *options,
                          struct problem *problem);

/* Each of these closes `input`, and warns of all doubts once the file has been read. If one fails
 * and the input's problem is empty, the sink or `take` has failed. */

/* With no `format`, it finds the format. `account` starts as {0}. */
bool import_file(struct input *input, const struct format *format,
                 const struct read_options *options, struct sink *sink, struct account *account);

bool import_integers(struct input *input, const struct read_options *options, enum cell_use use,
                     integers_take *take, void *context);

bool import_intervals(struct input *input, const struct read_options *options,
                      bool (*take)(void *context, const struct interval *interval), void *context);

#endif
