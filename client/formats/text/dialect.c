#include "client/formats/text/dialect.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct chooser {
    const struct cells *cells;
    struct input sample;
    bool is_whole; /* The sample is all of the file. */
    size_t number; /* Of the column, or 0 to find it by name. */
    struct survey best;
    long best_score;
    size_t widest;        /* The most fields that any dialect has found in a row. */
    bool quotes_in_doubt; /* The best takes quotes for text, though as quotes they fit too. */
    const char *rival;    /* The name of a dialect that fits as well, and gives other cells. */
};

static struct survey try(const struct chooser *chooser, const struct dialect *dialect)
{
    struct survey survey = {
        .plan = {.dialect = *dialect, .by_name = chooser->number == 0, .column = chooser->number}};
    survey_run(&survey, chooser->cells, chooser->sample);
    if (survey.result == ROWS_QUOTE_OPEN && !chooser->is_whole)
        survey.result = ROWS_DONE;
    return survey;
}

/* Whether all rows have the same width. */
static bool is_even(const struct survey *survey)
{
    return survey->result == ROWS_DONE && survey->even_rows == survey->rows;
}

/* Each test counts for more than all after it. Of two that score alike, the first is kept. */
static long score_of(const struct survey *survey)
{
    const struct plan *plan = &survey->plan;
    size_t width = plan->width > 0 ? plan->width : survey->widest;
    bool no_rows_is_fine = plan->headed && (plan->by_name || survey->result == ROWS_DONE);
    bool tests[] = {
        plan->column > 0,
        !survey->named_twice,
        survey->rows > 0 ? 2 * survey->value_rows >= survey->rows : no_rows_is_fine,
        width > 1 && plan->dialect.delimiter != ' ',
        width > 1,
        survey->result == ROWS_DONE,
        survey->value_rows == survey->rows,
    };
    long score = 0;
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++)
        score = 2 * score + tests[i];
    return 1024 * score + (survey->rows ? (long)(1000 * survey->even_rows / survey->rows) : 0);
}

/* Keeps the survey if it is the best so far, and returns whether it is. */
static bool offer(struct chooser *chooser, const struct survey *survey)
{
    long score = score_of(survey);
    chooser->widest = survey->widest > chooser->widest ? survey->widest : chooser->widest;
    const struct plan *plan = &survey->plan;
    if (score == chooser->best_score && !plan->by_name && plan->column > 1 && survey->rows > 0 &&
        survey->whole_rows == survey->rows && plan->dialect.delimiter != ' ' &&
        plan->dialect.delimiter != chooser->best.plan.dialect.delimiter)
        chooser->rival = dialect_name(&plan->dialect);
    if (score <= chooser->best_score)
        return false;
    chooser->rival = NULL;
    chooser->best = *survey;
    chooser->best_score = score;
    chooser->quotes_in_doubt = false;
    return true;
}

/* Quotes are text only if that makes every row even, and taking them as quotes does not. Programs
 * that write commas or semicolons do quote, so there an open quote is a cut and not text. */
static void offer_both_quotings(struct chooser *chooser, struct dialect dialect)
{
    bool usually_quoted = dialect_is_usually_quoted(&dialect);
    dialect.quotes = true;
    struct survey quoted = try(chooser, &dialect);
    bool in_doubt = quoted.rows_in_quotes && !usually_quoted;
    if ((!is_even(&quoted) || in_doubt) && !(usually_quoted && quoted.result == ROWS_QUOTE_OPEN)) {
        dialect.quotes = false;
        struct survey plain = try(chooser, &dialect);
        if (is_even(&plain) && plain.plan.column > 0 && plain.rows > 0) {
            if (offer(chooser, &plain))
                chooser->quotes_in_doubt = is_even(&quoted);
            return;
        }
    }
    offer(chooser, &quoted);
}

/* Blanks may part fields in three ways: at gutters, at each single space, or at any run of them.
 * Since the first offer wins a tie, each is offered early where there are signs for it. */
static void offer_blank_dialects(struct chooser *chooser)
{
    struct dialect dialect = {.parting = PARTING_GUTTERS, .delimiter = ' '};
    bool is_aligned = gutters_find(chooser->sample, chooser->number == 0, &dialect.spans);
    struct survey aligned = is_aligned ? try(chooser, &dialect) : (struct survey){0};
    struct survey spaced = try(chooser, &(struct dialect){.delimiter = ' ', .quotes = true});
    if (is_aligned && dialect.spans.ruled)
        offer(chooser, &aligned);
    if (spaced.plan.headed && !spaced.header_has_gaps && !spaced.plan.ruled && is_even(&spaced) &&
        (spaced.plan.by_name || spaced.whole_rows > 0))
        offer(chooser, &spaced);
    /* Where a name stands says more than how many words come before it. */
    if (is_aligned && (dialect.spans.indented || chooser->number == 0))
        offer(chooser, &aligned);
    if (is_aligned && chooser->number == 0 && gutters_join_names(&dialect.spans)) {
        struct survey joined = try(chooser, &dialect);
        offer(chooser, &joined);
    }
    offer_both_quotings(chooser, (struct dialect){.parting = PARTING_BLANKS, .delimiter = ' '});
    if (is_aligned)
        offer(chooser, &aligned);
    if (!spaced.header_has_gaps && is_even(&spaced))
        offer(chooser, &spaced);
}

static void offer_all(struct chooser *chooser)
{
    chooser->best_score = -1;
    struct input sample = chooser->sample;
    struct line first = {0};
    if (line_next(&sample, &first) && first.size == 5 && strncasecmp(first.text, "sep=", 4) == 0) {
        offer_both_quotings(chooser, (struct dialect){.delimiter = first.text[4]});
        return;
    }
    struct survey drawn =
        try(chooser, &(struct dialect){.parting = PARTING_BARS, .delimiter = '|'});
    if (drawn.plan.ruled)
        offer(chooser, &drawn);
    if (drawn.plan.ruled && drawn.has_border)
        return;
    for (const char *delimiter = drawn.plan.ruled ? "\t;," : "\t;,|"; *delimiter; delimiter++)
        offer_both_quotings(chooser, (struct dialect){.delimiter = *delimiter});
    offer_blank_dialects(chooser);
}

static const char *hint_for(const struct chooser *chooser, const char *column)
{
    if (strcmp(column, "0") == 0)
        return ", and numbers start at 1";
    return chooser->is_whole ? "" : " in the first 128 KiB";
}

bool dialect_choose(const struct cells *cells, struct input sample, struct plan *plan)
{
    const struct reading *reading = cells->reading;
    const char *column = reading->options->column;
    struct chooser chooser = {
        .cells = cells, .sample = sample, .is_whole = sample.end == reading->input->end};
    if (column[strspn(column, "0123456789")] == '\0') {
        chooser.number = strtoul(column, NULL, 10);
        if (chooser.number == 0 && column[0] == '\0')
            return PROBLEM(reading->problem, "--column takes a name, or a number from 1");
    }
    offer_all(&chooser);
    /* A number that no column has can only be a name, such as a year. */
    if (chooser.number > chooser.widest && chooser.widest > 0) {
        chooser.number = 0;
        offer_all(&chooser);
    }
    const struct survey *best = &chooser.best;
    *plan = best->plan;
    if (best->named_twice)
        return PROBLEM(reading->problem, "two columns are named \"%s\"; give --column a number",
                       column);
    if (plan->column == 0 && (chooser.widest > 0 || best->result != ROWS_DONE))
        return PROBLEM(reading->problem, "no column is named \"%s\"%s; the header seems to have %s",
                       column, hint_for(&chooser, column),
                       best->names[0] ? best->names : "nothing");
    if (chooser.rival)
        problem_warn(reading->problem, "it is taken for a table with %s, but %s fit as well",
                     dialect_name(&plan->dialect), chooser.rival);
    if (chooser.quotes_in_doubt)
        problem_warn(reading->problem, "its quotes are taken for text, since every line looks like "
                                       "a row; they may enclose cells of several lines");
    return true;
}

const char *dialect_name(const struct dialect *dialect)
{
    static const char delimiters[] = "\t;,| ";
    static const char *const names[] = {"tabs", "semicolons", "commas", "bars", "blanks"};
    if (dialect->parting == PARTING_BARS || dialect->parting == PARTING_GUTTERS)
        return dialect->parting == PARTING_BARS ? "drawn lines" : "aligned columns";
    const char *found = memchr(delimiters, dialect->delimiter, sizeof delimiters - 1);
    return found ? names[found - delimiters] : "its own delimiter";
}
