#include "client/cli/stream.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "client/cli/source.h"

#define STREAM_LINE_BYTES_MAX (1 << 20) /* Any expression fits. */

struct lines {
    const struct stream *stream;
    enum outcome outcome;
    uint64_t number;
    size_t size;
    char text[STREAM_LINE_BYTES_MAX + 1];
};

static void pause_if_waiting(struct lines *lines, const struct input *input)
{
    if (!input_would_wait(input))
        return;
    lines->outcome = lines->stream->pause(lines->stream->context);
    fflush(stdout);
}

static enum outcome end_line(struct lines *lines)
{
    char *text = lines->text;
    text[lines->size] = '\0';
    lines->size = 0;
    if (lines->number == 1 && strncmp(text, BYTE_ORDER_MARK, 3) == 0)
        text += 3;
    bool is_blank = text[strspn(text, " \t")] == '\0';
    return is_blank ? OUTCOME_DONE
                    : lines->stream->take(lines->stream->context, text, lines->number);
}

/* A line ends with LF, CRLF or CR. */
static void add_byte(struct lines *lines, int byte, int previous)
{
    if (byte == '\n' && previous == '\r')
        return;
    if (byte == '\n' || byte == '\r') {
        lines->outcome = end_line(lines);
        lines->number++;
    } else if (byte == '\0' || lines->size == STREAM_LINE_BYTES_MAX) {
        complain("standard input: line %" PRIu64 " %s", lines->number,
                 byte ? "is too long" : "has a zero byte; the input must be plain text in UTF-8");
        lines->outcome = OUTCOME_FAILED;
    } else {
        lines->text[lines->size++] = (char)byte;
    }
}

enum outcome stream_read(const struct stream *stream)
{
    static struct lines lines;
    struct source source;
    if (!source_parse(&source, &(struct arguments){0}, "-") || !source_open(&source))
        return OUTCOME_FAILED;
    if (isatty(STDIN_FILENO))
        remark("reading lines from the terminal; end with Ctrl-D");
    lines.stream = stream;
    lines.number = 1;
    struct input *input = source.input;
    for (int previous = 0; lines.outcome == OUTCOME_DONE;) {
        if (input->at == input->end)
            pause_if_waiting(&lines, input);
        if (lines.outcome != OUTCOME_DONE || input_next(input) < 0)
            break;
        add_byte(&lines, *input->at, previous);
        previous = *input->at++;
    }
    if (lines.outcome == OUTCOME_DONE)
        lines.outcome = problem_is_unset(&source.problem) ? end_line(&lines) : source_fail(&source);
    source_close(&source);
    return lines.outcome;
}
