/* build and append. The call's variant is true for append. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "client/cli/call.h"
#include "client/formats/import.h"

struct uploader {
    struct sink sink; /* First, so that the sink leads here. */
    struct call *call;
    rankd_build_options build;
    uint64_t at;
    bool begun;
    rankd_status status;
    uint64_t sent_bits;
    uint32_t runs;
    bool file_read; /* From then on, the bar shows the sending. */
};

/* Waits for the first bits, since the reader may know the length by then. */
static bool begin(struct uploader *uploader)
{
    const struct call *call = uploader->call;
    const char *name = call->arguments.words[0];
    if (uploader->begun)
        return true;
    uploader->begun = true;
    if (uploader->build.expect == 0)
        uploader->build.expect = uploader->sink.expect;
    const uint64_t *at = call->arguments.options[OPTION_AT] ? &uploader->at : NULL;
    uploader->status = call->variant
                           ? rankd_upload_begin_append(call->client, name, at)
                           : rankd_upload_begin_build(call->client, name, &uploader->build);
    return uploader->status == RANKD_OK;
}

static bool take_bits(struct sink *sink, const uint8_t *bytes, uint64_t count)
{
    struct uploader *uploader = (struct uploader *)sink;
    uploader->sent_bits += count;
    return begin(uploader) &&
           (uploader->status = rankd_upload_bits(uploader->call->client, bytes, count)) == RANKD_OK;
}

static bool take_run(struct sink *sink, bool bit, uint64_t count)
{
    struct uploader *uploader = (struct uploader *)sink;
    uploader->sent_bits += count;
    if (uploader->file_read && ++uploader->runs % 65536 == 0)
        progress_show("sending", uploader->sent_bits, sink->expect);
    uploader->file_read |= !uploader->begun && sink->expect > 0;
    return begin(uploader) &&
           (uploader->status = rankd_upload_run(uploader->call->client, bit, count)) == RANKD_OK;
}

static void before_read(void *context, const struct input *input)
{
    (void)context;
    progress_show("reading", input->filled_bytes,
                  input->size == INPUT_SIZE_UNKNOWN ? 0 : input->size);
}

static bool parse_read_options(const struct arguments *arguments, const struct format *format,
                               struct read_options *options)
{
    *options = (struct read_options){.file_name = arguments->words[1],
                                     .match = arguments->options[OPTION_MATCH],
                                     .chrom = arguments->options[OPTION_CHROM],
                                     .column = arguments->options[OPTION_COLUMN],
                                     .has_length = arguments->options[OPTION_LENGTH] != NULL,
                                     .no_gzip = arguments->options[OPTION_NO_GZIP] != NULL};
    struct problem problem = {0};
    if (format && !import_check_options(format, options, &problem)) {
        complain("%s", problem.text);
        return false;
    }
    return arguments_integer(arguments, OPTION_LENGTH, 0, RANKD_LENGTH_MAX, &options->length) &&
           call_number_style(arguments, &options->style);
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

static enum outcome send_file(struct uploader *uploader, int fd, const struct format *format,
                              const struct read_options *options)
{
    const struct call *call = uploader->call;
    const char *shown = fd == STDIN_FILENO ? "standard input" : options->file_name;
    struct problem problem = {.warn = call_warn, .context = (char *)shown};
    struct input *input = input_from_fd(fd, &problem);
    if (input && !isatty(fd))
        input->before_read = before_read;
    remove_on_signal(NULL);
    if (!input || !import_file(input, format, options, &uploader->sink)) {
        if (uploader->status != RANKD_OK)
            return call_outcome(call->client, uploader->status);
        complain("%s: %s", shown, problem.text);
        if (uploader->begun)
            rankd_upload_abort(call->client);
        return OUTCOME_FAILED;
    }
    rankd_summary summary = {0};
    if (begin(uploader))
        uploader->status = rankd_upload_commit(call->client, &summary);
    return call_report(call, uploader->status, call->variant ? "appended to" : "built",
                       call->arguments.words[0], &summary);
}

enum outcome command_upload(struct call *call)
{
    struct uploader uploader = {
        .sink = {take_bits, take_run, 0}, .call = call, .build = RANKD_BUILD_OPTIONS_INIT};
    const struct format *format;
    struct read_options options;
    if (!call_format(call, &format) || !parse_read_options(&call->arguments, format, &options) ||
        !parse_build_options(&call->arguments, &uploader.build) ||
        !arguments_integer(&call->arguments, OPTION_AT, 0, UINT64_MAX, &uploader.at))
        return OUTCOME_USAGE;
    int fd = strcmp(options.file_name, "-") == 0 ? STDIN_FILENO
                                                 : open(options.file_name, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        complain("%s: %s", options.file_name, strerror(errno));
        return OUTCOME_FAILED;
    }
    enum outcome outcome = call_connect(call);
    if (outcome == OUTCOME_DONE)
        outcome = send_file(&uploader, fd, format, &options);
    close(fd);
    return outcome;
}
