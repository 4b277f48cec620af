/* Reads bytes that are written as hex or base64. Blanks, line ends and quotes may stand anywhere.
 */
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

static bool is_filler(int character)
{
    return isspace(character) || character == '"' || character == '\'';
}

static size_t fill(struct input *input, uint8_t *bytes, size_t room)
{
    struct armor_input *self = (struct armor_input *)input;
    bool hex = self->armor == ARMOR_HEX;
    unsigned digit_bits = hex ? 4 : 6;
    size_t size = 0;
    for (int next; size < room && (next = input_next(input->below)) >= 0; input->below->at++) {
        self->padded |= next == '=' && !hex;
        if (is_filler(next) || (next == '=' && !hex))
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
    static const char *const hex_prefixes[] = {"\\x", "0x", "X'", "x'"};
    input_skip_if(below, BYTE_ORDER_MARK);
    while (is_filler(input_next(below)))
        below->at++;
    for (size_t i = 0; armor == ARMOR_HEX && i < sizeof hex_prefixes / sizeof *hex_prefixes; i++)
        input_skip_if(below, hex_prefixes[i]);
    struct input *input = input_new(sizeof(struct armor_input), below, below->problem);
    if (input) {
        ((struct armor_input *)input)->armor = armor;
        input->fill = fill;
    }
    return input;
}
