/* export and backup. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "client/cli/call.h"
#include "client/cli/draft.h"
#include "client/formats/exporter.h"

/* Where a download goes. */
struct target {
    const char *shown;
    struct problem problem;
    struct draft draft;
    struct output *output;
    mode_t mode;
    bool gzip;
    bool is_text;
    uint64_t bytes;
};

static bool check_not_terminal(struct target *target)
{
    return target->is_text || !isatty(target->draft.fd) ||
           PROBLEM(&target->problem,
                   "binary data would garble the terminal; name a file, or pipe it to a program");
}

static bool open_target(struct target *target, const char *path, struct output *output)
{
    target->shown = strcmp(path, "-") == 0 ? "standard output" : path;
    target->problem = (struct problem){.warn = call_warn, .context = (char *)target->shown};
    target->output = output;
    if (!draft_open(&target->draft, path, target->mode))
        problem_set(&target->problem, "%s", strerror(errno));
    else if (!check_not_terminal(target) ||
             !output_open(output, target->draft.fd, target->gzip, &target->problem))
        draft_discard(&target->draft);
    if (!problem_free(&target->problem))
        complain("%s: %s", target->shown, target->problem.text);
    return problem_free(&target->problem);
}

/* Keeps the file only if all went well. A failure on this side is in the target's problem. */
static enum outcome close_target(struct target *target, const struct call *call,
                                 rankd_status status)
{
    bool whole =
        output_close(target->output) && status == RANKD_OK && problem_free(&target->problem);
    if (!whole)
        draft_discard(&target->draft);
    else if (!draft_keep(&target->draft))
        problem_set(&target->problem, "%s", strerror(errno));
    if (problem_free(&target->problem))
        return call_outcome(call->client, status);
    complain("%s: %s", target->shown, target->problem.text);
    return OUTCOME_FAILED;
}

struct export
{
    struct target target;
    struct exporter exporter;
};

/* A vector that takes bytes in the store can take petabytes in a file. */
static bool check_room(struct export *export, rankd_summary vector)
{
    const struct format *format = export->exporter.format;
    struct stat file;
    struct statvfs disk;
    double bytes = ((double)vector.length * format->file_bits_a_bit +
                    (double)vector.ones * format->file_bits_a_one) /
                   8;
    bytes /= export->target.gzip ? 1032 : 1; /* The most that deflate can save. */
    if (fstat(export->target.draft.fd, &file) != 0 || !S_ISREG(file.st_mode) ||
        fstatvfs(export->target.draft.fd, &disk) != 0 || disk.f_blocks == 0 ||
        bytes <= (double)disk.f_bfree * (double)disk.f_frsize)
        return true;
    return PROBLEM(
        &export->target.problem,
        "as %s it takes %s or more, and the disk has %s free; bed or roaring may be smaller",
        format->name, size_text((uint64_t)bytes).text,
        size_text(disk.f_bfree * disk.f_frsize).text);
}

static bool take_chunk(void *context, const rankd_chunk *chunk)
{
    struct export *export = context;
    if (!export->target.draft.in_place)
        progress_show("exporting", chunk->start, chunk->vector.length);
    return (chunk->start > 0 || check_room(export, chunk->vector)) &&
           exporter_take(&export->exporter, chunk);
}

enum outcome command_export(struct call *call)
{
    static struct export export;
    const char *name = call->arguments.words[0];
    const char *path = call->arguments.words[1];
    const char *chrom = call->arguments.options[OPTION_CHROM];
    const struct format *format;
    if (!call_format(call, &format))
        return OUTCOME_USAGE;
    format = format ? format : format_of_extension(path);
    if (!format || (!format->write_bits && !format->write_ones)) {
        if (format)
            complain("the format %s can only be read", format->name);
        else
            complain("export needs --format; see rankctl export --help");
        return OUTCOME_USAGE;
    }
    export.target.gzip = call->arguments.options[OPTION_GZIP] || file_name_ends_with(path, ".gz");
    export.target.is_text = format->is_text && !export.target.gzip;
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    struct writing *writing = &export.exporter.writing;
    export.exporter.format = format;
    export.target.mode = 0666;
    writing->chrom = chrom ? chrom : name;
    if (!open_target(&export.target, path, &writing->output))
        return OUTCOME_FAILED;
    rankd_status status = rankd_client_export(call->client, name, take_chunk, &export);
    if (status == RANKD_OK)
        exporter_finish(&export.exporter);
    exporter_free(&export.exporter);
    outcome = close_target(&export.target, call, status);
    if (outcome != OUTCOME_DONE || export.target.draft.in_place)
        return outcome;
    return call_report(call, RANKD_OK, "exported", name,
                       &(rankd_summary){writing->length, writing->ones});
}

static bool take_bytes(void *context, const void *bytes, size_t size)
{
    struct target *target = context;
    target->bytes += size;
    progress_show("copying", target->bytes, 0);
    return output_write(target->output, bytes, size);
}

enum outcome command_backup(struct call *call)
{
    const char *directory = call->arguments.words[0];
    char path[PATH_MAX];
    struct target target = {.mode = 0600}; /* It has all data, with no token before it. */
    struct output output;
    snprintf(path, sizeof path, "%s/data.mdb", directory);
    if (access(path, F_OK) == 0) {
        complain("%s exists; a backup never replaces a store", path);
        return OUTCOME_FAILED;
    }
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    bool made = mkdir(directory, 0770) == 0;
    if (!made && errno != EEXIST) {
        complain("%s: %s", directory, strerror(errno));
        return OUTCOME_FAILED;
    }
    outcome =
        open_target(&target, path, &output)
            ? close_target(&target, call, rankd_client_backup(call->client, take_bytes, &target))
            : OUTCOME_FAILED;
    if (outcome != OUTCOME_DONE && made)
        rmdir(directory);
    if (outcome == OUTCOME_DONE && call->json)
        return call_print_json(json_pack("{s:I}", "bytes", (json_int_t)target.bytes));
    if (outcome == OUTCOME_DONE)
        remark("wrote %s to %s", size_text(target.bytes).text, path);
    return outcome;
}
