/* The columns of an aligned table. A gutter is a place at which every line has a blank, and a span
 * is what lies between two gutters. Places count characters, from 0. */
#ifndef FORMATS_TEXT_GUTTERS_H
#define FORMATS_TEXT_GUTTERS_H

#include "client/formats/io/input.h"

#define SPANS_MAX 128

struct spans {
    size_t count;
    size_t starts[SPANS_MAX], ends[SPANS_MAX];
    bool has_cells[SPANS_MAX];
    bool ruled;    /* A rule under the header shows them. */
    bool indented; /* The header starts with a blank. */
};

/* False if the sample is no aligned table. With `allow_unnamed`, spans may have no header. */
bool gutters_find(struct input sample, bool allow_unnamed, struct spans *spans);

/* A name such as "user id" may have a gutter in it. This joins each span that has only a header to
 * the next, if one blank parts them. False if there is none. */
bool gutters_join_names(struct spans *spans);

/* The one span that [start, end) overlaps, or SPANS_MAX if there is none or several. */
size_t gutters_span_of(const struct spans *spans, size_t start, size_t end);

static inline bool starts_character(char byte)
{
    return (byte & 0xc0) != 0x80;
}

#endif
