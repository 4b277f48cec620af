/* count --windows: the ones in each interval of a BED file, from the vectors that --split built. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"
#include "client/cli/source.h"
#include "client/formats/import.h"

enum {
    BATCH_WINDOWS = 16384,
    BATCH_BYTES = 2 << 20,
};

struct window {
    uint64_t start, end;
    size_t text_end; /* Of its line, in `text`. */
};

struct counter {
    struct call *call;
    struct source source;
    rankd_status status;
    struct chroms vectors; /* Those whose names start with the prefix, by the rest of the name. */
    uint64_t printed;
    uint64_t matched;
    struct occurrences unmatched;

    /* Windows of one chromosome, which are asked for together. */
    char chrom[CHROM_BYTES_MAX + 1];
    size_t count;
    struct window windows[BATCH_WINDOWS];
    uint64_t values[2 * BATCH_WINDOWS];
    char text[BATCH_BYTES];
};

static bool take_vector(void *context, const rankd_item *item)
{
    struct counter *counter = context;
    size_t prefix_size = strnlen(item->name, strlen(counter->call->arguments.words[0]));
    struct chrom *vector =
        chroms_add(&counter->vectors, item->name + prefix_size, &counter->source.problem);
    if (vector) /* Asking a damaged one gives the server's own error. */
        vector->length = item->damaged ? UINT64_MAX : item->summary.length;
    return vector != NULL;
}

static void print_window(struct counter *counter, size_t index, uint64_t ones)
{
    const struct window *window = &counter->windows[index];
    size_t text_start = index ? window[-1].text_end : 0;
    if (!counter->call->json) {
        fwrite(counter->text + text_start, 1, window->text_end - text_start, stdout);
        printf("\t%" PRIu64 "\n", ones);
        return;
    }
    json_t *chrom = text_json(counter->chrom);
    fputs(counter->printed++ ? ", {\"chrom\": " : "[{\"chrom\": ", stdout);
    json_dumpf(chrom, stdout, JSON_ENCODE_ANY);
    json_decref(chrom);
    printf(", \"start\": %" PRIu64 ", \"end\": %" PRIu64 ", \"count\": %" PRIu64 "}", window->start,
           window->end, ones);
}

/* A vector from BED ends at its last one, so a window may reach past it. */
static bool answer_batch(struct counter *counter)
{
    const struct chrom *vector = chroms_find(&counter->vectors, counter->chrom);
    uint64_t length = vector ? vector->length : 0;
    char name[2 * (CHROM_BYTES_MAX + 1)];
    snprintf(name, sizeof name, "%s%s", counter->call->arguments.words[0], counter->chrom);
    for (size_t i = 0; i < counter->count; i++) {
        const struct window *window = &counter->windows[i];
        counter->values[2 * i] = window->start < length ? window->start : length;
        counter->values[2 * i + 1] = window->end < length ? window->end : length;
    }
    if (vector && counter->count > 0)
        counter->status = ASK(counter->call, query, name, RANKD_COUNT, counter->values,
                              2 * counter->count, counter->values);
    for (size_t i = 0; counter->status == RANKD_OK && i < counter->count; i++)
        print_window(counter, i, counter->values[i]);
    counter->count = 0;
    return counter->status == RANKD_OK && !ferror(stdout);
}

static bool take_window(void *context, const struct interval *interval)
{
    struct counter *counter = context;
    const struct line *line = &interval->line;
    size_t used = counter->count ? counter->windows[counter->count - 1].text_end : 0;
    if (line->cut)
        return PROBLEM(&counter->source.problem, "line %" PRIu64 " is too long", line->number);
    if (counter->count == BATCH_WINDOWS || used + line->size > BATCH_BYTES ||
        strcmp(interval->chrom, counter->chrom) != 0) {
        if (!answer_batch(counter))
            return false;
        used = 0;
        memcpy(counter->chrom, interval->chrom, sizeof counter->chrom);
    }
    if (chroms_find(&counter->vectors, interval->chrom))
        counter->matched++;
    else
        occurrences_add(&counter->unmatched, line->number, interval->chrom,
                        strlen(interval->chrom));
    memcpy(counter->text + used, line->text, line->size);
    counter->windows[counter->count++] =
        (struct window){interval->start, interval->end, used + line->size};
    return true;
}

static enum outcome count_windows(struct counter *counter)
{
    struct call *call = counter->call;
    struct source *source = &counter->source;
    const char *prefix = call->arguments.words[0];
    counter->status = ASK(call, list, prefix, take_vector, counter);
    if (counter->status == RANKD_OK && counter->vectors.count == 0) {
        complain("no vector's name starts with \"%s\"; build them with --split", prefix);
        return OUTCOME_FAILED;
    }
    bool counted = counter->status == RANKD_OK &&
                   import_intervals(source_take(source), &source->options, take_window, counter) &&
                   (counter->matched == 0 || answer_batch(counter));
    if (call->json && ((counted && counter->unmatched.count == 0) || counter->printed > 0))
        puts(counter->printed ? "]" : "[]");
    if (!problem_is_unset(&source->problem))
        return source_fail(source);
    if (!counted)
        return counter->status == RANKD_OK ? OUTCOME_FAILED : call_outcome(call, counter->status);
    if (counter->unmatched.count == 0)
        return OUTCOME_DONE;
    if (counter->matched == 0) {
        complain("%s: no window is on a chromosome that has a vector; for line %" PRIu64
                 ", there is no vector \"%s%s\"",
                 source->shown, counter->unmatched.first_line, prefix,
                 counter->unmatched.first.text);
        return OUTCOME_FAILED;
    }
    complain("warning: %s: line %" PRIu64
             ": there is no vector \"%s%s\"; windows that count 0 for lack of "
             "a vector: %" PRIu64,
             source->shown, counter->unmatched.first_line, prefix, counter->unmatched.first.text,
             counter->unmatched.count);
    return OUTCOME_DONE;
}

enum outcome command_windows(struct call *call)
{
    static struct counter counter;
    counter.call = call;
    if (call->arguments.word_count > 1 || call->arguments.options[OPTION_COLUMN]) {
        complain("usage: rankctl count PREFIX --windows FILE");
        return OUTCOME_USAGE;
    }
    if (!source_parse(&counter.source, &call->arguments, call->arguments.options[OPTION_WINDOWS]))
        return OUTCOME_USAGE;
    enum outcome outcome = source_open(&counter.source) ? call_connect(call) : OUTCOME_FAILED;
    if (outcome == OUTCOME_DONE)
        outcome = count_windows(&counter);
    source_close(&counter.source);
    chroms_free(&counter.vectors);
    return outcome;
}
