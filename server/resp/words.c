#include "server/resp/words.h"

bool word_is(struct bytes word, const char *text)
{
    size_t i = 0;
    for (; i < word.size && text[i]; i++) {
        uint8_t byte = word.data[i];
        if ((byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte) != text[i])
            return false;
    }
    return i == word.size && !text[i];
}

unsigned word_find(struct bytes word, const char *const *texts, unsigned count)
{
    unsigned index = 0;
    while (index < count && !word_is(word, texts[index]))
        index++;
    return index;
}

bool word_integer(struct bytes word, int64_t *value)
{
    bool is_negative = word.size > 0 && word.data[0] == '-';
    size_t digits = word.size - is_negative;
    if (digits == 0 || digits > 19 || (word.size > 1 && word.data[is_negative] == '0'))
        return false;
    uint64_t amount = 0;
    for (size_t i = is_negative; i < word.size; i++) {
        if (word.data[i] < '0' || word.data[i] > '9')
            return false;
        amount = 10 * amount + (uint64_t)(word.data[i] - '0');
    }
    *value = (int64_t)(is_negative ? -amount : amount);
    return amount <= (uint64_t)INT64_MAX + is_negative;
}
