#include "ds/listpack_keys.h"
#include "support/unit.h"

TEST(only_keys_must_differ)
{
    struct listpack *pack = listpack_new();
    for (int i = 0; i < 100; i++)
        pack = listpack_append(listpack_append(pack, element_of_integer(i)), element_of_text(SLICE("same")));
    CHECK(listpack_keys_are_distinct(pack, 2));
    CHECK(!listpack_keys_are_distinct(pack, 1));

    pack = listpack_append(pack, element_of_integer(57));
    CHECK(!listpack_keys_are_distinct(pack, 2));
    pack = listpack_append(pack, element_of_integer(0));
    CHECK(!listpack_keys_are_distinct(pack, 2));
    listpack_free(pack);
}

TEST(a_number_equals_its_spelling)
{
    struct listpack *pack = listpack_load(SLICE("\x0c\0\0\0\2\0\x07\x01\x81"
                                                "7\x02\xff"));
    CHECK(pack && !listpack_keys_are_distinct(pack, 1));
    listpack_free(pack);
}
