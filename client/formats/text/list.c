/* Each word goes to the format as soon as it is read. The rest of this file only keeps count, to
 * tell whether the text was a list after all, or a table whose columns must not be mixed.
 *
 * The counts are in a stack of *groups*. The text is a group whose *members* are lines, and a line
 * or a pair of brackets is one whose members are values and brackets. A member's *width* is how
 * many values or fields it has itself:
 *
 *     4, 7, 9        The text has one member, of width 3: a list.
 *
 *     4, 7           It has several members, and one of them is wide: rows, which
 *     9, 12          settle_rows refuses or warns of. So are [[4, 7], [9, 12]].
 */
#include "client/formats/text/list.h"

#include <inttypes.h>
#include <string.h>

#include "client/formats/text/lines.h"
#include "client/formats/text/marks.h"
#include "client/formats/text/plain.h"
#include "client/formats/text/preamble.h"

enum {
    TEXT_DEPTH,
    LINE_DEPTH,
    DEPTH_MAX = 16,
    TABLE_WIDTH_MAX = 4, /* Wider rows of numbers are more often a list that was wrapped. */
    PLAIN_VALUES = 1024,
};

struct group {
    uint64_t members;
    uint64_t least_width, most_width; /* Of its members. */
    uint64_t wide_line;               /* Where one first had several members itself, or 0. */
    char closer;                      /* The bracket that will end it, or 0. */
};

struct list {
    struct cells *cells;
    struct problem *problem;
    struct lexer lexer;
    struct preamble preamble;
    struct marks marks;
    struct group groups[DEPTH_MAX];
    size_t depth;
    struct group rows; /* The first group that turned out to be a table. */
    uint64_t values;
    uint64_t values_counted; /* Those before the last footer, or before R's last [1]. */
    uint64_t first_column;   /* The separators before the first value. */
    bool indexed;            /* Lines start with an index, as R prints them. */
    bool bracketed;
    bool in_word, in_rule; /* The last token is cut, and the next is more of it. */
    size_t option_depth; /* The brackets around options that numpy prints after the values, or 0. */

    /* On the line at hand. */
    uint64_t separators;
    uint64_t separators_in_a_row;
    bool has_token;
    bool off_column; /* Its first value is not in `first_column`. */
};

static void add_members(struct group *group, uint64_t count, uint64_t width, uint64_t wide_line)
{
    if (group->members == 0 || width < group->least_width)
        group->least_width = width;
    if (width > group->most_width)
        group->most_width = width;
    if (group->wide_line == 0)
        group->wide_line = wide_line;
    group->members += count;
}

static void note_if_table(struct list *list, const struct group *group)
{
    if (group->members > 1 && group->wide_line > 0 && list->rows.members == 0)
        list->rows = *group;
}

static bool may_be_table(const struct list *list)
{
    return list->cells->use != CELLS_QUERY_PAIRS;
}

static bool refuse_headed(const struct list *list)
{
    return PROBLEM(list->problem,
                   "line %" PRIu64 ": \"%s\" heads a table; choose a column with --column",
                   list->preamble.header_line, list->preamble.header.text);
}

/* Whether the line at hand is a row under a header of several columns. */
static bool is_headed_row(const struct list *list, uint64_t members)
{
    const struct preamble *header = &list->preamble;
    bool has_rows_above = list->groups[TEXT_DEPTH].members > 0;
    if (header->names + header->unnamed_first > 1 && list->separators == header->separators)
        return members > 1 || header->unnamed_first || list->first_column > 0;
    return members > 1 && has_rows_above && (header->names > 1 || header->words == members);
}

static bool end_line(struct list *list, uint64_t line)
{
    struct group *group = &list->groups[LINE_DEPTH];
    if (list->lexer.in_quotes)
        return PROBLEM(list->problem, "line %" PRIu64 ": a quote is left open; was it cut short?",
                       line);
    if (!list->has_token && list->depth == LINE_DEPTH && !list->indexed)
        account_skip(list->cells->reading->account, SKIP_BLANK, line);
    list->has_token = false;
    if (list->depth > LINE_DEPTH || list->indexed)
        return true;
    if (group->members > 0) {
        if (may_be_table(list) && is_headed_row(list, group->members))
            return refuse_headed(list);
        bool has_one_member = group->members == 1 && list->separators == 0;
        uint64_t fields = has_one_member ? group->most_width : list->separators + 1;
        uint64_t width = group->members > fields ? group->members : fields;
        bool is_wide = group->members > 1 || group->wide_line > 0 || list->off_column;
        note_if_table(list, group);
        add_members(&list->groups[TEXT_DEPTH], 1, width, is_wide ? line : 0);
    }
    *group = (struct group){0};
    list->separators = list->separators_in_a_row = 0;
    list->off_column = false;
    return true;
}

static bool refuse_r_label(const struct list *list, const struct token *token)
{
    return PROBLEM(list->problem,
                   "line %" PRIu64 ": this looks like a list or a matrix as R prints it; "
                   "print unlist(x), or save it with write.csv",
                   token->line);
}

static bool open_bracket(struct list *list, const struct token *token)
{
    static const char openers[] = "[({";
    static const char closers[] = "])}";
    if (list->indexed || (token->text[0] == '[' && input_next(list->lexer.input) == ','))
        return refuse_r_label(list, token);
    if (list->option_depth > 0) {
        list->option_depth++;
        return true;
    }
    if (list->depth + 1 == DEPTH_MAX)
        return PROBLEM(list->problem, "line %" PRIu64 ": the brackets are too deep", token->line);
    list->groups[++list->depth] =
        (struct group){.closer = closers[strchr(openers, token->text[0]) - openers]};
    list->bracketed = true;
    list->separators_in_a_row = 0;
    return true;
}

static bool close_bracket(struct list *list, const struct token *token)
{
    const struct group *group = &list->groups[list->depth];
    if (list->option_depth > 1) {
        list->option_depth--;
        return true;
    }
    if (group->closer != token->text[0])
        return PROBLEM(list->problem, "line %" PRIu64 ": \"%c\" closes no bracket", token->line,
                       token->text[0]);
    note_if_table(list, group);
    add_members(&list->groups[--list->depth], 1, group->members,
                group->members > 1 ? token->line : group->wide_line);
    list->option_depth = 0;
    list->separators_in_a_row = 0;
    return true;
}

static bool take_index(struct list *list, const struct token *token)
{
    if (!list->indexed && list->values > 0)
        return refuse_r_label(list, token);
    list->indexed = true;
    if (token->count == 1)
        list->values_counted = list->values;
    uint64_t due = list->values - list->values_counted + 1;
    return token->count == due ||
           PROBLEM(list->problem,
                   "line %" PRIu64 " starts at element %" PRIu64 ", but element %" PRIu64 " is due",
                   token->line, token->count, due);
}

static bool take_value(struct list *list, const struct token *token)
{
    struct cells *cells = list->cells;
    struct group *group = &list->groups[list->depth];
    struct cell cell = {token->text, token->size, token->line, token->delimiter};
    number_trim(&cell.text, &cell.size);
    if (token->cut)
        cell = (struct cell){token->text, token->size, token->line, 0};
    if (cell.size == 0 && token->size > 0)
        return true; /* Only invisible marks. */
    bool follows_empty_cell = list->separators_in_a_row > 1 && group->members > 0;
    if (follows_empty_cell && !cells->take(cells, &(struct cell){"", 0, token->line, 0}))
        return false;
    list->separators_in_a_row = 0;
    if (list->values == 0)
        list->first_column = list->separators;
    list->off_column |=
        group->members == 0 && list->depth == LINE_DEPTH && list->separators != list->first_column;
    if (!list->in_word) {
        add_members(group, 1, 1, 0);
        list->values++;
    }
    list->in_word = token->cut;
    if (cells->use != CELLS_BITS)
        marks_note(&list->marks, token, list->depth > LINE_DEPTH || list->indexed);
    if (cells->take(cells, &cell))
        return true;
    bool in_first_rows = list->groups[TEXT_DEPTH].members <= 1;
    if (in_first_rows && !problem_is_unset(list->problem) &&
        (list->preamble.names > 1 || list->separators > 0 || input_next(list->lexer.input) == ',' ||
         input_next(list->lexer.input) == '\t'))
        problem_add(list->problem, "; if this is a table, choose a column with --column");
    return false;
}

static bool take_word(struct list *list, const struct token *token)
{
    struct account *account = list->cells->reading->account;
    bool starts_line = !list->has_token && list->depth == LINE_DEPTH;
    /* A word that is cut may end in a part of a character. */
    size_t size = token->size - (token->cut ? token->size % 3 : 0);
    if (starts_line && text_is_rule(token->text, size)) {
        account_skip(account, SKIP_RULE, token->line);
        if (token->text[0] == '-' || token->text[0] == '=')
            account_doubt(account, DOUBT_RULE, token->line, token->text, token->size);
        list->in_rule = true;
    }
    if (list->groups[list->depth].closer == ')' && list->option_depth == 0)
        list->option_depth = text_starts_with(token->text, token->size, "dtype=") ||
                             text_starts_with(token->text, token->size, "shape=");
    if (text_starts_with(token->text, token->size, "..."))
        return PROBLEM(list->problem,
                       "line %" PRIu64 ": \"...\" stands for values that were not printed",
                       token->line);
    bool skipped = list->in_rule || list->option_depth > 0;
    list->in_rule &= token->cut;
    return skipped || take_value(list, token);
}

static bool take_token(struct list *list, const struct token *token)
{
    struct reading *reading = list->cells->reading;
    bool taken = true;
    switch (token->kind) {
    case TOKEN_END:
    case TOKEN_LINE_END:
        return (token->kind == TOKEN_END && !list->has_token && !list->lexer.in_quotes) ||
               end_line(list, token->line);
    case TOKEN_SEPARATOR:
        list->separators += list->depth == LINE_DEPTH;
        list->separators_in_a_row += token->text[0] != '\t' || list->cells->use == CELLS_BITS;
        if (list->depth > LINE_DEPTH && token->text[0] == '\t')
            list->separators_in_a_row = 0;
        return true;
    case TOKEN_WORD:
        taken = take_word(list, token);
        break;
    case TOKEN_OPEN:
        taken = open_bracket(list, token);
        break;
    case TOKEN_CLOSE:
        taken = close_bracket(list, token);
        break;
    case TOKEN_INDEX:
        taken = take_index(list, token);
        break;
    case TOKEN_COMMENT:
        comment_skip(reading, token->text, token->size, token->line);
        break;
    case TOKEN_FOOTER:
        account_skip(reading->account, SKIP_FOOTER, token->line);
        footer_check(list->bracketed ? FOOTER_NO_COUNT : token->count,
                     list->values - list->values_counted, reading->account->skips[SKIP_BLANK].count,
                     token->line, list->problem);
        list->values_counted = list->values;
        break;
    }
    list->has_token = true;
    return taken;
}

static bool take_plain_lines(struct list *list)
{
    struct lexer *lexer = &list->lexer;
    uint64_t values[PLAIN_VALUES];
    if (!list->cells->take_plain || lexer->mid_line || list->depth > LINE_DEPTH || list->indexed ||
        list->first_column > 0)
        return true;
    for (size_t count; (count = plain_take(lexer->input, values, PLAIN_VALUES)) > 0;) {
        if (!list->cells->take_plain(list->cells, values, count, lexer->line))
            return false;
        add_members(&list->groups[TEXT_DEPTH], count, 1, 0);
        list->values += count;
        lexer->line += count;
        lexer->after_return = false;
    }
    return true;
}

static bool settle_rows(struct list *list)
{
    const struct group *rows = &list->rows;
    note_if_table(list, &list->groups[TEXT_DEPTH]);
    if (!may_be_table(list))
        return true;
    if (rows->members == 0) {
        if (list->values > 1 && list->values == list->preamble.words && !list->bracketed &&
            list->groups[TEXT_DEPTH].members == 1)
            problem_warn(list->problem, "\"%s\" may head a table of one row; all of it is taken",
                         list->preamble.header.text);
        return true;
    }
    if (list->cells->reading->guessed && list->cells->use == CELLS_POSITIONS &&
        rows->least_width == rows->most_width &&
        (rows->most_width <= TABLE_WIDTH_MAX || list->bracketed))
        return PROBLEM(list->problem,
                       "every row has %" PRIu64 " fields, so it may be a table; choose one column "
                       "with --column, take all with --format positions, or give --format bed "
                       "for intervals",
                       rows->most_width);
    problem_warn(list->problem,
                 "line %" PRIu64 ": there are rows of several values, and all are taken; if this "
                 "is a table, choose a column with --column",
                 rows->wide_line);
    return true;
}

bool list_read(struct cells *cells, struct input sample)
{
    struct reading *reading = cells->reading;
    struct list list = {.cells = cells,
                        .problem = reading->problem,
                        .preamble = preamble_skip(cells, sample),
                        .depth = LINE_DEPTH};
    list.lexer = (struct lexer){
        .input = reading->input, .style = reading->options->style, .line = list.preamble.lines + 1};
    struct token token;
    do {
        if (!take_plain_lines(&list))
            return false;
        lexer_next(&list.lexer, &token);
        if (!problem_is_unset(list.problem) || !take_token(&list, &token))
            return false;
    } while (token.kind != TOKEN_END);
    if (list.depth > LINE_DEPTH)
        return PROBLEM(list.problem,
                       "line %" PRIu64 ": the text ends inside brackets; was it cut short?",
                       token.line);
    if (list.indexed)
        account_shape(reading->account, "a vector as R prints it");
    else
        account_shape(reading->account, list.bracketed ? "a list in brackets" : "a list");
    if (list.values == 0)
        return preamble_check_alone(&list.preamble, cells);
    return marks_settle(&list.marks, cells, list.values) && settle_rows(&list);
}
