/* Layers that unpack or decode a stream. Each returns a new stream on top of `input`, or `input`
 * itself if there is nothing to do. If it fails, it sets the problem, closes `input` and returns
 * NULL. */
#ifndef FORMATS_IO_PACKING_H
#define FORMATS_IO_PACKING_H

#include "client/formats/io/input.h"

struct input *input_gunzip(struct input *input);

/* A compression or an archive, other than gzip. */
struct packing {
    const char *name, *extension, *magic;
    int filter; /* libarchive's code for it; 0 for zip. */
};

/* NULL if the input starts as none does. */
const struct packing *packing_of(struct input *input);
struct input *input_unpack(struct input *input, const struct packing *packing);

/* Gives UTF-8 for UTF-16 and UTF-32, and drops a byte-order mark. */
struct input *input_as_text(struct input *input);

/* An armor is a way to write bytes as text. */
enum armor {
    ARMOR_HEX,
    ARMOR_BASE64,
};

struct input *input_unarmor(struct input *input, enum armor armor);

#endif
