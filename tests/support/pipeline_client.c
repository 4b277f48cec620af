/* pipeline_client HOST:PORT, for tests/e2e/test_library.py. */
#undef NDEBUG
#include <assert.h>

#include <rankd/rankd.h>

#define EVENTS 1000

static void queue_event(rankd_client *client, uint64_t user)
{
    uint64_t ignored;
    uint64_t after = user + 1;
    rankd_change changes[] = {{"day", .positions = &user, .count = 1, .changed = &ignored},
                              {"week", .positions = &user, .count = 1}};
    rankd_status changed = rankd_pipeline_queue_change(client, changes, 2);
    rankd_status asked = rankd_pipeline_queue(client, "week", RANKD_RANK, &after, 1);
    assert(changed == RANKD_OK && asked == RANKD_OK);
}

static void receive_event(rankd_client *client, uint64_t user)
{
    uint64_t reported = RANKD_NONE;
    uint64_t rank = 0;
    rankd_change changes[] = {{"day", .count = 1, .changed = &reported}, {"week", .count = 1}};
    rankd_status changed = rankd_pipeline_receive_change(client, changes, 2);
    rankd_status asked = rankd_pipeline_receive(client, &rank, 1);
    assert(changed == RANKD_OK && changes[0].changed_count == 1 && reported == user);
    assert(asked == RANKD_OK && rank == user / 2 + 1 && changes[1].summary.ones == rank);
}

int main(int argc, char **argv)
{
    rankd_client *client = rankd_client_new();
    assert(argc == 2 && client);
    rankd_status status = rankd_client_connect(client, argv[1]);
    assert(status == RANKD_OK);
    rankd_client_treat_as_sets(client, true);
    for (uint64_t i = 0; i < EVENTS; i++)
        queue_event(client, 2 * i);
    for (uint64_t i = 0; i < EVENTS; i++)
        receive_event(client, 2 * i);

    /* A refused change leaves the pipeline in step. */
    rankd_change refused = {"week", .is_range = true, .from = 9, .to = 1};
    rankd_change last = {"week", .is_range = true, .from = 1999, .to = 2000};
    rankd_pipeline_queue_change(client, &refused, 1);
    rankd_pipeline_queue_change(client, &last, 1);
    status = rankd_pipeline_receive_change(client, &refused, 1);
    assert(status == RANKD_RANGE);
    status = rankd_pipeline_receive_change(client, &last, 1);
    assert(status == RANKD_OK && last.summary.ones == EVENTS + 1);
    rankd_client_free(client);
    return 0;
}
