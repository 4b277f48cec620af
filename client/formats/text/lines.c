#include "client/formats/text/lines.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define END_OF_FILE_MARK '\x1a' /* Old Windows programs end a text with it. */

static bool is_line_end(uint8_t byte)
{
    return byte == '\n' || byte == '\r';
}

bool line_next(struct input *input, struct line *line)
{
    size_t held = input_peek(input, LINE_BYTES_MAX + 2);
    size_t most = held < LINE_BYTES_MAX ? held : LINE_BYTES_MAX;
    const uint8_t *bytes = input->at;
    size_t size = 0;
    if (held == 0)
        return false;
    while (size < most && !is_line_end(bytes[size]))
        size++;
    bool ended = size < held && is_line_end(bytes[size]);
    uint64_t last_number = line->number ? line->number : input->lines_before;
    *line = (struct line){.text = (const char *)bytes,
                          .size = size,
                          .number = line->cut ? last_number : last_number + 1,
                          .continued = line->cut,
                          .cut = !ended && size < held,
                          .ended = ended};
    bool two_bytes = ended && bytes[size] == '\r' && size + 1 < held && bytes[size + 1] == '\n';
    input->at += size + ended + two_bytes;
    return true;
}

static struct input whole_lines(const struct input *input, struct problem *problem)
{
    size_t held = (size_t)(input->end - input->at);
    size_t size = held < SAMPLE_BYTES ? held : SAMPLE_BYTES;
    size_t whole = size;
    while ((held > size || !input->ended) && whole > 0 && !is_line_end(input->at[whole - 1]))
        whole--;
    struct input sample = input_from_memory(input->at, whole > 0 ? whole : size, problem);
    sample.lines_before = input->lines_before;
    return sample;
}

struct input sample_of(struct input *input, struct problem *problem)
{
    input_peek(input, SAMPLE_BYTES + 1);
    return whole_lines(input, problem);
}

struct input sample_at_hand(struct input *input, struct problem *problem)
{
    size_t size = 0;
    while (size < SAMPLE_BYTES && input_peek(input, size + 1) > size &&
           !is_line_end(input->at[size]) && !isdigit(input->at[0]))
        size++;
    return whole_lines(input, problem);
}

bool text_has_digit(const char *text, size_t size)
{
    while (size > 0 && !isdigit((uint8_t)text[size - 1]))
        size--;
    return size > 0;
}

bool text_is_blank(const char *text, size_t size)
{
    while (size > 0 && (isspace((uint8_t)text[size - 1]) || text[size - 1] == END_OF_FILE_MARK))
        size--;
    return size == 0;
}

bool text_starts_with(const char *text, size_t size, const char *start)
{
    return size >= strlen(start) && memcmp(text, start, strlen(start)) == 0;
}

size_t text_bar_size(const char *text, size_t size)
{
    if (size == 0 || text[0] != '\xe2')
        return size > 0 && text[0] == '|';
    bool is_bar = text_starts_with(text, size, "│") || text_starts_with(text, size, "┃") ||
                  text_starts_with(text, size, "║");
    return is_bar ? strlen("│") : 0;
}

bool text_is_rule(const char *text, size_t size)
{
    bool has_bar = false;
    bool has_dash = false;
    bool has_stroke = false;
    for (size_t at = 0; at < size; at++) {
        char byte = text[at];
        if (text_starts_with(text + at, size - at, "\xe2\x94") ||
            text_starts_with(text + at, size - at, "\xe2\x95")) { /* Unicode's box drawing. */
            has_stroke |= text_bar_size(text + at, size - at) == 0;
            at += 2;
            continue;
        }
        if (byte == '\0' || !strchr("-=+|:,; \t", byte))
            return false;
        has_bar |= byte == '|' || byte == '+';
        has_dash |= byte == '-';
        has_stroke |= (byte == '-' || byte == '=') && at > 0 && text[at - 1] == byte;
    }
    return has_stroke || (has_bar && has_dash);
}

/* As pandas ends a Series: "Name: id, dtype: int64". */
static bool names_type(const char *line)
{
    const char *type = strstr(line, "dtype: ");
    return type &&
           (type == line || strncmp(line, "Name: ", 6) == 0 || strncmp(line, "Length: ", 8) == 0) &&
           !strpbrk(type + strlen("dtype: "), " ,;|\t");
}

bool text_is_footer(const char *text, size_t size, uint64_t *rows)
{
    char line[FOOTER_BYTES_MAX + 1] = "";
    *rows = FOOTER_NO_COUNT;
    while (size > 0 && text[size - 1] == ' ')
        size--;
    if (size > FOOTER_BYTES_MAX || !memchr(text, ' ', size))
        return false;
    memcpy(line, text, size);
    line[size] = '\0';
    const char *digits = line + (line[0] == '(' || line[0] == '[');
    char *after;
    uint64_t count = strtoull(digits, &after, 10);
    if (isdigit((uint8_t)digits[0]) && strncmp(after, " row", 4) == 0 &&
        strchr(")]", line[size - 1]) && (digits > line || strstr(after, " in set ("))) {
        *rows = count;
        return true;
    }
    return names_type(line) || (strncmp(line, "Time: ", 6) == 0 && strstr(line, " ms"));
}

void footer_check(uint64_t stated, uint64_t rows, uint64_t gaps, uint64_t line,
                  const struct problem *problem)
{
    if (stated != FOOTER_NO_COUNT && (stated < rows || stated > rows + gaps))
        problem_warn(problem, "line %" PRIu64 " counts %" PRIu64 " rows, but %" PRIu64 " were read",
                     line, stated, rows);
}
