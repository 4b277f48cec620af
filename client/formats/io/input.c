#include "client/formats/io/input.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct input *input_new(size_t struct_bytes, struct input *below, struct problem *problem)
{
    struct input *input = calloc(1, struct_bytes + INPUT_BYTES);
    if (!input) {
        problem_set(problem, "out of memory");
        input_close(below);
        return NULL;
    }
    input->buffer = (uint8_t *)input + struct_bytes;
    input->at = input->end = input->buffer;
    input->size = INPUT_SIZE_UNKNOWN;
    input->problem = problem;
    input->below = below;
    input->name = below ? below->name : NULL;
    return input;
}

static size_t fill_from_fd(struct input *input, uint8_t *bytes, size_t room)
{
    if (input->before_read)
        input->before_read(input->context, input);
    for (;;) {
        ssize_t moved = read(input->fd, bytes, room);
        if (moved >= 0)
            return (size_t)moved;
        if (errno == EAGAIN) {
            poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, -1);
        } else if (errno != EINTR) {
            problem_set(input->problem, "%s", strerror(errno));
            return 0;
        }
    }
}

struct input *input_from_fd(int fd, struct problem *problem)
{
    struct input *input = input_new(sizeof *input, NULL, problem);
    if (!input)
        return NULL;
    input->fd = fd;
    input->fill = fill_from_fd;
    struct stat file;
    off_t offset = lseek(fd, 0, SEEK_CUR);
    if (offset >= 0 && fstat(fd, &file) == 0 && S_ISREG(file.st_mode) && file.st_size > offset)
        input->size = (uint64_t)(file.st_size - offset);
    return input;
}

struct input input_from_memory(const void *bytes, size_t size, struct problem *problem)
{
    const uint8_t *start = bytes;
    return (struct input){
        .at = start, .end = start + size, .ended = true, .size = size, .problem = problem};
}

void input_close(struct input *input)
{
    while (input && input->buffer) {
        struct input *below = input->below;
        if (input->release)
            input->release(input);
        free(input);
        input = below;
    }
}

size_t input_peek(struct input *input, size_t wanted)
{
    size_t held = (size_t)(input->end - input->at);
    if (held >= wanted || input->ended)
        return held;
    input->at = memmove(input->buffer, input->at, held);
    while (held < wanted && !input->ended) {
        size_t moved = input->fill(input, input->buffer + held, INPUT_BYTES - held);
        input->ended = moved == 0;
        input->filled_bytes += moved;
        held += moved;
    }
    input->end = input->buffer + held;
    return held;
}

bool input_read(struct input *input, void *bytes, size_t size)
{
    for (size_t done = 0, held; done < size; done += held) {
        held = input_peek(input, 1);
        if (held == 0)
            return false;
        held = held < size - done ? held : size - done;
        memcpy((uint8_t *)bytes + done, input->at, held);
        input->at += held;
    }
    return true;
}

bool input_starts_with(struct input *input, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (input_peek(input, i + 1) <= i || input->at[i] != (uint8_t)bytes[i])
            return false;
    return true;
}

void input_skip_if(struct input *input, const char *text)
{
    if (input_starts_with(input, text, strlen(text)))
        input->at += strlen(text);
}

bool input_would_wait(const struct input *input)
{
    return poll(&(struct pollfd){input->fd, POLLIN, 0}, 1, 0) == 0;
}
