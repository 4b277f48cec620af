#include "server/resp/frame.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    COUNT_LINE_BYTES_MAX = 24,
    SMALL_FRAME_BYTES = 16 << 10,
    WORD_BYTES_GUESS = 4200, /* Only a value is larger than a key, and a request has one. */
};

#define MALFORMED(fault, ...) FAIL(fault, FAULT_MALFORMED, "Protocol error: " __VA_ARGS__)

enum line_state {
    LINE_WHOLE,
    LINE_CUT,
    LINE_WRONG,
};

/* Reads a line of one mark and a number, and moves *at past it. */
static enum line_state read_count(struct bytes received, size_t *at, int64_t *count)
{
    size_t start = *at + 1;
    size_t end = start;
    while (end < received.size && received.data[end] != '\r')
        if (++end - start > COUNT_LINE_BYTES_MAX)
            return LINE_WRONG;
    if (end + 2 > received.size)
        return LINE_CUT;
    *at = end + 2;
    return received.data[end + 1] == '\n' &&
                   word_integer((struct bytes){received.data + start, end - start}, count)
               ? LINE_WHOLE
               : LINE_WRONG;
}

static bool too_large(size_t bytes_max, struct fault *fault)
{
    return FAIL(fault, FAULT_LIMIT, "Protocol error: a request has at most %zu bytes and %d words",
                bytes_max, RESP_WORDS_MAX);
}

static bool scan_inline(struct frame_scan *scan, struct bytes received, size_t bytes_max,
                        struct fault *fault)
{
    const uint8_t *end = memchr(received.data + scan->at, '\n', received.size - scan->at);
    scan->at = end ? (size_t)(end - received.data) : received.size;
    if (scan->at >= min64(bytes_max, RESP_INLINE_BYTES_MAX))
        return MALFORMED(fault, "too big inline request");
    scan->is_whole = end != NULL;
    scan->at += scan->is_whole;
    scan->words = scan->at / 2 + 1;
    return true;
}

static bool scan_head(struct frame_scan *scan, struct bytes received, size_t bytes_max,
                      struct fault *fault)
{
    int64_t count = 0;
    size_t at = 0;
    enum line_state state = read_count(received, &at, &count);
    if (state == LINE_WRONG || count > INT32_MAX)
        return MALFORMED(fault, "invalid multibulk length");
    if (count > RESP_WORDS_MAX)
        return too_large(bytes_max, fault);
    scan->at = at;
    scan->words = scan->words_left = count > 0 ? (size_t)count : 0;
    return true;
}

/* Sets *needed to the least that the frame can have. */
static bool scan_words(struct frame_scan *scan, struct bytes received, size_t bytes_max,
                       size_t *needed, struct fault *fault)
{
    for (; scan->words_left > 0 && scan->at < received.size; scan->words_left--) {
        int64_t size = 0;
        size_t at = scan->at;
        if (received.data[at] != '$')
            return MALFORMED(fault, "expected '$', got '%c'",
                             isprint(received.data[at]) ? received.data[at] : '?');
        enum line_state state = read_count(received, &at, &size);
        if (state == LINE_CUT)
            break;
        if (state == LINE_WRONG || size < 0)
            return MALFORMED(fault, "invalid bulk length");
        if ((uint64_t)size > bytes_max || at + (size_t)size + 2 > bytes_max)
            return too_large(bytes_max, fault);
        at += (size_t)size + 2;
        *needed = max64(*needed, at);
        if (at > received.size)
            break;
        if (received.data[at - 2] != '\r' || received.data[at - 1] != '\n')
            return MALFORMED(fault, "a bulk string is longer than its length");
        scan->at = at;
    }
    scan->is_whole = scan->words_left == 0;
    return true;
}

bool resp_measure(struct frame_scan *scan, struct bytes received, size_t bytes_max,
                  size_t *frame_bytes, struct fault *fault)
{
    bytes_max = min64(bytes_max, RESP_FRAME_BYTES_MAX);
    size_t needed = received.size + 1;
    *frame_bytes = 0;
    if (received.size == 0)
        return true;
    if (!scan->is_whole && received.data[0] != '*') {
        if (!scan_inline(scan, received, bytes_max, fault))
            return false;
    } else if (!scan->is_whole) {
        if ((scan->at == 0 && !scan_head(scan, received, bytes_max, fault)) ||
            (scan->at > 0 && !scan_words(scan, received, bytes_max, &needed, fault)))
            return false;
    }
    if (scan->is_whole) {
        *frame_bytes = scan->at;
    } else if (needed > SMALL_FRAME_BYTES) {
        /* Memory is reserved for the guess, so it should not have to grow. */
        size_t guess =
            scan->words_left ? needed + scan->words_left * WORD_BYTES_GUESS : RESP_INLINE_BYTES_MAX;
        *frame_bytes = max64(needed, min64(guess, bytes_max));
    }
    return true;
}

/* What is left of an inline frame, and where its next word goes. */
struct line {
    const uint8_t *at, *end;
    uint8_t *target;
};

static uint8_t take_escape(struct line *line)
{
    static const char letters[] = "nrtba";
    const uint8_t *at = line->at++;
    if (*at == 'x' && line->end - at > 2 && isxdigit(at[1]) && isxdigit(at[2])) {
        line->at += 2;
        return (uint8_t)strtoul((char[]){(char)at[1], (char)at[2], '\0'}, NULL, 16);
    }
    const char *letter = memchr(letters, *at, sizeof letters - 1);
    return letter ? (uint8_t) "\n\r\t\b\a"[letter - letters] : *at;
}

/* False unless the quote is closed, and ends its word. */
static bool take_quoted(struct line *line, uint8_t quote)
{
    while (line->at < line->end) {
        uint8_t byte = *line->at++;
        if (byte == quote)
            return line->at == line->end || isspace(*line->at);
        if (byte == '\\' && line->at < line->end && (quote == '"' || *line->at == quote))
            byte = take_escape(line);
        *line->target++ = byte;
    }
    return false;
}

static bool take_word(struct line *line)
{
    while (line->at < line->end && !isspace(*line->at)) {
        uint8_t byte = *line->at++;
        if (byte == '"' || byte == '\'')
            return take_quoted(line, byte);
        *line->target++ = byte;
    }
    return true;
}

static bool split_inline(struct line line, struct words *words, struct fault *fault)
{
    while (line.at < line.end) {
        const uint8_t *start = line.target;
        if (isspace(*line.at)) {
            line.at++;
            continue;
        }
        if (!take_word(&line))
            return MALFORMED(fault, "unbalanced quotes in request");
        words->items[words->count++] = (struct bytes){start, (size_t)(line.target - start)};
    }
    return true;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): it is written through the line. */
bool resp_split(const struct frame_scan *scan, struct bytes frame, struct words *words,
                uint8_t *unquoted, struct fault *fault)
{
    words->count = 0;
    if (frame.data[0] != '*')
        return split_inline((struct line){frame.data, frame.data + frame.size, unquoted}, words,
                            fault);
    size_t at = 0;
    int64_t size = 0;
    read_count(frame, &at, &size);
    for (; words->count < scan->words; at += (size_t)size + 2) {
        read_count(frame, &at, &size);
        words->items[words->count++] = (struct bytes){frame.data + at, (size_t)size};
    }
    return true;
}
