#include "client/formats/text/doubts.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    GROUPS_MAX = 7, /* Of a 64-bit number. */
    TABLE_WIDTH_MAX = 4,
};

static size_t leading_digits(const struct word *word)
{
    size_t count = 0;
    while (count < word->size && word->text[count] >= '0' && word->text[count] <= '9')
        count++;
    return count;
}

static void weigh(struct doubt *doubt, bool fits, const struct word *before,
                  const struct word *word)
{
    doubt->ruled_out |= !fits;
    if (!fits || doubt->marks++ > 0)
        return;
    doubt->line = word->line;
    int shown = before->size < 10 ? (int)before->size : 10;
    snprintf(doubt->example, sizeof doubt->example, "%.*s%c%.*s", shown, before->text, word->joint,
             (int)(word->size < 3 ? word->size : 3), word->text);
}

static void weigh_joint(struct doubts *doubts, const struct word *word, bool in_list)
{
    const struct word *before = &doubts->before;
    bool whole_before = !in_list && before->size > 0 && leading_digits(before) == before->size;
    bool starts_groups =
        before->joint != word->joint && before->size <= 3 && before->text[0] != '0';
    doubts->groups = before->joint == word->joint ? doubts->groups + 1 : 2;
    bool groups = whole_before && (starts_groups || before->joint == word->joint) &&
                  doubts->groups <= GROUPS_MAX && leading_digits(word) == 3;
    weigh(word->joint == ',' ? &doubts->comma_groups : &doubts->space_groups, groups, before, word);
    if (word->joint == ',')
        weigh(&doubts->decimal_comma,
              whole_before && before->joint != ',' && word->size <= 2 && word->text[0] == '0' &&
                  word->text[word->size - 1] == '0',
              before, word);
}

void doubts_note(struct doubts *doubts, const struct word *word, bool in_list)
{
    if (word->line != doubts->before.line) {
        doubts->first_width = doubts->lines == 1 ? doubts->width : doubts->first_width;
        doubts->ragged |= doubts->width != doubts->first_width;
        doubts->lines++;
        doubts->width = 0;
    } else if (word->joint == ',' || word->joint == ' ') {
        weigh_joint(doubts, word, in_list);
    }
    doubts->width++;
    doubts->ragged |= in_list;
    doubts->before = *word;
}

static bool settle_groups(const struct doubts *doubts, const struct doubt *doubt,
                          const char *option, const struct reading *reading)
{
    if (doubt->ruled_out || doubt->marks == 0)
        return true;
    /* A file that is said to be a list is hardly a single number in the millions. */
    if (!reading->guessed && doubts->lines == 1 && doubt->marks > 1 &&
        doubt->marks + 1 == doubts->width) {
        problem_warn(reading->problem, "reading \"%s...\" as several numbers; give %s if it is one",
                     doubt->example, option);
        return true;
    }
    return PROBLEM(
        reading->problem,
        "line %" PRIu64
        ": \"%s\" may be one number or two; give %s for one, or --thousands none for two",
        doubt->line, doubt->example, option);
}

static bool settle_table(const struct doubts *doubts, const struct preamble *preamble,
                         const struct reading *reading)
{
    bool even = !doubts->ragged && doubts->width > 1 &&
                (doubts->lines == 1 || doubts->width == doubts->first_width);
    bool headed = preamble->last_fields > 1 || preamble->last_words == doubts->width;
    if (!even || (doubts->lines == 1 && preamble->last_fields != doubts->width))
        return true;
    if (headed)
        return PROBLEM(reading->problem,
                       "line %" PRIu64
                       ": \"%s\" heads a table of %zu columns; choose one with --column",
                       preamble->last_line, preamble->last.text, doubts->width);
    if (reading->guessed && doubts->width <= TABLE_WIDTH_MAX)
        return PROBLEM(
            reading->problem,
            "every line has %zu numbers, so it may be a table; choose one column with --column, "
            "take all with --format positions, or give --format bed for intervals",
            doubts->width);
    problem_warn(reading->problem,
                 "every line has %zu numbers and all are taken; --column takes one column",
                 doubts->width);
    return true;
}

bool doubts_settle_marks(const struct doubts *doubts, const struct reading *reading)
{
    struct number_style style = reading->options->style;
    const struct doubt *decimal = &doubts->decimal_comma;
    if (style.thousands != THOUSANDS_UNSAID || style.decimal_comma)
        return true;
    if (!decimal->ruled_out && decimal->marks > 0)
        return PROBLEM(reading->problem,
                       "line %" PRIu64 ": \"%s\" may be one number or two; give --decimal-comma "
                       "for one, or --thousands none for two",
                       decimal->line, decimal->example);
    return settle_groups(doubts, &doubts->comma_groups, "--thousands ,", reading) &&
           settle_groups(doubts, &doubts->space_groups, "--thousands ' '", reading);
}

bool doubts_settle(const struct doubts *doubts, const struct preamble *preamble,
                   const struct reading *reading)
{
    /* Under a header of several fields, a table is the likelier reading, so it is named first. */
    if (preamble->last_fields > 1)
        return settle_table(doubts, preamble, reading) && doubts_settle_marks(doubts, reading);
    return doubts_settle_marks(doubts, reading) && settle_table(doubts, preamble, reading);
}
