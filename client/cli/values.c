#include "client/cli/values.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "client/formats/text/doubts.h"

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
    if (values->outcome != OUTCOME_DONE || values->count == 0 ||
        poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, 0) != 0)
        return;
    values->outcome = values->take(values, false);
    fflush(stdout);
}

static void read_standard_input(struct values *values, struct number_style style)
{
    struct problem problem = {.warn = call_warn, .context = (char *)"standard input"};
    struct doubts doubts = {0};
    struct input *input = input_from_fd(STDIN_FILENO, &problem);
    if (isatty(STDIN_FILENO))
        remark("reading numbers from the terminal; end with Ctrl-D");
    if (input && values->eager) {
        input->before_read = before_read;
        input->context = values;
    }
    input = input ? input_gunzip(input) : NULL;
    input = input ? input_as_text(input) : NULL;
    struct lexer lexer = lexer_start(input, style, 1);
    struct word word;
    while (input && values->outcome == OUTCOME_DONE && problem_free(&problem) &&
           lexer_next(&lexer, &word)) {
        uint64_t value;
        enum number_status status = word_parse(&word, style, &value);
        if (status == NUMBER_OK && !values->eager)
            doubts_note(&doubts, &word, lexer_in_list(&lexer));
        if (status == NUMBER_OK)
            add(values, value);
        else if (status != NUMBER_EMPTY)
            number_refuse(status, word.text, word.size, word.line, &problem);
    }
    /* A misread query shows in its answers, but a misread change would stay. */
    const struct reading reading = {.options = &(struct read_options){.style = style},
                                    .problem = &problem};
    if (values->outcome == OUTCOME_DONE &&
        (!input || !lexer_finish(&lexer) || !doubts_settle_marks(&doubts, &reading))) {
        complain("standard input: %s", problem.text);
        values->outcome = OUTCOME_FAILED;
    }
    input_close(input);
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
    struct number_style style = {0};
    if (!call_number_style(arguments, &style))
        return OUTCOME_USAGE;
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
        read_standard_input(values, style);
    if (values->outcome == OUTCOME_DONE)
        values->outcome = values->take(values, true);
    free(values->items);
    return values->outcome;
}
