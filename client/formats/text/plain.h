/* The fast way through the commonest list: lines that have only the digits of one number. */
#ifndef FORMATS_TEXT_PLAIN_H
#define FORMATS_TEXT_PLAIN_H

#include "client/formats/io/input.h"

/* Takes up to `room` such lines from what the input has at hand, and returns how many. */
size_t plain_take(struct input *input, uint64_t *values, size_t room);

#endif
