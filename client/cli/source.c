#include "client/cli/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static bool parse_number_style(const struct arguments *arguments, struct number_style *style)
{
    const char *mark = arguments->options[OPTION_THOUSANDS];
    style->decimal_comma = arguments->options[OPTION_DECIMAL_COMMA] != NULL;
    if (!mark)
        return true;
    bool none = strcmp(mark, "none") == 0;
    style->thousands = (char)(none ? THOUSANDS_NONE : mark[0]);
    if (none || (strlen(mark) == 1 && strchr(style->decimal_comma ? ". " : ",. ", mark[0])))
        return true;
    complain(
        "--thousands takes a dot, a space, none, or without --decimal-comma a comma; not \"%s\"",
        mark);
    return false;
}

bool source_parse(struct source *source, const struct arguments *arguments, const char *path)
{
    struct read_options *options = &source->options;
    *source = (struct source){.fd = -1, .shown = strcmp(path, "-") == 0 ? "standard input" : path};
    source->problem = (struct problem){.warn = call_warn, .context = (char *)source->shown};
    *options = (struct read_options){.file_name = path,
                                     .match = arguments->options[OPTION_MATCH],
                                     .chrom = arguments->options[OPTION_CHROM],
                                     .column = arguments->options[OPTION_COLUMN],
                                     .has_length = arguments->options[OPTION_LENGTH] != NULL,
                                     .no_gzip = arguments->options[OPTION_NO_GZIP] != NULL,
                                     .split = arguments->options[OPTION_SPLIT] != NULL};
    if (options->split && (options->chrom || options->has_length)) {
        complain("--split does not go with %s", options->chrom ? "--chrom" : "--length");
        return false;
    }
    return arguments_integer(arguments, OPTION_LENGTH, 0, RANKD_LENGTH_MAX, &options->length) &&
           parse_number_style(arguments, &options->style);
}

bool source_open(struct source *source)
{
    const char *path = source->options.file_name;
    source->fd = strcmp(path, "-") == 0 ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (source->fd < 0)
        problem_set(&source->problem, "%s", strerror(errno));
    else
        source->input = input_from_fd(source->fd, &source->problem);
    if (!source->input)
        source_fail(source);
    return source->input != NULL;
}

struct input *source_take(struct source *source)
{
    struct input *input = source->input;
    source->input = NULL;
    return input;
}

enum outcome source_fail(const struct source *source)
{
    complain("%s: %s", source->shown, source->problem.text);
    return OUTCOME_FAILED;
}

void source_close(struct source *source)
{
    input_close(source->input);
    if (source->fd > STDIN_FILENO)
        close(source->fd);
}
