/* Reads bytes that are written as hex or base64. Blanks and line ends may stand anywhere. */
#include <ctype.h>
#include <string.h>

#include "client/formats/io/packing.h"

struct armor_input {
    struct input input;
    enum armor armor;
    uint32_t bits;
    unsigned bit_count; /* The low ones of `bits`, which are no whole byte yet. */
    bool padded;
};

/* -1 if the character is no digit of the armor. Base64 may be the kind for URLs. */
static int digit_value(enum armor armor, int character)
{
    static const char base64[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    if (armor == ARMOR_HEX && !isxdigit(character))
        return -1;
    if (armor == ARMOR_HEX)
        return isdigit(character) ? character - '0' : tolower(character) - 'a' + 10;
    if (character == '-' || character == '_')
        return character == '-' ? 62 : 63;
    const char *found = memchr(base64, character, sizeof base64 - 1);
    return found ? (int)(found - base64) : -1;
}

static size_t fill(struct input *input, uint8_t *bytes, size_t room)
{
    struct armor_input *self = (struct armor_input *)input;
    bool hex = self->armor == ARMOR_HEX;
    unsigned digit_bits = hex ? 4 : 6;
    size_t size = 0;
    for (int next; size < room && (next = input_next(input->below)) >= 0; input->below->at++) {
        self->padded |= next == '=' && !hex;
        if (isspace(next) || (next == '=' && !hex))
            continue;
        int value = digit_value(self->armor, next);
        if (value < 0 || self->padded) {
            if (size == 0)
                problem_set(input->problem, "it starts as %s but goes on with \"%s\"",
                            hex ? "hex" : "base64", excerpt_of(input->below->at, 1).text);
            return size;
        }
        self->bits = (self->bits & 0xff) << digit_bits | (uint32_t)value;
        self->bit_count += digit_bits;
        if (self->bit_count >= 8) {
            self->bit_count -= 8;
            bytes[size++] = (uint8_t)(self->bits >> self->bit_count);
        }
    }
    if (size == 0 && self->bit_count >= digit_bits)
        problem_set(input->problem, "it ends in the middle of a byte");
    return size;
}

struct input *input_unarmor(struct input *below, enum armor armor)
{
    if (armor == ARMOR_HEX &&
        (input_starts_with(below, "\\x", 2) || input_starts_with(below, "0x", 2)))
        below->at += 2;
    struct input *input = input_new(sizeof(struct armor_input), below, below->problem);
    if (input) {
        ((struct armor_input *)input)->armor = armor;
        input->fill = fill;
    }
    return input;
}
