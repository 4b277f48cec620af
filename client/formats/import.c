#include "client/formats/import.h"

#include "client/formats/detect.h"

bool import_check_options(const struct format *format, const struct read_options *options,
                          struct problem *problem)
{
    bool matches = format == &format_bytes || format == &format_fasta;
    bool has_chroms = format == &format_bed || format == &format_fasta;
    if (matches && (!options->match || !*options->match))
        return PROBLEM(problem, "the format %s needs --match SET, such as %s", format->name,
                       has_chroms ? "--format fasta --match GCgc" : "--match '\\n'");
    const char *stray = NULL;
    if (options->match && !matches)
        stray = "--match";
    else if ((options->chrom || options->split) && !has_chroms)
        stray = options->split ? "--split" : "--chrom";
    else if (options->column && format != &format_positions && format != &format_bits)
        stray = "--column";
    return !stray || PROBLEM(problem, "%s does not go with the format %s", stray, format->name);
}

static bool finish(struct reading *reading, bool read, bool is_text)
{
    uint64_t skipped = 0;
    for (enum skip skip = 0; skip < SKIP_COUNT; skip++)
        skipped += skip == SKIP_BLANK ? 0 : reading->account->skips[skip].count;
    read = read && problem_is_unset(reading->problem);
    if (read)
        account_warn(reading->account, reading->problem);
    if (read && is_text && !reading->has_values && (skipped > 0 || reading->has_content))
        problem_warn(reading->problem, "it is not empty, but has no values");
    input_close(reading->input);
    return read;
}

bool import_file(struct input *input, const struct format *format,
                 const struct read_options *options, struct sink *sink, struct account *account)
{
    struct reading reading = {.input = input,
                              .options = options,
                              .sink = sink,
                              .problem = input->problem,
                              .account = account,
                              .guessed = format == NULL};
    sink->expect = options->has_length ? options->length : 0;
    format = detect_format(&reading, format);
    if (!format || !problem_is_unset(reading.problem) ||
        !import_check_options(format, options, reading.problem))
        return finish(&reading, false, false);
    account->format = format->name;
    reading.has_content = format->is_text && input_next(reading.input) >= 0;
    return finish(&reading, format->read(&reading), format->is_text);
}

bool import_integers(struct input *input, const struct read_options *options, enum cell_use use,
                     integers_take *take, void *context)
{
    struct account account = {0};
    struct reading reading = {.input = input,
                              .options = options,
                              .problem = input->problem,
                              .account = &account,
                              .needs_values = true};
    bool read = detect_unpack(&reading, &format_positions) && detect_decode_text(&reading) &&
                integers_read(&reading, use, take, context);
    return finish(&reading, read, true);
}

bool import_intervals(struct input *input, const struct read_options *options,
                      bool (*take)(void *context, const struct interval *interval), void *context)
{
    struct account account = {0};
    struct reading reading = {
        .input = input, .options = options, .problem = input->problem, .account = &account};
    bool read = detect_format(&reading, &format_bed) && bed_read(&reading, take, context);
    return finish(&reading, read, true);
}
