#include "client/formats/text/marks.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define GROUPS_MAX 7 /* Of a 64-bit number. */

static size_t leading_digits(const struct token *word)
{
    size_t count = 0;
    while (count < word->size && word->text[count] >= '0' && word->text[count] <= '9')
        count++;
    return count;
}

static void weigh(struct other_reading *other, bool fits, const struct token *before,
                  const struct token *word)
{
    other->ruled_out |= !fits;
    if (!fits || other->marks++ > 0)
        return;
    other->line = word->line;
    int shown = before->size < 10 ? (int)before->size : 10;
    snprintf(other->example, sizeof other->example, "%.*s%c%.*s", shown, before->text, word->joint,
             (int)(word->size < 3 ? word->size : 3), word->text);
}

static void weigh_joint(struct marks *marks, const struct token *word, bool surely_list)
{
    const struct token *before = &marks->before;
    bool whole_before = !surely_list && before->size > 0 && leading_digits(before) == before->size;
    bool starts_groups =
        before->joint != word->joint && before->size <= 3 && before->text[0] != '0';
    marks->groups = before->joint == word->joint ? marks->groups + 1 : 2;
    bool fits_groups = whole_before && (starts_groups || before->joint == word->joint) &&
                       marks->groups <= GROUPS_MAX && leading_digits(word) == 3;
    weigh(word->joint == ',' ? &marks->comma_groups : &marks->space_groups, fits_groups, before,
          word);
    if (word->joint != ',')
        return;
    bool is_zeros = word->size <= 2 && word->text[0] == '0' && word->text[word->size - 1] == '0';
    weigh(&marks->decimal_comma, whole_before && before->joint != ',' && is_zeros, before, word);
}

void marks_note(struct marks *marks, const struct token *word, bool surely_list)
{
    if (word->line == marks->before.line && (word->joint == ',' || word->joint == ' '))
        weigh_joint(marks, word, surely_list);
    marks->before = *word;
}

static bool settle(const struct other_reading *other, const char *option, const struct cells *cells,
                   uint64_t values)
{
    const struct reading *reading = cells->reading;
    if (other->ruled_out || other->marks == 0)
        return true;
    /* A file that is said to be a list is hardly a single number in the millions. */
    if (cells_are_queries(cells) ||
        (!reading->guessed && other->marks > 1 && other->marks + 1 == values)) {
        problem_warn(reading->problem, "reading \"%s...\" as several numbers; give %s if it is one",
                     other->example, option);
        return true;
    }
    return PROBLEM(
        reading->problem,
        "line %" PRIu64
        ": \"%s\" may be one number or two; give %s for one, or --thousands none for two",
        other->line, other->example, option);
}

bool marks_settle(const struct marks *marks, const struct cells *cells, uint64_t values)
{
    struct number_style style = cells->reading->options->style;
    if (style.thousands != THOUSANDS_UNSAID || style.decimal_comma ||
        cells->use == CELLS_QUERY_PAIRS)
        return true;
    return settle(&marks->decimal_comma, "--decimal-comma", cells, values) &&
           settle(&marks->comma_groups, "--thousands ,", cells, values) &&
           settle(&marks->space_groups, "--thousands ' '", cells, values);
}
