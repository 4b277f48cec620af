/* Turns UTF-16 and UTF-32 into UTF-8. Code pages need nothing: digits are the same in all. */
#include <errno.h>
#include <iconv.h>
#include <string.h>

#include "client/formats/io/packing.h"

struct text_input {
    struct input input;
    iconv_t converter;
    const char *encoding;
};

static size_t fill(struct input *input, uint8_t *bytes, size_t room)
{
    struct text_input *text = (struct text_input *)input;
    struct input *below = input->below;
    for (size_t wanted = 1;; wanted++) {
        size_t held = input_peek(below, wanted);
        if (held == 0)
            return 0;
        char *from = (char *)below->at;
        char *to = (char *)bytes;
        size_t left = held;
        size_t free_bytes = room;
        iconv(text->converter, &from, &left, &to, &free_bytes);
        below->at += held - left;
        if (free_bytes < room)
            return room - free_bytes;
        if (errno != EINVAL || held < wanted) { /* EINVAL: the rest of a character is to come. */
            problem_set(input->problem, "the file starts as %s but does not go on so",
                        text->encoding);
            return 0;
        }
    }
}

static void release(struct input *input)
{
    iconv_close(((struct text_input *)input)->converter);
}

/* Goes by the byte-order mark, and takes it off; or by the zeros in a first ASCII character. */
static const char *find_encoding(struct input *input)
{
    static const struct {
        const char *mark;
        size_t size;
        const char *encoding;
    } marks[] = {
        {BYTE_ORDER_MARK, 3, NULL},      {"\xff\xfe\0\0", 4, "UTF-32LE"},
        {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"\xff\xfe", 2, "UTF-16LE"},
        {"\xfe\xff", 2, "UTF-16BE"},
    };
    for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        if (input_starts_with(input, marks[i].mark, marks[i].size)) {
            input->at += marks[i].size;
            return marks[i].encoding;
        }
    }
    if (input_peek(input, 2) < 2 || (input->at[0] == 0) == (input->at[1] == 0))
        return NULL;
    return input->at[0] ? "UTF-16LE" : "UTF-16BE";
}

struct input *input_as_text(struct input *below)
{
    const char *encoding = find_encoding(below);
    if (!encoding)
        return below;
    struct input *input = input_new(sizeof(struct text_input), below, below->problem);
    if (!input)
        return NULL;
    struct text_input *text = (struct text_input *)input;
    text->encoding = encoding;
    text->converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)text->converter == -1) {
        problem_set(input->problem, "cannot convert from %s: %s", encoding, strerror(errno));
        input_close(input);
        return NULL;
    }
    input->fill = fill;
    input->release = release;
    return input;
}
