/* failover_client ADDRESSES: for each line of its input, flips new bits of the vector "c" or counts
 * its ones, all with one client. It prints those ones, or the failure. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "rankd/rankd.h"

#define PIPELINED 100

static uint64_t next_position;

static rankd_status flip(rankd_client *client, uint64_t *ones)
{
    rankd_change change = {"c", RANKD_FLIP, .positions = &(uint64_t){next_position++}, .count = 1};
    rankd_status status = rankd_client_change(client, &change, 1);
    *ones = change.summary.ones;
    return status;
}

static rankd_status flip_many(rankd_client *client, uint64_t *ones)
{
    rankd_change change = {"c", RANKD_FLIP, .positions = &next_position, .count = 1};
    rankd_status status = RANKD_OK;
    for (int i = 0; i < PIPELINED && status == RANKD_OK; i++, next_position++)
        status = rankd_pipeline_queue_change(client, &change, 1);
    for (int i = 0; i < PIPELINED && status == RANKD_OK; i++)
        status = rankd_pipeline_receive_change(client, &change, 1);
    *ones = change.summary.ones;
    return status;
}

int main(int argc, char **argv)
{
    char line[32];
    rankd_client *client = argc == 2 ? rankd_client_new() : NULL;
    if (!client || rankd_client_connect(client, argv[1]) != RANKD_OK)
        return 1;
    rankd_client_treat_as_sets(client, true);
    while (fgets(line, sizeof line, stdin)) {
        uint64_t ones = 0;
        rankd_status status = strcmp(line, "write\n") == 0 ? flip(client, &ones)
                              : strcmp(line, "read\n") == 0
                                  ? rankd_client_rank(client, "c", next_position, &ones)
                                  : flip_many(client, &ones);
        if (status == RANKD_OK)
            printf("%" PRIu64 "\n", ones);
        else
            printf("%s: %s\n", rankd_status_name(status), rankd_client_error(client));
        fflush(stdout);
    }
    rankd_client_free(client);
    return 0;
}
