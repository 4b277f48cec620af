#include "proto/token_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define BLANKS " \t\r\n"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Returns what is wrong with a line that is not blank, or NULL. */
static const char *parse(char *line, struct token *token)
{
    char *rest;
    const char *first = strtok_r(line, BLANKS, &rest);
    const char *second = strtok_r(NULL, BLANKS, &rest);
    bool has_role = strcmp(first, "rw") == 0 || strcmp(first, "ro") == 0;
    if (has_role != (second != NULL) || strtok_r(NULL, BLANKS, &rest))
        return "expected \"rw TOKEN\", \"ro TOKEN\" or a token alone";
    const char *text = has_role ? second : first;
    size_t size = strlen(text);
    if (size > TOKEN_BYTES_MAX)
        return "a token has at most 512 bytes";
    for (size_t i = 0; i < size; i++)
        if (text[i] < '!' || text[i] > '~')
            return "a token is printable ASCII, and the file is not UTF-16";
    token->may_write = strcmp(first, "ro") != 0;
    memcpy(token->text, text, size + 1);
    return NULL;
}

bool token_file_read(const char *path, void (*take)(void *context, const struct token *token),
                     void *context, char *error, size_t error_bytes)
{
    FILE *file = fopen(path, "re");
    if (!file) {
        snprintf(error, error_bytes, "%s: %s", path, strerror(errno));
        return false;
    }
    char line[8 * TOKEN_BYTES_MAX];
    struct token token;
    const char *problem = NULL;
    size_t number = 0;
    size_t count = 0;
    while (!problem && fgets(line, sizeof line, file)) {
        char *start = line;
        if (++number == 1 && strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
            start += strlen(BYTE_ORDER_MARK);
        start += strspn(start, BLANKS);
        if (!strchr(line, '\n') && !feof(file))
            problem = "the line is too long, or is not text in UTF-8";
        else if (*start == '\0' || *start == '#')
            continue;
        else if (++count > TOKENS_MAX)
            problem = "there are over 256 tokens";
        else
            problem = parse(start, &token);
        if (!problem)
            take(context, &token);
    }
    if (problem)
        snprintf(error, error_bytes, "%s: line %zu: %s", path, number, problem);
    else if (count == 0)
        snprintf(error, error_bytes, "%s: %s", path,
                 ferror(file) ? strerror(errno) : "no token in it");
    explicit_bzero(line, sizeof line);
    explicit_bzero(&token, sizeof token);
    fclose(file);
    return !problem && count > 0;
}
