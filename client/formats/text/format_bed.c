/* `bed`: intervals in any order, perhaps overlapping, as the ones of a vector. */
#include <inttypes.h>
#include <string.h>

#include "client/formats/format.h"
#include "client/formats/sorter.h"
#include "client/formats/text/bed.h"

/* With --split, all chromosomes are sorted as one, each at a multiple of this. */
#define CHROM_SPAN (UINT64_C(1) << 40)
#define CHROMS_MAX (1 << 23)

struct builder {
    struct reading *reading;
    struct sorter sorter;
    struct chroms chroms;     /* Without --split, only the first of the file. */
    const struct chrom *open; /* With it, the one whose ranges are coming from the sorter. */
    uint64_t taken;
};

static bool add_split(struct builder *builder, const struct interval *interval)
{
    struct problem *problem = builder->reading->problem;
    struct chrom *chrom = chroms_add(&builder->chroms, interval->chrom, problem);
    if (!chrom)
        return false;
    if (interval->end >= CHROM_SPAN || chrom->index >= CHROMS_MAX)
        return PROBLEM(problem,
                       "line %" PRIu64 ": --split takes 2^23 chromosomes of less than 2^40 bits",
                       interval->line.number);
    chrom->length = interval->end > chrom->length ? interval->end : chrom->length;
    uint64_t base = chrom->index * CHROM_SPAN;
    return sorter_add(&builder->sorter, base + interval->start, base + interval->end);
}

static bool take_interval(void *context, const struct interval *interval)
{
    struct builder *builder = context;
    struct reading *reading = builder->reading;
    const struct line *line = &interval->line;
    const char *wanted = reading->options->chrom;
    if (builder->chroms.count == 0 &&
        !chroms_add(&builder->chroms, interval->chrom, reading->problem))
        return false;
    const char *first = builder->chroms.all[0]->name;
    if (!reading->options->split && strcmp(interval->chrom, wanted ? wanted : first) != 0) {
        account_skip(reading->account, SKIP_OTHER_CHROM, line->number);
        return wanted ||
               chrom_refuse_second(first, interval->chrom, line->number, reading->problem);
    }
    builder->taken++;
    if (interval->start == interval->end || interval->has_zero_value)
        account_doubt(reading->account,
                      interval->start == interval->end ? DOUBT_EMPTY_INTERVAL : DOUBT_ZERO_INTERVAL,
                      line->number, line->text, line->size);
    if (reading->options->split)
        return add_split(builder, interval);
    return (interval->end == 0 ||
            reading_check_position(reading, interval->end - 1, line->number)) &&
           sorter_add(&builder->sorter, interval->start, interval->end);
}

static bool check_found(const struct builder *builder)
{
    const struct reading *reading = builder->reading;
    if (builder->chroms.count == 0 || builder->taken > 0)
        return true;
    const char *name = builder->chroms.all[0]->name;
    struct excerpt first = excerpt_of(name, strlen(name));
    if (!reading->options->has_length)
        return PROBLEM(reading->problem,
                       "no interval is on %s (the first is on %s); give --length if that is right",
                       reading->options->chrom, first.text);
    problem_warn(reading->problem, "no interval is on %s (the first is on %s)",
                 reading->options->chrom, first.text);
    return true;
}

/* Ranges come by their starts; this gives the part that is new. */
static bool give_range(void *context, struct range range)
{
    struct reading *reading = ((struct builder *)context)->reading;
    return range.end <= reading->length ||
           reading_ones(reading, range.start > reading->length ? range.start : reading->length,
                        range.end);
}

static bool give_split_range(void *context, struct range range)
{
    struct builder *builder = context;
    const struct chrom *chrom = builder->chroms.all[range.start / CHROM_SPAN];
    if (chrom != builder->open) {
        if (builder->open && !reading_end_vector(builder->reading))
            return false;
        reading_begin_vector(builder->reading, chrom->name, chrom->length);
        builder->open = chrom;
    }
    return give_range(builder, (struct range){range.start % CHROM_SPAN, range.end % CHROM_SPAN});
}

static bool give_all(struct builder *builder)
{
    struct reading *reading = builder->reading;
    if (reading->options->split)
        return sorter_finish(&builder->sorter) && (!builder->open || reading_end_vector(reading));
    reading_expect(reading, builder->sorter.length);
    return sorter_finish(&builder->sorter) && reading_end_ones(reading, builder->sorter.length);
}

static bool read_bed(struct reading *reading)
{
    struct builder builder = {.reading = reading};
    builder.sorter =
        (struct sorter){.problem = reading->problem,
                        .take = reading->options->split ? give_split_range : give_range,
                        .context = &builder};
    bool read =
        bed_read(reading, take_interval, &builder) && check_found(&builder) && give_all(&builder);
    sorter_free(&builder.sorter);
    chroms_free(&builder.chroms);
    return read;
}

static bool write_start(struct writing *writing)
{
    const char *chrom = writing->chrom;
    return (chrom[0] && !strpbrk(chrom, " \t\r\n\"'") && !bed_is_remark(chrom, strlen(chrom))) ||
           PROBLEM(writing->output.problem, "\"%s\" cannot name a chromosome in BED; give --chrom",
                   chrom);
}

static bool write_ones(struct writing *writing, uint64_t start, uint64_t end)
{
    struct output *output = &writing->output;
    return output_write(output, writing->chrom, strlen(writing->chrom)) &&
           output_write(output, "\t", 1) && output_decimal(output, start, '\t') &&
           output_decimal(output, end, '\n');
}

const struct format format_bed = {.name = "bed",
                                  .extension = ".bed",
                                  .is_text = true,
                                  .read = read_bed,
                                  .write_start = write_start,
                                  .write_ones = write_ones};
