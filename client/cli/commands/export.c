/* export: writes a vector, or a range of it, to a file in one of the formats. */
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"
#include "client/cli/target.h"
#include "client/formats/exporter.h"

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

static bool is_file_of_store(const char *directory, const char *path)
{
    struct stat target;
    struct stat own;
    char own_path[PATH_MAX];
    snprintf(own_path, sizeof own_path, "%s/data.mdb", directory);
    return stat(path, &target) == 0 && stat(own_path, &own) == 0 && target.st_dev == own.st_dev &&
           target.st_ino == own.st_ino;
}

enum outcome command_export(struct call *call)
{
    static struct export export;
    const char *name = call->arguments.words[0];
    const char *path = call->arguments.words[1];
    const char *chrom = call->arguments.options[OPTION_CHROM];
    const struct format *format;
    uint64_t from;
    uint64_t to;
    if (!call_format(call, &format) || !call_range(call, &from, &to))
        return OUTCOME_USAGE;
    format = format ? format : format_of_extension(path);
    if (!format || (!format->write_bits && !format->write_ones)) {
        if (format)
            complain("the format %s can only be read", format->name);
        else
            complain("export needs --format; see rankctl export --help");
        return OUTCOME_USAGE;
    }
    const char *directory = call->arguments.options[OPTION_DATA];
    if (directory && is_file_of_store(directory, path)) {
        complain("%s is the store itself", path);
        return OUTCOME_FAILED;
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
    if (!target_open(&export.target, path, &writing->output))
        return OUTCOME_FAILED;
    rankd_status status = from == 0 && to == RANKD_NONE
                              ? ASK(call, export, name, take_chunk, &export)
                              : ASK(call, export_range, name, from, to, take_chunk, &export);
    if (status == RANKD_OK)
        exporter_finish(&export.exporter);
    exporter_free(&export.exporter);
    outcome = target_close(&export.target, status == RANKD_OK) ? call_outcome(call, status)
                                                               : OUTCOME_FAILED;
    if (outcome != OUTCOME_DONE || export.target.draft.in_place)
        return outcome;
    return print_summary(call, RANKD_OK, "exported", name,
                         &(rankd_summary){writing->length, writing->ones});
}
