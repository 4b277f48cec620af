/* A *call* is one Redis command on its way to its reply.
 *
 * It runs in *stages*, which are plain functions. A stage either writes the rest of the reply, or
 * asks the store one command and names the stage that gets the result. STRLEN, for one:
 *
 *     void run_strlen(struct call *call) { call_look_up(call, call->words[1], put_length); }
 *     void put_length(struct call *call) { put_integer(call->out, call->key.bytes); }
 *
 * By the first stage, the number of words suits the command, and its keys have become names. */
#ifndef SERVER_RESP_CALL_H
#define SERVER_RESP_CALL_H

#include "server/resp/output.h"
#include "server/resp/words.h"
#include "server/session/service.h"

#define REPLY_BYTES_MAX ((16 << 20) + (64 << 10))

struct call;
typedef void stage(struct call *call);

enum spec_flag {
    SPEC_WRITES = 1,
    SPEC_LOCAL = 2,  /* It concerns only the connection, and asks the store nothing. */
    SPEC_DIRECT = 4, /* Its first stage does nothing but check and ask, mostly with call_finish. */
    SPEC_BEFORE_TOKEN = 8, /* It needs no token. */
    SPEC_NOT_QUEUED = 16,  /* A transaction cannot have it. */
    SPEC_OF_NODE = 32,     /* Its reply differs between replicas, so no log can have it. */
    SPEC_READS_ANY = 64,   /* It goes through the keys that there are. */
    SPEC_EVALUATES = 128,  /* Its first word is an expression. */

    /* Each of these sets the field of that name in struct script. */
    SPEC_ATOMIC = 256,
    SPEC_UNBOUNDED = 512,
    SPEC_CHANGES_ANY = 1024,
    SPEC_REPLIES_MUCH = 2048,
};

/* A command's row in table.c. */
struct spec {
    const char *name;        /* In lower case. */
    int arity;               /* Its words, or as a negative number, the least of them. */
    int first_key, last_key; /* Among those. The last is -1 for all that follow. */
    unsigned flags;
    stage *run; /* NULL for MULTI, EXEC, DISCARD and QUIT. */
    const char *group, *summary;
};

static inline bool spec_takes(const struct spec *spec, size_t word_count)
{
    return spec->arity > 0 ? word_count == (size_t)spec->arity : word_count >= (size_t)-spec->arity;
}

/* What a client has chosen for its connection. */
struct settings {
    uint64_t id;
    unsigned database;
    bool is_resp3;
    char name[256], library[64], library_version[64];
};

struct call {
    const struct spec *spec;
    const struct spec *all_specs; /* They end with one that has no name. */
    const struct bytes *words;
    size_t count;
    unsigned database;
    uint64_t now_ms;
    bool only_reads; /* As do all commands of its script. */
    const struct service *service;
    struct settings *settings; /* Only a local call has them. */
    struct output *out;
    size_t reply_start;   /* In the output. */
    bool lacked_room;     /* Its reply, or that of an earlier call, was refused as too large. */
    bool answers_several; /* It stands for several commands, so one error cannot be its reply. */

    /* What a stage has asked. */
    bool has_asked;
    struct command command;
    stage *then; /* Or NULL, and then the result goes out in this form. */
    enum form form;
    size_t reply_room; /* The capacity that the output will need for the result. */

    /* What the next stage gets: the result, or after a look-up, the key. */
    const struct result *result;
    struct key_facts {
        bool exists;
        uint64_t bytes; /* Its length, rounded up. */
        uint64_t ones, expires_at_ms;
    } key;

    uint64_t cost_bytes; /* Of the stages' own work, in all calls so far. See script_language. */
    void *state;         /* The stages' own, from call_take. */
    struct call_block *blocks;
    size_t spare_used, block_bytes;
    _Alignas(16) uint8_t spare[512];
};

/* Starts as {0}, and may begin again and again. The caller then sets the first group of fields. */
void call_begin(struct call *call, struct output *out);
void call_free(struct call *call);

/* Runs the next stage of a call that has asked. A refusal becomes its reply. */
void call_go_on(struct call *call, struct script_outcome outcome);

/* The rest is for stages. */

/* Memory that is all zeros and lasts as long as the call. After NULL, the stage just returns. */
void *call_take(struct call *call, size_t size);

void call_ask(struct call *call, struct command command, stage *then);
void call_finish(struct call *call, struct command command, enum form form);
void call_look_up(struct call *call, struct bytes name, stage *then);

/* A query on a vector as a set. The answers replace the values. */
struct command query_of(struct bytes name, enum query_kind kind, const uint64_t *values,
                        size_t count);

/* Changes as Redis makes them: to sets, which grow to whole bytes. */
struct command changes_of(struct change *changes, size_t count);

/* Replaces the reply so far with "ERR" and the text. These all yield false with an error. */
__attribute__((format(printf, 2, 3))) bool call_fail(struct call *call, const char *format, ...);
bool call_fail_syntax(struct call *call);
bool call_fail_arity(struct call *call, const char *subcommand);
bool call_integer(struct call *call, struct bytes word, int64_t *value);

/* Whether the output can take so much more. */
bool call_has_room(struct call *call, uint64_t bytes);

#endif
