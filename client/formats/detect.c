#include "client/formats/detect.h"

#include <string.h>

#include "client/formats/binary/foreign.h"
#include "client/formats/binary/roaring.h"
#include "client/formats/io/packing.h"
#include "client/formats/text/bed.h"
#include "client/formats/text/shape.h"

/* Such a format can start with any bytes, even with those of a packing. */
static bool takes_any_bytes(const struct reading *reading, const struct format *format)
{
    const struct read_options *options = reading->options;
    if (!format)
        return options->match && !options->chrom && !options->split;
    return format == &format_raw_lsb || format == &format_raw_msb || format == &format_bytes;
}

bool detect_unpack(struct reading *reading, const struct format *format)
{
    struct input *packed = reading->input;
    if (reading->options->no_gzip)
        return true;
    reading->input = input_gunzip(packed);
    if (reading->input != packed) {
        reading->account->packing = "gzip";
        return reading->input != NULL;
    }
    const struct packing *packing = packing_of(packed);
    if (!packing)
        return true;
    if (takes_any_bytes(reading, format) &&
        !file_name_ends_with(reading->options->file_name, packing->extension)) {
        problem_warn(reading->problem,
                     "it starts as %s does, but its name does not end in %s, so its bytes are "
                     "taken as they are",
                     packing->name, packing->extension);
        return true;
    }
    reading->account->packing = packing->name;
    reading->input = input_unpack(packed, packing);
    return reading->input != NULL;
}

static const char *name_of(const struct reading *reading)
{
    return reading->input->name ? reading->input->name : reading->options->file_name;
}

/* Fails if there is advice. */
static bool refuse_foreign(const struct reading *reading, const char *advice)
{
    return !advice || PROBLEM(reading->problem, "it is %s", advice);
}

bool detect_decode_text(struct reading *reading)
{
    if (!refuse_foreign(reading, foreign_advice(reading->input)))
        return false;
    if (npy_is_next(reading->input))
        return PROBLEM(reading->problem, "it is an npy file and not text");
    reading->input = input_as_text(reading->input);
    return reading->input != NULL;
}

static bool has_control_bytes(struct input *input)
{
    size_t size = input_peek(input, SAMPLE_BYTES);
    for (size_t i = 0; i < size && i < SAMPLE_BYTES; i++)
        if (input->at[i] < ' ' && (input->at[i] < '\t' || input->at[i] > '\r') &&
            input->at[i] != '\x1a')
            return true;
    return false;
}

/* NULL if it is none of the formats that can be told before decoding text. */
static const struct format *detect_undecoded(const struct reading *reading)
{
    const struct read_options *options = reading->options;
    struct input *input = reading->input;
    if (options->chrom || options->split)
        return options->match || fasta_is_next(input) ? &format_fasta : &format_bed;
    if (options->match)
        return &format_bytes;
    if (npy_is_next(input))
        return &format_npy;
    const struct format *by_name = format_of_extension(name_of(reading));
    if (by_name)
        return by_name;
    if (!has_control_bytes(input))
        return roaring_text_is_next(input) ? &format_roaring : NULL;
    if (roaring_is_next(input))
        return &format_roaring;
    return sdsl_is_next(input) ? &format_sdsl : NULL;
}

static bool check_is_text(const struct reading *reading, const char *advice)
{
    struct problem *problem = reading->problem;
    if (!has_control_bytes(reading->input) && problem_is_unset(problem))
        return true;
    if (reading->input->below && strstr(problem->text, "UTF-"))
        problem->text[0] = '\0'; /* It only started like text. */
    return refuse_foreign(reading, advice) &&
           PROBLEM(problem,
                   "it is not text or a known format, and raw bytes do not tell their bit order: "
                   "give --format raw-lsb (Arrow) or --format raw-msb (Redis, numpy.packbits)");
}

static const struct format *detect_text(const struct reading *reading)
{
    if (reading->options->column)
        return &format_positions;
    if (fasta_is_next(reading->input))
        return &format_fasta;
    if (bed_is_next(reading->input) || file_name_is_like_bed(name_of(reading)))
        return &format_bed;
    enum digits digits = shape_digits(reading);
    if (digits != DIGITS_BINARY)
        return digits == DIGITS_BITS ? &format_bits : &format_positions;
    problem_set(reading->problem,
                "it starts with only the digits 0 and 1, so it may be bits or positions: "
                "give --format bits or --format positions");
    return NULL;
}

/* A binary format may be read from a known file of another kind only on purpose. */
static void warn_of_foreign(const struct reading *reading)
{
    const char *advice = reading->options->no_gzip ? NULL : foreign_advice(reading->input);
    if (advice)
        problem_warn(reading->problem, "its bytes are taken as they are, but it is %s", advice);
}

/* For a binary format. A Roaring bitmap in a form that is not read gets a longer look. */
static bool check_not_foreign(const struct reading *reading, const struct format *format)
{
    struct input *input = reading->input;
    bool is_unknown_roaring =
        format->read == roaring_read && !roaring_is_next(input) && has_control_bytes(input);
    if (!refuse_foreign(reading, foreign_advice(input)))
        return false;
    return !is_unknown_roaring || refuse_foreign(reading, foreign_binary_advice(input));
}

const struct format *detect_format(struct reading *reading, const struct format *format)
{
    if (!detect_unpack(reading, format))
        return NULL;
    format = format ? format : detect_undecoded(reading);
    if (format && takes_any_bytes(reading, format)) {
        warn_of_foreign(reading);
        return format;
    }
    if (format == &format_positions && npy_is_next(reading->input))
        return format;
    if (format && !format->is_text)
        return check_not_foreign(reading, format) ? format : NULL;
    const char *advice_if_binary = format ? NULL : foreign_binary_advice(reading->input);
    if (!detect_decode_text(reading))
        return NULL;
    bool may_be_binary = !format && (!reading->options->column || advice_if_binary);
    if (may_be_binary && !check_is_text(reading, advice_if_binary))
        return NULL;
    if (!reading->options->column &&
        !refuse_foreign(reading, bed_foreign_advice(reading->input, name_of(reading))))
        return NULL;
    return format ? format : detect_text(reading);
}
