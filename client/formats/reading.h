/* One file on its way to becoming bits: what the user said about it, and where its bits go. */
#ifndef FORMATS_READING_H
#define FORMATS_READING_H

#include "client/formats/account.h"
#include "client/formats/io/input.h"

#define THOUSANDS_UNSAID '\0'
#define THOUSANDS_NONE '-'

struct number_style {
    char thousands; /* One of those two, a comma, a dot or a space. */
    bool decimal_comma;
};

struct read_options {
    const char *file_name; /* For its extension. May be NULL, like the three below. */
    const char *match;
    const char *chrom;
    const char *column;
    bool has_length;
    uint64_t length;
    bool no_gzip; /* Take the bytes as they are: no packing or npy header comes off. */
    bool split;   /* One vector for each chromosome. */
    struct number_style style;
};

/* A callback that fails keeps its own reason. */
struct sink {
    bool (*bits)(struct sink *sink, const uint8_t *bytes, uint64_t count);
    bool (*run)(struct sink *sink, bool bit, uint64_t count);
    /* The bits up to the last of these ones, which count from the vector's start. */
    bool (*positions)(struct sink *sink, const uint64_t *positions, size_t count);
    /* With `split`, each vector's bits are followed by this. */
    bool (*end_vector)(struct sink *sink);
    const char *chrom; /* With `split`, that of the vector at hand. */
    uint64_t expect;   /* The final length if that is known before the first bits, or 0. */
};

struct reading {
    struct input *input;
    const struct read_options *options;
    struct sink *sink;
    struct problem *problem;
    struct account *account;
    bool guessed;      /* The user named no format. */
    bool needs_values; /* A lone word is then a bad value, and not the header of an empty list. */
    bool has_content, has_values; /* Of a text, as far as it has been read. */
    uint64_t length;              /* Given to the sink so far. */
};

/* Tells the sink what the final length will be, unless --length has. */
void reading_expect(struct reading *reading, uint64_t length);

/* For formats that spell out every bit. Those past --length are dropped. */
bool reading_bits(struct reading *reading, const uint8_t *bytes, uint64_t count);

/* Fails if --length wants more bits than there were. */
bool reading_end_bits(struct reading *reading);

/* For formats that list the ones. Every position is below this. */
uint64_t reading_limit(const struct reading *reading);

/* Fails unless a one can be at `position`; `line` may be 0. */
bool reading_check_position(struct reading *reading, uint64_t position, uint64_t line);

/* Ranges come in order, do not overlap, and have been checked. */
bool reading_ones(struct reading *reading, uint64_t start, uint64_t end);

/* The same for one or more single ones, which ascend. */
bool reading_positions(struct reading *reading, const uint64_t *positions, size_t count);

/* Pads with zeros up to --length, or without that, to `length`. */
bool reading_end_ones(struct reading *reading, uint64_t length);

/* With `split`, these stand around each vector. The name is borrowed in between. */
void reading_begin_vector(struct reading *reading, const char *chrom, uint64_t length);
bool reading_end_vector(struct reading *reading);

/* Collects single bits for reading_bits. Starts as {reading}. */
struct bit_collector {
    struct reading *reading;
    size_t count;
    uint8_t bytes[1 << 14];
};

bool collector_flush(struct bit_collector *collector);

static inline bool collector_add(struct bit_collector *collector, bool bit)
{
    collector->bytes[collector->count / 8] |= (uint8_t)(bit << collector->count % 8);
    return ++collector->count < 8 * sizeof collector->bytes || collector_flush(collector);
}

#endif
