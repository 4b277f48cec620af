#include "client/cli/target.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static bool check_not_terminal(struct target *target)
{
    return target->is_text || !isatty(target->draft.fd) ||
           PROBLEM(&target->problem,
                   "binary data would garble the terminal; name a file, or pipe it to a program");
}

static bool check_no_problem(const struct target *target)
{
    if (!problem_is_unset(&target->problem))
        complain("%s: %s", target->shown, target->problem.text);
    return problem_is_unset(&target->problem);
}

bool target_open(struct target *target, const char *path, struct output *output)
{
    target->shown = strcmp(path, "-") == 0 ? "standard output" : path;
    target->problem = (struct problem){.warn = call_warn, .context = (char *)target->shown};
    target->output = output;
    if (!draft_open(&target->draft, path, target->mode))
        problem_set(&target->problem, "%s", strerror(errno));
    else if (!check_not_terminal(target) ||
             !output_open(output, target->draft.fd, target->gzip, &target->problem))
        draft_discard(&target->draft);
    return check_no_problem(target);
}

bool target_close(struct target *target, bool is_whole)
{
    if (!output_close(target->output) || !is_whole || !problem_is_unset(&target->problem))
        draft_discard(&target->draft);
    else if (!draft_keep(&target->draft))
        problem_set(&target->problem, "%s", strerror(errno));
    return check_no_problem(target);
}
