#include "server/resp/records.h"

#include <stdlib.h>

bool records_fit(struct bytes text)
{
    size_t at = sizeof(struct text_head);
    while (at + sizeof(struct record_head) <= text.size) {
        struct record_head head;
        memcpy(&head, text.data + at, sizeof head);
        at += sizeof head;
        for (size_t i = 0; i < head.word_count; i++) {
            if (at + sizeof(uint32_t) > text.size)
                return false;
            at += sizeof(uint32_t) + load32(text.data + at);
        }
    }
    return at == text.size;
}

struct records records_of(struct bytes text)
{
    return (struct records){text.data + sizeof(struct text_head), .end = text.data + text.size};
}

bool read_record(struct records *records)
{
    memcpy(&records->head, records->at, sizeof records->head);
    records->at += sizeof records->head;
    if (records->head.word_count > records->words_room) {
        free(records->words);
        records->words_room = records->head.word_count + 8;
        records->words = malloc(records->words_room * sizeof *records->words);
    }
    for (size_t i = 0; records->words && i < records->head.word_count; i++) {
        uint32_t size;
        memcpy(&size, records->at, sizeof size);
        records->words[i] = (struct bytes){records->at + sizeof size, size};
        records->at += sizeof size + size;
    }
    return records->words != NULL;
}
