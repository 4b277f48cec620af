#include "server/metrics.h"

#include <inttypes.h>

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
    struct totals totals[COMMAND_KINDS] = {0};
    char labels[COMMAND_KINDS][48] = {""};
    for (enum command_kind command = COMMAND_QUERY; command < COMMAND_ASKED_KINDS; command++) {
        snprintf(labels[command], sizeof labels[command], "command=\"%s\"", command_name(command));
        for (size_t thread = 0; thread < service->threads; thread++)
            add_histogram(&totals[command], &service->counters[thread].requests[command]);
    }
    describe(out, "requests_total", "counter", "Requests that have had their reply.");
    for (size_t command = COMMAND_QUERY; command < COMMAND_ASKED_KINDS; command++)
        fprintf(out, "rankd_requests_total{%s} %" PRIu64 "\n", labels[command],
                totals[command].up_to[HISTOGRAM_BUCKETS - 1]);
    describe(out, "request_duration_seconds", "histogram",
             "From taking a request up to having its reply.");
    for (size_t command = COMMAND_QUERY; command < COMMAND_ASKED_KINDS; command++)
        print_histogram(out, "request_duration_seconds", labels[command], &totals[command]);
}

static void print_errors(FILE *out, const struct service *service)
{
    describe(out, "errors_total", "counter", "Error replies.");
    for (enum fault_kind code = FAULT_INVALID; code < FAULT_KINDS; code++) {
        uint64_t count = 0;
        for (size_t thread = 0; thread < service->threads; thread++)
            count += counter_get(&service->counters[thread].errors[code]);
        fprintf(out, "rankd_errors_total{code=\"%s\"} %" PRIu64 "\n", fault_name(code), count);
    }
}

static void print_cluster(FILE *out, struct replication *replication)
{
    struct roster roster;
    struct fault unused;
    uint64_t serving = 0;
    replication->describe(replication, &roster);
    for (size_t i = 0; i < roster.count; i++)
        serving += roster.members[i].state == MEMBER_SERVING;
    uint64_t applied = roster.members[roster.self].applied;
    print_value(out, "cluster_ready", "gauge", "1 if this node can serve reads and writes.",
                replication->is_ready(replication, &unused));
    print_value(out, "cluster_applied_index", "gauge", "The last entry that this node has applied.",
                applied);
    print_value(out, "cluster_lag_entries", "gauge",
                "Entries that it knows of and has not applied.",
                roster.head - min64(applied, roster.head));
    print_value(out, "cluster_log_entries", "gauge", "Entries that etcd holds.",
                roster.log_entries);
    print_value(out, "cluster_log_bytes", "gauge", "About what those take.", roster.log_bytes);
    print_value(out, "cluster_members", "gauge", "The shard's members.", roster.count);
    print_value(out, "cluster_members_serving", "gauge", "Those of them that serve.", serving);
}

void metrics_print(FILE *out, const struct service *service, const struct store_usage *usage)
{
    struct totals commits = {0};
    uint64_t values = 0;
    for (size_t thread = 0; thread < service->threads; thread++)
        values += counter_get(&service->counters[thread].query_values);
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
                usage->max_bytes);
    print_value(out, "cache_bytes", "gauge", "Decoded blocks that are kept for expressions.",
                usage->cache_bytes);
    if (service->replication)
        print_cluster(out, service->replication);
}
