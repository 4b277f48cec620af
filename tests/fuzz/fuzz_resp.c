/* Redis's protocol, through a real session and store. The first byte says in how small pieces the
 * rest comes. Whatever that is, the replies must be well formed. */
#include "server/resp/resp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/scratch_session.h"

/* Returns how many replies this one has inside. */
static size_t take_reply(struct buffer *out)
{
    const char *start = (const char *)buffer_bytes(out);
    const char *end = memmem(start, buffer_size(out), "\r\n", 2);
    assert(end && strchr("+-:$=_*~%", *start) && !memchr(start, '\n', end - start));
    buffer_consume(out, end + 2 - start);
    assert(strncmp(start, "-ERR vector \"", min64(end + 2 - start, 13)) != 0); /* It is damaged. */
    long count = strchr("$=*~%", *start) ? strtol(start + 1, NULL, 10) : -1;
    if (count < 0)
        return 0;
    if (*start != '$' && *start != '=')
        return count * (*start == '%' ? 2 : 1);
    assert(buffer_size(out) >= (size_t)count + 2 && !memcmp(buffer_bytes(out) + count, "\r\n", 2));
    buffer_consume(out, count + 2);
    return 0;
}

static void check_replies(struct buffer *out)
{
    for (size_t due = 0; due > 0 || buffer_size(out) > 0;)
        due += take_reply(out) - (due > 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct feed feed = {data, size};
    size_t piece_bytes = feed_take(&feed, 1);
    scratch_serve(&resp_protocol, (struct bytes){feed.data, feed.size},
                  piece_bytes % 2 ? SIZE_MAX : 1 + piece_bytes / 2, check_replies);
    return 0;
}
