#include "client/formats/text/gutters.h"

#include <string.h>

#include "client/formats/text/lines.h"

#define PLACES_MAX 2048

/* Marks the places where the line has no blank. False if it is too long or has a tab. */
static bool mark_places(struct line line, bool places[PLACES_MAX])
{
    size_t place = 0;
    for (size_t at = 0; at < line.size; place += starts_character(line.text[at++])) {
        if (place + 1 == PLACES_MAX || line.text[at] == '\t')
            return false;
        places[place] |= starts_character(line.text[at]) && line.text[at] != ' ';
    }
    return true;
}

static bool is_table_line(struct line line)
{
    uint64_t rows;
    return !text_is_blank(line.text, line.size) && line.text[0] != '#' &&
           !text_is_footer(line.text, line.size, &rows);
}

/* The header is the line above the first rule of several parts, or else the first line. `guide` is
 * that rule or else the header. */
static bool find_header(struct input sample, struct line *header, struct line *guide)
{
    struct line above = {0};
    for (struct line line = {0}; line_next(&sample, &line) && line.number <= HEADER_LINES_MAX;) {
        if (!is_table_line(line))
            continue;
        if (above.text && text_is_rule(line.text, line.size) &&
            memmem(line.text, line.size, "- ", 2)) {
            *header = above;
            *guide = line;
            return true;
        }
        if (!above.text)
            *header = *guide = line;
        above = line;
    }
    return above.text != NULL;
}

static size_t count_words(const bool *places, size_t start, size_t end)
{
    size_t words = 0;
    for (size_t place = start; place < end; place++)
        words += places[place] && (place == start || !places[place - 1]);
    return words;
}

bool gutters_find(struct input sample, bool allow_unnamed, struct spans *spans)
{
    bool used[PLACES_MAX] = {false};
    bool guided[PLACES_MAX] = {false};
    bool in_cells[PLACES_MAX] = {false};
    struct line header;
    struct line guide;
    if (!find_header(sample, &header, &guide) || !mark_places(guide, guided))
        return false;
    *spans =
        (struct spans){.ruled = guide.number != header.number, .indented = header.text[0] == ' '};
    bool padded = spans->ruled;
    for (struct line line = {0}; line_next(&sample, &line);) {
        if (line.number < header.number || !is_table_line(line))
            continue;
        if (!mark_places(line, used) ||
            (line.number > guide.number && !mark_places(line, in_cells)))
            return false;
        padded |= line.text[0] == ' ' || memmem(line.text, line.size, "  ", 2);
    }
    bool names_have_spaces = !spans->ruled && memmem(header.text, header.size, "  ", 2);
    for (size_t start = 0, end; start < PLACES_MAX; start = end + 1) {
        for (end = start; used[end];)
            end++;
        size_t names = count_words(guided, start, end);
        if (end == start)
            continue;
        if (names == 0 && spans->ruled && spans->count > 0) {
            spans->ends[spans->count - 1] = end;
            continue;
        }
        if (spans->count == SPANS_MAX || (names > 1 && !names_have_spaces) ||
            (names == 0 && spans->count > 0 && !allow_unnamed))
            return false;
        spans->has_cells[spans->count] = count_words(in_cells, start, end) > 0;
        spans->starts[spans->count] = start;
        spans->ends[spans->count++] = end;
    }
    return padded && spans->count > 1;
}

bool gutters_join_names(struct spans *spans)
{
    size_t last = 0;
    for (size_t span = 1; span < spans->count; span++) {
        if (spans->has_cells[last] || spans->ends[last] + 1 != spans->starts[span])
            spans->starts[++last] = spans->starts[span];
        spans->ends[last] = spans->ends[span];
        spans->has_cells[last] = spans->has_cells[span];
    }
    bool joined = last + 1 < spans->count;
    spans->count = last + 1;
    return joined;
}

size_t gutters_span_of(const struct spans *spans, size_t start, size_t end)
{
    size_t span = 0;
    while (span < spans->count && spans->ends[span] <= start)
        span++;
    if (span == spans->count) /* Text in the last column may be longer than in the sample. */
        return span - 1;
    bool only_one = span + 1 == spans->count || end <= spans->starts[span + 1];
    return end > spans->starts[span] && only_one ? span : SPANS_MAX;
}
