/* Finds the words of a request in the bytes that come. A frame is an array of bulk strings,
 *
 *     *2 CRLF $3 CRLF GET CRLF $1 CRLF k CRLF
 *
 * or if it starts with anything but a star, one *inline* line of words, which may be in quotes. */
#ifndef SERVER_RESP_FRAME_H
#define SERVER_RESP_FRAME_H

#include "server/resp/words.h"

enum {
    RESP_FRAME_BYTES_MAX = (16 << 20) + (8 << 10), /* A value of 16 MiB with its key. */
    RESP_INLINE_BYTES_MAX = 64 << 10,
    RESP_WORDS_MAX = 1 << 18,
};

/* How far a frame has been looked through, so that none is more than once. Starts as {0}. */
struct frame_scan {
    size_t at;
    size_t words, words_left;
    bool is_whole;
};

/* As a protocol's `measure`. */
bool resp_measure(struct frame_scan *scan, struct bytes received, size_t bytes_max,
                  size_t *frame_bytes, struct fault *fault);

/* Splits a whole frame. `words` has room for scan->words, and `unquoted` for an inline frame. */
bool resp_split(const struct frame_scan *scan, struct bytes frame, struct words *words,
                uint8_t *unquoted, struct fault *fault);

#endif
