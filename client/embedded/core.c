#include "client/embedded/core.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

#define READER_CACHE_BYTES (32 << 20)

/* Held while a core opens or closes too, so that no directory is ever open twice. */
static pthread_mutex_t cores_lock = PTHREAD_MUTEX_INITIALIZER;
static struct core *cores;
static unsigned forks;

static void start_anew_in_child(void)
{
    cores_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    for (; cores; cores = cores->next)
        store_disown(cores->store);
    forks++;
}

static void watch_for_forks(void)
{
    pthread_atfork(NULL, NULL, start_anew_in_child);
}

bool core_is_inherited(const struct core *core)
{
    return core->forks != forks;
}

static void end_errands(void *context, struct write_list *over, bool committed, uint64_t took_ns)
{
    (void)committed, (void)took_ns;
    struct core *core = context;
    if (!over->first)
        return;
    pthread_mutex_lock(&core->lock);
    while (over->first)
        ((struct errand *)write_list_pop(over))->is_over = true;
    pthread_cond_broadcast(&core->errand_is_over);
    pthread_mutex_unlock(&core->lock);
}

static bool start(struct core *core, const struct store_options *options, struct fault *fault)
{
    struct stat directory;
    if (!store_open(options, &core->store, fault))
        return false;
    bool has_started =
        stat(options->path, &directory) == 0 || fault_errno(fault, "examine the directory", errno);
    if (has_started && core->writes)
        has_started = store_start_writer(core->store, (struct pass_hook){end_errands, core}, fault);
    if (!has_started) {
        store_close(core->store);
        return false;
    }
    core->device = directory.st_dev;
    core->inode = directory.st_ino;
    return true;
}

static struct core *add(const struct store_options *options, struct fault *fault)
{
    struct core *core = malloc(sizeof *core);
    if (!core) {
        fault_no_memory(fault);
        return NULL;
    }
    *core = (struct core){.writes = options->access != STORE_READS,
                          .forks = forks,
                          .next = cores,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .errand_is_over = PTHREAD_COND_INITIALIZER};
    if (start(core, options, fault))
        return cores = core;
    free(core);
    return NULL;
}

static struct core *find(const char *path)
{
    struct stat directory;
    struct core *core = stat(path, &directory) == 0 ? cores : NULL;
    while (core && (core->device != directory.st_dev || core->inode != directory.st_ino))
        core = core->next;
    return core;
}

bool core_open(const struct store_options *options, struct core **result, struct fault *fault)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_for_forks);
    pthread_mutex_lock(&cores_lock);
    struct core *core = find(options->path);
    core = core ? core : add(options, fault);
    bool suits = core != NULL;
    if (suits && !core->writes && options->access != STORE_READS)
        suits = FAIL(fault, FAULT_CONFLICT,
                     "this process has it open only for reading; close that first");
    if (suits) {
        core->users++;
        *result = core;
    }
    pthread_mutex_unlock(&cores_lock);
    return suits;
}

void core_share(struct core *core)
{
    pthread_mutex_lock(&cores_lock);
    core->users++;
    pthread_mutex_unlock(&cores_lock);
}

static void remove_core(struct core *core)
{
    struct core **link = &cores;
    while (*link != core)
        link = &(*link)->next;
    *link = core->next;
    while (core->idle_count > 0)
        store_reader_free(core->idle_readers[--core->idle_count]);
    if (core->writes)
        store_stop_writer(core->store, true);
    store_close(core->store);
    free(core);
}

void core_leave(struct core *core)
{
    pthread_mutex_lock(&cores_lock);
    if (--core->users == 0)
        remove_core(core);
    pthread_mutex_unlock(&cores_lock);
}

struct reader *core_borrow_reader(struct core *core)
{
    pthread_mutex_lock(&core->lock);
    struct reader *reader = core->idle_count > 0 ? core->idle_readers[--core->idle_count] : NULL;
    pthread_mutex_unlock(&core->lock);
    return reader ? reader : store_reader_new(core->store, READER_CACHE_BYTES);
}

void core_return_reader(struct core *core, struct reader *reader)
{
    bool follows_a_compact = !core->writes && store_has_replaced_files(core->store);
    if (core->writes)
        store_reader_rest(reader);
    else
        store_reader_rest_in_place(reader);
    pthread_mutex_lock(&core->lock);
    for (size_t i = 0; follows_a_compact && i < core->idle_count; i++)
        store_reader_rest_in_place(core->idle_readers[i]);
    bool is_kept = core->idle_count < CORE_IDLE_READERS_MAX;
    if (is_kept)
        core->idle_readers[core->idle_count++] = reader;
    pthread_mutex_unlock(&core->lock);
    if (!is_kept)
        store_reader_free(reader);
}

static void free_moment(struct moment *moment)
{
    store_snapshot_free(moment->snapshot);
    free(moment);
}

/* Returns the moment to use in its place, which may be itself. */
static struct moment *share_if_same(struct core *core, struct moment *moment)
{
    pthread_mutex_lock(&core->lock);
    struct moment *shared = core->shared_moment;
    bool is_same =
        shared && store_snapshot_id(shared->snapshot) == store_snapshot_id(moment->snapshot);
    if (is_same)
        shared->users++;
    else
        core->shared_moment = moment;
    pthread_mutex_unlock(&core->lock);
    if (!is_same)
        return moment;
    free_moment(moment);
    return shared;
}

bool core_take_moment(struct core *core, bool shares, struct moment **result, struct fault *fault)
{
    struct moment *moment = malloc(sizeof *moment);
    if (!moment)
        return fault_no_memory(fault);
    *moment = (struct moment){.lock = PTHREAD_MUTEX_INITIALIZER, .users = 1};
    if (!store_follow(core->store, fault) ||
        !store_snapshot_open(core->store, &moment->snapshot, fault)) {
        free(moment);
        return false;
    }
    *result = shares ? share_if_same(core, moment) : moment;
    return true;
}

void core_share_moment(struct core *core, struct moment *moment)
{
    pthread_mutex_lock(&core->lock);
    moment->users++;
    pthread_mutex_unlock(&core->lock);
}

void core_leave_moment(struct core *core, struct moment *moment)
{
    pthread_mutex_lock(&core->lock);
    bool is_last = --moment->users == 0;
    if (is_last && core->shared_moment == moment)
        core->shared_moment = NULL;
    pthread_mutex_unlock(&core->lock);
    if (is_last)
        free_moment(moment);
}

void core_submit(struct core *core, struct errand *errand, struct origin *origin,
                 uint64_t deadline_ns)
{
    errand->command.now_ms = clock_date_ms();
    errand->write =
        (struct write){.command = &errand->command, .origin = origin, .deadline_ns = deadline_ns};
    errand->is_over = false;
    store_submit(core->store, &errand->write);
}

void core_await(struct core *core, const struct errand *errand)
{
    pthread_mutex_lock(&core->lock);
    while (!errand->is_over)
        pthread_cond_wait(&core->errand_is_over, &core->lock);
    pthread_mutex_unlock(&core->lock);
}
