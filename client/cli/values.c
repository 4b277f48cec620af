#include "client/cli/values.h"

#include <stdlib.h>
#include <unistd.h>

#include "client/cli/source.h"
#include "client/formats/import.h"

static void add(struct values *values, uint64_t value)
{
    if (values->outcome == OUTCOME_DONE && values->count == values->batch)
        values->outcome = values->take(values, false);
    if (values->outcome == OUTCOME_DONE)
        values->items[values->count++] = value;
}

/* Someone may be waiting for these answers before they send more. */
static void before_read(void *context, const struct input *input)
{
    struct values *values = context;
    if (values->outcome != OUTCOME_DONE || values->count == 0 || !input_would_wait(input))
        return;
    values->outcome = values->take(values, false);
    fflush(stdout);
}

static bool take_read(void *context, const uint64_t *read, size_t count, uint64_t line)
{
    (void)line;
    struct values *values = context;
    for (size_t i = 0; i < count; i++)
        add(values, read[i]);
    return values->outcome == OUTCOME_DONE;
}

static void read_standard_input(struct values *values, struct source *source)
{
    if (!source_open(source)) {
        values->outcome = OUTCOME_FAILED;
        return;
    }
    if (isatty(STDIN_FILENO))
        remark("reading numbers from the terminal; end with Ctrl-D");
    if (values->use != CELLS_POSITIONS) {
        source->input->before_read = before_read;
        source->input->context = values;
    }
    if (!import_integers(source_take(source), &source->options, values->use, take_read, values) &&
        values->outcome == OUTCOME_DONE)
        values->outcome = source_fail(source);
    source_close(source);
}

enum outcome values_run(struct values *values, struct call *call)
{
    const struct arguments *arguments = &call->arguments;
    uint64_t value;
    for (size_t i = 1; i < arguments->word_count; i++) {
        if (!parse_integer(arguments->words[i], &value)) {
            complain("\"%s\" is not a whole number from 0 to 18446744073709551615",
                     arguments->words[i]);
            return OUTCOME_USAGE;
        }
    }
    struct source source;
    if (!source_parse(&source, arguments, "-"))
        return OUTCOME_USAGE;
    if (source.options.column && arguments->word_count > 1) {
        complain("--column is for values on standard input");
        return OUTCOME_USAGE;
    }
    values->call = call;
    values->items = malloc(values->batch * sizeof *values->items);
    if (!values->items) {
        complain("out of memory");
        return OUTCOME_FAILED;
    }
    values->outcome = call_connect(call);
    for (size_t i = 1; i < arguments->word_count && parse_integer(arguments->words[i], &value); i++)
        add(values, value);
    if (values->outcome == OUTCOME_DONE && arguments->word_count == 1)
        read_standard_input(values, &source);
    if (values->outcome == OUTCOME_DONE)
        values->outcome = values->take(values, true);
    free(values->items);
    return values->outcome;
}
