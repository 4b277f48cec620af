#include "server/session/returns.h"

static void after_pass(void *context, struct write_list *over, bool committed, uint64_t took_ns)
{
    const struct write_returns *returns = context;
    struct service *service = returns->service;
    bool has_news = committed || over->first;
    if (committed)
        histogram_add(&service->commits, took_ns, 1);
    while (over->first) {
        struct job *job = job_of_write(write_list_pop(over));
        mailbox_put(job->mailbox, job);
    }
    for (size_t i = 0; has_news && i < service->threads; i++)
        returns->mailboxes[i]->wake(returns->mailboxes[i]->context);
}

struct pass_hook write_returns_hook(struct write_returns *returns)
{
    return (struct pass_hook){after_pass, returns};
}
