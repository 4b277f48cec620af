/* Finds a file's format, and takes off its *layers*: a packing, such as gzip, and the encoding of
 * text. */
#ifndef FORMATS_DETECT_H
#define FORMATS_DETECT_H

#include "client/formats/format.h"

/* These replace the reading's input with the topmost layer, which may be NULL after a failure.
 * `format` is NULL if the user named none. */

/* Takes off gzip and the other packings. */
bool detect_unpack(struct reading *reading, const struct format *format);

/* Decodes text, and fails if the input is a known file that is no text. */
bool detect_decode_text(struct reading *reading);

/* Does both, and goes by options, magic bytes, extension and content. It fails rather than guess,
 * and then returns NULL. */
const struct format *detect_format(struct reading *reading, const struct format *format);

#endif
