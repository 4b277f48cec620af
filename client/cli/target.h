/* The file that an export or a backup goes to. */
#ifndef CLI_TARGET_H
#define CLI_TARGET_H

#include "client/cli/call.h"
#include "client/cli/draft.h"

/* The caller sets `mode`, `gzip` and `is_text`. */
struct target {
    const char *shown;
    struct problem problem;
    struct draft draft;
    struct output *output;
    mode_t mode;
    bool gzip;
    bool is_text;
};

/* These say why they fail. The second keeps the file only if it `is_whole`, and if all went well on
 * this side, which is what it returns. */
bool target_open(struct target *target, const char *path, struct output *output);
bool target_close(struct target *target, bool is_whole);

#endif
