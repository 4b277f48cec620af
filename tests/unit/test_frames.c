/* Frames, and the quick path against protobuf-c. */
#include "tests/support/oracle.h"

#include <stdlib.h>
#include <string.h>

#include "proto/address.h"
#include "proto/frame.h"
#include "proto/normal.h"

static void check_same_as_library(const ProtobufCMessage *message)
{
    uint8_t expected[4096];
    uint8_t again[4096];
    struct buffer frame = {0};
    struct decoder decoder = {0};
    size_t size = protobuf_c_message_pack(message, expected);
    assert_true(frame_put(&frame, message));
    assert_int_equal(frame_size(buffer_bytes(&frame)), size);
    assert_int_equal(buffer_size(&frame), FRAME_HEADER_BYTES + size);
    assert_memory_equal(buffer_bytes(&frame) + FRAME_HEADER_BYTES, expected, size);

    for (size_t changes = 0; changes < 4;
         changes++, expected[random_below(size < 24 ? size : 24)] = random_word()) {
        ProtobufCMessage *ours = frame_decode(&decoder, message->descriptor, expected, size);
        ProtobufCMessage *theirs =
            protobuf_c_message_unpack(message->descriptor, NULL, size, expected);
        if (!normal_already(message->descriptor, expected, size)) {
            assert_true(changes > 0); /* protobuf-c is no guide to these; see test_encoding.py. */
            if (theirs)
                protobuf_c_message_free_unpacked(theirs, NULL);
            continue;
        }
        assert_int_equal(ours != NULL, theirs != NULL);
        if (!theirs)
            continue;
        uint8_t *packed = buffer_reserve(&frame, sizeof again);
        size_t again_size = protobuf_c_message_pack(theirs, again);
        assert_int_equal(protobuf_c_message_pack(ours, packed), again_size);
        assert_memory_equal(packed, again, again_size);
        protobuf_c_message_free_unpacked(theirs, NULL);
    }
    decoder_clear(&decoder);
    buffer_free(&frame);
}

static void the_quick_path_agrees_with_protobuf_c(void **state)
{
    (void)state;
    uint64_t values[300];
    for (size_t i = 0; i < COUNT_OF(values); i++)
        values[i] = random_word();
    for (size_t round = 0; round < 20000; round++) {
        Rankd__Query query = RANKD__QUERY__INIT;
        Rankd__Answers answers = RANKD__ANSWERS__INIT;
        Rankd__Request request = RANKD__REQUEST__INIT;
        Rankd__Response response = RANKD__RESPONSE__INIT;
        query.name = (ProtobufCBinaryData){edgy_below(1 << random_below(9)), (uint8_t *)values};
        query.kind = (Rankd__Query__Kind)(random_below(9) ? random_below(8) : random_word());
        query.values = answers.values = values;
        query.n_values = answers.n_values = edgy_below(2 << random_below(8));
        request.id = response.id = random_below(9) ? random_word() >> random_below(64) : 0;
        request.command_case = RANKD__REQUEST__COMMAND_QUERY;
        request.query = &query;
        response.result_case = RANKD__RESPONSE__RESULT_ANSWERS;
        response.answers = &answers;
        check_same_as_library(&request.base);
        check_same_as_library(&response.base);
    }
}

static void a_frame_of_tiny_fields_cannot_claim_much_memory(void **state)
{
    (void)state;
    const size_t size = 4 << 20;
    struct decoder decoder = {0};
    uint8_t *bytes = malloc(size);
    memset(bytes, 0x08, size); /* id = 8, over and over. */
    assert_null(frame_decode(&decoder, &rankd__request__descriptor, bytes, size));
    assert_true(decoder.exhausted && decoder.heap_bytes < size + (1 << 20));
    decoder_clear(&decoder);
    free(bytes);
}

static void addresses_are_host_and_port(void **state)
{
    (void)state;
    const char *const bad[] = {"",     ":80", "h:",   "h:65536", "h:-1",
                               "h:8x", "::1", "[::1", "[::1]x",  "[]:1"};
    struct address address;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(address_parse(bad[i], &address));
    assert_true(address_parse("[::1]:0", &address));
    assert_string_equal(address.host, "::1");
    assert_string_equal(address.port, "0");
    assert_true(address_parse("rankd.example", &address));
    assert_string_equal(address.port, "7265");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_quick_path_agrees_with_protobuf_c),
        cmocka_unit_test(a_frame_of_tiny_fields_cannot_claim_much_memory),
        cmocka_unit_test(addresses_are_host_and_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
