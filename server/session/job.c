#include "server/session/job.h"

#include <stdlib.h>

#include "server/session/reads.h"

void job_read(struct job *job, struct reader *reader)
{
    Rankd__Request__CommandCase command = job->request->command_case;
    struct fault fault;
    bool downloads = command == RANKD__REQUEST__COMMAND_EXPORT_VECTOR ||
                     command == RANKD__REQUEST__COMMAND_BACKUP ||
                     command == RANKD__REQUEST__COMMAND_NEXT;
    if (!(downloads ? download_serve(job->download, job->service, job->request, &job->reply, &fault)
                    : reads_serve(job->service, reader, job->request, &job->reply, &fault)))
        job->refusal = fault;
}

void job_free(struct job *job)
{
    decoder_clear(&job->decoder);
    buffer_free(&job->reply);
    free(job->sources);
    free(job);
}
