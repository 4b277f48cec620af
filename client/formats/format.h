/* The file formats. Each is a file of its own that fills in one of these. */
#ifndef FORMATS_FORMAT_H
#define FORMATS_FORMAT_H

#include "client/formats/io/output.h"
#include "client/formats/reading.h"

/* One vector on its way into a file. */
struct writing {
    struct output output;
    uint64_t length, ones;
    const char *chrom;
    void *state; /* The format's own. */
};

struct format {
    const char *name;
    const char *extension; /* NULL if none tells it from all others. */
    bool is_text;
    bool (*read)(struct reading *reading);

    /* A format that can be written has `write_bits` or `write_ones`. The rest may be NULL. */
    bool (*write_start)(struct writing *writing);
    /* Gets all bits in order, in whole words but for the last call, where zeros fill the byte. */
    bool (*write_bits)(struct writing *writing, uint8_t *bytes, size_t count);
    /* Gets each run of ones, whole and in order. */
    bool (*write_ones)(struct writing *writing, uint64_t start, uint64_t end);
    bool (*write_end)(struct writing *writing);
    void (*write_free)(struct writing *writing);

    uint8_t file_bits_a_bit; /* The least that the file takes for each bit, */
    uint8_t file_bits_a_one; /* and for each one. */
    bool pads_to_bytes;      /* So the file does not tell the exact length. */
};

extern const struct format format_bits, format_positions, format_raw_lsb, format_raw_msb,
    format_bytes, format_bed, format_npy, format_sdsl, format_sdsl3, format_roaring,
    format_roaring64, format_fasta;

/* Ends with NULL. */
extern const struct format *const formats[];

/* These give NULL if there is none. That of a packing, such as ".gz", does not count as the
 * extension. */
const struct format *format_named(const char *name);
const struct format *format_of_extension(const char *file_name);

/* The name may be NULL in these too. */
bool file_name_ends_with(const char *file_name, const char *suffix);

/* Whether its extension is that of a format which adds columns to BED. */
bool file_name_is_like_bed(const char *file_name);

/* For detection: whether the input starts as that format does. None uses any of it. */
bool npy_is_next(struct input *input);
bool sdsl_is_next(struct input *input);
bool fasta_is_next(struct input *input);

/* An npy array can also hold positions, or the bytes of a raw format, which follow its header. */
bool npy_read_positions(struct reading *reading);
bool npy_open_bytes(struct input *input, uint64_t *count);

#endif
