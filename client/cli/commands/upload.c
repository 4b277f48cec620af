/* build and append. The call's variant is true for append. */
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "client/cli/commands/commands.h"
#include "client/cli/preview.h"
#include "client/cli/print.h"
#include "client/cli/sender.h"
#include "client/cli/source.h"
#include "client/formats/import.h"

struct uploader {
    struct sink sink; /* First, so that the sink leads here. */
    struct call *call;
    rankd_build_options build;
    uint64_t at;
    bool dry;      /* Nothing is sent. */
    bool previews; /* Someone will read the preview. */
    struct sender sender;
    json_t *vectors; /* Those that are done. */

    /* The vector at hand. */
    struct preview preview;
    uint64_t unshown; /* Runs and words of bits, since the bar was drawn. */
    rankd_summary summary;
};

static bool appends(const struct call *call)
{
    return call->variant != 0;
}

/* With --split, the name is the prefix and the chromosome. One that is cut is still too long. */
struct name {
    char text[RANKD_NAME_MAX + CHROM_BYTES_MAX + 2];
};

static struct name name_of(const struct uploader *uploader)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%s%s", uploader->call->arguments.words[0],
             uploader->sink.chrom ? uploader->sink.chrom : "");
    return name;
}

/* Waits for the first bits, since the reader may know the length by then. */
static bool begin(struct uploader *uploader)
{
    const struct call *call = uploader->call;
    if (uploader->sender.has_begun)
        return true;
    rankd_build_options build = uploader->build;
    if (build.expect == 0)
        build.expect = uploader->sink.expect;
    const uint64_t *at = call->arguments.options[OPTION_AT] ? &uploader->at : NULL;
    struct name name = name_of(uploader);
    return appends(call) ? sender_begin_append(&uploader->sender, name.text, at)
                         : sender_begin_build(&uploader->sender, name.text, &build);
}

/* Reading keeps the bar for as long as it goes on, which with a sort is not to the end. */
static void show_sending(struct uploader *uploader, uint64_t work)
{
    uploader->unshown += work;
    if (uploader->unshown < 1 << 20)
        return;
    uploader->unshown = 0;
    progress_show("sending", uploader->preview.length, uploader->sink.expect);
}

static bool take_bits(struct sink *sink, const uint8_t *bytes, uint64_t count)
{
    struct uploader *uploader = (struct uploader *)sink;
    if (uploader->previews)
        preview_bits(&uploader->preview, bytes, count);
    show_sending(uploader, count / 64);
    return uploader->dry || (begin(uploader) && sender_bits(&uploader->sender, bytes, count));
}

static bool take_run(struct sink *sink, bool bit, uint64_t count)
{
    struct uploader *uploader = (struct uploader *)sink;
    preview_run(&uploader->preview, bit, count);
    show_sending(uploader, 1);
    return uploader->dry || (begin(uploader) && sender_run(&uploader->sender, bit, count));
}

static bool take_positions(struct sink *sink, const uint64_t *positions, size_t count)
{
    struct uploader *uploader = (struct uploader *)sink;
    preview_positions(&uploader->preview, positions, count);
    show_sending(uploader, count);
    return uploader->dry || (begin(uploader) && sender_ones(&uploader->sender, positions, count));
}

static bool commit(struct uploader *uploader)
{
    begin(uploader); /* An empty vector has had no bits to begin with. */
    return sender_commit(&uploader->sender, &uploader->summary);
}

/* For --split and --dry-run, which report a list of vectors. */
static bool end_vector(struct sink *sink)
{
    struct uploader *uploader = (struct uploader *)sink;
    if (!uploader->dry && !commit(uploader))
        return false;
    struct name name = name_of(uploader);
    json_array_append_new(uploader->vectors, uploader->dry
                                                 ? preview_json(&uploader->preview, name.text)
                                                 : summary_json(name.text, &uploader->summary));
    uploader->preview = (struct preview){0};
    return true;
}

static void before_read(void *context, const struct input *input)
{
    struct uploader *uploader = context;
    uploader->unshown = 0;
    progress_show("reading", input->filled_bytes,
                  input->size == INPUT_SIZE_UNKNOWN ? 0 : input->size);
}

static bool parse_build_options(const struct arguments *arguments, rankd_build_options *build)
{
    const char *layout = arguments->options[OPTION_LAYOUT];
    uint64_t depth = 0;
    build->replace = arguments->options[OPTION_REPLACE] != NULL;
    build->layout = layout && strcmp(layout, "fast") == 0 ? RANKD_FAST : RANKD_SUCCINCT;
    if (layout && build->layout != RANKD_FAST && strcmp(layout, "succinct") != 0) {
        complain("--layout takes succinct or fast, not \"%s\"", layout);
        return false;
    }
    if (build->layout == RANKD_FAST && arguments->options[OPTION_DEPTH]) {
        complain("--depth is for the succinct layout; the fast one has no trees");
        return false;
    }
    bool parsed = arguments_real(arguments, OPTION_DELTA, 1, &build->delta) &&
                  arguments_integer(arguments, OPTION_DEPTH, 1, 8, &depth) &&
                  arguments_integer(arguments, OPTION_EXPECT, 0, RANKD_LENGTH_MAX, &build->expect);
    build->depth = (uint32_t)depth;
    return parsed;
}

static enum outcome give_up(struct uploader *uploader, const struct source *source)
{
    enum outcome outcome = uploader->sender.status != RANKD_OK
                               ? call_outcome(uploader->call, uploader->sender.status)
                               : source_fail(source);
    sender_abort(&uploader->sender);
    if (!uploader->dry && json_array_size(uploader->vectors) > 0)
        complain("the vectors of the first %zu chromosomes were built",
                 json_array_size(uploader->vectors));
    return outcome;
}

static enum outcome send_file(struct uploader *uploader, struct source *source,
                              const struct format *format)
{
    const struct call *call = uploader->call;
    bool split = source->options.split;
    struct account account = {0};
    if (!isatty(source->fd)) {
        source->input->before_read = before_read;
        source->input->context = uploader;
    }
    remove_on_signal(NULL);
    if (!import_file(source_take(source), format, &source->options, &uploader->sink, &account))
        return give_up(uploader, source);
    if (uploader->dry) {
        if (!split)
            end_vector(&uploader->sink);
        return preview_print(call, &account, json_incref(uploader->vectors));
    }
    preview_remark(&account, split ? NULL : &uploader->preview);
    if (split) {
        remark("built %zu vectors", json_array_size(uploader->vectors));
        return call->json ? print_json(json_incref(uploader->vectors)) : OUTCOME_DONE;
    }
    commit(uploader);
    return print_summary(call, uploader->sender.status, appends(call) ? "appended to" : "built",
                         call->arguments.words[0], &uploader->summary);
}

static bool check_options(const struct format *format, const struct read_options *options)
{
    struct problem problem = {0};
    if (format && !import_check_options(format, options, &problem))
        complain("%s", problem.text);
    return problem_is_unset(&problem);
}

enum outcome command_upload(struct call *call)
{
    const struct arguments *arguments = &call->arguments;
    struct uploader uploader = {.sink = {.bits = take_bits,
                                         .run = take_run,
                                         .positions = take_positions,
                                         .end_vector = end_vector},
                                .call = call,
                                .sender = {.call = call},
                                .build = RANKD_BUILD_OPTIONS_INIT,
                                .dry = arguments->options[OPTION_DRY_RUN] != NULL};
    uploader.previews = uploader.dry || isatty(STDERR_FILENO);
    const struct format *format;
    struct source source;
    if (!call_format(call, &format) || !source_parse(&source, arguments, arguments->words[1]) ||
        !check_options(format, &source.options) ||
        !parse_build_options(arguments, &uploader.build) ||
        !arguments_integer(arguments, OPTION_AT, 0, UINT64_MAX, &uploader.at))
        return OUTCOME_USAGE;
    enum outcome outcome = source_open(&source) ? OUTCOME_DONE : OUTCOME_FAILED;
    if (outcome == OUTCOME_DONE && !uploader.dry)
        outcome = call_connect(call);
    uploader.vectors = json_array();
    if (outcome == OUTCOME_DONE)
        outcome = send_file(&uploader, &source, format);
    json_decref(uploader.vectors);
    source_close(&source);
    return outcome;
}
