#include "server/etcd/grpc.h"

#include <nghttp2/nghttp2.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    PREFIX_BYTES = 5, /* Of a message: whether it is compressed, and its size. */
    MESSAGE_BYTES_MAX = 64 << 20,
    WINDOW_BYTES = 8 << 20,
    SOCKET_BYTES = 128 << 10, /* In one read or write. */
};

static bool header_is(const uint8_t *name, size_t size, const char *wanted)
{
    return bytes_equal((struct bytes){name, size}, bytes_of_text(wanted));
}

/* nghttp2 ends names and values with a zero. */
static int on_header(nghttp2_session *http, const nghttp2_frame *frame, const uint8_t *name,
                     size_t name_size, const uint8_t *value, size_t value_size, uint8_t flags,
                     void *context)
{
    (void)http, (void)value_size, (void)flags;
    struct grpc *grpc = context;
    if (frame->hd.stream_id != grpc->stream)
        return 0;
    if (header_is(name, name_size, "grpc-status"))
        grpc->status = (int)(strtoul((const char *)value, NULL, 10) % 256);
    if (header_is(name, name_size, "grpc-message"))
        snprintf(grpc->complaint, sizeof grpc->complaint, "%s", value);
    for (char *at = grpc->complaint; *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
    return 0;
}

static int on_data(nghttp2_session *http, uint8_t flags, int32_t stream, const uint8_t *data,
                   size_t size, void *context)
{
    (void)http, (void)flags;
    struct grpc *grpc = context;
    return stream != grpc->stream || buffer_append(&grpc->replies, data, size)
               ? 0
               : NGHTTP2_ERR_CALLBACK_FAILURE;
}

static int on_frame(nghttp2_session *http, const nghttp2_frame *frame, void *context)
{
    (void)http;
    struct grpc *grpc = context;
    if (frame->hd.stream_id == grpc->stream && frame->hd.type == NGHTTP2_HEADERS &&
        frame->hd.flags & NGHTTP2_FLAG_END_STREAM)
        grpc->has_ended = true;
    return 0;
}

static int on_close(nghttp2_session *http, int32_t stream, uint32_t error, void *context)
{
    (void)http, (void)error;
    struct grpc *grpc = context;
    if (stream == grpc->stream)
        grpc->has_ended = true;
    return 0;
}

/* The request of a streaming call is left open, since its end would end the replies. */
static ssize_t give_request(nghttp2_session *http, int32_t stream, uint8_t *room, size_t size,
                            uint32_t *flags, nghttp2_data_source *source, void *context)
{
    (void)http, (void)source;
    struct grpc *grpc = context;
    if (stream != grpc->stream)
        return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;
    size = min64(size, buffer_size(&grpc->request));
    if (size > 0)
        memcpy(room, buffer_bytes(&grpc->request), size);
    buffer_consume(&grpc->request, size);
    if (buffer_size(&grpc->request) == 0)
        *flags |=
            NGHTTP2_DATA_FLAG_EOF | (grpc->is_streaming ? NGHTTP2_DATA_FLAG_NO_END_STREAM : 0);
    return (ssize_t)size;
}

static bool start_http(struct grpc *grpc)
{
    const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_ENABLE_PUSH, 0}, {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, WINDOW_BYTES}};
    nghttp2_session_callbacks *callbacks;
    if (nghttp2_session_callbacks_new(&callbacks) != 0)
        return false;
    nghttp2_session_callbacks_set_on_header_callback(callbacks, on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_close);
    if (nghttp2_session_client_new(&grpc->http, callbacks, grpc) != 0)
        grpc->http = NULL;
    nghttp2_session_callbacks_del(callbacks);
    return grpc->http &&
           nghttp2_submit_settings(grpc->http, NGHTTP2_FLAG_NONE, settings,
                                   sizeof settings / sizeof *settings) == 0 &&
           nghttp2_session_set_local_window_size(grpc->http, NGHTTP2_FLAG_NONE, 0, WINDOW_BYTES) ==
               0;
}

bool grpc_open(struct grpc *grpc, const struct address *address, const char *authority,
               SSL_CTX *tls, const struct wait_limit *limit, struct fault *fault)
{
    grpc->authority = authority;
    return dial(&grpc->channel, address, tls, limit, fault) &&
           (start_http(grpc) || fault_no_memory(fault));
}

void grpc_close(struct grpc *grpc)
{
    nghttp2_session_del(grpc->http);
    channel_close(&grpc->channel);
    buffer_free(&grpc->unsent);
    buffer_free(&grpc->request);
    buffer_free(&grpc->replies);
    *grpc = (struct grpc){.channel.fd = -1, .status = GRPC_NO_STATUS};
}

static nghttp2_nv header(const char *name, const char *value)
{
    return (nghttp2_nv){(uint8_t *)name, (uint8_t *)value, strlen(name), strlen(value),
                        NGHTTP2_NV_FLAG_NONE};
}

static bool pack_request(struct buffer *out, const ProtobufCMessage *request)
{
    size_t size = protobuf_c_message_get_packed_size(request);
    uint8_t *room = buffer_reserve(out, PREFIX_BYTES + size);
    if (!room)
        return false;
    room[0] = 0;
    for (size_t i = 1; i < PREFIX_BYTES; i++)
        room[i] = (uint8_t)(size >> 8 * (PREFIX_BYTES - 1 - i));
    out->end += PREFIX_BYTES + protobuf_c_message_pack(request, room + PREFIX_BYTES);
    return true;
}

/* With `hasleader`, a member that knows that it is cut off says so at once. */
bool grpc_start(struct grpc *grpc, struct grpc_call call, struct fault *fault)
{
    const nghttp2_nv headers[] = {header(":method", "POST"),
                                  header(":scheme", grpc->channel.tls ? "https" : "http"),
                                  header(":path", call.method),
                                  header(":authority", grpc->authority),
                                  header("content-type", "application/grpc"),
                                  header("te", "trailers"),
                                  header("hasleader", "true"),
                                  header("token", call.token)};
    size_t count = sizeof headers / sizeof *headers;
    if (call.token[0] == '\0')
        count--;
    buffer_consume(&grpc->request, buffer_size(&grpc->request));
    buffer_consume(&grpc->replies, buffer_size(&grpc->replies));
    grpc->is_streaming = call.is_streaming;
    grpc->has_ended = false;
    grpc->status = GRPC_NO_STATUS;
    grpc->complaint[0] = '\0';
    if (!pack_request(&grpc->request, call.request))
        return fault_no_memory(fault);
    grpc->stream =
        nghttp2_submit_request(grpc->http, NULL, headers, count,
                               &(nghttp2_data_provider){.read_callback = give_request}, NULL);
    return grpc->stream > 0 || FAIL(fault, FAULT_UNAVAILABLE, "%s", nghttp2_strerror(grpc->stream));
}

static bool check_channel(const struct grpc *grpc, enum channel_status status, struct fault *fault)
{
    return (status != CHANNEL_ENDED && status != CHANNEL_FAILED) ||
           FAIL(fault, FAULT_UNAVAILABLE, "%s",
                status == CHANNEL_FAILED ? grpc->channel.failure : "it closed the connection");
}

static bool gather_frames(struct grpc *grpc, struct fault *fault)
{
    const uint8_t *data;
    ssize_t size = 0;
    while (buffer_size(&grpc->unsent) < SOCKET_BYTES &&
           (size = nghttp2_session_mem_send(grpc->http, &data)) > 0)
        if (!buffer_append(&grpc->unsent, data, (size_t)size))
            return fault_no_memory(fault);
    return size >= 0 || FAIL(fault, FAULT_UNAVAILABLE, "%s", nghttp2_strerror((int)size));
}

/* Sends as much as the socket takes. */
static bool send_some(struct grpc *grpc, struct fault *fault)
{
    struct buffer *unsent = &grpc->unsent;
    enum channel_status status = CHANNEL_OK;
    while (status == CHANNEL_OK) {
        size_t moved;
        if (!gather_frames(grpc, fault))
            return false;
        if (buffer_size(unsent) == 0)
            break;
        status = channel_write(&grpc->channel, buffer_bytes(unsent), buffer_size(unsent), &moved);
        buffer_consume(unsent, moved);
    }
    return check_channel(grpc, status, fault);
}

static bool receive_some(struct grpc *grpc, struct fault *fault)
{
    uint8_t bytes[SOCKET_BYTES];
    size_t moved;
    if (!check_channel(grpc, channel_read(&grpc->channel, bytes, sizeof bytes, &moved), fault))
        return false;
    ssize_t used = nghttp2_session_mem_recv(grpc->http, bytes, moved);
    return used >= 0 || FAIL(fault, FAULT_UNAVAILABLE, "%s", nghttp2_strerror((int)used));
}

/* GRPC_SILENT if no whole reply has come. */
static enum grpc_progress take_reply(struct grpc *grpc, struct bytes *reply, struct fault *fault)
{
    const uint8_t *bytes = buffer_bytes(&grpc->replies);
    if (buffer_size(&grpc->replies) < PREFIX_BYTES)
        return GRPC_SILENT;
    size_t size = 0;
    for (size_t i = 1; i < PREFIX_BYTES; i++)
        size = size << 8 | bytes[i];
    if (bytes[0] != 0 || size > MESSAGE_BYTES_MAX) {
        fault_set(fault, FAULT_UNAVAILABLE, "its reply is not plain gRPC of at most %d MiB",
                  MESSAGE_BYTES_MAX >> 20);
        return GRPC_FAILED;
    }
    if (buffer_size(&grpc->replies) < PREFIX_BYTES + size)
        return GRPC_SILENT;
    *reply = (struct bytes){bytes + PREFIX_BYTES, size};
    buffer_consume(&grpc->replies, PREFIX_BYTES + size);
    return GRPC_REPLIED;
}

static bool check_not_ended(const struct grpc *grpc, struct fault *fault)
{
    if (!nghttp2_session_want_read(grpc->http) && !grpc->has_ended)
        return FAIL(fault, FAULT_UNAVAILABLE,
                    "it does not speak gRPC, or has ended the connection");
    return !grpc->has_ended ||
           FAIL(fault, FAULT_UNAVAILABLE, "%s",
                grpc->complaint[0] ? grpc->complaint : "it ended the call without a reply");
}

enum grpc_progress grpc_receive(struct grpc *grpc, const struct wait_limit *limit,
                                struct bytes *reply, struct fault *fault)
{
    enum grpc_progress progress;
    for (bool has_read = false; (progress = take_reply(grpc, reply, fault)) == GRPC_SILENT;
         has_read = true) {
        if (!check_not_ended(grpc, fault) || !send_some(grpc, fault))
            return GRPC_FAILED;
        short events = buffer_size(&grpc->unsent) > 0 ? POLLIN | POLLOUT : POLLIN;
        if ((has_read && clock_tick_ns() > limit->until_ns) ||
            !wait_for_socket(grpc->channel.fd, events, limit))
            break;
        if (!receive_some(grpc, fault))
            return GRPC_FAILED;
    }
    return progress;
}
