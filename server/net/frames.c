#include "server/net/frames.h"

#include "server/session/access.h"

/* A turn ends once it has had either: about one full batch. */
enum {
    TURN_FRAMES = BATCH_MEMBERS_MAX,
    TURN_BYTES = BATCH_VALUES_MAX * sizeof(uint64_t),
};

static bool measure(const struct session *session, struct bytes received, size_t *frame_bytes,
                    struct fault *fault)
{
    if (session->protocol->measure(session->peer, received, session_request_bytes_max(session),
                                   frame_bytes, fault))
        return true;
    return session->grant.access == ACCESS_NONE ? access_needs_token(fault) : false;
}

size_t frames_next_bytes(const struct session *session, struct bytes received)
{
    size_t frame_bytes;
    struct fault fault;
    return measure(session, received, &frame_bytes, &fault) ? frame_bytes : received.size;
}

/* Returns the size of the frame, or 0 if there is none to be served. */
static size_t serve_one(struct session *session, void *parser, struct bytes received)
{
    size_t frame_bytes = 0;
    struct request request;
    struct fault fault;
    bool acceptable = measure(session, received, &frame_bytes, &fault);
    if (acceptable && (frame_bytes == 0 || frame_bytes > received.size))
        return 0;
    request.frame_bytes = frame_bytes;
    request.freshness = FRESHNESS_LATEST;
    request.aim = (struct aim){0};
    request.is_last = false;
    if (!acceptable ||
        !session->protocol->decode(parser, session->peer,
                                   (struct bytes){received.data, frame_bytes}, &request, &fault)) {
        session_end(session, &fault);
        return 0;
    }
    session_take(session, &request);
    return frame_bytes;
}

size_t frames_serve(struct session *session, void *parser, struct bytes received, uint64_t work_ns)
{
    size_t used = 0;
    session_begin_turn(session, work_ns);
    for (size_t frames = 0; frames < TURN_FRAMES && used < min64(TURN_BYTES, received.size) &&
                            session_takes_more(session);
         frames++) {
        size_t frame_bytes =
            serve_one(session, parser, (struct bytes){received.data + used, received.size - used});
        if (frame_bytes == 0)
            break;
        used += frame_bytes;
    }
    return used;
}
