#include "client/formats/import.h"

#include <string.h>

#include "client/formats/text/preamble.h"

#define POSITION_DIGITS_MAX 19

/* Containers that users are likely to try, and that need another tool first. */
static bool check_not_packed(struct input *input)
{
    static const struct {
        const char *magic, *what;
    } packings[] = {
        {"\xfd"
         "7zXZ",
         "compressed with xz; pipe it through xz -dc"},
        {"\x28\xb5\x2f\xfd", "compressed with zstd; pipe it through zstd -dc"},
        {"BZh91AY", "compressed with bzip2; pipe it through bzip2 -dc"},
        {"PK\x03\x04", "a zip file, such as .xlsx or .npz; save it as CSV or .npy"},
    };
    for (size_t i = 0; i < sizeof packings / sizeof *packings; i++)
        if (input_starts_with(input, packings[i].magic, strlen(packings[i].magic)))
            return PROBLEM(input->problem, "it is %s", packings[i].what);
    return true;
}

static bool has_control_bytes(struct input *input)
{
    size_t size = input_peek(input, PREAMBLE_SAMPLE_BYTES);
    for (size_t i = 0; i < size; i++)
        if (input->at[i] < ' ' && (input->at[i] < '\t' || input->at[i] > '\r') &&
            input->at[i] != '\x1a')
            return true;
    return false;
}

/* NULL if it is none of the formats that can be told before decoding text. */
static const struct format *detect_binary(const struct reading *reading)
{
    const struct read_options *options = reading->options;
    if (options->match || options->chrom)
        return options->match ? &format_bytes : &format_bed;
    if (npy_is_next(reading->input))
        return &format_npy;
    const struct format *by_name = format_of_extension(options->file_name);
    if (by_name || !has_control_bytes(reading->input))
        return by_name;
    if (roaring_is_next(reading->input))
        return &format_roaring;
    return sdsl_is_next(reading->input) ? &format_sdsl : NULL;
}

/* Whether the words at the start are all zeros and ones, and whether those can only be bits. */
static bool only_binary_digits(const struct reading *reading, bool *surely_bits)
{
    struct problem ignored = {0};
    struct input *input = reading->input;
    size_t skipped = preamble_find(input, reading->options->style, true).size;
    struct input sample = input_from_memory(input->at + skipped,
                                            (size_t)(input->end - input->at) - skipped, &ignored);
    struct lexer lexer = lexer_start(&sample, reading->options->style, 1);
    size_t words = 0;
    for (struct word word;
         lexer_next(&lexer, &word) && (input->ended || word.cut || sample.at < sample.end);
         words++) {
        size_t digits = 0;
        uint64_t value;
        while (digits < word.size && (word.text[digits] == '0' || word.text[digits] == '1'))
            digits++;
        bool truth = truth_of(word.text, word.size) >= 0;
        *surely_bits |= truth || digits > POSITION_DIGITS_MAX;
        enum number_status status = word_parse(&word, reading->options->style, &value);
        if (!truth && digits < word.size && status != NUMBER_EMPTY &&
            (status != NUMBER_OK || value > 1))
            return false;
    }
    return words > 0;
}

static const struct format *detect_text(const struct reading *reading)
{
    struct problem *problem = reading->problem;
    bool surely_bits = false;
    if (reading->options->column)
        return &format_positions;
    if (has_control_bytes(reading->input) || !problem_free(problem)) {
        if (reading->input->below && strstr(problem->text, "UTF-"))
            problem->text[0] = '\0'; /* It only started like text. */
        problem_set(problem,
                    "it is not text or a known format, and raw bytes do not tell their bit order: "
                    "give --format raw-lsb (Arrow) or --format raw-msb (Redis, numpy.packbits)");
        return NULL;
    }
    if (bed_is_next(reading->input))
        return &format_bed;
    if (!only_binary_digits(reading, &surely_bits))
        return &format_positions;
    if (!surely_bits)
        problem_set(problem, "it has only the digits 0 and 1, so it may be bits or positions: "
                             "give --format bits or --format positions");
    return surely_bits ? &format_bits : NULL;
}

bool import_check_options(const struct format *format, const struct read_options *options,
                          struct problem *problem)
{
    if (format == &format_bytes && (!options->match || !*options->match))
        return PROBLEM(problem, "the format bytes needs --match SET, such as --match '\\n'");
    const char *stray = NULL;
    if (options->match && format != &format_bytes)
        stray = "--match";
    else if (options->chrom && format != &format_bed)
        stray = "--chrom";
    else if (options->column && format != &format_positions && format != &format_bits)
        stray = "--column";
    return !stray || PROBLEM(problem, "%s does not go with the format %s", stray, format->name);
}

/* Leaves the topmost stream in the reading, to be closed. */
static bool run(struct reading *reading, const struct format *format)
{
    if (!reading->options->no_gzip && !(reading->input = input_gunzip(reading->input)))
        return false;
    if ((!format || format->is_text) && !reading->options->match &&
        !check_not_packed(reading->input))
        return false;
    if (format && format->is_text && npy_is_next(reading->input))
        return PROBLEM(reading->problem,
                       "it is an npy file and not text; save positions with numpy.savetxt");
    format = format ? format : detect_binary(reading);
    if ((!format || format->is_text) && !(reading->input = input_as_text(reading->input)))
        return false;
    format = format ? format : detect_text(reading);
    return format && problem_free(reading->problem) &&
           import_check_options(format, reading->options, reading->problem) &&
           format->read(reading) && problem_free(reading->problem);
}

bool import_file(struct input *input, const struct format *format,
                 const struct read_options *options, struct sink *sink)
{
    struct reading reading = {input, options, sink, input->problem, format == NULL, 0};
    sink->expect = options->has_length ? options->length : 0;
    bool read = run(&reading, format);
    input_close(reading.input);
    return read;
}
