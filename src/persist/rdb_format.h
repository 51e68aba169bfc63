/* The numbers of the RDB format. A file is
 *
 *     "REDIS" and four digits, or "VALKEY" and three | item ... | 0xff | CRC64 (from version 5; 0 = none)
 *
 * An item is an opcode with its operands, or a value type, a key and the value. A length is
 *
 *     00xxxxxx | 01xxxxxx xxxxxxxx | 0x80 and 32 bits | 0x81 and 64 bits           (big-endian)
 *
 * A string is a length and its bytes, or one of the special forms below. Other numbers are little-endian. */
#pragma once

enum {
    RDB_HEADER_SIZE = 9,
    RDB_CHECKSUM_SIZE = 8,

    RDB_VERSION_CHECKSUM = 5,
    RDB_VERSION_ZIPLISTS = 9,   /* the oldest that is written */
    RDB_VERSION_LISTPACKS = 10, /* also function libraries and stream counters */
    RDB_VERSION_USUAL = 11,
    RDB_VERSION_FIELD_EXPIRY = 12,
    RDB_VERSION_NEWEST = RDB_VERSION_FIELD_EXPIRY,
    RDB_VERSION_VALKEY = 80,
};

enum rdb_length_form {
    RDB_LENGTH_14_BITS = 0x40,
    RDB_LENGTH_32_BITS = 0x80,
    RDB_LENGTH_64_BITS = 0x81,
    RDB_STRING_INT8 = 0xc0,
    RDB_STRING_INT16 = 0xc1,
    RDB_STRING_INT32 = 0xc2,
    RDB_STRING_LZF = 0xc3, /* the compressed length, the plain length, the compressed bytes */
};

enum rdb_type {
    RDB_STRING = 0,
    RDB_LIST = 1,
    RDB_SET = 2,
    RDB_ZSET_TEXT_SCORES = 3,
    RDB_HASH = 4,
    RDB_ZSET = 5,
    RDB_MODULE_EARLY = 6,
    RDB_MODULE = 7,
    RDB_HASH_ZIPMAP = 9,
    RDB_LIST_ZIPLIST = 10,
    RDB_SET_INTSET = 11,
    RDB_ZSET_ZIPLIST = 12,
    RDB_HASH_ZIPLIST = 13,
    RDB_LIST_OF_ZIPLISTS = 14,
    RDB_STREAM_PLAIN = 15,
    RDB_HASH_LISTPACK = 16,
    RDB_ZSET_LISTPACK = 17,
    RDB_LIST_OF_LISTPACKS = 18,
    RDB_STREAM_COUNTERS = 19,
    RDB_SET_LISTPACK = 20,
    RDB_STREAM_ACTIVE_TIME = 21,
    /* From here on the two lineages differ. */
    RDB_VALKEY_EXPIRING_HASH = 22,
    RDB_EXPIRING_HASH_EARLY = 22,
    RDB_EXPIRING_LISTPACK_EARLY = 23,
    RDB_EXPIRING_HASH = 24,
    RDB_EXPIRING_LISTPACK = 25,
};

/* What precedes each node of RDB_LIST_OF_LISTPACKS. */
enum { RDB_NODE_ONE_ELEMENT = 1, RDB_NODE_LISTPACK = 2 };

/* In place of a text score's length. */
enum { RDB_SCORE_NAN = 253, RDB_SCORE_INFINITY = 254, RDB_SCORE_MINUS_INFINITY = 255 };

enum rdb_opcode {
    /* Both lineages number opcodes downwards and types upwards. */
    RDB_LOWEST_OPCODE = 192,
    RDB_VALKEY_SLOT_IMPORT = 243,
    RDB_SLOT_INFO = 244,
    RDB_LIBRARY = 245,
    RDB_FUNCTION_EARLY = 246,
    RDB_MODULE_AUX = 247,
    RDB_IDLE_SECONDS = 248,
    RDB_FREQUENCY = 249,
    RDB_AUX = 250,
    RDB_TABLE_SIZES = 251,
    RDB_EXPIRY_MS = 252,
    RDB_EXPIRY_SECONDS = 253,
    RDB_SELECT = 254,
    RDB_END = 255,
};
