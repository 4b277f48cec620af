#include "server/metrics.h"

#include <ctype.h>
#include <inttypes.h>
#include <microhttpd.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    CONNECTIONS_MAX = 32,
    TIMEOUT_SECONDS = 10,
};

static void describe(FILE *out, const char *name, const char *type, const char *help)
{
    fprintf(out, "# HELP rankd_%s %s\n# TYPE rankd_%s %s\n", name, help, name, type);
}

static void print_value(FILE *out, const char *name, const char *type, const char *help,
                        uint64_t value)
{
    describe(out, name, type, help);
    fprintf(out, "rankd_%s %" PRIu64 "\n", name, value);
}

/* The sum of some threads' histograms. */
struct totals {
    uint64_t up_to[HISTOGRAM_BUCKETS];
    uint64_t sum_ns;
};

static void add_histogram(struct totals *totals, const struct histogram *histogram)
{
    uint64_t count = 0;
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) {
        count += counter_get(&histogram->counts[i]);
        totals->up_to[i] += count;
    }
    totals->sum_ns += counter_get(&histogram->sum_ns);
}

static void print_histogram(FILE *out, const char *name, const char *label,
                            const struct totals *totals)
{
    const char *comma = *label ? "," : "";
    uint64_t count = totals->up_to[HISTOGRAM_BUCKETS - 1];
    for (size_t i = 0; i + 1 < HISTOGRAM_BUCKETS; i++)
        fprintf(out, "rankd_%s_bucket{%s%sle=\"%.9g\"} %" PRIu64 "\n", name, label, comma,
                (double)histogram_bound_ns(i) / 1e9, totals->up_to[i]);
    fprintf(out, "rankd_%s_bucket{%s%sle=\"+Inf\"} %" PRIu64 "\n", name, label, comma, count);
    const char *open = *label ? "{" : "";
    const char *close = *label ? "}" : "";
    fprintf(out, "rankd_%s_sum%s%s%s %.9f\n", name, open, label, close,
            (double)totals->sum_ns / 1e9);
    fprintf(out, "rankd_%s_count%s%s%s %" PRIu64 "\n", name, open, label, close, count);
}

static void print_requests(FILE *out, const struct service *service)
{
    struct totals totals[COMMANDS] = {0};
    char labels[COMMANDS][48] = {""};
    for (unsigned command = RANKD__REQUEST__COMMAND_QUERY; command < COMMANDS; command++) {
        snprintf(
            labels[command], sizeof labels[command], "command=\"%s\"",
            protobuf_c_message_descriptor_get_field(&rankd__request__descriptor, command)->name);
        for (size_t thread = 0; thread < service->threads; thread++)
            add_histogram(&totals[command], &service->counters[thread].requests[command]);
    }
    describe(out, "requests_total", "counter", "Requests that have had their reply.");
    for (size_t command = RANKD__REQUEST__COMMAND_QUERY; command < COMMANDS; command++)
        fprintf(out, "rankd_requests_total{%s} %" PRIu64 "\n", labels[command],
                totals[command].up_to[HISTOGRAM_BUCKETS - 1]);
    describe(out, "request_duration_seconds", "histogram",
             "From taking a request up to having its reply.");
    for (size_t command = RANKD__REQUEST__COMMAND_QUERY; command < COMMANDS; command++)
        print_histogram(out, "request_duration_seconds", labels[command], &totals[command]);
}

static void print_errors(FILE *out, const struct service *service)
{
    describe(out, "errors_total", "counter", "Error replies.");
    for (int code = RANKD__ERROR__CODE__INVALID; code < ERROR_CODES; code++) {
        uint64_t count = 0;
        for (size_t thread = 0; thread < service->threads; thread++)
            count += counter_get(&service->counters[thread].errors[code]);
        fputs("rankd_errors_total{code=\"", out);
        const char *name =
            protobuf_c_enum_descriptor_get_value(&rankd__error__code__descriptor, code)->name;
        while (*name)
            fputc(tolower(*name++), out);
        fprintf(out, "\"} %" PRIu64 "\n", count);
    }
}

static void print_metrics(FILE *out, const struct service *service, const struct store_usage *usage)
{
    struct totals commits = {0};
    uint64_t values = 0;
    for (size_t thread = 0; thread < service->threads; thread++)
        values += counter_get(&service->counters[thread].answers);
    add_histogram(&commits, &service->commits);
    print_requests(out, service);
    print_errors(out, service);
    print_value(out, "query_values_total", "counter", "Values in all queries.", values);
    describe(out, "commit_duration_seconds", "histogram", "Write transactions, with their sync.");
    print_histogram(out, "commit_duration_seconds", "", &commits);
    print_value(out, "connections", "gauge", "Open connections.",
                counter_get(&service->connections));
    print_value(out, "connections_refused_total", "counter", "Connections past the limit.",
                counter_get(&service->connections_refused));
    print_value(out, "vectors", "gauge", "Vectors in the store.", usage->vectors);
    print_value(out, "store_file_bytes", "gauge", "The size of data.mdb.", usage->file_bytes);
    print_value(out, "store_used_bytes", "gauge", "The part of data.mdb that is in use.",
                usage->used_bytes);
    print_value(out, "store_max_bytes", "gauge", "The size that data.mdb may reach.",
                service->store->max_bytes);
}

static bool read_usage(const struct store *store, struct store_usage *usage)
{
    MDB_txn *txn;
    struct fault fault;
    if (mdb_txn_begin(store->env, NULL, MDB_RDONLY, &txn) != 0)
        return false;
    bool read = store_usage(store, txn, usage, &fault);
    mdb_txn_abort(txn);
    return read;
}

static unsigned print_page(FILE *out, const struct service *service, const char *method,
                           const char *path)
{
    struct store_usage usage;
    bool health = strcmp(path, "/health") == 0;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        fputs("only GET and HEAD\n", out);
        return MHD_HTTP_METHOD_NOT_ALLOWED;
    }
    if (!health && strcmp(path, "/metrics") != 0) {
        fputs("try /metrics or /health\n", out);
        return MHD_HTTP_NOT_FOUND;
    }
    if (!read_usage(service->store, &usage) || (health && service->store->closing)) {
        fputs(service->store->closing ? "stopping\n" : "the store cannot be read\n", out);
        return MHD_HTTP_SERVICE_UNAVAILABLE;
    }
    if (health)
        fputs("ok\n", out);
    else
        print_metrics(out, service, &usage);
    return MHD_HTTP_OK;
}

/* NOLINTBEGIN(readability-non-const-parameter): libmicrohttpd fixes the signature. */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_bytes, void **state)
/* NOLINTEND(readability-non-const-parameter) */
{
    (void)version, (void)upload, (void)upload_bytes, (void)state;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return MHD_NO;
    unsigned status = print_page(out, context, method, path);
    struct MHD_Response *response =
        fclose(out) == 0 ? MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_COPY)
                         : NULL;
    free(text);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

struct MHD_Daemon *metrics_start(struct service *service, int fd)
{
    if (listen(fd, CONNECTIONS_MAX) != 0)
        return NULL;
    return MHD_start_daemon(MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer,
                            service, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
                            (unsigned)CONNECTIONS_MAX, MHD_OPTION_CONNECTION_TIMEOUT,
                            (unsigned)TIMEOUT_SECONDS, MHD_OPTION_END);
}

void metrics_stop(struct MHD_Daemon *metrics)
{
    MHD_stop_daemon(metrics);
}
